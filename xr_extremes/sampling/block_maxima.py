"""The sample of block maxima."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from xr_extremes.cells import Arrays, Outputs
from xr_extremes.kernels.segments import segment_maxima
from xr_extremes.sampling.calendar_blocks import Blocks, calendar_blocks
from xr_extremes.sampling.record import read_record
from xr_extremes.sampling.stream import stream
from xr_extremes.sampling.tiles import Tile
from xr_extremes.sampling.time_axis import TimeAxis
from xr_extremes.schema import BLOCK, Settings, labelled, refuse_taken, subject

# Coverage is a ratio of rounded numbers, and is stored in single precision.
COVERAGE_SLACK = 1e-6


class _Maxima(NamedTuple):
    """Arrays (block, cell) for the blocks from `first` on."""

    first: int
    best: np.ndarray
    row: np.ndarray
    count: np.ndarray  # type: ignore[assignment]


def _nothing(first: int, blocks: int, cells: int, dtype: np.dtype) -> _Maxima:
    best, row = np.full((blocks, cells), -np.inf, dtype), np.full((blocks, cells), -1, np.int32)
    return _Maxima(first, best, row, np.zeros((blocks, cells), np.int32))


@dataclass(frozen=True)
class _BlockReducer:
    axis: TimeAxis
    blocks: Blocks
    sign: float
    min_coverage: float

    @property
    def outputs(self) -> Outputs:
        sizes = {BLOCK: self.blocks.expected.size}
        return {
            "value": (sizes, np.float64),
            "time": (sizes, self.axis.stamp_dtype),
            "coverage": (sizes, np.float32),
        }

    def scan(self, tile: Tile) -> _Maxima:
        starts, stops, block = self.blocks.within(tile.start, tile.stop)
        first, last = (block[0], block[-1]) if block.size else (0, -1)
        dtype = tile.values.dtype
        part = _nothing(first, last + 1 - first, tile.grid.cells, dtype)
        segment_maxima(tile.grid, starts, stops, block - first, dtype.type(self.sign), *part[1:])
        if tile.start:
            np.add(part.row, tile.start, out=part.row, where=part.row >= 0)
        return part

    def merge(self, parts: Sequence[_Maxima]) -> _Maxima:
        filled = [part for part in parts if len(part.best)]
        if not filled:
            return parts[0]
        first, end = filled[0].first, filled[-1].first + len(filled[-1].best)
        whole = _nothing(first, end - first, parts[0].best.shape[1], parts[0].best.dtype)
        for part in filled:
            own = slice(part.first - first, part.first - first + len(part.best))
            higher = part.best > whole.best[own]
            np.copyto(whole.best[own], part.best, where=higher)
            np.copyto(whole.row[own], part.row, where=higher)
            whole.count[own] += part.count
        return whole

    def finish(self, part: _Maxima) -> Arrays:
        coverage = np.minimum(part.count / self.blocks.expected[:, None], 1.0)
        kept = coverage >= max(self.min_coverage - COVERAGE_SLACK, 1e-300)
        return {
            "value": np.where(kept, self.sign * part.best.astype(float), np.nan).T,
            "time": self.axis.stamps(np.where(kept, part.row, -1)).T,
            "coverage": coverage.astype(np.float32).T,
        }


def block_maxima(
    data: xr.DataArray,
    *,
    freq: str = "YS",
    min_coverage: float = 0.8,
    dim: Hashable | None = None,
    months: Any = None,
    minima: bool = False,
    step: Any = None,
) -> xr.Dataset:
    """The largest value of each calendar block that is covered well enough."""
    if not isinstance(min_coverage, int | float | np.number) or not 0 <= min_coverage <= 1:
        raise ValueError(f"min_coverage={min_coverage!r} must be a share from 0 to 1, such as 0.8.")
    record = read_record(data, dim, step)
    blocks = calendar_blocks(record.axis, freq, months)
    if (best := blocks.best_coverage.max()) < min_coverage - COVERAGE_SLACK:
        raise ValueError(
            f"The record of {subject(record.name)} is too short or too sparse: its fullest block "
            f"is {best:.0%} covered, under min_coverage={min_coverage}. If it holds one season, "
            f"name that with months=; otherwise use a longer record, or shorter blocks (freq=)."
        )
    settings = Settings(
        variable=record.name,
        sampling="blocks",
        calendar=record.axis.calendar,
        freq=blocks.freq,
        months=blocks.months,
        minima=int(bool(minima)),
        min_coverage=float(min_coverage),
    )
    refuse_taken([BLOCK], record.coords, record.cells.dims)
    sample = stream(_BlockReducer(record.axis, blocks, settings.sign, min_coverage), record)
    sample["value"].attrs = record.attrs
    sample["time"].attrs = record.axis.stamp_attrs
    sample["coverage"].attrs = {"long_name": "share of the block with valid data", "units": "1"}
    starts = xr.Variable(BLOCK, blocks.labels, {"long_name": "start of the block"})
    return labelled("sample", settings, sample, record.coords.assign({BLOCK: starts}))
