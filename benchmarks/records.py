"""The record that the sampling cases share."""

from functools import cache

import xr_extremes as xe

SIZE = "35 hourly years x 1,024 cells"


@cache
def hourly_wind():
    return xe.synthetic.wind_grid(ny=32, nx=32, years=35)
