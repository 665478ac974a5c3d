"""Passes over a record that need not fit in memory."""
