"""Scans of a compressed file, against one fit of it."""

import tempfile
from pathlib import Path

import numpy as np
import xarray as xr

import xr_extremes as xe
from benchmarks.harness import best_time, case, cost

SIZE = "a compressed file of 35 hourly years x 64 cells"


@case
def scans_of_a_file():
    """Six fractions, and the picks of two threshold rules, against one fit."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "wind.nc")
        wind = xe.synthetic.wind_grid(ny=8, nx=8, years=35).wind_speed
        wind.to_netcdf(path, encoding={wind.name: {"zlib": True, "chunksizes": (744, 8, 8)}})

        def timed(method, *args, **options):
            def call():
                with xr.open_dataset(path) as ds:
                    return getattr(ds[wind.name].extremes, method)(*args, **options)

            return best_time(call, repeats=2)

        ours, scan = timed("fraction_scan")
        peer, fit = timed("fit", "gw", fraction=0.05)
        np.testing.assert_array_equal(scan.threshold.sel(fraction=0.05), fit.threshold)
        yield cost(f"`fraction_scan`, {SIZE}", ours, "the fit of its largest", peer, at_most=2.5)

        ours, scan = timed("threshold_scan", [18, 20], rules=["stability", "min_annual_max"])
        peer, fit = timed("fit", "gpd", threshold="stability")
        np.testing.assert_array_equal(scan.threshold_stability, fit.threshold)
        yield cost(f"`threshold_scan`, {SIZE}", ours, "the fit by one rule", peer, at_most=1.5)
