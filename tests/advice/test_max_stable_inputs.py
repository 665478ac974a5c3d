"""Advice on the units of positions, and on models that do not suit their use."""

from functools import cache

import numpy as np
import pytest
import xarray as xr
from advice.harness import Case, following

import xr_extremes as xe
from xr_extremes.spatial import fit_max_stable, simulate

MODEL = xr.Dataset({"range": 40.0, "smooth": 1.0})
X, Y = np.random.default_rng(0).uniform(0, 100, (2, 10)) + np.array([[100], [400]])


def positions(**attrs):
    return {"x": ("site", X, attrs), "y": ("site", Y, attrs)}


@cache
def years():
    return np.log(simulate(MODEL, xr.Dataset(coords=positions(units="km")), 300))


def fitted_range(crs=None, **attrs):
    return fit_max_stable(years().assign_coords(positions(**attrs)), crs=crs)["range"]


def simulated_range(minima):
    """Of lows that hang together as the model says."""
    lows = -years().rename(realisation="year").assign_coords(year=1700 + np.arange(300))
    model = fit_max_stable(lows, minima=minima)
    return simulate(model, lows.extremes.fit("gumbel", minima=True), 1).model_range


def drawn(result, plot, model):
    pyplot = pytest.importorskip("matplotlib.pyplot")
    try:
        return getattr(result.extremes.plot, plot)(model).lines[-1].get_ydata()[0]
    finally:
        pyplot.close("all")


def wind():
    return xe.synthetic.wind_stations(n=5, years=12).wind_speed


def coefficients():
    return xe.spatial.extremal_coefficient(wind().extremes.block_maxima())


CASES = [
    Case("spatial.places.warn_of_kilometres", "If they are in km", lambda: fitted_range(28992),
         [lambda: fitted_range(28992, units="km"), lambda: fitted_range(units="km")], 40, 0.2),
    Case("spatial.read_model.warn_of_other_tail", "hang together", lambda: simulated_range(False),
         lambda: simulated_range(True), 40, 0.2),
    Case("plot.dependence._check_variogram_model", "fit_variogram",
         lambda: drawn(xe.spatial.variogram(wind()), "variogram", MODEL),
         lambda: drawn(coefficients(), "extremal_coefficient", MODEL), 1),
]  # fmt: skip

test_advice = following(CASES)
