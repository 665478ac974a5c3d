"""Regional fits of peaks and tails with a known truth: `python -m studies.regional_peaks [maps]`.

Each map has 12 x 12 cells and 35 years with a storm a fortnight, shared as in `studies.maps`. It
prints the RMSE of the 100-year level over that of single cells, and the coverage.
"""

import sys
import warnings
from dataclasses import astuple

import numpy as np
import xarray as xr
from scipy.special import boxcox

import xr_extremes as xe
from studies.maps import CELL_KM, CLIMATES, COLUMN, ROW, YEARS, Climate, unit_frechet
from studies.records import print_table

MAPS, PERIOD, STORMS = 200, 100, 365.25 / 14
CELLS = np.flatnonzero((ROW % 2 == 0) & (COLUMN % 2 == 0))


def pareto(climate, rarity):
    """Storms whose annual maxima follow the climate, from their standard exponential rarity."""
    return climate.values(np.exp(rarity) / STORMS)


def weibull(climate, rarity):
    """Storms with a Generalized Weibull tail, whose shape is about 0.5."""
    return climate.mu + 4 * climate.sigma * boxcox(rarity / np.log(STORMS), 0.55 + climate.xi)


CASES = [
    ("gpd", {"rate": 3, "separation": None}, pareto, "wind"),
    ("gpd", {"rate": 3, "separation": None}, pareto, "rain"),
    ("gw", {"fraction": 0.2, "extremal_index": 1, "variance_factor": 1}, weibull, "wind"),
]


def scores(dependence, maps):
    """For each case: the RMSE over that of single cells, and the coverage."""
    rng, found = np.random.default_rng(2026), np.empty((maps, len(CASES), 3))
    time = xr.date_range("1980", periods=round(YEARS * STORMS), freq="14D")
    place = {"x": COLUMN[CELLS], "y": ROW[CELLS]}
    coords = {"time": time} | {k: ("cell", CELL_KM * v, {"units": "km"}) for k, v in place.items()}
    for m in range(maps):
        rarity = -np.log(-np.expm1(-1 / unit_frechet(rng, dependence, time.size, CELLS)))
        for i, (dist, options, margin, climate) in enumerate(CASES):
            true = Climate(*(part[CELLS] for part in astuple(CLIMATES[climate](rng))))
            truth = margin(true, np.log(PERIOD * STORMS))
            record = xr.DataArray(margin(true, rarity), coords, ("time", "cell"))
            alone = record.extremes.fit(dist, **options)
            shared = alone.extremes.fit(dist, regional=True)
            level, lower, upper = shared.extremes.return_level(PERIOD, ci=0.95).values
            errors = np.array([level, alone.extremes.return_level(PERIOD).values]) - truth
            found[m, i] = *np.nanmean(errors**2, 1), np.mean((lower <= truth) & (truth <= upper))
    ours, single, coverage = found.mean(axis=0).T
    return np.column_stack([np.sqrt(ours / single), coverage]).tolist()


if __name__ == "__main__":
    warnings.simplefilter("ignore", xe.ExtremesWarning)
    rows = (
        [dependence, case[0], case[3], *found]
        for dependence in ("weak", "strong")
        for case, found in zip(
            CASES, scores(dependence, int(sys.argv[1]) if sys.argv[1:] else MAPS), strict=True
        )
    )
    print_table(["dependence", "model", "climate", "RMSE over single cells", "coverage"], rows)
