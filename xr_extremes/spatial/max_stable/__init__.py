"""Fit the Brown-Resnick model to the annual maxima of many sites."""
