"""The interval of a mixed climate, from those of its parts.

Each part's default interval says how far its curve can move for z standard errors. The parts are
independent, so their z^2 add up as deviances do. A bound is the furthest that the level of the sum
gets while that total is within the quantile of the confidence level. That is the profile likelihood
of the sum if the parts have profile intervals, and a part's own interval if it alone matters.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import xarray as xr
from scipy.special import ndtr

from xr_extremes.inference.batch import Batch
from xr_extremes.inference.composite.bounds import Question, from_parts, signed_sides
from xr_extremes.inference.composite.part import Part
from xr_extremes.inference.composite.summed_curve import ABSENT
from xr_extremes.inference.intervals.request import Bounds, Request
from xr_extremes.inference.intervals.target import Levels
from xr_extremes.inference.kinds.composite import Composite

if TYPE_CHECKING:
    from xr_extremes.inference.fitted import Fitted

# A part's curves are tabulated at these -ln(shares) of the target's rate, and extended straight.
_RARER = np.array([0, 0.5, 1.2, 2.2, 3.5, 5.5, 8])
# The shares of the full z at which a part's interval is found. Between them it is interpolated.
_REACHES = np.array([1, 2, 3]) / 3
# The total of z^2 is dealt out to the parts in so many equal lots.
_LOTS = 24
_HALVINGS = 22
# Cells at once: their tables have an entry for each part, lot and rate.
_TABLE_VALUES = 2**20


def _parts_and_rates(request: Request) -> tuple[tuple[Part, ...], np.ndarray]:
    """The parts, and the rates (..., target, rarer) at which they are tabulated."""
    assert isinstance(request.kind, Composite)
    assert isinstance(request.target, Levels)
    return request.kind.parts, request.target.rates[..., None] * np.exp(-_RARER)


def _inputs(fit: Fitted) -> dict[str, xr.Variable]:
    return fit.parameters()


def _in_a_row(rates: np.ndarray) -> np.ndarray:
    return rates.reshape(*rates.shape[:-2], -1)


def _questions(request: Request) -> list[Question]:
    parts, rates = _parts_and_rates(request)
    nearer = 2 * ndtr(_REACHES * request.normal[1]) - 1
    return [
        Question(part.role(f"sides {i}"), part, float(ci), _in_a_row(rates))
        for i, ci in enumerate(nearer)
        for part in parts
    ]


def _table(part: Part, batch: Batch, rates: np.ndarray) -> np.ndarray:
    """Its levels (cell, target, side, lots, rarer), if it gets from none to all of the lots."""
    estimate = part.level(batch, _in_a_row(rates))[..., None].repeat(2, axis=-1)
    sides = [signed_sides(part, batch[part.role(f"sides {i}")]) for i in range(_REACHES.size)]
    nodes = np.where(np.isnan(estimate), np.nan, np.stack([estimate, *sides]))
    nodes = nodes.reshape(len(nodes), -1, *rates.shape[-2:], 2).transpose(1, 2, 4, 0, 3).copy()
    # Where a rate is above the part's own, its curves go on straight below the threshold.
    beneath = np.isnan(nodes[..., :1, :])
    for i in reversed(range(_RARER.size - 2)):
        stretch = (_RARER[i + 1] - _RARER[i]) / (_RARER[i + 2] - _RARER[i + 1])
        straight = nodes[..., i + 1] - stretch * (nodes[..., i + 2] - nodes[..., i + 1])
        straight = np.where(np.isinf(nodes[..., i + 2]), nodes[..., i + 1], straight)
        nodes[..., i] = np.where(beneath[..., i], straight, nodes[..., i])
    position = np.sqrt(np.arange(_LOTS + 1) / _LOTS) * _REACHES.size
    before = np.maximum(np.ceil(position).astype(int) - 1, 0)
    weight = (position - before)[:, None]
    table = (1 - weight) * nodes[..., before, :] + weight * nodes[..., before + 1, :]
    # Zero times an infinite bound.
    table[..., 0, :], table[..., -1, :] = nodes[..., 0, :], nodes[..., -1, :]
    table = np.maximum.accumulate(table, axis=-1)
    # A part that is absent, or too rare for the table, is passed by every level.
    nothing = beneath[..., -2:-1] | (batch[part.role(ABSENT)] == 1)[:, None, None, None, None]
    return np.where(nothing, -np.inf, table)


def _shares(table: np.ndarray, level: np.ndarray) -> np.ndarray:
    """A part's rate over that of the target (..., lots), at one level for each (...)."""
    level = level[..., None, None]
    left = ((table <= level).sum(axis=-1, keepdims=True) - 1).clip(0, _RARER.size - 2)
    low, high = (np.take_along_axis(table, left + i, -1) for i in (0, 1))
    rarer = _RARER[left] + (level - low) / (high - low) * np.diff(_RARER)[left]
    # A curve that is flat or infinite is passed either always or never.
    rarer = np.where(np.isnan(rarer), np.where(level >= low, np.inf, -np.inf), rarer)
    return np.asarray(np.exp(-rarer[..., 0].clip(-_RARER[-1])))


