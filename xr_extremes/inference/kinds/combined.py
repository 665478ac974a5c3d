"""A fit for all directions together: the rates of exceedance of its sectors add up.

After KNMI and Deltares (2015). Sectors run along the last axis. One with a rate of 0 has no
extremes, and plays no part.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, ClassVar

import numpy as np
import xarray as xr

from xr_extremes.cells import Arrays, is_lazy, per_cell
from xr_extremes.declared import CARRIED_NAMES, Declared, Per
from xr_extremes.inference.batch import Batch
from xr_extremes.inference.curve import Curve
from xr_extremes.inference.doubts.steep_sectors import warn_of_steep_sectors
from xr_extremes.inference.intervals.request import Interval
from xr_extremes.inference.intervals.target import Target
from xr_extremes.inference.kinds.kind import NO_ANNUAL, NO_LIKELIHOOD, NOT_PLAIN, Kind, Use
from xr_extremes.inference.kinds.smoothed import (
    ANCHORS,
    GIVEN_SHAPE,
    INTERPOLATE_FIRST,
    NO_SECTORS,
    Smoothed,
    line_through,
    require_sectors,
    sector_check,
)
from xr_extremes.inference.refit import Draws, Unit
from xr_extremes.inference.sector_factor import FACTOR, sector_factor
from xr_extremes.inference.statuses import STATUS, report
from xr_extremes.inference.summed_lines import RATE_TOLERANCE, ROUNDING, level_of_lines
from xr_extremes.inference.variables import POWER, described, outputs_for, parameters_of
from xr_extremes.kernels import status
from xr_extremes.models.gev import GUMBEL
from xr_extremes.models.model import Model
from xr_extremes.schema import SAMPLE_DIMS, SECTOR, Settings, labelled, only, result_order
from xr_extremes.units import Units

if TYPE_CHECKING:
    from xr_extremes.inference.fitted import Fitted

# Sectors with too few values to fit may be left out while they hold less than this share of all.
_NEGLIGIBLE = 0.05
_TINY = 1e-300
_KEEP_THEIR_NAMES = (*CARRIED_NAMES, POWER.name, GIVEN_SHAPE.name)


def _of_sectors(name: str) -> str:
    """The name that a variable of the sectors has once they are combined."""
    return name if name in _KEEP_THEIR_NAMES else f"sector_{name}"


def _renamed(declared: list[Declared]) -> list[Declared]:
    return [replace(variable, name=_of_sectors(variable.name)) for variable in declared]


def _present_rate(rate: np.ndarray, outcome: np.ndarray, n: np.ndarray) -> np.ndarray:
    """The rate of each sector, and 0 for those that play no part in a combination."""
    sparse = outcome == status.TOO_FEW_VALUES
    negligible = (n * sparse).sum(axis=-1, keepdims=True) < _NEGLIGIBLE * n.sum(-1, keepdims=True)
    return np.where((outcome == status.NO_DATA) | (sparse & negligible), 0.0, rate)


@dataclass(frozen=True)
class AllDirections:
    """All directions together: rates of exceedance add up, and `factor` divides their sum."""

    sectors: Curve
    factor: np.ndarray
    as_line: bool

    @property
    def model(self) -> Model:
        """The model of the sectors."""
        return self.sectors.model

    @property
    def is_fitted(self) -> np.ndarray:
        """Where every sector that has extremes has parameters."""
        absent, fitted = self.sectors.rate == 0, self.sectors.is_fitted
        return np.asarray((fitted | absent).all(-1) & fitted.any(-1) & np.isfinite(self.factor))

    def line(self) -> tuple[np.ndarray, np.ndarray]:
        """Location and scale of the line through the exact levels at `ANCHORS`."""
        return line_through(self.model, self._solve(self.model.exceedance_rate(ANCHORS)))

    def parameters(self) -> np.ndarray:
        """Those of the line, whose shape is 0."""
        location, scale = self.line()
        return np.stack([location, scale, 0 * scale], axis=-1)

    def level(self, exceedance_rate: np.ndarray) -> np.ndarray:
        """The levels that are exceeded this often a year; NaN below any sector's threshold."""
        if not self.as_line:
            return self._solve(exceedance_rate)
        location, scale = self.line()
        return np.asarray(location[..., None] - scale[..., None] * np.log(exceedance_rate))

    def exceedance_rate(self, level: np.ndarray) -> np.ndarray:
        """How often a year these levels are exceeded; never less than in any one sector."""
        if self.as_line:
            location, scale = self.line()
            return np.asarray(np.exp((location[..., None] - level) / scale[..., None]))
        rates = _rates(self.sectors, level)
        total = np.maximum(rates.sum(axis=-2) / self.factor[..., None], rates.max(axis=-2))
        return np.where(self.is_fitted[..., None], total, np.nan)

    def _solve(self, exceedance_rate: np.ndarray) -> np.ndarray:
        """The levels at which the summed rate, over the factor, is `exceedance_rate`."""
        if self.sectors.is_straight:
            levels = level_of_lines(self.sectors, self.factor, exceedance_rate)
            return np.where(self.is_fitted[..., None], levels, np.nan)

        from scipy.optimize.elementwise import find_root  # slow to import

        fitted, count = self.is_fitted, self.sectors.rate.shape[-1]
        curve = self.sectors.map(
            lambda array: np.broadcast_to(array, (*fitted.shape, count))[fitted]
        )
        factor = np.broadcast_to(self.factor, fitted.shape)[fitted, None]
        own = np.broadcast_to(exceedance_rate, (*fitted.shape, exceedance_rate.shape[-1]))[fitted]
        target = factor * own

        def highest(rate: np.ndarray) -> np.ndarray:
            reduced = curve.reduced(rate)
            levels = curve.at(np.maximum(reduced, 0) if self.model.over_threshold else reduced)
            return np.asarray(np.where(curve.rate[..., None] > 0, levels, -np.inf).max(axis=1))

        def surplus(level: np.ndarray, cell: np.ndarray, target: np.ndarray) -> np.ndarray:
            rates = _rates(curve.map(lambda array: array[cell]), level[:, None])
            return np.asarray(np.log(np.maximum(rates.sum(axis=(1, 2)) / target, _TINY)))

        # The sum is at least its largest term, and at most `count` times that.
        low, high = highest(own[:, None]), highest(target[:, None] / (count + 1))
        # Elsewhere the highest sector alone decides, as no level may fall below it.
        rises = _rates(curve, low).sum(axis=1) > target * (1 + ROUNDING)
        levels = np.fmax.reduce(curve.level(own[:, None]), axis=1)
        levels[levels < low] = np.nan
        if rises.any():
            levels[rises] = find_root(
                surplus,
                (low[rises], high[rises]),
                args=(np.nonzero(rises)[0], target[rises]),
                tolerances={"fatol": RATE_TOLERANCE},
            ).x
        result = np.full((*fitted.shape, own.shape[-1]), np.nan)
        result[fitted] = levels
        return result


