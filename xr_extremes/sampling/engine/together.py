"""One sampler made of several, which all see each tile while it is at hand.

Each keeps its own floors and partial results, and so finds what it would find alone.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, TypeVar

import numpy as np

from xr_extremes.cells import Arrays
from xr_extremes.record.lone_codes import warn_of_lone_codes
from xr_extremes.sampling.engine.sampler import Gatherer, Given, Sampler, likely_codes
from xr_extremes.sampling.engine.tiles import Tile
from xr_extremes.warning import ExtremesWarning, collected, emit

T = TypeVar("T")


class Member(NamedTuple):
    """A sampler, and a list that takes the warnings of its finish if these are to wait."""

    sampler: Sampler[Any]
    held: list[ExtremesWarning] | None


class Parts(NamedTuple):
    """The partial result of each member, and the floors for later tiles as (member, lane)."""

    each: list[Any]
    floors: np.ndarray


def _parts(each: list[Any], floors: np.ndarray) -> Parts:
    """With the `floors` so far for the members that offer none."""
    raised = [getattr(part, "floors", None) for part in each]
    pairs = zip(floors, raised, strict=True)
    return Parts(each, np.stack([old if new is None else new for old, new in pairs]))


@dataclass(frozen=True)
class _Gatherers:
    gatherers: tuple[Gatherer[Any], ...]

    def scan(self, tile: Tile) -> Parts:
        floors = tile.floors
        if floors.ndim == 1:  # no earlier part has raised them, so they are those that were given
            floors = np.full((len(self.gatherers), tile.lanes), -np.inf)
            floors[0] = tile.floors
        pairs = zip(self.gatherers, floors, strict=True)
        return _parts([one.scan(replace(tile, floors=own)) for one, own in pairs], floors)

    def merge(self, parts: Sequence[Parts]) -> Parts:
        each = [one.merge([part.each[i] for part in parts]) for i, one in enumerate(self.gatherers)]
        return _parts(each, parts[0].floors)


@dataclass(frozen=True)
class _Finish:
    members: tuple[Member, ...]
    name: str

    def __call__(self, parts: Parts, given: Given) -> Arrays:
        assert given.glimpse is not None
        each: list[Arrays] = []
        for (sampler, held), part in zip(self.members, parts.each, strict=True):
            with collected() as raised:
                found = sampler.finish(part, given._replace(floor=None) if each else given)
                if "value" in found:
                    warn_of_lone_codes(self.name, likely_codes(found, given.glimpse))
            if held is None:
                emit(raised)
            else:
                held.extend(raised)
            each.append(found)
        return _numbered(each)


def _numbered(each: Sequence[Mapping[str, T]]) -> dict[str, T]:
    return {f"{name}_{i}": value for i, own in enumerate(each) for name, value in own.items()}


def of_member(found: Mapping[str, T], number: int) -> dict[str, T]:
    """The outputs of one member, under their own names."""
    mark = f"_{number}"
    return {name.removesuffix(mark): one for name, one in found.items() if name.endswith(mark)}


def together(members: Sequence[Member], name: str) -> Sampler[Parts]:
    """The sampler of all `members` for the record of this `name`.

    The first sets the lanes, and only it goes by a given floor.
    """
    samplers = [member.sampler for member in members]
    return replace(
        samplers[0],
        gatherer=_Gatherers(tuple(one.gatherer for one in samplers)),
        finish=_Finish(tuple(members), name),
        per_lane=_numbered([one.per_lane for one in samplers]),
        per_cell=_numbered([one.per_cell for one in samplers]),
    )
