"""Maximise the likelihood of all durations together, for many cells at once.

Durations count as independent here. That leaves the estimates sound, but not their errors, which
`errors` finds from whole years.
"""

from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np

from xr_extremes.inference.scaling.law import LEAST_ETA, Law, centred
from xr_extremes.kernels.threads import checkpoint

# Positions in a cell's parameters. The location is counted in scales, and the scale is the
# geometric mean over the durations. The search holds theta as ln(the shortest duration + theta).
MUT, LOG_SCALE, SHAPE, ETA, THETA = range(5)
SIZE = 5

# The formulas divide by the shape. This one is a Gumbel to seven digits.
_LEAST_SHAPE = 1e-7
_MAX_STEPS, _MAX_HALVINGS = 60, 25
# Twice the fall in the negative log-likelihood that is still worth a step.
_DECREMENT = 1e-8
_SUFFICIENT_FALL = 1e-4
_FLATTEST = 1e-9
_GUMBEL_DEVIATION = np.pi / np.sqrt(6)
# At the start, 1 + shape z is at least this for all values.
_START_MARGIN = 0.3


def off_zero(shape: np.ndarray) -> np.ndarray:
    """A shape that can be divided by."""
    return np.where(np.abs(shape) < _LEAST_SHAPE, _LEAST_SHAPE, shape)


@dataclass(frozen=True)
class Density:
    """The pieces of -ln(the GEV density) = ln scale + (1 + shape) y + exp(-y).

    Here z = value/scale - mut, u = 1 + shape z and y = ln(u)/shape. All are 0 for a missing value.
    """

    z: np.ndarray
    shape: np.ndarray
    seen: np.ndarray
    y: np.ndarray
    tail: np.ndarray

    @classmethod
    def at(cls, z: np.ndarray, shape: np.ndarray, seen: np.ndarray) -> "Density":
        """For `z` (cell, duration, block), and the `shape` of each cell."""
        z, shape = np.where(seen, z, 0.0), off_zero(shape)[:, None, None]
        y = np.log1p(shape * z) / shape
        return cls(z, shape, seen, y, np.exp(-y) * seen)

    def total(self) -> np.ndarray:
        """The sum for each cell, without the term ln scale."""
        return np.asarray(((1 + self.shape) * self.y + self.tail).sum(axis=(1, 2)))

    def slopes(self) -> tuple[np.ndarray, ...]:
        """To z and to the shape; and then the second ones to z, to both, and to the shape."""
        z, shape, tail = self.z, self.shape, self.tail
        per_u = 1 / (1 + shape * z)
        z_per_u, by_y = z * per_u, (1 + shape) * self.seen - tail
        y_slope = (z_per_u - self.y) / shape
        y_bend = -(z_per_u**2 + 2 * y_slope) / shape
        return (
            by_y * per_u,
            self.y + by_y * y_slope,
            (tail - shape * by_y) * per_u**2,
            (self.seen + tail * y_slope - by_y * z_per_u) * per_u,
            y_slope * (2 + tail * y_slope) + by_y * y_bend,
        )


def chain(law: Law, hours: np.ndarray) -> np.ndarray:
    """The slopes (cell, duration, 3, SIZE) of a duration's mut, ln scale and shape."""
    slopes = np.zeros((len(law.eta), hours.size, 3, SIZE))
    slopes[..., :ETA] = np.eye(3)
    slopes[..., LOG_SCALE, ETA:] = centred(law.slopes(hours))
    return slopes


