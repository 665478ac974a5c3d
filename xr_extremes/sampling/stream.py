"""Drive a sampler over a record in memory or in a file, reading each value once."""

import math
from collections.abc import Hashable
from functools import partial

import numpy as np
import xarray as xr

from xr_extremes.cells import Arrays, is_lazy
from xr_extremes.kernels.threads import progress, run_all, thread_count
from xr_extremes.sampling.graph import lazy_sample
from xr_extremes.sampling.record import Record
from xr_extremes.sampling.sampler import Job, Part, Sampler, padded, warn_of_fill
from xr_extremes.sampling.tiles import memory_order, plan_tiles
from xr_extremes.schema import EVENT, SECTOR, refuse_taken

Box = tuple[slice, ...]
_MOST_UNMERGED = 16


def _eager(job: Job, record: Record, cells: list[Hashable], floor: xr.Variable | None) -> Arrays:
    row_ranges, boxes = plan_tiles(record.values, record.dim, thread_count())
    dims = (record.dim, *cells)
    by_box = len(boxes) >= 4 * thread_count() or len(row_ranges) == 1

    def floor_of(box: Box) -> np.ndarray | None:
        return None if floor is None else np.asarray(floor.values[box])

    def scan(box: Box, rows: slice, known: Part | None) -> Part:
        where = dict(zip(dims, (rows, *box), strict=True))
        values, direction = (
            None if data is None else data.isel(where).load().transpose(*dims).values
            for data in (record.values, record.direction)
        )
        assert values is not None
        return job.scan(values, direction, floor_of(box), start=rows.start, known=known)

    def fold(box: Box, ranges: list[slice]) -> Part:
        # Merging at doubling intervals keeps the floors fresh at little cost.
        parts: list[Part] = []
        for done, rows in enumerate(ranges, 1):
            parts.append(scan(box, rows, parts[0] if parts else None))
            step()
            if done.bit_count() == 1 or len(parts) > _MOST_UNMERGED:
                parts = [job.merge(*parts)]
        return job.merge(*parts)

    def reduce(box: Box) -> tuple[Arrays, int]:
        length = math.ceil(len(row_ranges) / (1 if by_box else thread_count()))
        stretches = [row_ranges[i : i + length] for i in range(0, len(row_ranges), length)]
        whole = job.merge(*run_all(partial(fold, box), stretches))
        shape = [side.stop - side.start for side in box]
        return job.finish(whole, floor_of(box), shape=shape), whole.fill_values

    with progress(len(boxes) * len(row_ranges), "sampling") as step:
        found = run_all(reduce, boxes, parallel=by_box)
    warn_of_fill(record.name, sum(count for _, count in found))
    if len(found) == 1:
        return found[0][0]
    results = {}
    for name, (sizes, dtype) in job.outputs.items():
        pieces = [arrays[name] for arrays, _ in found]
        if EVENT in sizes:
            width = max(piece.shape[-1] for piece in pieces)
            pieces = [padded(piece, width) for piece in pieces]
        shape = (*(record.values.sizes[dim] for dim in cells), *pieces[0].shape[len(cells) :])
        # In the pieces' own memory order, which spares a transposing copy.
        results[name] = np.empty_like(pieces[0], dtype, shape=shape)
        run_all(partial(_place, results[name]), list(zip(boxes, pieces, strict=True)))
    return results


def _place(whole: np.ndarray, placed: tuple[Box, np.ndarray]) -> None:
    whole[placed[0]] = placed[1]


def stream(
    sampler: Sampler, record: Record, floor: xr.Variable | None = None
) -> dict[str, xr.Variable]:
    """Run `sampler` over `record`; lazily if any input holds dask data.

    A `floor`, by cell and sector, is the value below which the sampler need gather nothing.
    """
    job = Job(sampler, record.sectors, record.name, record.valid)
    cells = [dim for dim in record.values.dims if dim != record.dim]
    refuse_taken({dim for sizes, _ in job.outputs.values() for dim in sizes}, cells, record.coords)
    ordered = memory_order(record.values, record.dim)
    if floor is not None:
        lanes = {dim: record.values.sizes[dim] for dim in ordered}
        floor = floor.set_dims(lanes | ({SECTOR: len(record.sectors)} if record.sectors else {}))
    inputs = [data for data in (record.values, record.direction, floor) if data is not None]
    arrays = (lazy_sample if any(map(is_lazy, inputs)) else _eager)(job, record, ordered, floor)
    return {
        name: xr.Variable((*ordered, *sizes), arrays[name]).transpose(*cells, ...)
        for name, (sizes, _) in job.outputs.items()
    }
