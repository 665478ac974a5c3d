"""Regional fits, against the fit of each cell by itself."""

import multiprocessing
import re
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import xarray as xr

from benchmarks.cases.fitting import gev_maxima
from benchmarks.harness import Row, best_time, case, cost

# The width of each grid in degrees. On a whole globe the windows need a third dimension.
WIDTHS = {"a region": (25, 25), "the globe": (179, 359)}


def grid_of_maxima(side, where):
    north, east = WIDTHS[where]
    coords = {
        "year": 1980 + np.arange(35),
        "lat": np.linspace(-north / 2, north / 2, side),
        "lon": np.linspace(0, east, side),
    }
    values = gev_maxima(cells=side * side).values.reshape(35, side, side)
    return xr.DataArray(values, coords, name="level")


@case
def regional():
    """A regional fit of 100,000 cells, with and without intervals, against maximum likelihood."""
    for where in WIDTHS:
        maxima = grid_of_maxima(317, where)
        alone, _ = best_time(maxima.extremes.fit)
        ours, fit = best_time(lambda m=maxima: m.extremes.fit(regional=True), 2)
        bounds, _ = best_time(lambda f=fit: f.extremes.return_level(100, ci=0.95))
        work, peer = f"regional GEV, 100,000 cells x 35 maxima of {where}", "each cell by ML"
        yield cost(work, ours, peer, alone, at_most=30)
        yield cost("the same, with intervals", ours + bounds, peer, alone, at_most=500)


def seconds_per_cell_and_peak(side, where):
    grid_of_maxima(10, where).extremes.return_level(100, ci=0.95, regional=True)  # to compile
    maxima, start = grid_of_maxima(side, where), time.perf_counter()
    maxima.extremes.return_level(100, ci=0.95, regional=True)
    seconds = time.perf_counter() - start
    # Linux only. `getrusage` would also count the peak of the parent process.
    kilobytes = re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]
    return seconds / side**2, 1024 * int(kilobytes)


def in_a_new_process(*args):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(seconds_per_cell_and_peak, *args).result()


@case
def regional_scale():
    """The same from 100,000 to a million cells: the time per cell, and the process's memory."""
    for where in WIDTHS:
        (small, small_peak), (large, peak) = (in_a_new_process(n, where) for n in (317, 1000))
        work = f"regional GEV with intervals, a million cells of {where}, per cell"
        yield cost(work, large, "100,000 cells", small, at_most=1.5)
        yield Row(
            "the same: peak memory, with the input",
            f"{peak / 1e9:.2f} GB",
            f"100,000 cells: {small_peak / 1e9:.2f} GB",
            f"{peak / small_peak:.1f} times as much",
            "under 4 GB",
            peak < 4e9,
        )
