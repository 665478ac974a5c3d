"""The geometry of a network: its spacing, and the groups of stations that are solved together.

A matrix of all pairs grows too fast for thousands of stations. So a large network is cut into
blocks to learn from, and covered with overlapping patches to predict from.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from scipy.spatial import KDTree

# Up to this many stations are one block and one patch, which is exact kriging.
WHOLE = 160
_PATCH = 96
# Each station is among this many nearest to the middle of its patch, so far from its edge.
_CORE = 24
_BLENDED = 4
_STATIONS_TO_LEARN_FROM = 1300
_RANGES = 8
# With these, a hole that is out of reach is rare among thousands of randomly placed stations.
_REACH_NEIGHBOUR, _REACH_QUANTILE, _REACH_FACTOR = 3, 0.9, 1.5
# Stations that are this close, in km, stand at one position.
_SAME_KM = 1e-3


def tree_of(points: np.ndarray) -> KDTree:
    """A tree to find the nearest of `points` in."""
    from scipy.spatial import KDTree  # slow to import

    return KDTree(points)


def distances(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Between all pairs, as (first, second)."""
    from scipy.spatial.distance import cdist  # slow to import

    return np.asarray(cdist(first, second))


def distinct(points: np.ndarray) -> np.ndarray:
    """Each position once."""
    points = np.unique(points, axis=0)
    repeats = tree_of(points).query_pairs(_SAME_KM, output_type="ndarray")[:, 1]
    return np.delete(points, repeats, axis=0)


def matern(distance: np.ndarray, ranges: np.ndarray) -> np.ndarray:
    """The Matern correlation of smoothness 3/2 for each range, along a new first axis."""
    scaled = np.multiply.outer(np.sqrt(3) / ranges, distance)
    return np.asarray((1 + scaled) * np.exp(-scaled))


@dataclass(frozen=True)
class Group:
    """Some stations, their distances, and the `matern` of these for the network's ranges."""

    stations: np.ndarray
    distance: np.ndarray
    correlations: np.ndarray


@dataclass(frozen=True)
class Network:
    """Stations at `points` (station, axis) in km. Ties are broken by their order."""

    points: np.ndarray

    @cached_property
    def tree(self) -> KDTree:
        """Of all stations."""
        return tree_of(self.points)

    @cached_property
    def _to_neighbours(self) -> np.ndarray:
        places = distinct(self.points)
        return np.asarray(tree_of(places).query(places, _REACH_NEIGHBOUR + 1)[0])

    @cached_property
    def spacing(self) -> float:
        """The usual distance to the next station."""
        return float(np.median(self._to_neighbours[:, 1]))

    @cached_property
    def reach(self) -> float:
        """How far from the nearest station a place still counts as within the network."""
        return _REACH_FACTOR * float(np.quantile(self._to_neighbours[:, -1], _REACH_QUANTILE))

    @cached_property
    def extent(self) -> float:
        """The width of the network."""
        return 2 * float(np.linalg.norm(self.points - self.points.mean(axis=0), axis=1).max())

    @cached_property
    def ranges(self) -> np.ndarray:
        """From what the stations can just resolve, to what looks like a slope across them all."""
        return np.geomspace(self.spacing, 2 * self.extent, _RANGES)

    def group(self, stations: np.ndarray) -> Group:
        """These stations."""
        distance = distances(self.points[stations], self.points[stations])
        return Group(stations, distance, matern(distance, self.ranges))

    def _halved(self, stations: np.ndarray) -> list[np.ndarray]:
        if stations.size <= WHOLE:
            return [stations]
        points = self.points[stations]
        order = np.argsort(points[:, np.ptp(points, axis=0).argmax()], kind="stable")
        return [part for half in np.array_split(stations[order], 2) for part in self._halved(half)]

    @cached_property
    def blocks(self) -> list[np.ndarray]:
        """Compact sets of stations that hold each station once."""
        return self._halved(np.arange(len(self.points)))

    @cached_property
    def lessons(self) -> list[Group]:
        """Groups to learn correlations from: blocks for short distances, a thinned one for long."""
        if len(self.blocks) == 1:
            return [self.group(self.blocks[0])]
        count = min(_STATIONS_TO_LEARN_FROM // self.blocks[0].size, len(self.blocks))
        chosen = [self.blocks[i] for i in np.linspace(0, len(self.blocks) - 1, count).astype(int)]
        every = np.linspace(0, len(self.points) - 1, WHOLE).astype(int)
        return [self.group(part) for part in (*chosen, np.concatenate(self.blocks)[every])]

    @cached_property
    def _middles(self) -> KDTree:
        """The stations in the middle of the patches, as dense as the network is there."""
        middles = np.array([block[0] for block in self.blocks])
        while True:
            tree = tree_of(self.points[middles])
            distance, nearest = tree.query(self.points)
            core = self.tree.query(tree.data, [_CORE])[0][:, 0]
            outside = np.flatnonzero(distance > core[nearest] + _SAME_KM)
            if not outside.size:
                return tree
            # Each patch gives off the farthest of the stations that its core does not hold.
            outside = outside[np.argsort(-distance[outside], kind="stable")]
            middles = np.append(middles, outside[np.unique(nearest[outside], return_index=True)[1]])

    def patches(self, places: np.ndarray) -> list[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """For each patch that `places` draw on: its stations, those places, and its weights there.

        A weight falls to 0 just where its patch stops being one of the nearest, so that the blend
        has no seams: it is (1 - (d/R)^2)^2, with R the distance to the first that is left out.
        """
        if len(self.blocks) == 1:
            return [(self.blocks[0], np.arange(len(places)), np.ones(len(places)))]
        distance, patch = self._middles.query(places, _BLENDED + 1)
        # The small term decides where all the nearest are equally far.
        weight = (1 - (distance[:, :-1] / distance[:, -1:]) ** 2) ** 2 + 1e-30
        weight = (weight / weight.sum(axis=1, keepdims=True)).ravel()
        order = np.argsort(patch[:, :-1].ravel(), kind="stable")
        used, starts = np.unique(patch[:, :-1].ravel()[order], return_index=True)
        stations = self.tree.query(self._middles.data[used], _PATCH)[1]
        return [
            (own, entries // _BLENDED, weight[entries])
            for own, entries in zip(stations, np.split(order, starts[1:]), strict=True)
        ]
