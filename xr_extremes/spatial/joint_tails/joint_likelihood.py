"""The censored likelihood of two variables at one site, exact or rounded."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from xr_extremes.models.model import inverse_box_cox
from xr_extremes.spatial.joint_tails.dependence_models import Dependence

# Rounding finer than this, in mean excesses, does not move a fit.
_FINEST_STEP = 0.1
# Steps of a converted unit, rounded again, differ a little: none is under this share of the usual.
_EVEN_STEPS = 0.75
# The chance of passing the end of a bounded tail; at exactly 0 the models divide by it.
_LEAST_CHANCE = 1e-15


@dataclass(frozen=True)
class Censored:
    """The steps of one site, of whose values under a threshold only that fact is used."""

    # As (2, row), in `units`, and 0 if censored. Each row stands for `weight` steps.
    excess: np.ndarray
    weight: np.ndarray
    # The row of each step; the first is that of the steps at which neither variable exceeds.
    row_of_step: np.ndarray
    # By variable: the mean excess, and the number and the chance of exceedances.
    units: np.ndarray
    count: np.ndarray
    rate: np.ndarray
    # By variable, in `units`: the step that it is rounded to, and the true excess from which it is
    # rounded to above the threshold. Both are 0 for exact values.
    step: np.ndarray
    edge: np.ndarray

    @property
    def extreme_rows(self) -> int:
        """The steps at which either variable exceeds."""
        return int(self.weight[1:].sum())


def _rounding(excess: np.ndarray) -> tuple[float, float]:
    """The `step` and the `edge` of one variable's positive excesses."""
    levels, tied = np.unique(excess, return_counts=True)
    if not 1 < levels.size <= excess.size / 2:
        return 0.0, 0.0
    gaps = np.diff(levels)
    step = float(np.median(np.repeat(gaps, tied[:-1])))
    if step < _FINEST_STEP or gaps.min() < _EVEN_STEPS * step:
        return 0.0, 0.0
    return step, levels[0] - step / 2


def censored(excess: np.ndarray, correct_ties: bool) -> Censored:
    """From complete steps (2, step) of values less their thresholds."""
    above = excess > 0
    either = above.any(axis=0)
    units = np.array([e[e > 0].mean() for e in excess])
    count = above.sum(axis=1)
    # Equal steps are one row, and so are all those below both thresholds.
    scaled = np.maximum(excess[:, either], 0) / units[:, None]
    rows, row_of_extreme = np.unique(scaled, axis=1, return_inverse=True)
    row_of_step = np.zeros(either.size, int)
    row_of_step[either] = row_of_extreme.ravel() + 1
    step, edge = np.transpose([_rounding(e[e > 0]) if correct_ties else (0, 0) for e in scaled])
    rows, rate = np.column_stack([[0, 0], rows]), count / (either.size + 1)
    return Censored(rows, np.bincount(row_of_step), row_of_step, units, count, rate, step, edge)


def row_terms(model: Dependence, data: Censored, p: np.ndarray) -> np.ndarray:
    """Minus the log likelihood as (trial, row), for parameters (:, trial).

    These are the ln scale and the shape of both margins, then the dependence. The likelihood is
    that of Coles (2001), section 8.3.1. A rounded value has the chance of its interval, over its
    width, in place of a density: equal values are then no sign of dependence.
    """
    p = p[..., None]
    scale, shape = np.exp(p[0:4:2]), p[1:4:2]
    step, edge = data.step[:, None], data.edge[:, None]
    above = data.excess > 0
    rounded, exact = above & (step > 0), above & (step == 0)
    start = inverse_box_cox(shape, edge[:, None] / scale)

    def corner(lower: np.ndarray) -> np.ndarray:
        """The joint distribution at the ends of the intervals, differentiated by exact values."""
        at = np.where(above, data.excess + step * (0.5 - lower), edge)
        # Each margin goes by its GPD to the chance of being exceeded, and on to -ln F.
        reduced = inverse_box_cox(shape, at[:, None] / scale)
        chance = data.rate[:, None, None] * np.exp(start - reduced)
        chance = np.where(rounded[:, None], np.maximum(chance, _LEAST_CHANCE), chance)
        exponent, by_a, by_b, cross = model.exponent(*-np.log1p(-chance), *p[4:])
        density = np.where(exact[0], by_a, 1) * np.where(exact[1], by_b, 1)
        density -= exact.all(axis=0) * cross
        slope = np.where(
            exact[:, None], chance / (scale * (1 - chance) * np.exp(shape * reduced)), 1
        )
        # The ones cancel between corners; without them, small chances keep their digits.
        differences = rounded.any(axis=0) & ~exact.any(axis=0)
        joint = np.where(differences, np.expm1(-exponent), np.exp(-exponent))
        return np.asarray(joint * density * slope.prod(axis=0))

    likelihood = np.zeros((p.shape[1], above.shape[1]))
    for ends in product(*([0, 1] if width else [0] for width in data.step)):
        lower = np.array(ends)[:, None]
        likelihood += np.where(lower, -1 * rounded, 1).prod(axis=0) * corner(lower)
    return np.asarray(-np.log(likelihood / np.where(rounded, step, 1).prod(axis=0)))
