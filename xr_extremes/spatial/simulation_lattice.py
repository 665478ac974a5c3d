"""Exact Gaussian increments on an evenly spaced grid, by Fourier transform (Stein 2002).

Up to the grid's diameter, the semivariogram is that of a stationary field plus a randomly tilted
plane. The covariance of that field ends at a finite reach, so it stays valid on a torus.
"""

from dataclasses import dataclass

import numpy as np

from xr_extremes.geo.distances import Positions
from xr_extremes.spatial.brown_resnick import BrownResnick
from xr_extremes.spatial.increments import stretched

# How far, in steps, a coordinate may be off its node: enough for one stored in single precision.
_SLACK = 1e-3
_MOST_NODES = 2**24
# Up to this power, the covariance can end at the diameter. Beyond, it needs twice that.
_ROUGH = 1.5


def _nodes(values: np.ndarray) -> tuple[np.ndarray, float] | None:
    """The number of steps from the lowest to each value, and the step, if there is one."""
    distinct, which = np.unique(values, return_inverse=True)
    if distinct.size == 1:
        return None
    gaps = np.diff(distinct)
    nodes = np.r_[0, np.rint(gaps / gaps.min()).cumsum()]
    step = float(np.ptp(distinct) / nodes[-1])
    if (
        nodes[-1] > _MOST_NODES
        or np.abs(distinct - distinct[0] - nodes * step).max() > _SLACK * step
    ):
        return None
    return nodes.astype(np.int64)[which], step


def _reach(smooth: float) -> int:
    return 1 if smooth <= _ROUGH else 2


def _stein(distance: np.ndarray, smooth: float) -> tuple[np.ndarray, float]:
    """The covariance at distances in diameters, and the plane's semivariogram at one diameter."""
    tail = 0.0 if _reach(smooth) == 1 else smooth * (2 - smooth) / 18
    plane = (smooth - 4 * tail) / 2
    within = 1 + tail - plane - distance**smooth + plane * distance**2
    beyond = tail * np.maximum(2 - distance, 0) ** 3 / np.maximum(distance, 1)
    return np.where(distance <= 1, within, beyond), plane


@dataclass(frozen=True)
class Lattice:
    """Sites on the nodes of a grid."""

    # (site, 2): the node of each site along x and y.
    nodes: np.ndarray
    # (2, 2): a step along x and a step along y, as flat points.
    steps: np.ndarray
    smooth: float

    @classmethod
    def find(cls, model: BrownResnick, positions: Positions) -> "Lattice | None":
        """The grid that the sites lie on, if there is one and its torus fits in memory."""
        if positions.geographic or not ((x := _nodes(positions.x)) and (y := _nodes(positions.y))):
            return None
        steps = stretched(model, np.diag([x[1], y[1]]))
        lattice = cls(np.column_stack([x[0], y[0]]), steps, model.smooth)
        return lattice if lattice.least_torus().prod() <= _MOST_NODES else None

    @property
    def shape(self) -> np.ndarray:
        """The number of nodes along x and y."""
        return np.asarray(self.nodes.max(axis=0) + 1)

    @property
    def diameter(self) -> float:
        """The longer diagonal, in ranges."""
        diagonals = ((self.shape - 1) * [[1, 1], [1, -1]]) @ self.steps
        return float(np.linalg.norm(diagonals, axis=1).max())

    def least_torus(self) -> np.ndarray:
        """The nodes along x and y that keep each site out of reach of the copies of the others."""
        steps_a_range = np.linalg.norm(np.linalg.inv(self.steps), axis=0)
        return np.asarray(self.shape + np.ceil(_reach(self.smooth) * self.diameter * steps_a_range))

    def distances(self, along_x: np.ndarray, along_y: np.ndarray) -> np.ndarray:
        """In ranges, as (x, y), of lags in steps."""
        first, second = (along_x[:, None] * x + along_y * y for x, y in self.steps.T)
        return np.asarray(np.hypot(first, second))

    def table(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The semivariogram of all lags. That of sites i and j is at `row[i] + column[j]`."""
        table = self.distances(*(np.arange(1 - size, size) for size in self.shape)) ** self.smooth
        column = self.nodes[:, 0] * table.shape[1] + self.nodes[:, 1]
        corner = table.size // 2
        return table.ravel(), corner - column, column


@dataclass(frozen=True)
class LatticeIncrements:
    """Draws the same fields as `Increments`, without a matrix of all pairs."""

    lattice: Lattice
    amplitude: np.ndarray
    # (2, site): what the two slopes of the plane add.
    tilt: np.ndarray

    @classmethod
    def on(cls, lattice: Lattice) -> "LatticeIncrements":
        """Work out the spectrum."""
        from scipy import fft  # slow to import

        diameter, smooth = lattice.diameter, lattice.smooth
        torus = [fft.next_fast_len(int(size)) for size in lattice.least_torus()]
        covariance = np.zeros(torus)
        # Each lag can be reached both ways round the torus.
        for along_x in (np.arange(torus[0]), np.arange(-torus[0], 0)):
            for along_y in (np.arange(torus[1]), np.arange(-torus[1], 0)):
                part, plane = _stein(lattice.distances(along_x, along_y) / diameter, smooth)
                covariance += part
        # Only rounding error can make the spectrum negative.
        spectrum = np.maximum(fft.fft2(covariance).real, 0) / covariance.size
        scale = diameter ** (smooth / 2)
        tilt = scale * np.sqrt(2 * plane) * (lattice.nodes @ lattice.steps).T / diameter
        return cls(lattice, scale * np.sqrt(spectrum), tilt)

    def draw(self, rng: np.random.Generator, count: int) -> np.ndarray:
        """An even number of fields, as (count, site). Each transform gives two."""
        from scipy import fft

        size_x, size_y = self.lattice.shape
        x, y = self.lattice.nodes.T
        fields = rng.standard_normal((count, 2)) @ self.tilt
        for first, second in zip(fields[::2], fields[1::2], strict=True):
            noise = rng.standard_normal((*self.amplitude.shape, 2)).view(complex)[..., 0]
            noise *= self.amplitude
            rows = fft.fft(noise, axis=1, overwrite_x=True, workers=1)[:, :size_y]
            both = fft.fft(rows, axis=0, workers=1)[:size_x][x, y]
            first += both.real
            second += both.imag
        return np.asarray(fields)
