"""A fit of extremes with dry blocks: `p0` is their share, and the model describes the rest."""

from collections.abc import Mapping
from dataclasses import replace
from typing import ClassVar

import numpy as np

from xr_extremes.declared import Declared, declare
from xr_extremes.inference.batch import Batch
from xr_extremes.inference.dry_blocks import is_dry
from xr_extremes.inference.dry_curve import DryCurve, WetCurve
from xr_extremes.inference.estimation import Estimates
from xr_extremes.inference.intervals.dry_share import with_dry_share
from xr_extremes.inference.intervals.request import Interval
from xr_extremes.inference.intervals.target import Target
from xr_extremes.inference.kinds.kind import Use
from xr_extremes.inference.kinds.stationary import Stationary
from xr_extremes.inference.refit import Draws
from xr_extremes.kernels import status
from xr_extremes.schema import Settings

DRY_SHARE = declare("p0", "share of the blocks that are dry")
_NO_JOINT_SECTORS = (
    "A fit with zeros= has no way to {what} sectors. Use the separate sectors, or fit without "
    "direction= for the level of all directions."
)


class WetBlocks(Stationary):
    """The wet blocks of such a fit, with the dry share taken as known. Intervals work on this."""

    def lane_curve(self, batch: Batch) -> WetCurve:
        """At the batch's `p0`."""
        return WetCurve.of(batch.curve(self.model), batch["p0"], minima=bool(self.settings.minima))

    def refit_lanes(self, batch: Batch, draws: Draws) -> tuple[WetCurve, Estimates]:
        """Draws of single values are of wet ones; draws of years bring their own dry share."""
        curve, found = super().refit_lanes(batch, draws)
        if draws.block_unit is None:
            p0, rate = (batch[role][:, None] + 0 * curve.scale for role in ("p0", "rate"))
        else:
            sample = batch.sample
            times = draws.counts[:, draws.block_unit].transpose(1, 0, 2)
            dry = (times * is_dry(self.settings, batch["value"])[:, None]).sum(axis=-1)
            exposure = sample.drawn_exposure(times * sample.observed_blocks()[:, None])
            p0, rate = dry / (dry + found.n), sample.drawn_rate(dry + found.n, exposure, None)
        curve = replace(curve, rate=rate)
        return WetCurve.of(curve, p0, minima=bool(self.settings.minima)), found


class WithZeros(WetBlocks):
    """Its `n` counts the wet blocks, and its `rate` all of them."""

    refusals: ClassVar[Mapping[Use, str]] = {
        Use.SMOOTH: _NO_JOINT_SECTORS,
        Use.COMBINE: _NO_JOINT_SECTORS,
        Use.INTERPOLATE: (
            "A fit with zeros= cannot be interpolated, as the share of dry blocks is not mapped. "
            "Interpolate a fit of peaks instead, such as dist='gpd' with a threshold= above zero."
        ),
    }

    @staticmethod
    def describes(settings: Settings) -> bool:
        """Marked by `zeros`."""
        return bool(settings.zeros)

    def label(self, at: float | None) -> str:
        """Say so."""
        return ", with zeros"

    def parameters(self) -> list[Declared]:
        """The dry share, too."""
        return [*super().parameters(), DRY_SHARE]

    def beside_estimates(self, batch: Batch, found: Estimates) -> dict[str, np.ndarray]:
        """Count the dry blocks. A lane that has no others needs no model."""
        dry = np.count_nonzero(is_dry(self.settings, batch["value"]), axis=1)
        count = dry + found.n
        found.status[(found.n == 0) & (dry > 0)] = status.TOO_FEW_VALUES
        found.status[(found.n == 0) & (dry >= self.model.fewest)] = status.OK
        negative = (batch.sample.value < 0).any(axis=1)
        found.fail(np.asarray(negative), status.WRONG_SIGN)
        usable = ~negative & ((found.n > 0) | (found.status == status.OK))
        return {"p0": np.where(usable, dry / count, np.nan), "rate": batch.sample.rate(count, None)}

    def curve(self, batch: Batch) -> DryCurve:
        """Wet and dry blocks together."""
        return DryCurve(self.lane_curve(batch))

    def exceedance_rate(self, batch: Batch, level: np.ndarray) -> np.ndarray:
        """Every maximum passes a negative level, and no minimum does."""
        rate = super().exceedance_rate(batch, np.maximum(level, 0))
        return np.where((level < 0) & ~np.isnan(rate), 0 if self.settings.minima else np.inf, rate)

    def refit(self, batch: Batch, draws: Draws) -> DryCurve:
        """Wet and dry blocks together."""
        return DryCurve(self.refit_lanes(batch, draws)[0])

    def intervals(self, target: Target) -> list[Interval]:
        """Those of the wet blocks. Levels, unlike parameters, depend on the dry share too."""
        return [self.adapted(interval, target) for interval in super().intervals(target)]

    def adapted(self, interval: Interval, target: Target) -> Interval:
        """With the error of the dry share."""
        return with_dry_share(interval, WetBlocks(self.settings)) if target.is_level else interval
