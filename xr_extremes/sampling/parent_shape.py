"""The Weibull shape of all positive values of a record, by maximum likelihood in one pass.

The likelihood needs the sum of x^k at an unknown k. Its logarithm is smooth in k, so sums at fixed
powers, which merge across chunks, give it by interpolation.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import xarray as xr

from xr_extremes.cells import Arrays
from xr_extremes.kernels.fitting.weibull import power_sums
from xr_extremes.record.calendar_blocks import Blocks, Months, calendar_blocks
from xr_extremes.record.read import Record
from xr_extremes.sampling.engine.sampler import Given, Sampler
from xr_extremes.sampling.engine.tiles import Tile
from xr_extremes.sampling.plans import Plan
from xr_extremes.schema import subject
from xr_extremes.warning import RecordWarning, warn

# The powers that the kernel sums; shapes are sought a little inside their range.
_POWERS = np.arange(41) / 4
_LEAST, _MOST = 0.25, 9.5
_SPLINE_DEGREE = 7
# The kernel's scratch space: three arrays, for a run of rows at a time.
_WORK_SHAPE = (3, 128)
# Up to this shape the positive values crowd towards zero, as rain does, so none were cut away.
_REACHES_ZERO = 1.25


@dataclass(frozen=True)
class _PowerSums:
    blocks: Blocks

    def scan(self, tile: Tile) -> np.ndarray:
        sums = np.zeros((tile.grid.cells, _POWERS.size + 1))
        starts, stops, _ = self.blocks.within(tile.start, tile.stop)
        tile.suspect.append(power_sums(tile.grid, starts, stops, np.empty(_WORK_SHAPE), sums))
        zeros = np.zeros(tile.grid.cells)
        for start, stop in zip(starts, stops, strict=True):
            zeros += np.count_nonzero(tile.values[start:stop] == 0, axis=0)
        return np.column_stack([sums, zeros])

    def merge(self, parts: Sequence[np.ndarray]) -> np.ndarray:
        return np.asarray(sum(parts))


def _warn_of_no_parent(name: str, finding: str) -> None:
    warn(
        RecordWarning,
        f"power='weibull' needs all weather, calm and stormy, but {subject(name)} {finding}. The "
        f"power then comes from storms alone, and the levels are too low. Leave power= out, or "
        f"give a number, such as the `power` of a fit to the complete record.",
    )


def _solve(name: str, gathered: np.ndarray, _: Given) -> Arrays:
    from scipy.interpolate import make_interp_spline  # slow to import, and rarely needed
    from scipy.optimize.elementwise import find_root

    slope_weights = make_interp_spline(_POWERS, np.eye(_POWERS.size), k=_SPLINE_DEGREE).derivative()
    sums, zeros = gathered[:, :-1], gathered[:, -1]
    count, power_totals, log_total = sums[:, :1], sums[:, :-1], sums[:, -1:]
    # With g(k) = ln mean(x^k) - k mean(ln x), the likelihood is greatest where g'(k) = 1/k.
    centred = np.log(power_totals / count) - log_total / count * _POWERS

    def score(k: np.ndarray, cell: np.ndarray) -> np.ndarray:
        return np.asarray(1 / k - (slope_weights(k) * centred[cell.astype(int)]).sum(axis=-1))

    root = find_root(score, (_LEAST, _MOST), args=(np.arange(len(sums)),))
    shape = np.where(root.success, root.x, np.nan)
    if ((zeros > count[:, 0]) & (count[:, 0] > 0) & ~(shape < _REACHES_ZERO)).any():
        _warn_of_no_parent(name, "is mostly zero")
    return {"shape": shape}


def parent_weibull_shape(record: Record, months: Months | None = None) -> Plan[xr.Dataset]:
    """The `shape` in each cell, over all directions; NaN if it is not between 0.25 and 9.5."""
    if record.axis.cadence.months or not record.axis.cadence.has_gaps:
        _warn_of_no_parent(record.name, "is a list of events or of maxima")
    gatherer = _PowerSums(calendar_blocks(record.axis, months=months))
    sampler = Sampler(
        gatherer, partial(_solve, record.name), per_lane={}, per_cell={"shape": ({}, float)}
    )
    return Plan(sampler, record, None, xr.Dataset)
