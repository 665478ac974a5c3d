"""Bound the rate at which a level is passed, by reading the band of levels sideways.

A bound lies where a side of the band first reaches the level, seen from the estimate. True levels
rise with the period, so a side that later turns back takes nothing away from what it has shown.
Any interval of levels serves, as long as it lets each cell have its own rates.

The search runs along the rarity, -ln(rate), and on signed levels: those of minima are negated.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from xr_extremes.cells import Arrays, Outputs, is_lazy
from xr_extremes.inference.batch import Batch
from xr_extremes.inference.curve import Curve
from xr_extremes.inference.intervals.crossing import Crossing, first_crossing
from xr_extremes.inference.intervals.request import Interval, Request
from xr_extremes.inference.intervals.run import (
    TARGET,
    cells_per_batch,
    find_bounds,
    inputs_of,
    report_failures,
)
from xr_extremes.inference.intervals.target import Levels
from xr_extremes.inference.kinds.kind import Kind
from xr_extremes.schema import BOUND

if TYPE_CHECKING:
    from xr_extremes.inference.fitted import Fitted

# A search starts at the estimate, but no lower than this, nor nearer to a threshold than this.
_LOWEST_START, _CLEARANCE = -1.5, 0.5
# Beyond the first, a band may have turned back before the estimate, so it starts at the second.
_FAR, _START_IF_FAR = np.log(1000), np.log(10)
# What is added to a start, in turn, at which the band is NaN, as when many refits have no level.
_RETRIES = (0.2, 1.0)
# A side that has not reached the level in 1e12 years, or the estimate squared, never does.
_HORIZON, _RAREST = np.log(1e12), 700.0
# Passed 40 times a year, a level has an annual chance of 1 to the last digit.
_CERTAIN, _COMMONEST = -np.log(40), -np.log(1e9)
_ABOVE_THRESHOLD, _SLOPE_STEP = 1e-5, 0.05
_PLAN = ("level", "rarity", "start", "slope", "edge")
# The lower bound of a period lies on the upper side of the band, and the reverse.
_SIDE_OF_BOUND = (1, 0)


def _plan(kind: Kind, batch: Batch) -> Arrays:
    """Where to start, the slope of the estimated curve there, and where the band ends."""
    curve, rarity = kind.curve(batch), -np.log(batch["passed"])
    edge = np.full(rarity.shape, _CERTAIN if kind.model.annual_chance else _COMMONEST)
    # Other curves end in NaN, which takes the search longer to find.
    if isinstance(curve, Curve) and curve.model.over_threshold:
        edge = _ABOVE_THRESHOLD - np.log(curve.rate)
    start = np.where(rarity > _FAR, _START_IF_FAR, np.maximum(rarity, _LOWEST_START))
    start = np.maximum(start + _ABOVE_THRESHOLD, edge)
    rates = np.exp(-start[:, None] - [-_CLEARANCE, 0, _SLOPE_STEP])
    before, here, beyond = kind.settings.sign * batch.working.to_data(curve.level(rates)).T
    start += _CLEARANCE * np.isnan(before)
    return {"rarity": rarity, "start": start, "slope": (beyond - here) / _SLOPE_STEP, "edge": edge}


class _Band:
    """How far the band of a batch of cells lies above their levels (cell, ..., level, bound)."""

    def __init__(
        self, interval: Interval, request: Request, batch: Batch, level: np.ndarray
    ) -> None:
        self.interval, self.batch, self.level = interval, batch, level
        self.request = replace(request, refits={})
        self.is_new = True
        # The failed refits at the last place that was asked for.
        self.failed = np.zeros(level.shape, int)

    def _sides(self, rarity: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The signed sides (cell, ..., target, side) and failed refits, where `rarity` asks."""
        sides, failed = np.full((*rarity.shape, 2), np.nan), np.zeros(rarity.shape, int)
        cells = ~np.isnan(rarity).reshape(len(rarity), -1).all(axis=1)
        if not cells.any():
            return sides, failed
        # Refits are kept by the cells that they were made for, so those have to stay together.
        if self.request.refits or self.is_new:
            cells[:], self.is_new = True, False
        request = replace(self.request, target=Levels(np.exp(-rarity[cells])))
        batch = self.batch if cells.all() else self.batch.take(cells)
        found, sign = find_bounds(self.interval, request, batch), request.kind.settings.sign
        sides[cells], failed[cells] = sign * found["sides"][..., :: int(sign)], found["failed"]
        return sides, failed

    def _gaps(self, sides: np.ndarray) -> np.ndarray:
        # Among dry blocks a side is flat at zero, which a minimum reaches and a maximum must pass.
        tie = -self.request.kind.settings.sign * np.inf
        return np.where((sides == 0) & (self.level == 0), tie, sides - self.level)

    def at_start(self, rarity: np.ndarray) -> np.ndarray:
        """The gaps of both bounds at one rarity for each level."""
        return self._gaps(self._sides(rarity)[0][..., _SIDE_OF_BOUND])

    def __call__(self, rarity: np.ndarray) -> np.ndarray:
        """The gap of each bound at a rarity of its own."""
        sides, failed = self._sides(rarity.reshape(*rarity.shape[:-2], -1))
        self.failed = np.where(np.isnan(rarity), self.failed, failed.reshape(rarity.shape))
        return self._gaps(sides.reshape(*rarity.shape, 2)[..., (0, 1), _SIDE_OF_BOUND])