@dataclass(frozen=True)
class _Problem:
    """The `intensity` (cell, duration, block) of some cells."""

    intensity: np.ndarray
    hours: np.ndarray

    def take(self, cells: np.ndarray) -> "_Problem":
        return _Problem(self.intensity[cells], self.hours)

    def law(self, point: np.ndarray) -> Law:
        shortest = self.hours.min()
        return Law(point[:, ETA], shortest * np.expm1(point[:, THETA] - np.log(shortest)))

    def _density(self, point: np.ndarray) -> tuple[Density, np.ndarray]:
        log_scale = point[:, LOG_SCALE, None] + centred(self.law(point).log_factor(self.hours))
        z = self.intensity * np.exp(-log_scale)[..., None] - point[:, MUT, None, None]
        return Density.at(z, point[:, SHAPE], ~np.isnan(self.intensity)), log_scale

    def nll(self, point: np.ndarray) -> np.ndarray:
        """Infinite outside the support, and for shapes at which there is no maximum."""
        density, log_scale = self._density(point)
        nll = density.total() + (density.seen.sum(axis=2) * log_scale).sum(axis=1)
        return np.where(np.isfinite(nll) & (point[:, SHAPE] > -1), nll, np.inf)

    def slopes(self, point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The gradient and the Hessian."""
        density, law = self._density(point)[0], self.law(point)
        to_z, to_shape, z_z, z_shape, shape_shape = density.slopes()
        in_scales = density.z + point[:, MUT, None, None]
        to_scale, z_scale = in_scales * to_z, to_z + in_scales * z_z
        first = np.stack([-to_z.sum(2), (density.seen - to_scale).sum(2), to_shape.sum(2)], axis=-1)
        pairs = z_z, z_scale, -z_shape, in_scales * z_scale, -in_scales * z_shape, shape_shape
        second = np.empty((*first.shape, 3))
        for (i, j), pair in zip(combinations_with_replacement(range(3), 2), pairs, strict=True):
            second[..., i, j] = second[..., j, i] = pair.sum(axis=2)

        links, stretch = chain(law, self.hours), np.exp(point[:, THETA, None])
        links[..., THETA] *= stretch[..., None]
        hessian = (links.mT @ second @ links).sum(axis=1)
        # The law is itself curved in eta and theta.
        share, pull = stretch / (self.hours + law.theta[:, None]), first[..., LOG_SCALE]
        mixed = (pull * centred(share)).sum(axis=1)
        hessian[:, ETA, THETA] -= mixed
        hessian[:, THETA, ETA] -= mixed
        hessian[:, THETA, THETA] -= law.eta * (pull * centred(share - share**2)).sum(axis=1)
        return np.einsum("cdi,cdip->cp", first, links), hessian

    def limits(self) -> np.ndarray:
        """The lowest and highest of each parameter. Theta stays within the longest duration."""
        shortest, longest = self.hours.min(), self.hours.max()
        of_theta = np.log([shortest, shortest + longest])
        return np.array([*[(-np.inf, np.inf)] * ETA, (LEAST_ETA, 1), of_theta]).T

    def start(self, shape: np.ndarray) -> np.ndarray:
        """A straight line through the mean intensities, and a Gumbel's moments about it."""
        count = np.count_nonzero(self.intensity > 0, axis=2)
        logs = np.log(np.nansum(self.intensity, axis=2) / np.maximum(count, 1) + (count == 0))
        apart = np.log(self.hours) - (count @ np.log(self.hours) / count.sum(axis=1))[:, None]
        eta = -(count * apart * logs).sum(axis=1) / (count * apart**2).sum(axis=1)
        law = Law(eta.clip(LEAST_ETA, 1), np.zeros(len(eta)))
        alike = (self.intensity / law.relative(self.hours)[..., None]).reshape(len(eta), -1)
        scale = np.nanstd(alike, axis=1) / _GUMBEL_DEVIATION
        location = np.nanmean(alike, axis=1) - np.euler_gamma * scale
        reach = np.nanmax(shape[:, None] * (location[:, None] - alike), axis=1)
        scale = np.maximum(scale, reach / (1 - _START_MARGIN))
        straight = np.full(len(eta), np.log(self.hours.min()))
        return np.column_stack([location / scale, np.log(scale), shape, law.eta, straight])


def _newton_step(gradient: np.ndarray, hessian: np.ndarray, moves: np.ndarray) -> np.ndarray:
    """For the parameters that `moves` marks. A curvature of the wrong sign is turned round."""
    unit = moves / np.sqrt(np.abs(np.einsum("cii->ci", hessian)) + _FLATTEST)
    scaled = hessian * unit[:, :, None] * unit[:, None] + np.eye(SIZE) * ~moves[:, None]
    roots, axes = np.linalg.eigh(np.nan_to_num(scaled, posinf=0, neginf=0))
    along = np.einsum("cpk,cp->ck", axes, gradient * unit) / np.maximum(np.abs(roots), _FLATTEST)
    return np.asarray(-unit * np.einsum("cpk,ck->cp", axes, along))


def _step(problem: _Problem, point: np.ndarray, free: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The gradient, and a step that leaves alone the parameters that press against a limit."""
    (low, high), (gradient, hessian) = problem.limits(), problem.slopes(point)

    def blocked(direction: np.ndarray) -> np.ndarray:
        return np.asarray(((point <= low) & (direction < 0)) | ((point >= high) & (direction > 0)))

    moves = free & ~blocked(-gradient)
    step = _newton_step(gradient, hessian, moves)
    if (again := blocked(step).any(axis=1)).any():
        moves &= ~blocked(step)
        step[again] = _newton_step(gradient[again], hessian[again], moves[again])
    return gradient, step


def _minimise(problem: _Problem, point: np.ndarray, free: np.ndarray) -> np.ndarray:
    """Move `point` in place, and give the minimum; NaN where there is none."""
    nll, found = problem.nll(point), np.full(len(point), np.nan)
    busy, (low, high) = np.flatnonzero(np.isfinite(nll)), problem.limits()
    for _ in range(_MAX_STEPS):
        if not busy.size:
            break
        gradient, step = _step(problem.take(busy), point[busy], free)
        decrement = -(gradient * step).sum(axis=1)
        done = decrement < _DECREMENT
        found[busy[done]] = nll[busy[done]]
        going = decrement >= _DECREMENT
        busy, gradient, step = busy[going], gradient[going], step[going]
        # A move of over 1 is a wild one, but for mut, which is large where values vary little.
        step /= np.maximum(np.abs(step[:, LOG_SCALE:]).max(axis=1, keepdims=True), 1)
        trying = np.arange(busy.size)
        for _ in range(_MAX_HALVINGS):
            if not trying.size:
                break
            cells = busy[trying]
            trial = (point[cells] + step[trying]).clip(low, high)
            promised = np.minimum((gradient[trying] * (trial - point[cells])).sum(axis=1), 0)
            value = problem.take(cells).nll(trial)
            better = value < nll[cells] + _SUFFICIENT_FALL * promised
            point[cells[better]], nll[cells[better]] = trial[better], value[better]
            trying = trying[~better]
            step /= 2
        busy = np.delete(busy, trying)
        checkpoint()
    return found


def maximise(
    intensity: np.ndarray, hours: np.ndarray, shape: np.ndarray, free: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The parameters (cell, SIZE) and the negative log-likelihood; NaN without a maximum.

    The search starts from `shape`, and moves the parameters that `free` marks.
    """
    problem = _Problem(intensity, hours)
    point = problem.start(shape)
    nll = _minimise(problem, point, free)
    point[:, THETA] = np.maximum(problem.law(point).theta, 0) * free[THETA]
    point[np.isnan(nll)] = np.nan
    return point, nll
