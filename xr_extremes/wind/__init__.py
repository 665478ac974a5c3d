"""Wind conversions for a neutral logarithmic profile. All are lazy under dask.

Inputs are DataArrays or plain numbers. One with a ``units`` attribute is converted from those
units, or refused; one without is taken to be in SI units.
"""

from xr_extremes.wind.conversions import (
    potential_wind,
    pseudo_wind_from_charnock,
    pseudo_wind_from_stress,
    roughness_from_stress,
    speed_and_direction,
)

__all__ = [
    "potential_wind",
    "pseudo_wind_from_charnock",
    "pseudo_wind_from_stress",
    "roughness_from_stress",
    "speed_and_direction",
]
