"""The spatial module, against numpy."""

import numpy as np
import xarray as xr

import xr_extremes as xe
from benchmarks.harness import best_time, case, cost


def network(sites, steps=10_000):
    rng = np.random.default_rng(0)
    values = rng.standard_exponential((steps, sites), np.float32)
    values += rng.standard_exponential((steps, 1), np.float32)
    coords = {name: ("site", rng.uniform(45, 55, sites)) for name in ("lon", "lat")}
    return xr.DataArray(
        values, coords | {"time": xr.date_range("1990", periods=steps)}, ("time", "site")
    )


@case
def extremal_coefficients():
    """All pairs of 2,000 sites, against quantiles and a matrix product."""
    record = network(2000)

    def by_product():
        above = (record.values > np.quantile(record.values, 0.95, axis=0)).astype(np.float32)
        return 2 - above.T @ above / 500

    peer, expected = best_time(by_product)
    planar = record.rename(lon="x", lat="y").rio.write_crs(28992)
    for name, data in (("in a plane", planar), ("with geodesics", record)):
        ours, found = best_time(lambda data=data: xe.spatial.extremal_coefficient(data))
        np.testing.assert_allclose(found.theta, expected[np.triu_indices(2000, 1)], atol=3e-3)
        work = f"extremal coefficients, 2,000 sites x 10,000 steps, {name}"
        yield cost(work, ours, "numpy, no distances", peer, at_most=1)


@case
def scedasis():
    """Scedasis of 10,000 cells, against one read."""
    record = network(10_000)
    ours, found = best_time(lambda: xe.spatial.scedasis(record))
    np.testing.assert_allclose(found.share, (record > found.threshold).sum("time") / found.k)
    read, _ = best_time(record.values.max, repeats=5)
    yield cost("scedasis, 10,000 cells x 10,000 steps", ours, "`a.max()`", read, at_most=15)
