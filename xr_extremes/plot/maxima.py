"""One site's block maxima or peaks against time."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from xr_extremes.inference.fit_options import Options
from xr_extremes.inference.fitted import Fitted
from xr_extremes.inference.levels import return_level
from xr_extremes.inference.stages import sample_of
from xr_extremes.inference.trends.design import Design
from xr_extremes.plot.canvas import BELOW, Data, axes_for, band, one_site
from xr_extremes.plot.fits import fit_name, one_fit
from xr_extremes.plot.lanes import value_label
from xr_extremes.plot.text import names_its_site
from xr_extremes.record.stamps import block_start_years, decimal_year, season_moments
from xr_extremes.schema import (
    BLOCK,
    NODE,
    PERIOD,
    SAMPLE_DIMS,
    TREND_YEAR,
    Settings,
    kind_of,
    sample_settings,
)
from xr_extremes.units import numbers_in

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SHORT_PERIOD, _LONG_PERIOD = 2, 100
_FEWEST_FOR_A_LINE = 3


@names_its_site
def maxima(
    data: Data,
    periods: float | Sequence[float] | None,
    ci: float | None,
    ax: Axes | None,
    options: Options,
) -> Axes:
    """The sample, its trend, and the levels of a fit."""
    fit = _fit_to_draw(data, periods)
    sample = sample_of(data if fit is None else fit.dataset, None, options)
    sample = one_site(sample, [*SAMPLE_DIMS, NODE, TREND_YEAR])
    settings = sample_settings(sample)
    if settings.sampling == "top":
        raise ValueError(
            "The top values hold each storm many times. Plot the record, or its `peaks`."
        )
    starts = block_start_years(sample[BLOCK].values)
    centres = season_moments(settings.freq, settings.months, starts)[0]
    of_blocks = settings.value_dim == BLOCK
    time = centres if of_blocks else decimal_year(sample["time"].values, settings.calendar)
    known = np.isfinite(sample["value"].values)
    if not known.any():
        raise ValueError("This site has no maxima or peaks to plot. Select another.")
    time, values = time[known], sample["value"].values[known]
    levels = None if fit is None else _levels(fit, periods, ci)

    ax = axes_for(ax)
    ax.plot(time, values, "k.", label=_sample_name(sample, settings))
    if fit is None or not fit.kind.takes_at:
        # The test needs independent values: no seasons within a year, and no pooled members.
        units = str(sample["value"].attrs.get("units", ""))
        _draw_line(ax, time, values, units, tested=bool((np.diff(starts) > 0.99).all()))
    if not of_blocks:
        ax.axhline(float(sample["threshold"]), color="0.5", linestyle=":", label="threshold")
    title = None
    if fit is not None and levels is not None:
        observed = centres[sample["coverage"].values > 0]
        spanned = np.flatnonzero((centres >= observed.min()) & (centres <= observed.max()))
        order = spanned[np.argsort(centres[spanned])]
        for level in levels.isel({BLOCK: order}).transpose(PERIOD, ...):
            band(ax, centres[order], level, f"{float(level[PERIOD]):,.10g}-year level")
        title = fit_name(fit, None) + (f" in {c}" if (c := fit.settings.covariate) else "")
        title += f"; bands: {100 * ci:.10g}% intervals" if ci and levels.ndim > 2 else ""
    ax.set(xlabel="year", ylabel=value_label(settings.variable, sample["value"].attrs))
    ax.locator_params(axis="x", integer=True, steps=[1, 2, 5, 10])
    ax.grid(alpha=0.3)
    columns = 1 if fit is None else 2
    # Outside the plot, as the points leave no corner free.
    ax.legend(title=title, ncols=columns, title_fontsize="small", **BELOW)
    return ax


def _fit_to_draw(data: Data, periods: float | Sequence[float] | None) -> Fitted | None:
    if kind_of(data) != "fit":
        if periods is not None:
            raise ValueError("periods= draws the levels of a fit. Call `.extremes.fit` first.")
        return None
    fit = one_fit(data)
    if fit.has_sample and not (fit.kind.shows_sample or fit.kind.takes_at):
        raise ValueError("A combined fit has no one sample. Plot a fit of the whole record.")
    return fit


def _levels(fit: Fitted, periods: float | Sequence[float] | None, ci: float | None) -> xr.DataArray:
    """The levels in each block."""
    if periods is None:
        # The level of a period under 1/rate lies below the threshold.
        shortest = np.ceil(1.05 / float(fit.dataset["rate"])) if fit.model.over_threshold else 0
        periods = np.unique(np.maximum([_SHORT_PERIOD, _LONG_PERIOD], shortest)).tolist()
    listed = np.atleast_1d(numbers_in("periods", periods, "year"))
    ci = None if fit.kind.linked else ci
    if not fit.kind.takes_at:
        return return_level(fit, listed, ci).expand_dims({BLOCK: fit.dataset.sizes[BLOCK]})
    design = Design.of(fit.settings)
    stem = "trend_at" if fit.settings.value_dim == BLOCK else "trend_nodes"
    saved = [fit.variable(design.saved(stem, name)) for name in design.covariates]
    climates = np.array([(one.mean(NODE) if NODE in one.dims else one).values for one in saved])
    known = np.flatnonzero(~np.isnan(climates).any(axis=0))
    by_name = dict(zip(design.covariates, climates[:, known], strict=True))
    levels = return_level(fit, listed, ci, at=by_name[""] if design.in_time else by_name)
    # A block without a covariate breaks the line.
    levels = levels.assign_coords(at=known).reindex(at=np.arange(climates.shape[1]))
    return levels.drop_vars("at").rename(at=BLOCK)


def _sample_name(sample: xr.Dataset, settings: Settings) -> str:
    if settings.value_dim == BLOCK:
        return "block minima" if settings.minima else "block maxima"
    starts, exposure = block_start_years(sample[BLOCK].values), sample["coverage"].values
    if np.unique(starts[exposure > 0]).size < 2:
        return "peaks"
    middle = np.average(starts, weights=exposure)
    late = starts > middle
    of_peaks = late[sample["year_index"].values[sample["value"].notnull()].astype(int)]
    first, second = ((of_peaks == half).sum() / exposure[late == half].sum() for half in (0, 1))
    return f"peaks: {first:.3g} a year before {starts[late].min():.0f}, and then {second:.3g}"


def _draw_line(ax: Axes, time: np.ndarray, values: np.ndarray, units: str, *, tested: bool) -> None:
    """The least-squares line."""
    from scipy import stats  # slow to import

    if np.unique(time).size < _FEWEST_FOR_A_LINE or np.ptp(values) == 0:
        return
    line, ends = stats.linregress(time, values), np.array([time.min(), time.max()])
    slope = f"{10 * line.slope:+.2g}" + ("" if units in ("", "1") else f" {units}")
    name = f"least squares: {slope} a decade"
    if tested:
        name += f" (Mann-Kendall p = {stats.kendalltau(time, values, method='asymptotic')[1]:.2g})"
    ax.plot(ends, line.intercept + line.slope * ends, "--", color="C3", label=name)
