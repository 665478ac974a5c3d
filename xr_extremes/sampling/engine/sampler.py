"""What a sampler is, and the three steps by which any driver runs one.

Each tile gives a partial result, and neighbours in time merge exactly. So no chunking changes the
answer, and none needs a rechunk.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Generic, NamedTuple, Protocol, TypeVar

import numpy as np

from xr_extremes.cells import Arrays, Outputs
from xr_extremes.record.directions import Sectors
from xr_extremes.record.lone_codes import lone_codes, warn_of_lone_codes
from xr_extremes.record.missing import Findings, Missing, without_fill
from xr_extremes.sampling.engine.tiles import Tile, floats
from xr_extremes.schema import EVENT, SECTOR, subject

# How near a threshold a value is on it: more than the rounding of single precision.
ON_THRESHOLD = 1e-6
# A sample shows one end of the values, and about so many rows are kept to show the other.
_GLIMPSED_ROWS = 48
# Rows are a multiple of this apart: a prime, which keeps step with no daily or tidal cycle.
_GLIMPSE_UNIT = 31

# Under this name a sampler that adds noise also gives its values without, to show codes.
RECORDED = "recorded"
# Sums hide a code, so a sampler of windows gives the extremes of single steps under this name.
OF_STEPS = "of_steps"

# The partial result of a gatherer: what it keeps of a stretch of time.
Partial = TypeVar("Partial")


# The dimension along which the arrays of `Given` travel together.
GIVEN = "_given"


class Given(NamedTuple):
    """What the user gave: a floor for each lane, and the years of each cell.

    At the finish the job adds a `glimpse` of the record, as (cell, row).
    """

    floor: np.ndarray | None = None
    years: np.ndarray | None = None
    glimpse: np.ndarray | None = None


class Gatherer(Protocol[Partial]):
    """The part of a sampler that reads the record."""

    def scan(self, tile: Tile) -> Partial:
        """The partial result of one tile."""

    def merge(self, parts: Sequence[Partial]) -> Partial:
        """The partial result of consecutive ones for the same cells."""


@dataclass(frozen=True)
class Sampler(Generic[Partial]):
    """`finish` turns what is gathered from all rows, and what is `Given`, into the outputs.

    A lane is a cell, or a sector of a cell. The size given for `event` is an upper bound.
    """

    gatherer: Gatherer[Partial]
    finish: Callable[[Partial, Given], Arrays]
    per_lane: Outputs
    per_cell: Outputs
    # Values this far under a given floor are gathered too.
    reach: float = 0.0
    # If it samples sliding windows: the number of their durations, each a lane of every cell.
    durations: int = 0


@dataclass(frozen=True)
class Part(Generic[Partial]):
    """A partial result, what was missing behind it, and a few of its rows as (row, cell)."""

    gathered: Partial
    found: Findings
    in_direction: Findings
    glimpse: np.ndarray


@dataclass(frozen=True)
class Job(Generic[Partial]):
    """A sampler applied to one record."""

    sampler: Sampler[Partial]
    sectors: Sectors | None
    name: str
    rows: int
    missing: Missing
    direction_missing: Missing
    # The fields of `Given` that there are, in the order in which they lie along `GIVEN`.
    given: tuple[str, ...]

    @property
    def outputs(self) -> Outputs:
        """All outputs, with the dimensions they have beside the cells."""
        sector = {SECTOR: len(self.sectors)} if self.sectors else {}
        per_lane = {
            name: (sector | dict(sizes), dtype)
            for name, (sizes, dtype) in self.sampler.per_lane.items()
        }
        return per_lane | dict(self.sampler.per_cell)

    def _unpacked(self, given: np.ndarray | None) -> Given:
        if given is None:
            return Given()
        by_lane = dict(zip(self.given, given.reshape(-1, len(self.given)).T.copy(), strict=True))
        if "years" in by_lane and self.sectors:
            by_lane["years"] = by_lane["years"][:: len(self.sectors)]
        return Given(**by_lane)

    def scan(
        self,
        block: np.ndarray,
        direction: np.ndarray | None,
        given: np.ndarray | None,
        *,
        start: int,
        known: Part[Partial] | None = None,
    ) -> Part[Partial]:
        """Gather from a (row, ...) block at row `start`; a `known` part may raise the floors."""
        values, found = self.missing.without_stated(floats(block))
        codes, in_direction = None, Findings()
        if self.sectors and direction is not None:
            angles, in_direction = self.direction_missing.without_stated(floats(direction))
            codes = self.sectors.codes(angles)
        lanes = values.shape[1] * (
            len(self.sectors) if self.sectors else self.sampler.durations or 1
        )
        # A partial result that holds the largest values so far offers `floors`: below these, a
        # later tile has nothing to add.
        raised = getattr(known.gathered, "floors", None) if known else None
        floor = self._unpacked(given).floor
        floors = floors_under(floor, lanes) - self.sampler.reach if raised is None else raised
        tile = Tile(start, values, codes, floors, [])
        gathered = self.sampler.gatherer.scan(tile)
        # Fill values are rare: kernels only note a suspicion, and the tile is then scanned again.
        if any(tile.suspect):
            values, fill_values = without_fill(values)
            if fill_values:
                found += Findings(fill_values)
                gathered = self.sampler.gatherer.scan(replace(tile, values=values))
        stride = _GLIMPSE_UNIT * (self.rows // (_GLIMPSE_UNIT * _GLIMPSED_ROWS) + 1)
        return Part(gathered, found, in_direction, values[-start % stride :: stride].copy())

    def merge(self, *parts: Part[Partial]) -> Part[Partial]:
        """Join consecutive partial results."""
        if len(parts) == 1:
            return parts[0]
        gathered = self.sampler.gatherer.merge([part.gathered for part in parts])
        return Part(
            gathered,
            sum((part.found for part in parts), Findings()),
            sum((part.in_direction for part in parts), Findings()),
            np.concatenate([part.glimpse for part in parts]),
        )

    def report(self, *found: tuple[Findings, Findings]) -> None:
        """Warn of what was missing in the values and in the directions, over some boxes."""
        self.missing.report(sum((own for own, _ in found), Findings()))
        self.direction_missing.report(sum((own for _, own in found), Findings()))

    def finish(
        self, part: Part[Partial], given: np.ndarray | None, *, shape: Sequence[int]
    ) -> Arrays:
        """The outputs for cells of this `shape`, with no more events than were found."""
        known = self._unpacked(given)._replace(glimpse=part.glimpse.T)
        with np.errstate(all="ignore"):  # a cell without data gives NaN
            found = self.sampler.finish(part.gathered, known)
        if "value" in found:
            warn_of_lone_codes(self.name, likely_codes(found, part.glimpse.T))
        results = {}
        for name, (sizes, dtype) in self.outputs.items():
            if EVENT in sizes and found[name].shape[-1] > sizes[EVENT]:
                raise ValueError(
                    f"A cell of {subject(self.name)} has {found[name].shape[-1]} peaks, more than "
                    f"max_events={sizes[EVENT]}. Raise max_events, or the threshold."
                )
            own = [-1 if dim == EVENT else size for dim, size in sizes.items()]
            results[name] = found[name].astype(dtype, copy=False).reshape((*shape, *own))
        return results


def likely_codes(sample: Arrays, glimpse: np.ndarray) -> set[float]:
    """The lone codes in a sample, or in a `glimpse` of its record as (cell, row)."""
    if OF_STEPS in sample:
        return lone_codes(sample[OF_STEPS], None, glimpse)
    value = sample.get(RECORDED, sample["value"]).reshape(len(glimpse), -1)
    year = sample["year_index"].reshape(value.shape) if "year_index" in sample else None
    return lone_codes(value, year, glimpse)


def floors_under(floor: np.ndarray | None, lanes: int) -> np.ndarray:
    """The value in each lane above which to gather, for a given `floor` or for none."""
    if floor is None:
        return np.full(lanes, -np.inf)
    # Values on a threshold are gathered too, to tell if it sits on ties.
    return np.nextafter(floor - ON_THRESHOLD * np.abs(floor), -np.inf).ravel()


def padded(events: np.ndarray, width: int) -> np.ndarray:
    """Lists of events, with room for `width`."""
    missing = {"f": np.nan, "M": np.datetime64("NaT", "s"), "i": -1}[events.dtype.kind]
    result = np.full((*events.shape[:-1], width), missing, events.dtype)
    result[..., : events.shape[-1]] = events
    return result
