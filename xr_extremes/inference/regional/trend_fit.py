"""Turn the steady fits of single lanes into a regional fit with a trend."""

from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from xr_extremes.cells import Arrays
from xr_extremes.declared import Declared
from xr_extremes.inference.batch import Batch
from xr_extremes.inference.doubts.seasons import has_seasons
from xr_extremes.inference.fit_options import TrendOption, trend_setting
from xr_extremes.inference.fitted import Fitted
from xr_extremes.inference.kinds.regional_trend import RegionalTrend
from xr_extremes.inference.regional.by_trend import fit_with_trend
from xr_extremes.inference.regional.fit import Method, share_maps
from xr_extremes.inference.regional.layout import Layout
from xr_extremes.inference.regional.sharing import Sharing
from xr_extremes.inference.regional.slopes import SCALE, SHIFT
from xr_extremes.inference.trend_times import (
    Covariate,
    read_covariates,
    trend_times,
    with_covariates,
)
from xr_extremes.inference.trends.design import SCALE_TREND, with_trend
from xr_extremes.inference.trends.faults import (
    is_flat,
    lacks_true_zero,
    report_gaps,
    report_no_true_zero,
    warn_of_degrees,
)
from xr_extremes.inference.trends.fit import VALUES_PER_TERM, watched_scale
from xr_extremes.inference.trends.points import KernelInput
from xr_extremes.inference.variables import described
from xr_extremes.kernels import status
from xr_extremes.models.model import Model
from xr_extremes.models.table import MODELS
from xr_extremes.record.stamps import block_start_years
from xr_extremes.schema import BLOCK, labelled, only, result_order

# The trends that one change can remove from a value, whatever its size.
_SHARED = (SCALE_TREND, "mu=1,sigma=0", "mu=2,sigma=0")


def read_shared_trend(model: Model, trend: TrendOption) -> str:
    """The `trend` option of a regional fit, in the form that settings hold."""
    if not model.takes_trend:
        able = ", ".join(repr(row.name) for row in MODELS if row.takes_trend)
        raise ValueError(
            f"With regional=, trend= needs dist= one of {able}, on maxima or peaks. Choose one of "
            f"these, or leave trend= out."
        )
    if (setting := trend_setting(trend)) not in _SHARED:
        raise ValueError(
            f"regional= cannot share trend={trend!r}. Use trend='linear' or 'quadratic', which "
            f"shift the values, or trend='scale', which also widens them; or leave regional= out."
        )
    return setting


@dataclass(frozen=True)
class _WithTrend(Method):
    """`starts` are those of the blocks, in years."""

    kind: RegionalTrend
    starts: np.ndarray

    def variables(self) -> list[Declared]:
        """The terms too, and the rate, which is 1 once peaks stand for annual maxima."""
        more = {"rate", *self.kind.terms}
        return [*super().variables(), *(v for v in self.kind.parameters() if v.role in more)]

    def _columns(self, batch: Batch) -> np.ndarray:
        """What the terms multiply (site, block, term); 0 in a block without data."""
        design = self.kind.design
        if self.kind.is_process:
            at = design.stacked(batch.arrays, "trend_nodes").mean(axis=2)
            used = batch["coverage"] > 0
        else:
            at, used = design.stacked(batch.arrays, "trend_at"), ~np.isnan(batch["value"])
        columns = design.columns(at - design.stacked(batch.arrays, "trend_origin")[:, None])
        return np.where(used[..., None], columns, 0)

    def checked(self, batch: Batch) -> Batch:
        """The faults are those of a trend that a cell has for itself."""
        kind, design, batch = self.kind, self.kind.design, Batch(self.kind.settings, batch.arrays)
        curve, origin = kind.steady.lane_curve(batch), design.stacked(batch.arrays, "trend_origin")
        location, scale = curve.annual() if kind.is_process else (curve.location, curve.scale)
        fitted, height = batch["status"] == status.OK, kind.settings.sign * location / scale
        few = batch["n"] < curve.model.fewest + VALUES_PER_TERM * len(design.terms)
        faults = {
            status.MISSING_INPUT: np.isnan(self._columns(batch)).any(axis=(1, 2)),
            status.NO_TRUE_ZERO: design.is_proportional and lacks_true_zero(batch, height),
            status.TOO_FEW_VALUES: fitted & few,
            status.FLAT_COVARIATE: fitted
            & is_flat(batch, KernelInput.of(batch, origin, location, scale)),
        }
        outcome = np.select([batch["n"] == 0, *faults.values()], [batch["status"], *faults], -1)
        outcome = np.where(outcome < 0, batch["status"], outcome).astype(np.int8)
        report_gaps(kind.settings, self.starts, batch := batch.updated(status=outcome))
        if (outcome == status.NO_TRUE_ZERO).any():
            report_no_true_zero(kind.settings)
        return batch

    def fit(self, batch: Batch, sharing: Sharing, parallel: bool) -> Arrays:
        """In the form in which any fit with a trend is saved."""
        kind, sign = self.kind, self.kind.settings.sign
        form = SCALE if kind.design.is_proportional else SHIFT
        found = fit_with_trend(self.model, batch, sharing, parallel, self._columns(batch), form)
        curve, terms = found.curve, sign * found.slopes * form.pull(found.curve.location)[:, None]
        saved = dict(zip(kind.terms, terms.T, strict=True)) | {
            "location": sign * curve.location,
            "scale": curve.scale,
            "shape": curve.shape,
            "rate": curve.rate,
        }
        saved |= kind.as_saved(curve.location, found.slopes, found.covariance)
        # Counts of peaks that all fall in one year give no slope, and the site may be alone.
        lost = curve.is_fitted & np.isnan(terms).any(axis=1)
        outcome = np.where(lost, status.NO_SOLUTION, found.summary["status"])
        saved = {role: np.where(lost, np.nan, array) for role, array in saved.items()}
        return found.summary | saved | {"status": outcome}


def fit_regional_trend(
    own: Fitted,
    layout: Layout,
    given: dict[str, xr.Variable],
    trend: str,
    covariate: Covariate | None,
) -> xr.Dataset:
    """The regional fit of the sample in `own`, which was fitted steady and lane by lane."""
    settings = replace(own.settings, regional=layout.setting)
    kind = RegionalTrend(with_trend(settings, trend, list(read_covariates(covariate))))
    if kind.design.is_proportional:
        warn_of_degrees(kind.settings, own.source_attrs)
    times = trend_times(own, covariate)
    method = _WithTrend(kind, block_start_years(own.dataset[BLOCK].values))
    found = share_maps(method, own, layout, given | times)
    if covariate is not None and has_seasons(kind.settings):
        found["scale"] = watched_scale(kind, own, own.inputs() | times | found)
    # Every variable spans the cells, as `.rio.clip` requires.
    cells = xr.zeros_like(own.variable("coverage").isel({BLOCK: 0}), float)
    found |= {role: (cells + t).transpose(*cells.dims, ...) for role, t in times.items()}
    found |= only(own.details() | own.parameters(), "n", "power")
    variables = described(kind.variables(), found, own.source_attrs)
    variables |= {name: result_order(variable) for name, variable in own.carried().items()}
    return with_covariates(labelled("fit", kind.settings, variables, own.dataset.coords), covariate)
