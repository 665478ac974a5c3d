"""The coverage of 95% intervals under `zeros=True`. Run with `python -m studies.zeros`."""

import warnings

import numpy as np
import xarray as xr
from scipy import stats

import xr_extremes as xe

YEARS, RECORDS = 35, 1000
PERIODS = np.array([2.0, 10.0, 100.0])
# The model, whether it is of minima, and the truth of the wet years.
CASES = [
    ("gumbel", False, stats.gumbel_r(40, 10)),
    ("gev", False, stats.genextreme(-0.1, 40, 10)),
    ("log-pearson3", False, stats.lognorm(0.8, scale=8)),
    ("log-pearson3", True, stats.lognorm(0.8, scale=8)),
]


def main() -> None:
    """Print the table of the docs."""
    warnings.simplefilter("ignore", xe.ExtremesWarning)
    rng, size = np.random.default_rng(0), (YEARS, RECORDS)
    time = xr.date_range("1951", periods=YEARS, freq="YS")
    for dist, minima, wet in CASES:
        for p0 in (0.05, 0.2, 0.4):
            values = wet.rvs(size, random_state=rng) * (rng.random(size) > p0)
            record = xr.DataArray(values, {"time": time}, ["time", "record"])
            fit = record.extremes.fit(dist, minima=minima, zeros=True)
            found = fit.isel(record=fit.status == 0).extremes.return_level(PERIODS, ci=0.95).values
            below = 1 / PERIODS if minima else 1 - 1 / PERIODS
            truth = np.where(below > p0, wet.ppf((below - p0) / (1 - p0)), 0)[:, None]
            held = ((found[:, 1] <= truth) & (truth <= found[:, 2])).mean(axis=1)
            cells = [dist + ", minima" * minima, str(p0), *(f"{share:.3f}" for share in held)]
            print("|", " | ".join(cells), "|")


if __name__ == "__main__":
    main()