def _rates(sectors: Curve, level: np.ndarray) -> np.ndarray:
    return np.where(sectors.rate[..., None] == 0, 0, sectors.exceedance_rate(level[..., None, :]))


@dataclass(frozen=True)
class Combined(Kind):
    """The sectors keep their variables under other names; `mu` and `sigma` describe the line."""

    sectors: Kind

    refusals: ClassVar[Mapping[Use, str]] = {
        Use.REFIT: NOT_PLAIN,
        Use.COMPARE: NOT_PLAIN,
        Use.LIKELIHOOD: NO_LIKELIHOOD,
        Use.EXCESSES: "This tests the excesses of each sector. Use the fit before combining them.",
        Use.ANNUAL: NO_ANNUAL,
        Use.SMOOTH: NO_SECTORS,
        Use.COMBINE: NO_SECTORS,
        Use.INTERPOLATE: INTERPOLATE_FIRST,
    }
    shows_sample = False

    @staticmethod
    def describes(settings: Settings) -> bool:
        """Marked by `combined`."""
        return bool(settings.combined)

    @classmethod
    def read(cls, settings: Settings, kind_for: Callable[[Settings], Kind]) -> Kind:
        """All other settings are those of the sectors."""
        return cls(settings, kind_for(replace(settings, combined="")))

    def check_dims(self, sizes: Mapping[Hashable, int]) -> None:
        """Every sector must still be there."""
        if sizes.get(SECTOR) != self.settings.sectors:
            raise ValueError(
                f"This fit combines {self.settings.sectors} sectors, and some are gone. Select "
                f"sectors before you combine them."
            )

    def label(self, at: float | None) -> str:
        """That of the sectors."""
        return self.sectors.label(at)

    @property
    def core(self) -> list[str]:
        """One answer takes all sectors."""
        return [SECTOR, *self.sectors.core]

    def parameters(self) -> list[Declared]:
        """Those of the sectors, and the factor."""
        return [*_renamed(self.sectors.parameters()), FACTOR]

    def details(self) -> list[Declared]:
        """Those of the sectors."""
        return _renamed(self.sectors.details())

    def summary(self) -> list[Declared]:
        """The line, and the outcome for the whole cell."""
        return [*self.line_variables(), *_renamed(self.sectors.summary())]

    def line_variables(self) -> list[Declared]:
        """The variables that describe the whole cell."""
        location, scale, *_ = parameters_of(GUMBEL, self.settings)
        return [replace(variable, per=Per.CELL) for variable in (location, scale, STATUS)]

    def curve(self, batch: Batch) -> AllDirections:
        """The sum over the sectors."""
        return self._sum(self.sectors.lane_curve(batch), batch["factor"])

    def _sum(self, sectors: Curve, factor: np.ndarray) -> AllDirections:
        return AllDirections(sectors, factor, as_line=self.settings.combined == "line")

    def parameter_names(self) -> list[str]:
        """Those of the line."""
        return [GUMBEL.location, GUMBEL.scale, GUMBEL.shape]

    def estimated(self) -> list[str]:
        """The line has no shape."""
        return [GUMBEL.location, GUMBEL.scale]

    @property
    def unit(self) -> Unit:
        """Whole years, as one storm reaches several sectors."""
        return Unit.YEAR

    def intervals(self, target: Target) -> list[Interval]:
        """Only resampling can repeat the sum."""
        return self.sectors.across_sectors()

    def interval_inputs(self, fit: Fitted) -> dict[str, xr.Variable]:
        """Those of the sectors."""
        return self.sectors.interval_inputs(fit)

    def refit(self, batch: Batch, draws: Draws) -> AllDirections:
        """Refit each sector, and add them up again."""
        curve, found = self.sectors.refit_lanes(batch, draws)
        # A small sector often draws too few distinct values; that is its smallness, not a failure.
        few = (found.status == status.CONSTANT) | (found.status == status.TOO_FEW_DISTINCT)
        outcome = np.where(few, status.TOO_FEW_VALUES, found.status)
        present = replace(curve, rate=_present_rate(curve.rate, outcome, found.n))
        return self._sum(present, batch["factor"][:, None])