def _bounds_from(crossing: Crossing, rarity: np.ndarray, slope: np.ndarray) -> np.ndarray:
    """The rarities (..., bound), also where the band does not reach the level."""
    # Below a threshold there is no band. It goes on parallel to the estimate, as the error of the
    # number of peaks would have it.
    continued = crossing.place - crossing.gap / np.maximum(slope, 0)
    # The upper side passes a level that has a finite period. If it was not seen to, or was lost on
    # the way, its nearest approach still bounds the period from below.
    unseen = (crossing.lost | np.isfinite(rarity)) & [True, False]
    never = np.where(unseen, crossing.place, np.inf)
    missed = np.where(crossing.upwards, never, continued)
    return np.where(crossing.gap == 0, crossing.place, missed)


def _invert(interval: Interval, request: Request, lazy: bool, batch: Batch) -> Arrays:
    level, rarity, start, slope, edge = (batch[f"search {role}"][..., None] for role in _PLAN)
    both, start = np.zeros(2), start[..., 0]
    level = request.kind.settings.sign * level + both
    band = _Band(interval, request, batch, level)
    gap = band.at_start(start)
    for shift in _RETRIES:
        again = np.isnan(gap).any(axis=-1) & ~np.isnan(start)
        moved = band.at_start(np.where(again, start + shift, np.nan))
        mended = ~np.isnan(moved).any(axis=-1)
        start, gap = start + shift * mended, np.where(mended[..., None], moved, gap)
    # An estimate at either end of all periods is its own bound on that side.
    at_end = rarity == [-np.inf, np.inf]
    horizon = np.where(np.isfinite(rarity), np.clip(2 * rarity, _HORIZON, _RAREST), _HORIZON)
    gap = np.where(at_end | np.isinf(level), np.nan, gap)
    crossing = first_crossing(band, start[..., None] + both, gap, slope, (edge, horizon))
    found = np.where(at_end | np.isinf(level), rarity, _bounds_from(crossing, rarity, slope))
    failed = band.failed.max(axis=-1)
    if lazy:
        report_failures(request, failed, counted=False)
    return {"rates": np.exp(-found), "failed": failed}


def rate_bounds(
    fit: Fitted,
    interval: Interval,
    request: Request,
    level: xr.Variable,
    rate: xr.Variable,
    conditions: Mapping[str, xr.Variable],
) -> xr.Variable:
    """The highest and the lowest rate along `BOUND`, for levels whose estimated `rate` is given.

    Both have the dimension `TARGET`, along which levels share their bootstrap.
    """
    interval = interval.for_own_rates or interval
    own = fit.parameters() | dict(conditions) | {"passed": rate}
    plan = fit.map(partial(_plan, fit.kind), own, dict.fromkeys(_PLAN[1:], ({}, float)))
    linked = {dim: fit.dataset.sizes[dim] for dim in interval.linked(fit.kind)}
    sizes = linked | {TARGET: level.sizes[TARGET]}
    plan["level"] = level.set_dims({**sizes, **level.sizes})
    inputs = inputs_of(fit, interval, request, conditions)
    inputs |= {f"search {role}": plan[role] for role in _PLAN}
    lazy = any(map(is_lazy, inputs.values()))
    core = [*linked, *fit.core, *interval.core]
    outputs: Outputs = {"rates": (sizes | {BOUND: 2}, float), "failed": (sizes, int)}
    cells = cells_per_batch(interval, request, inputs, core)
    invert = partial(_invert, interval, request, lazy)
    found = fit.map(invert, inputs, outputs, [*core, TARGET], cells)
    if not lazy:
        report_failures(request, found["failed"].values, counted=True)
    return found["rates"]
