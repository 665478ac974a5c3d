"""Samples of events over a threshold: what peaks and top values share.

Events are held as lists (lane, event), where a lane is one cell, or one sector of a cell.
"""

import numpy as np

from xr_extremes.cells import Outputs
from xr_extremes.record.calendar_blocks import Blocks
from xr_extremes.record.time_axis import TimeAxis
from xr_extremes.schema import BLOCK, EVENT


def compact(kept: np.ndarray, value: np.ndarray, row: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Lists (lane, event) of the `kept` events only, padded with NaN and -1."""
    count = kept.sum(axis=1)
    used = np.arange(max(count.max(), 1)) < count[:, None]
    values, rows = np.full(used.shape, np.nan), np.full(used.shape, -1)
    # Both masks are read lane by lane, and have as many marks in each.
    values[used], rows[used] = value[kept], row[kept]
    return values, rows


def largest_in_groups(value: np.ndarray, group: np.ndarray, groups: int) -> tuple[np.ndarray, ...]:
    """Of lists (lane, event): the largest value by (lane, group), and its first position or -1."""
    best = np.full((len(value), groups), -np.inf)
    where = np.full((len(value), groups), value.size)
    lane, event = np.nonzero(~np.isnan(value))
    value, group = value[lane, event], group[lane, event]
    np.maximum.at(best, (lane, group), value)
    top = value == best[lane, group]
    np.minimum.at(where, (lane[top], group[top]), event[top])
    return best, np.where(best > -np.inf, where, -1)


def lane_outputs(axis: TimeAxis, most: int) -> Outputs:
    """What a sample of at most `most` events holds for each lane."""
    events = {EVENT: most}
    return {
        "value": (events, np.dtype(float)),
        "time": (events, axis.stamp_dtype),
        "year_index": (events, np.dtype(np.int32)),
        "threshold": ({}, np.dtype(float)),
        "rate": ({}, np.dtype(float)),
    }


def cell_outputs(blocks: Blocks) -> Outputs:
    """The observed time, which the sectors of a cell share."""
    return {"years": ({}, "f8"), "coverage": ({BLOCK: blocks.expected.size}, "f4")}
