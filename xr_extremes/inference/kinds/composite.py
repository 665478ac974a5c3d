"""What the kinds of fit that are made of other fits have in common."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from typing import ClassVar

from xr_extremes.declared import Declared, Units
from xr_extremes.inference.composite.part import Part, read_parts
from xr_extremes.inference.intervals.request import Interval
from xr_extremes.inference.intervals.target import Target
from xr_extremes.inference.kinds.kind import Kind, Use
from xr_extremes.inference.statuses import STATUS
from xr_extremes.schema import Settings

# It plays the role of a scale, which carries the attributes of the record.
RISE = Declared("scale", "rise", "change of the level from 100 to 1,000 years", Units.DATA)
RISE_YEARS = (100.0, 1000.0)

OF_OTHER_FITS = (
    "This fit of {subject} comes from `combine_fits` or `extend_record`, and has no distribution "
    "or sample of its own. It gives return levels and periods. For anything else, use the fits "
    "that it was made of."
)


@dataclass(frozen=True)
class Composite(Kind):
    """Its working scale is that of the data, negated for minima."""

    shares_errors = True

    parts: tuple[Part, ...]

    refusals: ClassVar[Mapping[Use, str]] = dict.fromkeys(Use, OF_OTHER_FITS)
    shows_sample = False
    # The one that it has for levels.
    interval: ClassVar[Interval]

    @classmethod
    def read(cls, settings: Settings, kind_for: Callable[[Settings], Kind]) -> Kind:
        """The settings of its parts are in its own."""
        return cls(settings, read_parts(settings, kind_for))

    @property
    def core(self) -> list[str]:
        """Those of the parts."""
        return list(dict.fromkeys(dim for part in self.parts for dim in part.kind.core))

    def check_dims(self, sizes: Mapping[Hashable, int]) -> None:
        """As for the parts."""
        for part in self.parts:
            part.kind.check_dims(sizes)

    def parameters(self) -> list[Declared]:
        """Those of the parts."""
        return [RISE, *(one for part in self.parts for one in part.renamed(part.kind.parameters()))]

    def details(self) -> list[Declared]:
        """The outcome of the whole."""
        return [STATUS]

    def summary(self) -> list[Declared]:
        """All else of the parts, which only they read."""
        return [one for part in self.parts for one in part.renamed(part.variables())]

    @property
    def intervals_need_sample(self) -> bool:
        """It has none of its own, so this holds only if a part lacks the one that it needs."""
        return any(part.kind.intervals_need_sample and not part.has_sample for part in self.parts)

    def intervals(self, target: Target) -> list[Interval]:
        """It has no parameters to bound."""
        if not target.is_level:
            self.require(Use.REFIT)
        if self.intervals_need_sample:
            raise ValueError(
                "This mix has no confidence intervals, as the error of a part that was made from "
                "parameters is unknown. Leave ci= out, or fit every part to a record."
            )
        return [self.interval]
