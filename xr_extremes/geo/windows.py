"""Overlapping windows over sites, by which a map is smoothed in a time linear in its size.

Each site gives its value to the nearest nodes of a lattice, with the weights of a quadratic
B-spline, and takes the nodes' means back with the same weights. Those two steps together are very
nearly a Gaussian smoother. Only nodes near a site exist, so the cost depends on neither bandwidth
nor layout, and on points round the Earth's centre there is no date line and no pole.
"""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from xr_extremes.kernels.spatial import windows as kernels

# A quadratic B-spline has a variance of a quarter of the squared spacing, and is applied twice.
_SPACING_PER_BANDWIDTH = np.sqrt(2)
# Three lattice indices must fit one integer.
_NODES_PER_AXIS = 2**20
# Within this angle of their middle, sites on the globe are laid flat: no distance grows by over 7%.
_FLAT_DEGREES = 35


def centred(points: np.ndarray) -> np.ndarray:
    """Points (site, 2 or 3) in a frame that moves with them, so that a shift changes no window.

    Points round the Earth's centre get the axes east, north and up of their middle. A small region
    is laid flat by an azimuthal equidistant projection, which saves two thirds of the nodes.
    """
    middle = points.mean(axis=0)
    if points.shape[1] == 2:
        return np.asarray(points - middle)
    east, up = np.array([-middle[1], middle[0], 0.0]), np.array([0.0, 0.0, middle[2] or 1.0])
    # A whole globe, or a cap round a pole, has no middle meridian.
    if np.linalg.norm(east) > 1e-6 * np.abs(points).max():
        up = middle
    else:
        east = np.array([1.0, 0.0, 0.0])
    east, up = east / np.linalg.norm(east), up / np.linalg.norm(up)
    local = points @ np.column_stack([east, np.cross(up, east), up])
    angle = np.arctan2(np.hypot(local[:, 0], local[:, 1]), local[:, 2])
    if np.degrees(angle.max()) > _FLAT_DEGREES:
        return np.asarray(local - local.mean(axis=0))
    return np.asarray(local[:, :2] / np.sinc(angle / np.pi)[:, None])


@dataclass(frozen=True)
class Windows:
    """Each site's weights in the windows round it, in the form that the kernels take."""

    offset: np.ndarray
    nearest: np.ndarray
    nodes: np.ndarray
    count: int

    def of_sites(self, sites: np.ndarray) -> "Windows":
        """The same windows, for some of the sites."""
        return replace(self, offset=self.offset[sites], nearest=self.nearest[sites])

    def give(self, factor: np.ndarray, values: np.ndarray) -> np.ndarray:
        """The sums (window, any) of `factor` times the sites' `values` (site, any)."""
        totals, scratch = np.zeros((self.count, values.shape[1])), np.empty(self.nodes.shape[1])
        values = np.ascontiguousarray(values)
        kernels.give(self.offset, self.nearest, self.nodes, scratch, factor, values, totals)
        return totals

    def take(self, *terms: tuple[np.ndarray, np.ndarray]) -> np.ndarray:
        """The sum (site, any) over terms: a factor by site, times its windows' `totals`."""
        values = np.zeros((len(self.nearest), terms[0][1].shape[1]))
        scratch = np.empty(self.nodes.shape[1])
        for factor, totals in terms:
            kernels.take(self.offset, self.nearest, self.nodes, scratch, factor, totals, values)
        return values


def lattice_windows(points: np.ndarray, bandwidth: float) -> Windows:
    """Windows over `centred` points that act as a Gaussian whose deviation is `bandwidth`."""
    if np.isinf(bandwidth):
        return region_windows(np.zeros(len(points), int))
    finest = 4 * np.abs(points).max() / _NODES_PER_AXIS
    scaled = points / max(_SPACING_PER_BANDWIDTH * bandwidth, finest)
    rounded = np.rint(scaled)
    # Sites with the same nearest node share all their nodes, so these are looked up once.
    strides = _NODES_PER_AXIS ** np.arange(points.shape[1])
    centres, nearest = np.unique((rounded.astype(np.int64) * strides).sum(1), return_inverse=True)
    around = np.array(list(product((-1, 0, 1), repeat=points.shape[1]))) @ strides
    used = centres
    for stride in strides:
        # Three ascending runs, which a stable sort merges quickly.
        used = np.sort(np.concatenate([used - stride, used, used + stride]), kind="stable")
        used = used[np.append(True, used[1:] != used[:-1])]
    nodes = np.empty((centres.size, around.size), np.int32)
    for k, step in enumerate(around):
        nodes[:, k] = np.searchsorted(used, centres + step)
    return Windows(np.ascontiguousarray(scaled - rounded), nearest, nodes, used.size)


def region_windows(region: np.ndarray) -> Windows:
    """One window for each number in `region`: a lattice without axes, whose sites lie on nodes."""
    nodes = np.arange(region.max() + 1, dtype=np.int32)[:, None]
    return Windows(np.empty((region.size, 0)), region.astype(np.int64), nodes, len(nodes))
