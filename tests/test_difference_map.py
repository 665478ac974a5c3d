import numpy as np
import xarray as xr

import xr_extremes  # noqa: F401


def test_held_out_differences_are_coloured_round_zero():
    rng = np.random.default_rng(0)
    places = {name: ("station", rng.uniform(0, 100, 12), {"units": "km"}) for name in "xy"}
    coords = {"year": np.arange(1990, 2020)} | places
    rain = xr.DataArray(rng.gumbel(40, 10, (30, 12)), coords, ("year", "station"), name="rain")
    difference = rain.extremes.fit().extremes.interpolation_scores().difference
    drawn = difference.extremes.plot.map().collections
    norm = next(one.norm for one in drawn if one.get_array() is not None)
    assert norm.vmax == -norm.vmin == float(abs(difference).max())
