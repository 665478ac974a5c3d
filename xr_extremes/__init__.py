"""Extreme value analysis for xarray. Importing it registers the ``.extremes`` accessor."""

from xr_extremes.errors import ExtremesWarning

__all__ = ["ExtremesWarning"]
