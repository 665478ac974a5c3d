"""Overlapping windows over sites, by which a map is smoothed in a time linear in its size.

Each site gives its value to the nearest nodes of a lattice, with the weights of a quadratic B-spline,
and takes the nodes' means back with the same weights. Those two steps together are very nearly a
Gaussian smoother. Only nodes near a site exist, so the cost depends on neither the bandwidth nor the
layout, and on points round the Earth's centre there is no date line and no pole.
"""

from functools import reduce
from itertools import product

import numpy as np
from scipy import sparse

# A quadratic B-spline has a variance of a quarter of the squared spacing, and is applied twice.
_SPACING_PER_BANDWIDTH = np.sqrt(2)
# Three lattice indices must fit one integer.
_NODES_PER_AXIS = 2**20
# A region whose bulge is under this share of its width is flat: its rim is under 20 degrees off.
_FLAT = 0.09


def centred(points: np.ndarray) -> np.ndarray:
    """Points (site, 2 or 3) in a frame that moves with them, so that a shift changes no window.

    Points round the Earth's centre get the axes east, north and up of their middle; a region that
    is small enough loses the last.
    """
    middle = points.mean(axis=0)
    local = points - middle
    if points.shape[1] == 2:
        return np.asarray(local)
    east = np.array([-middle[1], middle[0], 0.0])
    # A whole globe, or a cap round a pole, has no middle meridian.
    if np.linalg.norm(east) > 1e-6 * np.abs(points).max():
        east, up = east / np.linalg.norm(east), middle / np.linalg.norm(middle)
        local = local @ np.column_stack([east, np.cross(up, east), up])
    extent = np.ptp(local, axis=0)
    return np.asarray(local[:, :2] if extent[2] <= _FLAT * extent.max() else local)


def lattice_windows(points: np.ndarray, bandwidth: float) -> sparse.csr_array:
    """The weight (site, window) of each of the `centred` points, in rows that add up to 1."""
    if np.isinf(bandwidth):
        return region_windows(np.zeros(len(points), int))
    finest = 4 * np.abs(points).max() / _NODES_PER_AXIS
    scaled = points / max(_SPACING_PER_BANDWIDTH * bandwidth, finest)
    nearest = np.rint(scaled)
    off = (scaled - nearest).T
    by_axis = np.stack([0.5 * (0.5 - off) ** 2, 0.75 - off**2, 0.5 * (0.5 + off) ** 2], axis=-1)
    weights = reduce(lambda a, b: (a[:, :, None] * b[:, None]).reshape(len(a), -1), by_axis)

    # Sites with the same nearest node share all their nodes, so these are looked up once.
    strides = _NODES_PER_AXIS ** np.arange(points.shape[1])
    centres, centre = np.unique(nearest.astype(np.int64) @ strides, return_inverse=True)
    around = np.array(list(product((-1, 0, 1), repeat=points.shape[1]))) @ strides
    nodes, node = np.unique(centres[:, None] + around, return_inverse=True)
    columns = node.reshape(-1, around.size).astype(np.int32)[centre]
    starts = np.arange(0, weights.size + 1, around.size, dtype=np.int32)
    return sparse.csr_array((weights.ravel(), columns.ravel(), starts), (len(points), nodes.size))


def region_windows(region: np.ndarray) -> sparse.csr_array:
    """One window for each number in `region`, which holds its sites in full."""
    return sparse.csr_array((np.ones(region.size), (np.arange(region.size), region)))
