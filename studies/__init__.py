"""Simulations with known truth, which the figures in the docs come from."""
