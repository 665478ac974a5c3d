"""One site's fit against its sample."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from xr_extremes.inference.batch import Batch
from xr_extremes.inference.climates import At
from xr_extremes.inference.fitted import Fitted
from xr_extremes.inference.kinds.kind import Use
from xr_extremes.inference.levels import return_level
from xr_extremes.kernels.fitting.newton import SCALE
from xr_extremes.plot.canvas import axes_for, band, label, one_site, wrapped
from xr_extremes.plot.text import names_its_site, site_title
from xr_extremes.record.stamps import days_of
from xr_extremes.sampling.rounding_steps import descending, find_ladders
from xr_extremes.schema import BOUND, PERIOD, SECTOR
from xr_extremes.units import number_in
from xr_extremes.warning import quietly

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from xr_extremes.plot.canvas import Panels

# A longer label would run past its panel.
_PANEL_LETTERS = 36


def one_fit(data: xr.Dataset | xr.DataArray) -> Fitted:
    """The fit of one site, in memory."""
    whole = Fitted.of(data)
    fit = Fitted.of(one_site(whole.dataset, whole.core))
    if not np.isfinite(fit.variable(fit.kind.parameter_names()[SCALE])):
        raise ValueError("This site has no fit to plot; see its `status`. Select another.")
    return fit


def _axis_label(fit: Fitted) -> str:
    return label(xr.DataArray(0, name=fit.settings.variable, attrs=fit.source_attrs))


def _ranked(fit: Fitted) -> tuple[np.ndarray, np.ndarray]:
    """The sample from mild to extreme, and the empirical chance that each is not exceeded."""
    values, sign = fit.sample()["value"].values, fit.settings.sign
    values = sign * np.sort(sign * values[~np.isnan(values)])
    return values, np.arange(1, values.size + 1) / (values.size + 1)


def _index(fit: Fitted) -> float:
    """Storms per value of the sample."""
    return float(fit.dataset.get("level_index", fit.dataset.get("extremal_index", 1)))


def _rate_of(fit: Fitted, chance: np.ndarray) -> np.ndarray:
    """Exceedances a year, of the level that a sample value stays under with this chance."""
    if fit.settings.sampling == "blocks":
        return np.asarray(-float(fit.dataset["rate"]) * np.log(chance))
    clusters = fit.dataset["n"] * _index(fit) / fit.dataset["years"]
    return np.asarray(float(clusters) * (1 - chance))


def _observed(fit: Fitted) -> tuple[np.ndarray, np.ndarray]:
    """The empirical return periods of the sample's storms, and their peaks."""
    if fit.settings.sampling != "top":
        values, chance = _ranked(fit)
        return fit.model.period(_rate_of(fit, chance)), values
    # The longest gaps part the storms, as many as the extremal index counts (Ferro and Segers).
    sample, sign = fit.sample(), fit.settings.sign
    known = ~np.isnan(sample["value"].values)
    gaps = np.diff(days_of(sample["time"].values[known], fit.settings.calendar))
    storms = max(round(known.sum() * _index(fit)), 1)
    longest = np.argsort(-np.where(gaps > 0, gaps, np.inf))[: storms - 1]
    starts = np.append(0, np.sort(longest) + 1)
    peaks = np.sort(np.maximum.reduceat(sign * sample["value"].values[known], starts))
    return float(sample["years"]) / np.arange(storms, 0, -1), sign * peaks


def fit_name(fit: Fitted, at: At | None) -> str:
    """What a legend calls one site's fit."""
    settings = fit.settings
    power = f", power {float(fit.variable('power')):.3g}" if settings.power else ""
    return settings.dist + power + fit.kind.label(at)  # type: ignore[arg-type]


def _shortest_period(fit: Fitted, at: At | None) -> float:
    """Where the curve starts: just over the threshold, and at half a year at the least."""
    if fit.model.annual_chance:
        return 1.05
    if "rate" in fit.dataset:
        return 1.05 / min(float(fit.dataset["rate"]), 2)
    # A fit that is made of others has no one rate, so its levels have to tell.
    tried = np.geomspace(1.05 / 2, 105, 60)
    with quietly():
        return float(tried[np.argmax(np.isfinite(return_level(fit, tried, None, at=at).values))])


def _levels(
    data: xr.Dataset | xr.DataArray,
    sector: float | None,
    ci: float | None,
    longest: float,
    at: At | None,
) -> tuple[Fitted, xr.DataArray]:
    """One site's fit, and its levels over the range of the plot."""
    whole = Fitted.of(data)
    chosen = {SECTOR: sector} if sector is not None and SECTOR not in whole.core else {}
    if chosen and sector not in np.atleast_1d(data.coords.get(SECTOR, [])):
        raise ValueError(f"sector={sector!r} is not the centre of one of the fit's sectors.")
    if ci and whole.kind.linked and not chosen:
        raise ValueError("The band of a smoothed sector needs the others. Keep all; give sector=.")
    fit = one_fit(data.sel(chosen) if SECTOR in data.dims else data)
    at = at if fit.kind.takes_at else None
    shortest = _shortest_period(fit, at)
    periods = np.geomspace(shortest, max(longest, 2 * shortest), 50)
    ci = ci if fit.has_sample or not fit.kind.intervals_need_sample else None
    if not (ci and chosen and whole.kind.linked):
        return fit, return_level(fit, periods, ci, at=at)
    sectors = Fitted.of(one_site(whole.dataset, [SECTOR, *whole.core]))
    return fit, return_level(sectors, periods, ci).sel(chosen)


