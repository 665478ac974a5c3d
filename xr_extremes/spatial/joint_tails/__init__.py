"""Parametric joint tails of two variables at each site."""
