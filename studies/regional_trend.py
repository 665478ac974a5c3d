"""Regional trends on maps with a known truth: `python -m studies.regional_trend [maps] [seed]`.

Each map has 12 x 12 cells and 70 years, in which the world warms by 1.3 degrees. The level is that
of 100 years in the last climate, and the ratio is that of its 20-year level against the first.
"""

import itertools
import sys
import warnings
from collections.abc import Callable
from dataclasses import astuple, dataclass
from typing import NamedTuple

import numpy as np
import xarray as xr

import xr_extremes as xe
from studies import maps
from studies.records import print_table

MAPS, YEARS, PERIOD, EVENT = 40, 70, 100, 20
NOW = 1.3
# The storms of a year, where peaks are taken.
STORMS = 24
CELLS = np.flatnonzero((maps.ROW % 2 == 0) & (maps.COLUMN % 2 == 0))
WARMING = xr.DataArray(
    NOW * np.linspace(0, 1, YEARS) ** 2,
    {"time": xr.date_range("1950", periods=YEARS, freq="YS")},
    name="warming",
)


@dataclass(frozen=True)
class Change:
    """A climate without warming, and its slope: added to the values, or to their logarithm."""

    start: maps.Climate
    slope: np.ndarray
    trend: str

    def at_cells(self, cells):
        start = maps.Climate(*(part[cells] for part in astuple(self.start)))
        return Change(start, self.slope[cells], self.trend)

    def warmed(self, values, warming):
        change = self.slope * warming
        return values * np.exp(change) if self.trend == "scale" else values + change

    def level(self, period, warming):
        return self.warmed(self.start.values(-1 / np.log1p(-1 / period)), warming)

    def first_chance(self, level):
        mu, sigma, xi = astuple(self.start)
        return -np.expm1(-((1 + xi * (level - mu) / sigma) ** (-1 / xi)))


def heat(rng):
    """Land warms twice as fast as the sea."""
    start = maps.heat(rng)
    return Change(start, np.where(start.sigma > 1, 1.6, 0.8) + 0.1 * maps._wave(rng), "linear")


def rain(rng):
    """4 to 10% a degree."""
    return Change(maps.rain(rng), 0.07 + 0.03 * maps._wave(rng), "scale")


def rough(rng):
    """A slope that is random from cell to cell, by more than one record can tell."""
    start = maps.rough(rng)
    slope = np.clip(0.4 + 0.5 * rng.normal(size=start.mu.size), -1.5, 1.5)
    return Change(start, start.sigma * slope, "linear")


CHANGES: dict[str, Callable] = {"heat": heat, "rain": rain, "rough": rough}


def record_of(change, rng, dependence, storms=1, cells=CELLS):
    """`storms` values a year, whose largest follows the climate."""
    frechet = maps.unit_frechet(rng, dependence, YEARS * storms, cells) / storms
    values = change.warmed(change.start.values(frechet), WARMING.values.repeat(storms)[:, None])
    time = WARMING.time.values
    if storms > 1:
        time = time[0] + np.arange(len(values)) * np.timedelta64(round(525_960 / storms), "m")
    place = {"x": maps.COLUMN[cells], "y": maps.ROW[cells]}
    coords = {k: ("cell", maps.CELL_KM * v, {"units": "km"}) for k, v in place.items()}
    return xr.DataArray(values, coords | {"time": time}, ("time", "cell"), "value")


class Scores(NamedTuple):
    # The RMSE over that of each cell by itself, where both are finite.
    slope: float
    log_ratio: float
    infinite_alone: float
    infinite: float
    level_coverage: float
    ratio_coverage: float
    tail_raised: float


def _covered(found, truth):
    return float(((found.sel(bound="lower") <= truth) & (truth <= found.sel(bound="upper"))).mean())


def scores(dependence, name, count, seed=1, peaks=False):
    rng = np.random.default_rng(seed)
    changes = [CHANGES[name](rng).at_cells(CELLS) for _ in range(count)]
    storms, trend = STORMS if peaks else 1, changes[0].trend
    record = xr.concat([record_of(one, rng, dependence, storms) for one in changes], "map")

    def true(of):
        return xr.DataArray([of(one) for one in changes], dims=("map", "cell"))

    event = true(lambda one: one.level(EVENT, NOW))
    ratio = true(lambda one: 1 / EVENT / one.first_chance(one.level(EVENT, NOW)))
    options = {"dist": "gpd", "rate": 3, "separation": None} if peaks else {}
    alone, shared = (
        record.extremes.fit(trend=trend, covariate=WARMING, regional=regional, **options)
        for regional in (False, True)
    )

    def over_alone(own, pooled, truth):
        both = np.isfinite(own + pooled)
        own, pooled = (((one - truth).where(both) ** 2).mean() for one in (own, pooled))
        return float(np.sqrt(pooled / own))

    slopes = (fit.mu_1 / fit.mu if trend == "scale" else fit.mu_1 for fit in (alone, shared))
    own = alone.extremes.probability_ratio(event, at=NOW, reference=0).ratio
    bounded = shared.extremes.probability_ratio(event, at=NOW, reference=0, ci=0.95).ratio
    pooled = bounded.sel(bound="estimate", drop=True)
    levels = shared.extremes.return_level(PERIOD, at=NOW, ci=0.95)
    with np.errstate(divide="ignore", invalid="ignore"):
        of_ratio = over_alone(np.log(own), np.log(pooled), np.log(ratio))
    return Scores(
        over_alone(*slopes, true(lambda one: one.slope)),
        of_ratio,
        float((~np.isfinite(own)).mean()),
        float((~np.isfinite(pooled)).mean()),
        _covered(levels, true(lambda one: one.level(PERIOD, NOW))),
        _covered(bounded, ratio),
        float((shared.tail_raised > 0).mean()),
    )


def rows(count=MAPS, seed=2026):
    for i, (dependence, name) in enumerate(itertools.product(maps.DEPENDENCE, CHANGES)):
        yield ["maxima", dependence, name, *scores(dependence, name, count, seed + i)]
    for i, name in enumerate(["heat", "rain"]):
        yield ["peaks", "weak", name, *scores("weak", name, count // 4, seed + i, peaks=True)]


if __name__ == "__main__":
    warnings.simplefilter("ignore", xe.ExtremesWarning)
    header = ["sample", "dependence", "trend", *(n.replace("_", " ") for n in Scores._fields)]
    print_table(header, rows(*map(int, sys.argv[1:])))
