"""From stations to a map, against scipy's interpolation of one number."""

import time

import numpy as np
import xarray as xr
from scipy.interpolate import RBFInterpolator

import xr_extremes  # noqa: F401
from benchmarks.harness import Row, case, cost, peak_memory

STATIONS, SIDE, KM = 5000, 500, 2000.0


def true_location(x, y):
    return 30 + 5 * np.sin(x / 150) * np.cos(y / 200) + 2 * np.sin((x + y) / 60)


def stations_and_grid():
    rng = np.random.default_rng(0)
    x, y = rng.uniform(0, KM, (2, STATIONS))
    values = true_location(x, y) * (1 + 0.2 * rng.gumbel(size=(35, STATIONS)))
    km = {"units": "km"}
    coords = {"year": 1980 + np.arange(35), "x": ("station", x, km), "y": ("station", y, km)}
    centres = (np.arange(SIDE) + 0.5) * KM / SIDE
    grid = xr.Dataset(coords={"y": ("y", centres, km), "x": ("x", centres, km)})
    return xr.DataArray(values, coords, ("year", "station")).extremes.fit(method="pwm"), grid


@case
def interpolation():
    """5,000 stations to 250,000 pixels, against radial basis functions."""
    fit, grid = stations_and_grid()
    fit.isel(station=slice(20)).extremes.interpolate(resolution=1e5)  # compiles
    start = time.perf_counter()
    found = fit.extremes.interpolate(grid)
    ours = time.perf_counter() - start
    x, y = np.meshgrid(grid.x, grid.y)

    start = time.perf_counter()
    spline = RBFInterpolator(np.c_[fit.x, fit.y], fit.mu.values, neighbors=50, smoothing=1e3)
    by_peer = spline(np.c_[x.ravel(), y.ravel()]).reshape(x.shape)
    peer = time.perf_counter() - start

    truth = true_location(x, y)
    assert np.mean((found.mu.values - truth) ** 2) < np.mean((by_peer - truth) ** 2)
    work = "interpolate 5,000 stations to 250,000 pixels"
    yield cost(work, ours, "RBFInterpolator, 50 neighbours, one parameter", peer, at_most=1)
    held, dense = peak_memory(lambda: fit.extremes.interpolate(grid)), 8 * STATIONS * SIDE**2
    yield Row(
        "the same, memory",
        f"{held / 1e6:,.0f} MB",
        f"a matrix of the two: {dense / 1e6:,.0f} MB",
        f"{held / dense:.1%}",
        "under 2%",
        held < 0.02 * dense,
    )
