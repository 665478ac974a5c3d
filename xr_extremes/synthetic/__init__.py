"""Seeded synthetic records, for examples, tests and benchmarks."""

from xr_extremes.synthetic.rain import rain_stations
from xr_extremes.synthetic.wind import wind_grid, wind_stations

__all__ = ["rain_stations", "wind_grid", "wind_stations"]
