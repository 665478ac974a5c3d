"""Seeded synthetic records, for examples, tests and benchmarks."""

from xr_extremes.synthetic.wind import wind_grid, wind_stations

__all__ = ["wind_grid", "wind_stations"]
