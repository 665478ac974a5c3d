"""Fits that are made of other fits: mixed climates, and records extended by a reference."""
