"""A part of a record as it was read: rows in season by some sites, masked and with its sign."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from xr_extremes.record.lone_codes import (
    is_spelled_as_code,
    lone_codes_in_field,
    warn_of_lone_codes,
)
from xr_extremes.record.missing import Findings
from xr_extremes.sampling.engine.tiles import floats
from xr_extremes.spatial.network import Network

# So many distinct values from each end of a record tell whether that end lies apart.
_OUTER = 8


def _outer(values: np.ndarray) -> np.ndarray:
    distinct = np.unique(values[~np.isnan(values)])
    return np.union1d(distinct[:_OUTER], distinct[-_OUTER:])


@dataclass(frozen=True)
class Remarks:
    """What there is to warn of in a part of a record. Those of several parts add up."""

    values: Findings = field(default_factory=Findings)
    direction: Findings = field(default_factory=Findings)
    outer: np.ndarray = field(default_factory=lambda: np.empty(0, np.float32))

    def __add__(self, other: "Remarks") -> "Remarks":
        outer = _outer(np.append(self.outer, other.outer))
        return Remarks(self.values + other.values, self.direction + other.direction, outer)

    def report(self, network: Network) -> None:
        """Give the warnings that are due for the whole record."""
        missing = network.record.missing
        missing.report(self.values)
        if self.outer.size:
            warn_of_lone_codes(missing.name, lone_codes_in_field(self.outer, self.outer[[0, -1]]))
        network.record.direction_missing.report(self.direction)


@dataclass(frozen=True)
class Place:
    """Where a block lies: its steps in the record, and its range along each dimension of sites."""

    steps: slice
    box: tuple[slice, ...]

    def sites(self, network: Network) -> np.ndarray:
        """The numbers of its sites among all, which count in the order of `Network.sites`."""
        found = np.zeros(1, np.int64)
        for part, size in zip(self.box, network.shape, strict=True):
            found = (found[:, None] * size + np.arange(part.start, part.stop)).ravel()
        return found


@dataclass(frozen=True)
class Block:
    """The rows in season from `start` on, as (row, site), with the sector of each value."""

    start: int
    sites: np.ndarray
    values: np.ndarray
    codes: np.ndarray | None
    other: np.ndarray | None
    remarks: Remarks = field(default_factory=Remarks)
    # For a block that stays in memory: tables that later passes can use again.
    kept: dict[object, list[np.ndarray]] | None = None

    def rows(self, start: int, stop: int) -> "Block":
        """A view of some of its own rows, without the remarks."""
        codes, other = (None if a is None else a[start:stop] for a in (self.codes, self.other))
        values = self.values[start:stop]
        return Block(self.start + start, self.sites, values, codes, other, kept=self.kept)

    def cut(self, length: int) -> Iterator["Block"]:
        """Views of `length` rows each; the first carries the remarks."""
        yield replace(self.rows(0, length), remarks=self.remarks)
        for start in range(length, len(self.values), length):
            yield self.rows(start, start + length)


def read_block(network: Network, place: Place, arrays: Sequence[np.ndarray | None]) -> Block:
    """From the values, the directions and a second record at `place`, each as (step, ...)."""
    record, steps = network.record, place.steps
    first, last = np.searchsorted(network.rows, [steps.start, steps.stop]).tolist()
    every = last - first == steps.stop - steps.start
    rows = slice(None) if every else network.rows[first:last] - steps.start
    values, angles, other = (None if a is None else floats(a[rows]) for a in arrays)
    assert values is not None
    values, found, ends = record.missing.without_any(values)
    # Only a value that is spelled like a code needs its true neighbours, which take a sort.
    glimpse = values if is_spelled_as_code(ends).any() else values[:: len(values) // 16 + 1, :16]
    remarks, codes = Remarks(found, outer=_outer(np.append(ends, glimpse))), None
    if angles is not None and record.sectors is not None:
        angles, in_direction = record.direction_missing.without_stated(angles)
        remarks, codes = replace(remarks, direction=in_direction), record.sectors.codes(angles)
    if network.sign < 0:
        values, other = -values, None if other is None else -other
    return Block(first, place.sites(network), values, codes, other, remarks)