def _combine_cells(
    kind: Combined, check: Callable[[Curve], None], cells: int, lazy: bool, batch: Batch
) -> Arrays:
    outcomes = np.nan_to_num(batch["status"], nan=status.NO_DATA)
    rate = _present_rate(batch["rate"], outcomes, np.nan_to_num(batch["n"]))
    curve = kind.curve(batch.updated(rate=rate))
    check(curve.sectors)
    location, scale = curve.line()
    if "value" in batch.arrays:
        warn_of_steep_sectors(batch, cells, location, scale)
    outcome = np.select(
        [(outcomes == status.NO_DATA).all(axis=1), np.isnan(batch["factor"]), ~curve.is_fitted],
        [status.NO_DATA, status.MISSING_INPUT, status.SECTOR_UNFITTED],
        np.where((outcomes == status.FALLBACK_USED).any(axis=1), status.FALLBACK_USED, status.OK),
    )
    if lazy:
        report(outcome, kind.settings, counted=False)
    line = {"location": kind.settings.sign * location, "scale": scale}
    return line | {"factor": batch["factor"], "status": outcome, "rate": rate}


def _sample_to_compare(fit: Fitted, lazy: bool) -> dict[str, xr.Variable]:
    """The sample, if the sectors are straight lines and reading it computes nothing early."""
    fitted = fit.kind.unsmoothed if isinstance(fit.kind, Smoothed) else fit.kind
    names = ["value", "coverage"] + ([] if fit.settings.sampling == "blocks" else ["year_index"])
    sample = only(fit.carried(), *names)
    if fitted.model.has_shape or fit.settings.zeros or len(sample) < len(names):
        return {}
    return sample if lazy or not any(map(is_lazy, sample.values())) else {}


def _read_factor(fit: Fitted, factor: float | xr.DataArray | str) -> xr.Variable:
    if isinstance(factor, str) and factor == "estimate":
        factor = sector_factor(fit.dataset)
    factors = per_cell(
        "factor", factor, fit.dataset["status"].isel({SECTOR: 0}), Units.beside(fit.source_attrs)
    )
    if not is_lazy(factors) and (factors < 1).any():
        raise ValueError("factor= is the number of sectors that a storm tops: 1 or more.")
    return factors


def combine_sectors(
    fit: Fitted, factor: float | xr.DataArray | str = 1.0, exact: bool = True
) -> xr.Dataset:
    """The fit for all directions together."""
    require_sectors(fit, Use.COMBINE, "combine")
    count = fit.dataset.sizes[SECTOR]
    settings = replace(fit.settings, combined="product" if exact else "line", sectors=count)
    kind, outcomes = Combined(settings, fit.kind), fit.variable("status")
    inputs = fit.parameters() | {
        "factor": _read_factor(fit, factor),
        "status": outcomes,
        # Published parameters come without counts, and weigh the same.
        "n": fit.details().get("n", xr.ones_like(outcomes)),
    }
    lazy = any(map(is_lazy, inputs.values()))
    line = [*kind.line_variables(), FACTOR]
    outputs = {**outputs_for(line, (v.role for v in line)), "rate": ({SECTOR: count}, float)}
    combine = partial(_combine_cells, kind, sector_check(fit), outcomes.size // count, lazy)
    inputs |= _sample_to_compare(fit, lazy)
    found = fit.map(combine, inputs, outputs, core=[SECTOR, *SAMPLE_DIMS])
    if not lazy:
        report(found["status"].values, settings)

    sectors = {str(name): data.variable for name, data in fit.dataset.data_vars.items()}
    sectors.pop("settings_id", None)
    sectors["rate"] = xr.Variable(found["rate"].dims, found["rate"].data, sectors["rate"].attrs)
    renamed = {_of_sectors(name): result_order(variable) for name, variable in sectors.items()}
    variables = described(line, found, fit.source_attrs) | renamed
    return labelled("fit", settings, variables, fit.dataset.coords)
