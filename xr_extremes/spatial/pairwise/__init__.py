"""Dependence between pairs of sites: extremal coefficients and variograms."""
