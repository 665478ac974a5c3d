"""A fit of a mixed climate. `inference.composite.combine` makes it."""

from xr_extremes.declared import Declared, declare
from xr_extremes.inference.batch import Batch
from xr_extremes.inference.composite.summed_curve import ABSENT, SummedCurve
from xr_extremes.inference.composite.summed_interval import SUMMED
from xr_extremes.inference.kinds.composite import Composite
from xr_extremes.schema import Settings

IS_ABSENT = declare(ABSENT, "1 where the part was observed and had no extremes")
METHOD = "sum of rates"


class Mixed(Composite):
    """Its parts are independent sources of extremes, such as seasons or kinds of storm."""

    interval = SUMMED

    @staticmethod
    def describes(settings: Settings) -> bool:
        """Marked by its `method`."""
        return settings.method == METHOD

    def label(self, at: float | None) -> str:
        """The names of the parts."""
        return f", {' + '.join(part.name for part in self.parts)}"

    def parameters(self) -> list[Declared]:
        """Where each part is absent, too."""
        absent = (one for part in self.parts for one in part.renamed([IS_ABSENT]))
        return [*super().parameters(), *absent]

    def curve(self, batch: Batch) -> SummedCurve:
        """The sum over the parts."""
        roles = {one.role for one in self.parameters()}
        own = {role: array for role, array in batch.arrays.items() if role in roles}
        return SummedCurve(self.model, self.parts, Batch(self.settings, own))
