"""The parameters that a likelihood does not reject, and the way to the edge of that region.

Points are in standard errors from the estimate, along the axes of the observed information. In
those coordinates the region is nearly a ball, whatever the model and its units.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

# (theta, cells) -> the negative log-likelihood, its gradient and its Hessian.
Slopes = Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray, np.ndarray]]

_MOST_STEPS = 40
# Newton's last step is taken without a check, which about squares this tolerance.
_TOLERANCE = 2e-3
_LONGEST_STRETCH = 2.0


def dot(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """The inner product along the last axis."""
    return np.asarray(np.einsum("...i,...i->...", a, b))


def times(matrix: np.ndarray, vector: np.ndarray) -> np.ndarray:
    """Each matrix times its vector."""
    return np.asarray(np.einsum("...ij,...j->...i", matrix, vector))


class Edge(NamedTuple):
    """Points on the edge of the region, NaN where none was found, and the slopes there."""

    point: np.ndarray
    gradient: np.ndarray
    hessian: np.ndarray


@dataclass(frozen=True)
class Region:
    """For a batch of cells, all parameters whose deviance is at most `radius` squared."""

    slopes: Slopes
    theta: np.ndarray
    least: np.ndarray
    # The change of theta (cell, parameter, axis) for a step of one standard error.
    axes: np.ndarray
    radius: np.ndarray

    @classmethod
    def of(cls, slopes: Slopes, theta: np.ndarray, free: np.ndarray, radius: np.ndarray) -> Region:
        """The region round the maximum `theta`; its axes are NaN where that is no maximum."""
        least, _, hessian = slopes(theta, np.arange(len(theta)))
        hessian, size = hessian[:, free][:, :, free], int(free.sum())
        usable = np.isfinite(least + radius + hessian.sum(axis=(1, 2)))
        bends, vectors = np.linalg.eigh(np.where(usable[:, None, None], hessian, np.eye(size)))
        bends[~usable | (bends[:, 0] <= 0)] = np.nan
        axes = np.zeros((*theta.shape, size))
        axes[:, free] = vectors / np.sqrt(bends)[:, None, :]
        return cls(slopes, theta, least, axes, radius)

    @property
    def size(self) -> int:
        """The number of free parameters."""
        return int(self.axes.shape[2])

    @property
    def cells(self) -> np.ndarray:
        """The positions of the cells that have a region."""
        return np.flatnonzero(np.isfinite(self.axes).all(axis=(1, 2)))

    def parameters(self, points: np.ndarray, cells: np.ndarray) -> np.ndarray:
        """The theta (..., cell, parameter) of points (..., cell, axis)."""
        return np.asarray(self.theta[cells] + times(self.axes[cells], points))

    def edge(self, guess: np.ndarray, cells: np.ndarray) -> Edge:
        """Where the ray from the estimate through each `guess` leaves the region.

        The root of the deviance is nearly linear along a ray, so Newton's method needs a step or
        two. Bisection guards it where the likelihood ends.
        """
        found = Edge(*(np.full((len(cells), *[self.size] * n), np.nan) for n in (1, 1, 2)))
        left = np.flatnonzero(np.isfinite(guess).all(axis=1))
        stretch, inside, outside = (np.full(left.size, start) for start in (1.0, 0.0, np.inf))
        for _ in range(_MOST_STEPS):
            if not left.size:
                break
            own, ray = cells[left], guess[left]
            axes, radius = self.axes[own], self.radius[own]
            theta = self.parameters(ray * stretch[:, None], own)
            value, gradient, hessian = self.slopes(theta, own)
            gradient = times(axes.mT, gradient)
            root = np.sqrt(2 * np.maximum(value - self.least[own], 0))
            step = (radius - root) * root / dot(gradient, ray)
            done = np.maximum(np.abs(root / radius - 1), np.abs(step / stretch)) < _TOLERANCE

            hessian = axes[done].mT @ hessian[done] @ axes[done]
            found.point[left[done]] = (ray * (stretch + step)[:, None])[done]
            found.gradient[left[done]] = gradient[done] + times(
                hessian, (ray * step[:, None])[done]
            )
            found.hessian[left[done]] = hessian

            inside = np.where(root < radius, stretch, inside)
            outside = np.where(root < radius, outside, stretch)
            farthest = np.minimum(outside, _LONGEST_STRETCH * stretch)
            bracketed = (inside < stretch + step) & (stretch + step < farthest)
            stretch = np.where(bracketed, stretch + step, (inside + farthest) / 2)
            left, stretch, inside, outside = (a[~done] for a in (left, stretch, inside, outside))
        return found
