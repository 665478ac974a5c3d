"""Run the steps of `Passes` at once, in threads: on a record in memory, or in a file."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from xr_extremes.cells import Outputs
from xr_extremes.kernels.threads import checkpoint, run_all, thread_count
from xr_extremes.sampling.engine.tiles import plan_tiles
from xr_extremes.spatial.network import Network
from xr_extremes.spatial.streaming.blocks import Block, Place, read_block

# The values that a thread takes at a time from memory, in whole cache lines of a bit set.
_BLOCK_VALUES = 2**22
_LINE_ROWS = 512
# The partial results that each thread makes before they are merged.
_BLOCKS_A_THREAD = 32


def _call(function: Callable[..., object], arguments: Sequence[object]) -> object:
    checkpoint()
    with np.errstate(all="ignore"):  # sites without an answer are NaN by design
        return function(*arguments)


class EagerRunner:
    """The blocks of a record, and the means to work on them."""

    def __init__(self, network: Network, inputs: Sequence[xr.Variable | None]) -> None:
        self._network, self._inputs = network, inputs
        record, rows = network.record, network.rows
        self.in_memory = all(getattr(data, "_in_memory", True) for data in inputs)
        self._blocks: list[Block] = []
        if self.in_memory:  # masked once, for all passes
            box = tuple(slice(0, size) for size in network.shape)
            whole = self._read(Place(slice(0, record.values.sizes[record.dim]), box))
            length = _LINE_ROWS * max(_BLOCK_VALUES // (_LINE_ROWS * network.site_count), 1)
            self._blocks = list(replace(whole, kept={}).cut(length))
            ends = [rows[block.start :][: len(block.values)] for block in self._blocks]
            self.places = [Place(slice(own[0], own[-1] + 1), box) for own in ends]
        else:
            stored = next(d for d in inputs if d is not None and not getattr(d, "_in_memory", True))
            steps, boxes = plan_tiles(
                stored.transpose(*record.values.dims), record.dim, thread_count()
            )
            steps = [own for own in steps if np.ptp(rows.searchsorted([own.start, own.stop]))]
            self.places = [Place(own, box) for box in boxes for own in steps]

    def _read(self, place: Place) -> Block:
        dims = (self._network.record.dim, *self._network.sites)
        where = dict(zip(dims, (place.steps, *place.box), strict=True))
        arrays = [
            None if data is None else data.isel(where).load().transpose(*dims).values
            for data in self._inputs
        ]
        return read_block(self._network, place, arrays)

    def constant(self, value: object) -> object:
        """`value`, as an argument."""
        return value

    def variable(self, data: xr.Variable) -> object:
        """All values of a small variable."""
        return data.values

    def each(self, function: Callable[..., object], jobs: Sequence[Sequence[object]]) -> list[Any]:
        """Apply `function` to each list of arguments."""
        return run_all(partial(_call, function), jobs)

    def fold(
        self, scan: Callable[..., object], join: Callable[..., object],
        groups: Sequence[Sequence[int]], arguments: Sequence[object],
    ) -> list[Any]:  # fmt: skip
        """For each group of `places`: `scan` each block, and `join` the results in order."""

        def leaf(i: int) -> object:
            return scan(
                self._blocks[i] if self.in_memory else self._read(self.places[i]), *arguments
            )

        def joined(group: Sequence[int]) -> object:
            found: list[object] = []
            width = _BLOCKS_A_THREAD * thread_count()
            for start in range(0, len(group), width):
                parts = self.each(leaf, [[i] for i in group[start : start + width]])
                found = [_call(join, [found + parts, *arguments])]
            return found[0]

        return [joined(group) for group in groups]

    def arrays(self, found: dict[str, np.ndarray], outputs: Outputs) -> dict[str, Any]:
        """The arrays in a dict."""
        return found
