"""Exact Brown-Resnick fields with unit Frechet margins, as plain arrays."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from xr_extremes.geo.distances import Positions
from xr_extremes.inference.interpolation.blas import one_blas_thread
from xr_extremes.kernels.spatial import extremal_functions as kernel
from xr_extremes.kernels.threads import checkpoint, progress, run_all
from xr_extremes.spatial.brown_resnick import BrownResnick
from xr_extremes.spatial.increments import (
    MOST_SITES,
    Increments,
    refuse_too_many_sites,
    semivariograms,
)
from xr_extremes.spatial.simulation_lattice import Lattice, LatticeIncrements

# A storm is first drawn at so many of the nearest earlier sites.
_NEIGHBOURS = 32
# A table of all pairs of this many sites takes 128 MB.
_MOST_TABULATED = 4000
# Fields at few sites share a stream of random numbers, in runs of up to this many.
_LONGEST_RUN = 256
_VALUES_A_RUN, _NORMALS_AT_ONCE, _GAUSSIAN_VALUES_AT_ONCE = 2**12, 2**14, 2**14
# Rough seconds on one core: for a site of a storm, an entry of the factor, a node of the torus.
_SITE_SECONDS, _ENTRY_SECONDS, _NODE_SECONDS = 3e-8, 8e-11, 2.5e-8
_MOST_SECONDS = 1800
# Fitted to counts on grids, for ranges of 1 to 1,000 steps and smooth from 0.3 to 2.
_FEWEST_STORMS, _STORM_POWER = 5, 2.4


def _earlier_neighbours(points: np.ndarray) -> np.ndarray:
    """(site, neighbour): the nearest of the sites before each, nearest first, padded with -1."""
    from scipy.spatial import KDTree  # slow to import

    near = np.full((len(points), _NEIGHBOURS), -1)
    start = 1
    while start < len(points):
        # Two thirds or more of the sites in each tree come before any site that asks it.
        stop = min(start + start // 2 + 1, len(points))
        asked = min(2 * _NEIGHBOURS, stop)
        found = KDTree(points[:stop]).query(points[start:stop], asked)[1]
        found[found >= np.arange(start, stop)[:, None]] = -1
        earlier_first = np.argsort(found < 0, axis=1, kind="stable")[:, :_NEIGHBOURS]
        near[start:stop, : earlier_first.shape[1]] = np.take_along_axis(found, earlier_first, 1)
        start = stop
    return near


def _storms_a_field(points: np.ndarray, near: np.ndarray, smooth: float) -> float:
    """Roughly how many storms are drawn whole."""
    gaps = np.linalg.norm(points[1:] - points[near[1:, 0]], axis=1)
    independence = 2 * ndtr(np.sqrt(gaps**smooth / 2)) - 1
    return float(_FEWEST_STORMS + (independence**_STORM_POWER).sum())


def _seconds_a_storm(sites: int, lattice: Lattice | None, smooth: float) -> float:
    if lattice:
        return sites * _SITE_SECONDS + float(lattice.least_torus().prod()) * _NODE_SECONDS
    return sites * (_SITE_SECONDS + (0 if smooth == 2 else sites * _ENTRY_SECONDS))


def _quicker_lattice(model: BrownResnick, positions: Positions) -> Lattice | None:
    """The grid of the sites, if Fourier transforms on it are the better way to draw fields."""
    if model.smooth == 2:  # fields are planes, which need neither a grid nor a large matrix
        return None
    sites, lattice = positions.x.size, Lattice.find(model, positions)
    if lattice is None:
        refuse_too_many_sites(sites)
        return None
    with_it, without = (_seconds_a_storm(sites, one, model.smooth) for one in (lattice, None))
    return lattice if sites > MOST_SITES or with_it < without else None


def _refuse_slow(seconds_a_field: float, n: int, sites: int) -> None:
    if n * seconds_a_field > _MOST_SECONDS:
        raise ValueError(
            f"{n:,} fields at {sites:,} places would take about {n * seconds_a_field / 60:,.0f} "
            f"minutes of one core, and the limit is {_MOST_SECONDS // 60}. Select a smaller region "
            f"or thin the places with `.isel`, or make the fields in several calls, each with "
            f"another seed= and with n= at most {int(_MOST_SECONDS / seconds_a_field)}."
        )


def _pairs(points: np.ndarray, lattice: Lattice | None, smooth: float) -> kernel.Pairs:
    column = np.arange(len(points))
    if lattice:
        return *lattice.table(), points, smooth
    if len(points) > _MOST_TABULATED:
        return np.empty(0), column, column, points, smooth
    table = semivariograms(points, points, smooth).ravel()
    return table, column * len(points), column, points, smooth


@dataclass(frozen=True)
class Plan:
    """All that the fields of one model at one set of sites share."""

    # For each site that was given, its place among the distinct ones.
    distinct: np.ndarray
    order: np.ndarray
    near: np.ndarray
    pairs: kernel.Pairs
    increments: Increments | LatticeIncrements

    @classmethod
    def of(cls, model: BrownResnick, positions: Positions, points: np.ndarray, n: int) -> "Plan":
        """For `n` fields at one site or more, which have these `flat_points`."""
        # Sorted by position, so that the fields do not depend on how the sites are laid out.
        _, kept, distinct = np.unique(
            positions.x + 1j * positions.y, return_index=True, return_inverse=True
        )
        points = points[kept]
        lattice = _quicker_lattice(
            model, Positions(positions.x[kept], positions.y[kept], positions.geographic)
        )
        # In a scattered order, earlier sites surround each later one, and reject more storms.
        order = np.random.default_rng(0).permutation(kept.size)
        near = _earlier_neighbours(points[order])
        storms = _storms_a_field(points[order], near, model.smooth)
        _refuse_slow(storms * _seconds_a_storm(kept.size, lattice, model.smooth), n, kept.size)
        increments = (
            LatticeIncrements.on(lattice) if lattice else Increments.at(points, model.smooth)
        )
        near = np.where(near < 0, -1, order[near])
        return cls(distinct, order, near, _pairs(points, lattice, model.smooth), increments)

    @property
    def run(self) -> int:
        """The number of fields in a row that share a stream of random numbers."""
        return min(max(_VALUES_A_RUN // self.order.size, 1), _LONGEST_RUN)

    def _log_fields(self, rng: np.random.Generator, count: int) -> np.ndarray:
        """No draw depends on `count`, so the first fields of a run are always the same."""
        sites = self.order.size
        # A product of matrices is only fast for many fields at once.
        least = 32 if isinstance(self.increments, Increments) else 2
        batch = max(least, min(_GAUSSIAN_VALUES_AT_ONCE // sites, _LONGEST_RUN) // 2 * 2)
        fields = np.full((count, sites), -np.inf)
        state, arrival = np.zeros(4, np.int64), np.zeros(1)
        lower = np.empty((_NEIGHBOURS + 1, _NEIGHBOURS))
        scratch = np.empty(_NEIGHBOURS, np.int64), lower, np.empty(_NEIGHBOURS), np.empty(sites)
        normals, gaussians = rng.standard_normal(_NORMALS_AT_ONCE), self.increments.draw(rng, batch)
        layout = self.pairs, self.order, self.near
        while True:
            kernel.advance(*layout, normals, gaussians, state, arrival, scratch, fields)
            if state[kernel.FIELD] == count:
                return fields
            checkpoint()
            if state[kernel.GAUSSIANS_USED] == batch:
                gaussians, state[kernel.GAUSSIANS_USED] = self.increments.draw(rng, batch), 0
            else:
                normals, state[kernel.NORMALS_USED] = rng.standard_normal(_NORMALS_AT_ONCE), 0

    def fill(
        self, out: np.ndarray, sites: np.ndarray, seed: int, first: int, *, parallel: bool
    ) -> None:
        """Put the fields from number `first` on in the columns `sites` of `out` (field, any)."""

        def one_run(number: int) -> None:
            start = number * self.run
            stop = min(start + self.run, first + len(out))
            fields = self._log_fields(np.random.default_rng([seed, number]), stop - start)
            wanted = fields[max(first - start, 0) :, self.distinct]
            out[max(start - first, 0) : stop - first, sites] = np.exp(wanted)
            step()

        runs = range(first // self.run, (first + len(out) - 1) // self.run + 1)
        with one_blas_thread(), progress(len(runs), "fields", shown=parallel) as step:
            run_all(one_run, runs, parallel=parallel)