def _furthest_sum(tables: list[np.ndarray], level: np.ndarray) -> np.ndarray:
    """The least sum of shares for the lower side, and the greatest for the upper."""
    side = np.array([-1.0, 1.0])[:, None]
    # By the number of lots dealt so far: the best that the parts before this one can do.
    best = side * _shares(tables[0], level)
    for table in tables[1:-1]:
        own, before = side * _shares(table, level), best
        best = before + own[..., :1]
        for lots in range(1, _LOTS + 1):
            dealt = before[..., :-lots] + own[..., lots, None]
            np.maximum(best[..., lots:], dealt, out=best[..., lots:])
    last = side * _shares(tables[-1], level)
    return np.asarray(side[:, 0] * (best + last[..., ::-1]).max(axis=-1))


def _lowered(tables: list[np.ndarray], estimate: np.ndarray, z: float) -> list[np.ndarray]:
    """The tables with their lower sides stretched, where many parts matter.

    Errors raise a part's rate by more than they lower it, so a sum of many is too high on average,
    while its interval narrows. To second order that bias is sum(w (1 - w) s^2)/2, for shares w of
    the rate whose logarithms have the errors s.
    """
    lower = np.array([table[:, :, 0] for table in tables])
    shares = _shares(lower[..., :1, :], estimate)[..., 0]
    rise = (lower[..., 0, 3] - lower[..., 0, 2]) / (_RARER[3] - _RARER[2])
    errors = np.nan_to_num((lower[..., 0, 3] - lower[..., -1, 3]) / (z * rise), posinf=0)
    bias = (shares * (1 - shares) * errors**2).sum(axis=0) / 2
    in_errors = bias / np.sqrt(((shares * errors) ** 2).sum(axis=0))
    # Two parts cover well as they are, so it counts from 0 for two equal parts to 1 for many.
    many = np.maximum(1 - 2 * (shares**2).sum(axis=0), 0)
    stretch = np.nan_to_num(many * in_errors / z).clip(0, 1)[..., None, None]
    moved = np.where(np.isfinite(lower), lower + stretch * (lower - lower[..., :1, :]), lower)
    moved = np.maximum.accumulate(moved, axis=-1)
    return [np.stack([own, table[:, :, 1]], 2) for own, table in zip(moved, tables, strict=True)]


def _solved(tables: list[np.ndarray]) -> np.ndarray:
    """The levels (cell, target, side) at which the furthest sum is the target's rate."""
    stacked = np.array(tables)
    # No bound is below that of any one part, nor above the level at which each adds too little.
    low = np.stack([stacked[..., 0, :, 0].min(-1), stacked[..., 1, :, 0].max(-1)], -1).max(axis=0)
    enough = min(int(np.searchsorted(_RARER, np.log(len(tables)))), _RARER.size - 1)
    far = stacked[..., : enough + 1]
    high = np.where(np.isfinite(far), far, -np.inf).max(axis=(0, -2, -1))
    below, above = low, np.maximum(high, low)
    for _ in range(_HALVINGS):
        middle = (below + above) / 2
        too_often = _furthest_sum(tables, middle) > 1
        below, above = np.where(too_often, middle, below), np.where(too_often, above, middle)
    unknown = np.isnan(stacked[..., : enough + 1]).any(axis=(0, -2, -1))
    return np.where(unknown, np.nan, np.where(np.isinf(low), low, below))


def _bounds(request: Request, batch: Batch) -> Bounds:
    parts = _parts_and_rates(request)[0]
    estimate = request.target.of(request.kind.curve(batch))
    sides, cells = np.empty((*estimate.shape, 2)), np.arange(len(estimate))
    size = max(_TABLE_VALUES // (len(parts) * request.target.size * _RARER.size * 2 * _LOTS), 1)
    for some in np.split(cells, range(size, cells.size, size)):
        rates = _parts_and_rates(request.take(some))[1]
        tables = [_table(part, batch.take(some), rates) for part in parts]
        sides[some] = _solved(_lowered(tables, estimate[some], request.normal[1]))
    lower, upper = np.minimum(sides[..., 0], estimate), np.maximum(sides[..., 1], estimate)
    return Bounds(np.stack([lower, upper], axis=-1))


SUMMED = from_parts(_bounds, _inputs, _questions)
