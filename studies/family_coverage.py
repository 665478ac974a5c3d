"""How often the L-moment families' 95% intervals cover: `python -m studies.family_coverage`."""

import itertools
import warnings

import numpy as np
import xarray as xr

import xr_extremes as xe
from studies.records import print_table

RECORDS, PERIODS = 1000, np.array([100, 10_000])
# Each at an L-skewness of about 0.05 and 0.25; the logarithms at the skewness of river flows.
CASES = [
    ("glo", {"xi": 0.05}, False),
    ("glo", {"xi": 0.25}, False),
    ("gno", {"xi": 0.1}, False),
    ("gno", {"xi": 0.5}, False),
    ("pearson3", {"skew": 0.3}, False),
    ("pearson3", {"skew": 1.5}, False),
    ("log-pearson3", {"skew": 0.0}, False),
    ("log-pearson3", {"skew": -0.5}, True),
]


def coverage(rng, dist, shape, minima, n):
    truth = xe.from_parameters(dist, mu=3, sigma=0.5, minima=minima, **shape)
    periods = 1 / rng.uniform(size=n * RECORDS)
    values = truth.extremes.return_level(periods).values.reshape(n, RECORDS)
    record = xr.DataArray(values, {"year": 1900 + np.arange(n)}, ("year", "cell"))
    levels = record.extremes.return_level(PERIODS, 0.95, dist=dist, minima=minima)
    true = truth.extremes.return_level(PERIODS)
    held = (levels.sel(bound="lower") <= true) & (true <= levels.sel(bound="upper"))
    return " / ".join(f"{share:.2f}" for share in held.mean("cell").values)


def rows():
    rng = np.random.default_rng(2026)
    for dist, shape, minima in CASES:
        name = ", ".join(itertools.compress([dist, "minima"], [True, minima]))
        shares = [coverage(rng, dist, shape, minima, n) for n in (20, 35, 100)]
        yield [name, f"{next(iter(shape.values())):g}", *shares]


if __name__ == "__main__":
    warnings.simplefilter("ignore", xe.ExtremesWarning)
    print_table(["model", "shape", "n = 20", "n = 35", "n = 100"], rows())
