"""How intensity falls with duration: as (d + theta)^-eta, with d in hours.

Location and scale both follow that factor (Koutsoyiannis et al. 1998), so maxima that are divided
by it have one distribution at all durations. With 0 < eta <= 1 and theta >= 0, intensity falls and
depth rises with duration at every return period.
"""

from dataclasses import dataclass

import numpy as np

# An intensity that falls more slowly than this does not scale with duration at all.
LEAST_ETA = 1e-3
_BISECTIONS = 45


@dataclass(frozen=True)
class Law:
    """The `eta` and `theta` of each cell. Methods add an axis for `hours`."""

    eta: np.ndarray
    theta: np.ndarray

    def take(self, cells: np.ndarray) -> "Law":
        """That of some cells."""
        return Law(self.eta[cells], self.theta[cells])

    def log_factor(self, hours: np.ndarray) -> np.ndarray:
        """The logarithm of (d + theta)^-eta."""
        return np.asarray(-self.eta[:, None] * np.log(hours + self.theta[:, None]))

    def slopes(self, hours: np.ndarray) -> np.ndarray:
        """Those of `log_factor` to eta and theta, along a last axis."""
        shifted = hours + self.theta[:, None]
        return np.stack([-np.log(shifted), -self.eta[:, None] / shifted], axis=-1)

    def relative(self, hours: np.ndarray) -> np.ndarray:
        """The factor over its geometric mean, which is where its own error matters least."""
        return np.asarray(np.exp(centred(self.log_factor(hours))))


def centred(by_duration: np.ndarray) -> np.ndarray:
    """(cell, duration, ...) less its mean over the durations."""
    return np.asarray(by_duration - by_duration.mean(axis=1, keepdims=True))


@dataclass(frozen=True)
class Outline:
    """A law as the fall and the bend of its curve on logarithmic axes, over the span of `hours`.

    Data know eta and theta only together: a rise of one is made up by a rise of the other. Fall and
    bend have errors that are all but unrelated, so each can be shared or kriged by itself.
    """

    hours: np.ndarray
    curved: bool

    @property
    def size(self) -> int:
        """The number of coordinates: a straight line has no bend."""
        return 1 + self.curved

    @property
    def _anchors(self) -> np.ndarray:
        return np.geomspace(self.hours.min(), self.hours.max(), 3)

    @property
    def _contrasts(self) -> np.ndarray:
        """From the logarithms at the anchors to the fall and the bend."""
        span = np.log(self.hours.max() / self.hours.min())
        return np.array([[1 / span, 0, -1 / span], [-0.5, 1, -0.5]])[: self.size]

    def of(self, law: Law) -> np.ndarray:
        """(cell, coordinate)."""
        return np.asarray(law.log_factor(self._anchors) @ self._contrasts.T)

    def slopes(self, law: Law) -> np.ndarray:
        """(cell, coordinate, parameter), to eta and to a theta that is free."""
        return np.asarray(self._contrasts @ law.slopes(self._anchors)[..., : self.size])

    def law(self, outline: np.ndarray) -> Law:
        """The law with this fall, and as much of this bend as the limits allow."""
        fall = outline[:, 0].clip(LEAST_ETA, 1)
        if not self.curved:
            return Law(fall, 0 * fall)
        low, high = 0 * fall, 0 * fall + self.hours.max()
        # For a given fall, both the bend and eta rise with theta.
        for _ in range(_BISECTIONS):
            theta = (low + high) / 2
            unit_fall, unit_bend = self.of(Law(np.ones(fall.shape), theta)).T
            too_far = (fall > unit_fall) | (fall / unit_fall * unit_bend > outline[:, 1])
            low, high = np.where(too_far, low, theta), np.where(too_far, theta, high)
        eta = fall / self.of(Law(np.ones(fall.shape), low))[:, 0]
        return Law(np.minimum(eta, 1), low)

    def covariance(self, law: Law, variance: np.ndarray) -> np.ndarray:
        """That of eta and theta (cell, 2, 2), from the `variance` of each coordinate."""
        known = np.isfinite(law.eta + law.theta)
        back = np.zeros((len(known), 2, self.size))
        back[known, : self.size] = np.linalg.inv(self.slopes(law.take(known)))
        return np.asarray(back * variance[:, None] @ back.mT)
