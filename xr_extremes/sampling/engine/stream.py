"""Drive a sampler over a record in memory or in a file, reading each value once.

A lane is one cell, or one sector of a cell.
"""

import math
import threading
from collections.abc import Hashable
from contextlib import ExitStack
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from xr_extremes.cells import Arrays, Outputs, is_lazy
from xr_extremes.kernels.threads import progress, run_all, thread_count
from xr_extremes.record.missing import Findings
from xr_extremes.record.read import Record
from xr_extremes.sampling.engine.graph import lazy_sample
from xr_extremes.sampling.engine.reads import Reads
from xr_extremes.sampling.engine.sampler import GIVEN, Job, Part, Partial, Sampler, padded
from xr_extremes.sampling.engine.tiles import memory_order
from xr_extremes.schema import DURATION, EVENT, SECTOR, refuse_taken

# Some of the cells: a slice along each of their dimensions.
Box = tuple[slice, ...]
# Limits the memory that partial results hold.
_MOST_UNMERGED = 16
_BOXES_A_THREAD = 4


class _Results:
    """The outputs for all cells, put together from boxes that arrive from any thread."""

    def __init__(self, outputs: Outputs, cells: tuple[int, ...]) -> None:
        self._outputs = outputs
        self._cells = cells
        self._lock = threading.Lock()
        self._arrays: Arrays = {}
        # Lists of events wait until the longest is known.
        self._waiting: dict[str, list[tuple[Box, np.ndarray]]] = {}

    def add(self, box: Box, arrays: Arrays) -> None:
        for name, piece in arrays.items():
            if piece.shape[: len(box)] == self._cells:  # the only box: no copy is needed
                self._arrays[name] = piece
            elif EVENT in self._outputs[name][0]:
                self._waiting.setdefault(name, []).append((box, piece))
            else:
                self._place(name, box, piece)

    def _place(self, name: str, box: Box, piece: np.ndarray) -> None:
        with self._lock:
            if name not in self._arrays:
                # In the piece's own memory order, which spares a transposing copy.
                shape = (*self._cells, *piece.shape[len(box) :])
                self._arrays[name] = np.empty_like(piece, shape=shape)
        self._arrays[name][box] = piece

    def whole(self) -> Arrays:
        for name, pieces in self._waiting.items():
            width = max(piece.shape[-1] for _, piece in pieces)
            for box, piece in pieces:
                self._place(name, box, padded(piece, width))
        return self._arrays


def _eager(
    job: Job[Partial], record: Record, cells: list[Hashable], given: xr.Variable | None
) -> Arrays:
    with ExitStack() as stack:
        reads = Reads(record, cells, thread_count(), stack)
        return _in_threads(job, reads, tuple(record.values.sizes[dim] for dim in cells), given)


def _in_threads(
    job: Job[Partial], reads: Reads, cells: tuple[int, ...], given: xr.Variable | None
) -> Arrays:
    row_ranges, boxes = reads.row_ranges, reads.boxes
    # Threads take a box each if there are enough to keep all busy; otherwise they share each box,
    # and take a stretch of time each.
    by_box = len(boxes) >= _BOXES_A_THREAD * thread_count() or len(row_ranges) == 1

    def given_in(box: Box) -> np.ndarray | None:
        return None if given is None else np.asarray(given.values[box])

    def fold(box: Box, ranges: list[slice]) -> Part[Partial]:
        parts: list[Part[Partial]] = []
        done = 0
        for rows in ranges:
            for start, values, direction in reads.tiles(rows, box):
                known = parts[0] if parts else None
                parts.append(job.scan(values, direction, given_in(box), start=start, known=known))
                del values, direction  # or they would be held during the next read
                done += 1
                # Merging at doubling intervals keeps the floors fresh at little cost.
                if done.bit_count() == 1 or len(parts) > _MOST_UNMERGED:
                    parts = [job.merge(*parts)]
            step()
        return job.merge(*parts)

    def reduce(box: Box) -> tuple[Findings, Findings]:
        length = math.ceil(len(row_ranges) / (1 if by_box else thread_count()))
        stretches = [row_ranges[i : i + length] for i in range(0, len(row_ranges), length)]
        whole = job.merge(*run_all(partial(fold, box), stretches))
        shape = [side.stop - side.start for side in box]
        results.add(box, job.finish(whole, given_in(box), shape=shape))
        return whole.found, whole.in_direction

    results = _Results(job.outputs, cells)
    with progress(len(boxes) * len(row_ranges), "sampling") as step:
        job.report(*run_all(reduce, boxes, parallel=by_box))
    return results.whole()


def _variable(dims: tuple[Hashable, ...], array: Any) -> xr.Variable:
    """In the array's memory order: in any other, xarray would copy an array of dates."""
    order = np.argsort(array.strides)[::-1] if isinstance(array, np.ndarray) else range(len(dims))
    return xr.Variable([dims[axis] for axis in order], array.transpose(tuple(order)))


def stream(
    sampler: Sampler[Partial], record: Record, floor: xr.Variable | None = None
) -> dict[str, xr.Variable]:
    """Run `sampler` over `record`; lazily if any input holds dask data.

    A `floor`, by cell and sector, is the value below which the sampler need gather nothing.
    """
    stated = {k: v for k, v in {"floor": floor, "years": record.years}.items() if v is not None}
    rows = record.values.sizes[record.dim]
    job = Job(
        sampler,
        record.sectors,
        record.name,
        rows,
        record.missing,
        record.direction_missing,
        tuple(stated),
    )
    cells = [dim for dim in record.values.dims if dim != record.dim]
    refuse_taken({dim for sizes, _ in job.outputs.values() for dim in sizes}, cells, record.coords)
    ordered = memory_order(record.values, record.dim)
    lanes = {dim: record.values.sizes[dim] for dim in ordered}
    lanes |= {SECTOR: len(record.sectors)} if record.sectors else {}
    lanes |= {DURATION: sampler.durations} if sampler.durations else {}
    given = None
    if stated:
        given = xr.Variable.concat([one.set_dims(lanes) for one in stated.values()], GIVEN)
        given = given.transpose(..., GIVEN)
    inputs = [data for data in (record.values, record.direction, given) if data is not None]
    drive = lazy_sample if any(map(is_lazy, inputs)) else _eager
    arrays = drive(job, record, ordered, given)
    return {
        name: _variable((*ordered, *sizes), arrays[name]).transpose(*cells, *sizes)
        for name, (sizes, _) in job.outputs.items()
    }
