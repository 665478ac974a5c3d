"""One site's levels against duration: intensity-duration-frequency curves."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from xr_extremes.errors import choose
from xr_extremes.inference.climates import At
from xr_extremes.inference.fitted import Fitted
from xr_extremes.inference.kinds.scaled import Scaled
from xr_extremes.inference.levels import return_level
from xr_extremes.inference.scaling.between import at_durations
from xr_extremes.inference.scaling.edits import watch_edits
from xr_extremes.inference.scaling.labels import with_timedeltas
from xr_extremes.plot.canvas import Data, axes_for, band, label, one_site, one_variable
from xr_extremes.plot.fits import fit_name
from xr_extremes.plot.scales import round_ticks
from xr_extremes.plot.spans import in_seconds, spoken
from xr_extremes.plot.text import names_its_site
from xr_extremes.schema import BOUND, DURATION, PERIOD, kind_of
from xr_extremes.units import Units
from xr_extremes.units.accumulation import HOUR, MEAN, SUM, Nature, integrated, nature_of, per_time

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PERIODS = (2, 10, 100)
_SMOOTH_POINTS = 60
_QUANTITIES = {"intensity": MEAN, "depth": SUM}
# Labels of durations keep this share of the axis between them.
_LABEL_ROOM = 0.085
# A band stays in view up to this factor from its curve.
_BAND_ROOM = 2
_MINUTES = (1, 2, 5, 10, 15, 30)
_HOURS = (1, 2, 3, 6, 12, 24, 48, 72, 120, 240, 720)
_USUAL_SECONDS = np.array([*(60 * one for one in _MINUTES), *(HOUR * one for one in _HOURS)])


@dataclass(frozen=True)
class _Shown:
    """What is drawn: a value times `factor` times its duration in seconds to this `power`."""

    label: str
    factor: float = 1.0
    power: int = 0

    def of(self, values: xr.DataArray) -> xr.DataArray:
        seconds = values[DURATION].copy(data=in_seconds(values[DURATION].values))
        return values * self.factor * seconds**self.power


def _nature(levels: xr.DataArray) -> Nature:
    """What the levels are. The statistic that made them outweighs a guess from names."""
    # The word "level" would pass for that of a water level.
    long_name = str(levels.attrs.get("long_name", "")).removesuffix("return level")
    nature = nature_of(levels.attrs | {"long_name": long_name}, levels.name)
    corrected = {(Nature.STATE, SUM): Nature.AMOUNT, (Nature.AMOUNT, MEAN): Nature.STATE}
    return corrected.get((nature, str(levels.attrs.get("statistic"))), nature)


def _shown(levels: xr.DataArray, of: str | None) -> _Shown:
    """How the levels become the depths or intensities that are asked for."""
    attrs, nature = levels.attrs, _nature(levels)
    held = {Nature.RATE: MEAN, Nature.AMOUNT: SUM}.get(nature)
    if nature is Nature.UNKNOWN and of is not None and attrs.get("statistic") == _QUANTITIES[of]:
        return _Shown(label(levels, of))
    if held is None:
        if of is not None:
            raise ValueError(
                f"of={of!r} needs the units of an amount or a rate, and these levels have "
                f"{Units.of(attrs).text or 'none'}. State those of the record, as in "
                f"`.assign_attrs(units='mm')`, or leave of= out to draw the levels as they are."
            )
        return _Shown(label(levels, str(levels.name or "level")))
    of = of or "intensity"
    if held == _QUANTITIES[of]:
        return _Shown(label(levels, of))
    other, power = (per_time(attrs), -1) if held == SUM else (integrated(attrs), 1)
    return _Shown(label(xr.DataArray(0, attrs=other.attrs), of), other.factor, power)


def _require_durations(data: Data) -> None:
    if data.sizes.get(DURATION, 0) < 2 or data[DURATION].dtype.kind != "m":
        raise ValueError(
            "This plots a fit or levels with two or more time spans along `duration`. Fit the "
            "record with durations=['1h', '6h', '24h'], or label your own table's `duration` with "
            "`pd.to_timedelta`."
        )


def _of_fit(
    data: xr.Dataset, periods: float | Sequence[float] | None, ci: float | None, at: At | None
) -> tuple[Fitted, xr.DataArray]:
    """One site's fit, and the levels to draw."""
    whole = Fitted.of(data)
    fit = Fitted.of(one_site(whole.dataset, [DURATION, *whole.core]))
    lanes = fit
    if isinstance(fit.kind, Scaled):
        fitted = in_seconds(fit.dataset[DURATION].values)
        seconds = np.unique(np.geomspace(fitted.min(), fitted.max(), _SMOOTH_POINTS).round())
        lanes = at_durations(watch_edits(fit), seconds.astype("m8[s]"))
    return fit, return_level(lanes, _PERIODS if periods is None else periods, ci, at=at)