@names_its_site
def return_level_plot(
    fits: Sequence[xr.Dataset | xr.DataArray],
    labels: Sequence[str] | None,
    ci: float | None,
    longest: float,
    at: At | None,
    sector: float | None,
    ax: Axes | None,
) -> Axes:
    """Level against return period."""
    longest, sector = number_in("longest", longest, "year"), number_in("sector", sector, "degree")
    if labels is not None and (isinstance(labels, str) or len(labels) != len(fits)):
        raise ValueError(f"labels= must list one name for each fit: {len(fits)}.")
    asked = at.values() if isinstance(at, Mapping) else [at]
    if any(one is not None and np.asarray(one).ndim for one in asked):
        raise ValueError("at= takes one value here. For several, plot each into the same ax=.")
    curves, ax = [_levels(data, sector, ci, longest, at) for data in fits], axes_for(ax)
    drawn: list[np.ndarray] = []
    sites = [site_title(data) for data in fits]
    for i, (fit, levels) in enumerate(curves):
        site = f"{sites[i]}: " if len(set(sites)) > 1 and sites[i] else ""
        name = labels[i] if labels else site + fit_name(fit, at)
        line = band(ax, levels[PERIOD].values, levels, name)
        if not (fit.has_sample and fit.kind.shows_sample):
            continue
        periods, values = _observed(fit)
        if not any(np.array_equal(values, other) for other in drawn):
            shown = periods >= 0.98 * float(levels[PERIOD][0])
            colour, text = (
                (line.get_color(), f"observed, for {name}") if drawn else ("k", "observed")
            )
            ax.plot(periods[shown], values[shown], ".", color=colour, label=text)
            drawn.append(values)
    ax.set(xscale="log", xlabel="return period [years]", ylabel=_axis_label(curves[0][0]))
    if longest <= 1e5:  # longer numbers would run into each other
        ax.xaxis.set_major_formatter("{x:,g}")
    if sector is not None and SECTOR in fits[0].dims:
        ax.set_title(f"sector {sector:g}°")
    banded = ci and any(BOUND in levels.dims for _, levels in curves)
    ax.legend(title=f"bands: {100 * ci:.10g}% intervals" if ci and banded else None)
    return ax


def _bins(values: np.ndarray) -> int | list[float]:
    """Each holds as many rounding steps, or else the bars would be a comb above the curve."""
    count = min(max(values.size // 5, 5), 30)
    lanes, ladder = find_ladders(descending(values[None].astype(float)))
    if not lanes.size:
        return count
    step, start = ladder.step[0], ladder.midpoint_near(values.min(keepdims=True)[None]).item()
    start -= step * (start > values.min())
    width = step * np.ceil(np.ptp(values) / count / step)
    return list(np.arange(start, values.max() + width, width))


@names_its_site
def diagnostics(data: xr.Dataset | xr.DataArray, ax: Panels | None) -> np.ndarray:
    """Quantiles, probabilities and density."""
    fit = one_fit(data)
    fit.kind.require(Use.COMPARE, "The diagnostic panel")
    axes, name, settings = axes_for(ax, 3), _axis_label(fit), fit.settings
    batch = Batch(settings, {role: one.values[None] for role, one in fit.parameters().items()})
    curve, (values, chance) = fit.kind.curve(batch), _ranked(fit)
    if settings.index_of_level:  # these panels are about the steps, however they fall into storms
        curve = fit.kind.lane_curve(batch).steady()

    def model_chance(x: np.ndarray) -> np.ndarray:
        rate = curve.exceedance_rate(batch.working.from_data(x[None]))[0]
        if settings.sampling == "blocks":
            return np.asarray(np.exp(-rate / float(fit.dataset["rate"])))
        return np.asarray(1 - rate / _rate_of(fit, np.zeros(1)))

    quantiles = batch.working.to_data(curve.level(_rate_of(fit, chance)))[0]
    for panel, x, y, what in (
        (axes[0], quantiles, values, name),
        (axes[1], model_chance(values), chance, "probability"),
    ):
        panel.plot(x, y, "k.")
        panel.axline((y[0], y[0]), slope=1)
        xlabel, ylabel = (
            wrapped(f"{side} {what}", _PANEL_LETTERS) for side in ("fitted", "observed")
        )
        panel.set(xlabel=xlabel, ylabel=ylabel)
    grid = np.linspace(values.min(), values.max(), 200)
    axes[2].hist(values, _bins(values), density=True, color="0.8")
    axes[2].plot(grid, np.abs(np.gradient(model_chance(grid), grid)))
    axes[2].set(xlabel=wrapped(name, _PANEL_LETTERS), ylabel="density")
    for panel, title in zip(axes, ["quantiles (QQ)", "probabilities (PP)", "density"], strict=True):
        panel.set_title(title)
        panel.locator_params(nbins=4)
    return axes
