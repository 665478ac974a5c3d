"""Regional fits on maps with a known truth: `python -m studies.regional [maps]`.

For 35 years and the 100-year level, it prints the RMSE over that of single cells, and how
often the 95% interval lies above and below the truth.
"""

import itertools
import sys
import warnings
from typing import NamedTuple

import numpy as np
import xarray as xr

import xr_extremes as xe
from studies.maps import CLIMATES, DEPENDENCE, as_grid, unit_frechet
from studies.records import print_table

MAPS, PERIOD = 400, 100


class Scores(NamedTuple):
    over_mle: float
    over_l_moments: float
    coverage: float
    too_high: float
    too_low: float
    # The gain that the fits state, in the median, and the one that they really have.
    stated_gain: float
    true_gain: float


def scores(dependence, climate, maps, seed=2026, select=None):
    """`select` thins the grid to a network of stations."""
    rng = np.random.default_rng(seed)
    climates = [CLIMATES[climate](rng) for _ in range(maps)]
    record = xr.concat([as_grid(c.values(unit_frechet(rng, dependence))) for c in climates], "map")
    truth = xr.DataArray([c.level(PERIOD) for c in climates], dims=("map", "y", "x"))
    record, truth = (data.isel(select or {}) for data in (record, truth))

    def rmse(levels):  # cells without a fit by ML are left out, in its favour
        return float(np.sqrt(((levels - truth) ** 2).mean()))

    by_mle, by_l_moments = (
        rmse(record.extremes.return_level(PERIOD, method=method)) for method in ("mle", "pwm")
    )
    fit = record.extremes.fit(regional=True)
    estimate, lower, upper = fit.extremes.return_level(PERIOD, ci=0.95)
    too_high, too_low = float((lower > truth).mean()), float((upper < truth).mean())
    error = rmse(estimate)
    gains = float(fit.gain.median()), (by_l_moments / error) ** 2
    covered = float(((lower <= truth) & (truth <= upper)).mean())
    return Scores(error / by_mle, error / by_l_moments, covered, too_high, too_low, *gains)


def rows(maps):
    for dependence, climate in itertools.product(DEPENDENCE, CLIMATES):
        yield [dependence, climate, *scores(dependence, climate, maps)]
    stations = {"y": slice(2, None, 7), "x": slice(2, None, 7)}
    for climate in CLIMATES:
        yield ["middling, 16 sites", climate, *scores("middling", climate, maps, select=stations)]


if __name__ == "__main__":
    warnings.simplefilter("ignore", xe.ExtremesWarning)
    header = ["dependence", "climate", *(name.replace("_", " ") for name in Scores._fields)]
    print_table(header, rows(int(sys.argv[1]) if sys.argv[1:] else MAPS))