def _of_levels(data: Data, **of_fit: object) -> xr.DataArray:
    if kind_of(data) == "sample" or PERIOD not in data.coords:
        raise ValueError("This plots a fit or its levels. Call `.extremes.fit` first.")
    if given := [name for name, value in of_fit.items() if value is not None]:
        raise ValueError(
            f"{given[0]}= applies to a fit, and levels are drawn as they are. Give it to "
            f"`return_level`, or plot the fit."
        )
    return one_variable(data)


def _label_durations(ax: Axes, seconds: np.ndarray) -> None:
    """Name the durations, or the usual ones among many, as far as there is room."""
    low, high = seconds.min(), seconds.max()
    if seconds.size > _USUAL_SECONDS.size:
        inner = _USUAL_SECONDS[(low < _USUAL_SECONDS) & (high > _USUAL_SECONDS)]
        seconds = np.array([low, *inner, high])
    ticks: list[float] = []
    # The ends have the first claim, and then an hour and a day.
    for one in sorted(seconds, key=lambda s: (s not in (low, high), s not in (HOUR, 24 * HOUR), s)):
        if all(abs(np.log(one / tick)) >= _LABEL_ROOM * np.log(high / low) for tick in ticks):
            ticks.append(one)
    ticks.sort()
    ax.set_xticks(np.divide(ticks, HOUR), [spoken(tick) for tick in ticks])
    ax.set_xticks([], minor=True)


def _show_bands(ax: Axes, seconds: np.ndarray, curves: xr.DataArray, middle: xr.DataArray) -> None:
    """Make room for the bands by ratios, as intensities span orders of magnitude."""
    in_view = curves.clip(middle / _BAND_ROOM, middle * _BAND_ROOM)
    ax.update_datalim([(seconds[0] / HOUR, float(end)) for end in (in_view.min(), in_view.max())])
    ax.autoscale_view()


def _draw_sample(ax: Axes, fit: Fitted, shown: _Shown) -> None:
    values = xr.DataArray(fit.sample()["value"], {DURATION: fit.dataset[DURATION].variable})
    points = shown.of(values).transpose(..., DURATION).values
    hours = np.broadcast_to(in_seconds(values[DURATION].values) / HOUR, points.shape)
    drawn = points > 0 if ax.get_yscale() == "log" else np.isfinite(points)
    ax.plot(hours[drawn], points[drawn], "k.", alpha=0.35, zorder=1.5, label="observed")


@names_its_site
def idf(
    data: Data,
    periods: float | Sequence[float] | None,
    of: str | None,
    ci: float | None,
    at: At | None,
    ax: Axes | None,
) -> Axes:
    """A curve for each return period, against the duration in hours."""
    if of is not None:
        choose("of", of, _QUANTITIES)
    data = with_timedeltas(data)
    _require_durations(data)
    fit = None
    if isinstance(data, xr.Dataset) and kind_of(data) == "fit":
        fit, levels = _of_fit(data, periods, ci, at)
    else:
        levels = _of_levels(data, periods=periods, ci=ci, at=at)
    levels = one_site(levels, [DURATION, PERIOD, BOUND]).sortby(DURATION)
    if not np.isfinite(levels).any():
        raise ValueError("This site has no levels to plot; see its fit's `status`. Select another.")
    shown, seconds = _shown(levels, of), in_seconds(levels[DURATION].values)
    curves = shown.of(levels if PERIOD in levels.dims else levels.expand_dims(PERIOD))

    ax = axes_for(ax)
    middle = curves.sel({BOUND: "estimate"}) if BOUND in curves.dims else curves
    # A state, such as a temperature, has no zero that a logarithm could start from.
    is_positive = _nature(levels) is not Nature.STATE and middle.min() > 0
    ax.set(xscale="log", yscale="log" if is_positive else "linear")
    for curve in curves.sortby(PERIOD, ascending=False).transpose(PERIOD, ...):
        years = float(curve[PERIOD])
        line = band(ax, seconds / HOUR, curve, f"{years:,.10g} year{'' if years == 1 else 's'}")
        # Marks show where the levels were computed, as the line between them is only a guide.
        line.set(marker="o" if seconds.size <= _USUAL_SECONDS.size else "", markersize=4)
    if is_positive:
        _show_bands(ax, seconds, curves, middle)
    if fit is not None and fit.has_sample and fit.kind.shows_sample:
        _draw_sample(ax, fit, shown)
    _label_durations(ax, seconds)
    if is_positive:
        ticks = round_ticks(*ax.get_ylim())
        ax.set_yticks(ticks, [f"{tick:,.10g}" for tick in ticks])
        ax.tick_params(axis="y", which="minor", labelleft=False)
    ax.set(xlabel="duration", ylabel=shown.label)
    title = [fit_name(fit, at)] if fit is not None else []
    if BOUND in levels.dims and "ci" in levels.attrs:
        title.append(f"bands: {100 * levels.attrs['ci']:.10g}% intervals")
    ax.legend(title="\n".join(title) or None)
    return ax
