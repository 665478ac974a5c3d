"""Trends: their terms, their likelihood, their fit, and the climates that users ask for."""
