"""An argument that was converted by a label of the data which may no longer hold."""

from dataclasses import dataclass

import numpy as np

from xr_extremes.units.conversion import Units, UnitsError, conversion
from xr_extremes.units.labelled import attrs_of
from xr_extremes.warning import RecordWarning, warn


@dataclass(frozen=True)
class Converted:
    """How an argument went from its own units to those of the data."""

    argument: str
    source: str
    target: str
    factor: float
    offset: float

    @classmethod
    def of(cls, argument: str, given: object, needed: Units) -> "Converted | None":
        """None unless all numbers of `given` are changed, and in the same way."""
        if isinstance(given, list | tuple):
            each = {cls.of(argument, one, needed) for one in given}
            return each.pop() if len(each) == 1 else None
        source = Units.of(attrs_of(given))
        if source.text is None or needed.text is None:
            return None
        try:
            change = conversion(source, needed)
        except UnitsError:  # the conversion itself says why
            return None
        return None if change == (1, 0) else cls(argument, source.text, needed.text, *change)

    def undone(self, values: np.ndarray) -> np.ndarray:
        """The numbers as they were given."""
        return (values - self.offset) / self.factor

    def warn_of_label(self, subject: str) -> None:
        """Say that the argument would suit the data only without its conversion."""
        warn(
            RecordWarning,
            f"{self.argument}= was converted from {self.source!r} to {self.target!r}, and then "
            f"lies far outside the values of {subject}, which it did not before. Their label "
            f"{self.target!r} is probably stale, as xarray keeps it through arithmetic. Correct it "
            f"with `.assign_attrs(units={self.source!r})` before fitting, or give "
            f"{self.argument}= as plain numbers.",
        )
