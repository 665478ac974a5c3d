"""Confidence intervals, each written once for all models, on the working scale."""
