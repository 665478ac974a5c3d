"""How a saved variable is declared, and the variables of a sample.

Attributes, and the checks on what users select and join, all derive from these declarations. Those
of a fit are in `inference.variables`, and in the file of each kind of fit.
"""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from enum import Enum, auto

import numpy as np
from numpy.typing import DTypeLike

from xr_extremes.schema import BLOCK, NODE, SAMPLE_DIMS, SECTOR, TREND_YEAR, Attrs, Settings, only


class Per(Enum):
    """What a variable has one entry for."""

    CELL = auto()
    # A cell or, where there are directions, one sector of a cell.
    LANE = auto()
    # Each value in the sample of a lane.
    VALUE = auto()


class Units(Enum):
    """Units that follow from those of the record."""

    DATA = auto()
    # Those of the data, raised to the fit's power.
    RAISED = auto()


@dataclass(frozen=True)
class Declared:
    """One variable of a sample or fit. Code asks for it by `role`; files know it by `name`."""

    role: str
    name: str
    long_name: str | None
    units: str | Units | None
    per: Per = Per.LANE
    # The dimensions that it has beside those of `per`.
    along: tuple[str, ...] = ()
    dtype: DTypeLike = np.float64
    more_attrs: Attrs = field(default_factory=dict)

    def attrs(self, source: Attrs) -> dict[Hashable, object]:
        """Its attributes, for a record whose own are `source`."""
        attrs: dict[Hashable, object] = {"long_name": self.long_name} if self.long_name else {}
        if isinstance(self.units, str):
            attrs["units"] = self.units
        elif self.units and "units" in source:
            raised = self.units is Units.RAISED
            attrs["units"] = f"({source['units']})^power" if raised else source["units"]
        return {**attrs, **self.more_attrs, **only(source, "grid_mapping")}

    def foreign_dims(self, settings: Settings) -> set[str]:
        """Those of our dimensions along which it cannot vary."""
        ours = {*SAMPLE_DIMS, NODE, TREND_YEAR}
        # Without directions, a dimension called "sector" is the user's own.
        if self.per is Per.CELL and settings.sectors:
            ours.add(SECTOR)
        if self.per is Per.VALUE:
            ours.remove(settings.value_dim)
        return ours - set(self.along)


def declare(
    name: str,
    long_name: str | None,
    units: str | Units | None = "1",
    per: Per = Per.LANE,
    along: tuple[str, ...] = (),
    dtype: DTypeLike = np.float64,
    more_attrs: Mapping[Hashable, object] | None = None,
) -> Declared:
    """A variable whose role is its name."""
    return Declared(name, name, long_name, units, per, along, dtype, more_attrs or {})


THRESHOLD = declare("threshold", "threshold", Units.DATA)
LEVEL_INDEX = declare("level_index", "extremal index by the storm rule, at the threshold")
LEVEL_INDEX_POWER = declare("level_index_power", "power by which that index rises with the depth")
RATE = declare("rate", "sample values per year", "year-1")

# The variables that a fit carries over from its sample. The record describes the first two.
CARRIED = (
    declare("value", None, None, Per.VALUE),
    declare("time", None, None, Per.VALUE),
    declare(
        "year_index", "position along block of the event's year; -1 for no event", None, Per.VALUE
    ),
    THRESHOLD,
    declare("years", "observed years", "year", Per.CELL),
    declare("coverage", "share of the block with valid data", "1", Per.CELL, (BLOCK,)),
    declare("steps", "number of valid time steps"),
    declare("extremal_index", "extremal index"),
    declare("top_extremal_index", "extremal index of the largest tenth"),
    declare("variance_factor", "Drees's variance factor"),
    declare("top_variance_factor", "variance factor of the largest tenth"),
    LEVEL_INDEX,
    LEVEL_INDEX_POWER,
)
CARRIED_NAMES = tuple(variable.name for variable in CARRIED)
# A fit has a rate of its own.
OF_SAMPLE = (*CARRIED, RATE)
