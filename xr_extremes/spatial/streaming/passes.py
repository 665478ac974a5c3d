"""Passes over a record that need not fit in memory. The same code serves memory, files and dask.

A pass applies a function to each `Tile` and merges the results in a tree::

    passes = Passes(network)
    top = passes.over_tiles(lambda tile: np.nanmax(tile.values), max)
    near = passes.over_tiles(lambda tile, top: np.sum(tile.values > top / 2), sum, top)
    found = passes.outputs(passes.then(lambda n: {"near": n}, near), {"near": ({}, int)})

- Tiles hold the rows in season, masked, negated for minima, and with a row for each storm if there
  is a separation. They cover the table once, in any shapes, so results must not depend on those.
- `merge` takes a list of results, or of earlier merges, and must leave them unchanged. They come
  box by box of sites, and within a box in the order of time.
- Each step returns a `Later`, to give to later steps as an argument; bind constants by `partial`.
  Under dask it stands for a task, and each pass reads its own copy of the chunks.
- With sectors, every function is called for each of them, with that sector's arguments.
- The first pass warns of missing values. A separation adds a pass that finds the storms.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import groupby
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from xr_extremes.cells import Arrays, Outputs, is_lazy
from xr_extremes.kernels.sampling.decluster import keep_window_peaks
from xr_extremes.schema import SECTOR, refuse_taken
from xr_extremes.spatial.network import Network
from xr_extremes.spatial.streaming.blocks import Block
from xr_extremes.spatial.streaming.eager_runner import EagerRunner
from xr_extremes.spatial.streaming.tiles import BySector, Pass, Stretch, Tile, of_sector

if TYPE_CHECKING:
    from xr_extremes.spatial.streaming.lazy_runner import LazyRunner

Function = Callable[..., object]
Merge = Callable[[list[Any]], object]


@dataclass(frozen=True)
class Later:
    """A result for each sector, or under dask the task that gives those."""

    value: Any


def _by_sector(function: Function, *arguments: BySector) -> list[object]:
    sectors = max(map(len, arguments), default=1)
    return [function(*of_sector(arguments, sector)) for sector in range(sectors)]


def _listed(function: Function, count: int, *arguments: object) -> object:
    return function(list(arguments[:count]), *arguments[count:])


def _for_all(value: object) -> list[object]:
    return [value]


def _finished(network: Network | None, *stretches: Stretch) -> object:
    """The result of the first stretch. With a `network`, the remarks of all are reported."""
    if network is not None:
        sum((one.remarks for one in stretches[1:]), stretches[0].remarks).report(network)
    (found,) = stretches[0].parts
    return found


def _highest(tile: Tile) -> dict[int, np.ndarray]:
    return {tile.start: np.fmax.reduce(tile.values, axis=1)}


def _highest_of(parts: list[dict[int, np.ndarray]]) -> dict[int, np.ndarray]:
    found: dict[int, np.ndarray] = {}
    for part in parts:
        found |= {start: np.fmax(found.get(start, own), own) for start, own in part.items()}
    return found


def _without_sectors(scan: Function, block: Block, *arguments: object) -> object:
    return scan(replace(block, codes=None), *arguments)


def _peaks(network: Network, parts: dict[int, np.ndarray]) -> np.ndarray:
    """The row of each storm. It is one event for the network, and peaks with the highest site."""
    highest = np.concatenate([parts[start] for start in sorted(parts)]).astype(float)
    clock, kept = network.record.axis.clock[network.rows], np.empty((1, highest.size), bool)
    highest = np.nan_to_num(highest, nan=-np.inf)
    keep_window_peaks(highest[None], clock[None], network.separation, kept)
    return np.flatnonzero(kept[0])


def _storm_edges(network: Network, peaks: BySector) -> np.ndarray:
    """The first row of each storm, and then the end. Every row joins the nearest peak."""
    clock = network.record.axis.clock[network.rows]
    middles = clock[peaks[0][:-1]] + np.diff(clock[peaks[0]]) // 2
    return np.concatenate([[0], np.searchsorted(clock, middles, side="right"), [clock.size]])


def _stacked(outputs: Outputs, found: Sequence[Mapping[str, ArrayLike]]) -> Arrays:
    return {
        name: np.asarray(
            found[0][name] if len(found) == 1 else [one[name] for one in found], dtype
        ).reshape(tuple(sizes.values()))
        for name, (sizes, dtype) in outputs.items()
    }


class Passes:
    """The passes of one analysis over one record.

    `other` is a second record, from `beside`; it does not go with a separation. `lazy` asks for
    dask even if neither record has it, as when a `given` variable does.
    """

    def __init__(
        self, network: Network, other: xr.Variable | None = None, *, lazy: bool = False
    ) -> None:
        self.network, self._light = network, network.light
        inputs = (network.record.values, network.record.direction, other)
        self._runner: EagerRunner | LazyRunner
        if lazy or any(data is not None and is_lazy(data) for data in inputs):
            from xr_extremes.spatial.streaming import lazy_runner  # dask is optional

            self._runner = lazy_runner.LazyRunner(network, inputs)
        else:
            self._runner = EagerRunner(network, inputs)
        self.in_memory = self._runner.in_memory
        places = self._runner.places
        self._groups = [
            list(own) for _, own in groupby(range(len(places)), lambda i: places[i].box)
        ]
        # The numbers of the sites in each box. Every tile has all the sites of one box.
        self.boxes = [places[group[0]].sites(network) for group in self._groups]
        self._has_warned = False
        self._storms: object = None
        # For each row of the table, its place among `Network.rows`.
        self.rows = self._find_storms() if network.separation else self._steps()

    def _steps(self) -> Later:
        return self.then(partial(np.arange, self.network.rows.size))

    def _find_storms(self) -> Later:
        job = Pass(self._light, _highest, _highest_of, pooled=False)
        everything = [range(len(self._runner.places))]
        (highest,) = self._fold(partial(_without_sectors, job.scan), job.join, everything, ())
        peaks = self.then(partial(_peaks, self._light), highest)
        (self._storms,) = self._runner.each(partial(_storm_edges, self._light), [[peaks.value]])
        return peaks

    def _fold(
        self, scan: Function, join: Function, groups: Sequence[Sequence[int]],
        arguments: Sequence[Later],
    ) -> list[Later]:  # fmt: skip
        runner = self._runner
        found = runner.fold(scan, join, groups, [self._storms, *(one.value for one in arguments)])
        results = runner.each(partial(_finished, None), [[one] for one in found])
        if not self._has_warned:
            results[:1] = runner.each(partial(_finished, self._light), [found])
            self._has_warned = True
        return [Later(one) for one in results]

    def over_tiles(
        self, function: Function, merge: Merge, *arguments: Later, pooled: bool = False,
        sites: np.ndarray | None = None,
    ) -> Later:  # fmt: skip
        """Merge ``function(tile, *arguments)`` of all tiles.

        If `pooled`, sectors with a common threshold are one table, with one result for all.
        Boxes without any of `sites` are skipped, but not by the first pass, which must warn.
        """
        job = Pass(self._light, function, merge, pooled)
        places: Sequence[int] = range(len(self._runner.places))
        if sites is not None and self._has_warned:
            boxes = zip(self.boxes, self._groups, strict=True)
            places = [i for box, group in boxes if np.isin(box, sites).any() for i in group]
        return self._fold(job.scan, job.join, [places], arguments)[0]

    def by_box(self, function: Function, merge: Merge, *arguments: Later) -> list[Later]:
        """As `over_tiles`, with a result for each of `boxes`."""
        job = Pass(self._light, function, merge, pooled=False)
        return self._fold(job.scan, job.join, self._groups, arguments)

    def given(self, value: object) -> Later:
        """A constant, or the values of a small `xarray.Variable`, as an argument."""
        runner = self._runner
        own = runner.variable(value) if isinstance(value, xr.Variable) else runner.constant(value)
        return Later(runner.each(_for_all, [[own]])[0])

    def each(self, function: Function, parts: Sequence[Sequence[Later]]) -> list[Later]:
        """``function(*arguments)`` for each list of arguments, side by side."""
        jobs = [[one.value for one in part] for part in parts]
        return [Later(one) for one in self._runner.each(partial(_by_sector, function), jobs)]

    def then(self, function: Function, *arguments: Later) -> Later:
        """``function(*arguments)``."""
        return self.each(function, [arguments])[0]

    def gather(self, function: Function, parts: Sequence[Later], *arguments: Later) -> Later:
        """``function(list of parts, *arguments)``."""
        return self.then(partial(_listed, function, len(parts)), *parts, *arguments)

    def outputs(self, found: Later, outputs: Outputs) -> dict[str, xr.Variable]:
        """The variables of a dict of arrays, in which the sites may be one flat axis."""
        record, sites = self.network.record, self.network.sites
        sector = {SECTOR: len(record.sectors)} if record.sectors else {}
        outputs = {name: (sector | dict(sizes), dtype) for name, (sizes, dtype) in outputs.items()}
        new = {dim for sizes, _ in outputs.values() for dim in sizes} - {record.dim, *sites}
        refuse_taken([*new, *outputs], record.coords, sites)
        (stacked,) = self._runner.each(partial(_stacked, outputs), [[found.value]])
        arrays = self._runner.arrays(stacked, outputs)
        return {name: xr.Variable(list(outputs[name][0]), arrays[name]) for name in outputs}
