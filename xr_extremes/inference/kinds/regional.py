"""A fit whose lanes have borrowed from those of other sites. `inference.regional` makes it."""

from collections.abc import Mapping
from typing import ClassVar

from xr_extremes.declared import Declared, declare
from xr_extremes.inference.kinds.kind import Use
from xr_extremes.inference.kinds.with_covariance import WithCovariance
from xr_extremes.schema import Settings


class Regional(WithCovariance):
    """It keeps each lane's own sample, but its parameters rest on the others' too."""

    refusals: ClassVar[Mapping[Use, str]] = {
        Use.REFIT: (
            "{what} takes each cell's parameters for those of its own sample, and these are "
            "regional. Use a fit without regional=."
        ),
        Use.LIKELIHOOD: "A regional fit has no likelihood. Use fits without regional=.",
    }

    @staticmethod
    def describes(settings: Settings) -> bool:
        """Marked by `regional`."""
        return bool(settings.regional)

    def label(self, at: float | None) -> str:
        """Say so."""
        return ", regional"

    def summary(self) -> list[Declared]:
        """What it says of its sharing."""
        return self.sharing()

    def sharing(self) -> list[Declared]:
        """How far each quantity was shared, and what that brought."""
        return [
            *(
                declare(f"bandwidth_{name}", f"distance over which the {name} was shared", "km")
                for name in ("location", "spread", "shape")
            ),
            declare("gain", "factor by which the squared error of the 100-year level fell"),
            declare("lends", "whether other cells borrowed from this one"),
        ]
