"""How the parameters set ln a, the one number by which a pair enters the likelihood.

The parameters are those in which the likelihood is nearly quadratic: ln a at a typical distance,
the smoothness and, if anisotropic, sinh(ln ratio) times the cosine and sine of twice the angle.
The last two pass smoothly through a ratio of 1, where the angle has no meaning.
"""

from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

SMOOTH = 1
# exp of this can still be squared.
_LARGEST_LOG = 300


@dataclass(frozen=True)
class Isotropic:
    """Pairs of sites whose dependence goes by their distance alone."""

    names: ClassVar[tuple[str, ...]] = ("range", "smooth")
    start: ClassVar[tuple[float, ...]] = (0.0, 0.7)

    first: np.ndarray
    second: np.ndarray
    # As (3, pair): ln(distance / typical), and the cosine and sine of twice the heading.
    lags: np.ndarray
    typical: float

    @classmethod
    def of(cls, first: np.ndarray, second: np.ndarray, lags: np.ndarray) -> Self:
        """From the distance, eastward lag and northward lag of each pair."""
        distance, dx, dy = lags
        logs, square = np.log(distance), dx * dx + dy * dy
        own = np.array([logs - logs.mean(), (dx * dx - dy * dy) / square, 2 * dx * dy / square])
        return cls(first, second, own, float(np.exp(logs.mean())))

    def __len__(self) -> int:
        return self.first.size

    def __getitem__(self, some: slice | np.ndarray) -> Self:
        first, second = (np.ascontiguousarray(site[some]) for site in (self.first, self.second))
        return replace(self, first=first, second=second, lags=self.lags[:, some])

    def design(self) -> np.ndarray:
        """The (parameter, pair) whose rank says if the pairs can tell the parameters apart."""
        return np.vstack([np.ones(len(self)), self.lags[: len(self.names) - 1]])

    def log_a(self, theta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """By pair, and its Jacobian (parameter, pair)."""
        half = self.lags[0] / 2
        return theta[0] + theta[SMOOTH] * half, np.array([np.ones(half.size), half])

    def bending(self, theta: np.ndarray, slopes: np.ndarray) -> np.ndarray:
        """The second derivatives of ln a, added up with the `slopes` of the pairs as weights."""
        return np.zeros((theta.size, theta.size))

    def _log_range(self, theta: np.ndarray) -> np.ndarray:
        # The semivariogram is 1 at the range, where a is sqrt(2).
        away = (np.log(2) - 2 * theta[..., 0]) / theta[..., SMOOTH]
        return np.asarray(np.log(self.typical) + away.clip(-_LARGEST_LOG, _LARGEST_LOG))

    def natural(self, theta: np.ndarray) -> np.ndarray:
        """The parameters that `names` lists, along the last axis."""
        return np.stack([np.exp(self._log_range(theta)), theta[..., SMOOTH]], axis=-1)


class Anisotropic(Isotropic):
    """The same on a map that is stretched along one axis and squeezed along the other."""

    names = ("range", "smooth", "angle", "ratio")
    start = (0.0, 0.7, 0.0, 0.0)

    def _stretch(self, theta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The factor on each squared distance, and the Jacobian of its logarithm."""
        cosh = np.sqrt(1 + theta[2:] @ theta[2:])
        factor = cosh - theta[2] * self.lags[1] - theta[3] * self.lags[2]
        return factor, (theta[2:, None] / cosh - self.lags[1:]) / factor

    def log_a(self, theta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """By pair, and its Jacobian (parameter, pair)."""
        factor, turning = self._stretch(theta)
        half = self.lags[0] / 2 + np.log(factor) / 4
        jacobian = np.array([np.ones(half.size), half, *(theta[SMOOTH] / 4 * turning)])
        return theta[0] + theta[SMOOTH] * half, jacobian

    def bending(self, theta: np.ndarray, slopes: np.ndarray) -> np.ndarray:
        """The second derivatives of ln a, added up with the `slopes` of the pairs as weights."""
        factor, turning = self._stretch(theta)
        cosh = np.sqrt(1 + theta[2:] @ theta[2:])
        of_cosh = np.eye(2) / cosh - np.outer(theta[2:], theta[2:]) / cosh**3
        weighted, found = turning * slopes, np.zeros((4, 4))
        found[SMOOTH, 2:] = found[2:, SMOOTH] = weighted.sum(axis=1) / 4
        of_log = of_cosh * (slopes / factor).sum() - np.einsum("ip,jp->ij", weighted, turning)
        found[2:, 2:] = theta[SMOOTH] / 4 * of_log
        return found

    def natural(self, theta: np.ndarray) -> np.ndarray:
        """The parameters that `names` lists, along the last axis."""
        log_ratio = np.arcsinh(np.hypot(theta[..., 2], theta[..., 3]))
        angle = np.arctan2(theta[..., 3], theta[..., 2]) / 2 % np.pi
        along = np.exp(self._log_range(theta) + log_ratio / 2)
        return np.stack([along, theta[..., SMOOTH], angle, np.exp(log_ratio)], axis=-1)
