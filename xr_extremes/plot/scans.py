"""Scans, seasons and sectors of one site, and Gumbel plots of record maxima."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import cycle
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from xr_extremes.errors import choose
from xr_extremes.inference.checks.candidates import CANDIDATE, RULES
from xr_extremes.optional import require
from xr_extremes.plot.canvas import (
    Data,
    Panels,
    axes_for,
    band,
    label,
    one_site,
    one_variable,
    result_of,
)
from xr_extremes.plot.scales import round_ticks
from xr_extremes.plot.text import names_its_site
from xr_extremes.schema import BOUND, PERIOD, SECTOR

if TYPE_CHECKING:
    from matplotlib.axes import Axes

PANELS = ("rate", "mean_excess", "xi", "level")
_MEASURES = (*PANELS, "modified_scale", "sigma", "ks", "n")
_PICK_STYLES = ("--", ":", "-.")
_PERIOD_STYLES = ("-", *_PICK_STYLES)
_SIGNIFICANT = 0.05
# Sector centres this many usual spacings apart have one left out between them: 2, less a margin.
_GAP_SPACINGS = 1.9
# A rose starts from zero, unless its lowest value is this share of its highest, as for pressure.
_FLAT_ROSE = 0.8
_RINGS = 5


def _level_label(level: xr.DataArray) -> str:
    if PERIOD in level.dims:
        return label(level, "return level")
    if PERIOD not in level.coords:
        return label(level)
    return label(level, f"{float(level[PERIOD]):,.10g}-year level")


def _by_period(level: xr.DataArray) -> list[tuple[str | None, xr.DataArray]]:
    """The levels of each period, with a name for the legend if there are several."""
    if PERIOD not in level.dims:
        return [(None, level)]
    return [(f"{float(one[PERIOD]):,.10g} years", one) for one in level.transpose(PERIOD, ...)]


def _one_scan(scan: xr.Dataset, *own: str) -> xr.Dataset:
    """The scan of one site, along `PERIOD` only if it has several."""
    return one_site(scan, [*own, BOUND, *([PERIOD] if scan.sizes.get(PERIOD, 1) > 1 else [])])


def _mark_picks(scan: xr.Dataset, axes: np.ndarray) -> None:
    """A line through all panels at the threshold that each rule picks, named in the first."""
    for rule, style in zip(RULES, _PICK_STYLES, strict=True):
        if np.isfinite(pick := float(scan.get(f"threshold_{rule}", np.nan))):
            lines = [panel.axvline(pick, color="0.3", linestyle=style) for panel in axes]
            lines[0].set_label(f"{rule}: {pick:.4g}")


@names_its_site
def threshold_scan(data: Data, ax: Panels | None, panels: Sequence[str] = PANELS) -> np.ndarray:
    """Measures against the threshold, or against the separation."""
    scan = _one_scan(result_of(data, "threshold_scan", "mean_excess"), CANDIDATE, "separation")
    along = "separation" if "separation" in scan.dims else "threshold"
    names = [choose("panels", name, _MEASURES) for name in np.ravel(panels).tolist() or [""]]
    scan = scan.sortby(along) if scan[along].ndim else scan
    axes = np.atleast_1d(axes_for(ax, len(names), stacked=True))
    for panel, name in zip(axes, names, strict=True):
        for period, measure in _by_period(scan.get(f"{name}_band", scan[name])):
            band(panel, scan[along], measure, period).set_marker(".")
        panel.set_ylabel(
            _level_label(scan[name]) if name == "level" else _measure_label(scan[name])
        )
    _mark_picks(scan, axes)
    for panel in axes:
        if panel.get_legend_handles_labels()[0]:
            panel.legend(fontsize="small")
    axes[-1].set_xlabel(label(scan[along]))
    return axes


def _measure_label(measure: xr.DataArray) -> str:
    """The long name of the modified scale is taller than its panel."""
    return label(measure, "modified scale" if measure.name == "modified_scale" else None)


@names_its_site
def fraction_scan(data: Data, name: str | None, ax: Panels | None) -> np.ndarray:
    """Shape and level against the sample fraction."""
    scan = _one_scan(result_of(data, "fraction_scan", "fraction", "level"), "fraction")
    name = name or scan.attrs.get("dist")
    axes = axes_for(ax, 2, stacked=True)
    shape_panel, level_panel = axes
    colour = None
    for (period, level), style in zip(_by_period(scan["level"]), cycle(_PERIOD_STYLES)):
        text = ", ".join(filter(None, [name, period]))
        line = band(level_panel, scan["fraction"], level, text, colour)
        line.set(marker=".", linestyle=style)
        colour = line.get_color()
    shape = "rho" if "rho" in scan else "xi"
    if shape in scan:  # a model with a set shape has neither
        band(shape_panel, scan["fraction"], scan[shape], f"{name}: {shape}", colour).set_marker(".")
        shape_panel.legend()
    shape_panel.set(xscale="log", ylabel="shape")
    level_panel.set(xscale="log", xlabel="sample fraction", ylabel=_level_label(scan["level"]))
    level_panel.xaxis.set_major_formatter("{x:g}")
    level_panel.legend()
    return axes


@names_its_site
def record_length(data: Data, ax: Axes | None) -> Axes:
    """The levels of all runs of years against their length."""
    scan = one_site(result_of(data, "record_length_scan", "spread"), ["length", "start"])
    if scan["whole"].isnull():
        raise ValueError("This site has no fit to plot. Select another.")
    ax, whole = axes_for(ax), scan["whole"]
    runs = ax.plot(scan["length"], scan["level"], "k.", alpha=0.3)
    runs[0].set_label("each run of years")  # one entry in the legend stands for all
    ax.plot(scan["length"], scan["mean"], label="their mean")
    error = scan["standard_error"]
    ax.fill_between(
        scan["length"],
        whole - error,
        whole + error,
        alpha=0.2,
        label="whole record, and one standard error",
    )
    ax.set(xlabel="record length [years]", ylabel=_level_label(scan["level"]))
    ax.legend()
    return ax


@names_its_site
def month_shares(data: Data, ax: Axes | None) -> Axes:
    """A bar for each month."""
    if not isinstance(data, xr.DataArray) or "month" not in data.dims:
        raise ValueError("This plots the result of `month_shares`. Call that first.")
    shares, ax = one_site(data, ["month"]), axes_for(ax)
    ax.bar(shares["month"], 100 * shares)
    ax.set_xticks(range(1, 13), list("JFMAMJJASOND"))
    ax.set(xlabel="month", ylabel="share of the extremes [%]")
    return ax


@names_its_site
def sector_rose(data: Data, ax: Axes | None) -> Axes:
    """Values round the compass, with their intervals."""
    if SECTOR not in data.dims:
        raise ValueError("A rose needs values along `sector`, such as levels by direction.")
    rose = one_site(one_variable(data), [SECTOR, BOUND, PERIOD]).sortby(SECTOR)
    if rose.isnull().all():
        raise ValueError("This site has no values to plot. Select another.")
    ax = axes_for(ax, projection="polar")
    if ax.name != "polar":
        raise ValueError(
            "A rose needs polar axes: `plt.subplots(subplot_kw={'projection': 'polar'})`."
        )
    angles = _round_the_circle(rose[SECTOR].values)
    # An angle that is no sector's centre gets NaN, which breaks the line.
    closed = rose.reindex({SECTOR: angles % 360}, method="nearest", tolerance=1e-6)
    rings = closed.transpose(PERIOD, ...) if PERIOD in rose.dims else [closed]
    for ring in rings:
        name = f"{float(ring[PERIOD]):,.10g} years" if PERIOD in ring.coords else None
        band(ax, np.radians(angles), ring, name).set_marker(".")
    ax.set(theta_zero_location="N", theta_direction=-1, title=label(rose))
    ax.set_ylim(_radial_limits(*ax.dataLim.intervaly))
    ax.yaxis.set_major_locator(require("matplotlib.ticker", "plot").MaxNLocator(_RINGS))
    if PERIOD in rose.coords:
        ax.legend(loc="upper left", bbox_to_anchor=(1.02, 1))
    return ax


def _round_the_circle(centres: np.ndarray) -> np.ndarray:
    """Rising `centres` and the first again, with an extra angle where sectors are left out."""
    angles = np.append(centres, centres[0] + 360)
    spacing = np.diff(angles)
    after_gap = np.flatnonzero(spacing > _GAP_SPACINGS * np.median(spacing)) + 1
    return np.insert(angles, after_gap, (angles[after_gap] + angles[after_gap - 1]) / 2)


def _radial_limits(low: float, high: float) -> tuple[float, float]:
    """The values at the centre and the rim of a rose whose data run from `low` to `high`."""
    centre = 0 if 0 <= low < _FLAT_ROSE * high else low - 0.5 * (high - low)
    return centre, high + 0.05 * (high - centre)


@names_its_site
def record_maxima(data: Data, ax: Axes | None) -> Axes:
    """Transformed maxima against the Gumbel variate of their rank."""
    if isinstance(data, xr.Dataset) and "variate" in data:
        plot, ax = one_site(data, ["rank"]), axes_for(ax)
        expected, found = plot["expected"].values, plot["variate"].values
        ax.fill_between(expected, plot["lower"], plot["upper"], alpha=0.2, label="bounds")
    else:
        check = result_of(data, "record_check` or `xe.tails.transformed_maxima", "dx", "reference")
        check = one_site(check, set(check.dims) - set(check["pvalue"].dims))
        found, chance = _ranked_storms(check)
        expected = -np.log(-np.log(chance))
        reference = np.interp(chance, check["probability"], check["reference"])
        ax = axes_for(ax)
        ax.plot(expected, reference, label="if the model is right")
    ax.axline((0, 0), slope=1, color="0.5", linestyle="--", label="if its parameters were known")
    ax.plot(expected, found, "k.", label="observed")
    ax.set(xlabel="Gumbel variate of the rank", ylabel="Gumbel variate of the maximum")
    ax.legend()
    return ax


@names_its_site
def record_check(data: Data, ax: Panels | None) -> np.ndarray:
    """How far the records lie above their reference, and the p-value, against the threshold."""
    scan = result_of(data, "record_check", "dx", "reference")
    along = next((dim for dim in ("threshold", "rate") if dim in scan["pvalue"].dims), None)
    if along is None:
        raise ValueError(
            "This plots a `record_check` with thresholds= or rates=. For a single check use "
            "`.plot.record_maxima()`."
        )
    scan = one_site(scan, {along, *(set(scan.dims) - set(scan["pvalue"].dims))}).sortby(along)
    axes = axes_for(ax, 2, stacked=True)
    medians, pvalues = axes
    # The median, since a record beyond the end of its fitted tail has an infinite variate.
    found = [_median_storm(scan.isel({along: i})) for i in range(scan.sizes[along])]
    medians.plot(scan[along], found, "k.-", label="observed")
    expected = scan["reference"].sel(probability=0.5, method="nearest")
    medians.plot(scan[along], expected, label="if the model is right")
    medians.set(ylabel="median variate")
    pvalues.plot(scan[along], scan["pvalue"], "k.-", label="against the simulated reference")
    pvalues.axhline(_SIGNIFICANT, color="0.5", linestyle="--", label=f"{_SIGNIFICANT:.0%}")
    pvalues.set(yscale="log", xlabel=label(scan[along]), ylabel="p-value")
    ticks = round_ticks(*pvalues.get_ylim())
    pvalues.set_yticks(ticks, [f"{tick:g}" for tick in ticks])
    pvalues.tick_params(axis="y", which="minor", labelleft=False)
    for panel in axes:
        panel.grid(alpha=0.3)
        panel.legend(fontsize="small")
    return axes


def _median_storm(check: xr.Dataset) -> float:
    dx, chance = _ranked_storms(check)
    return float(np.interp(0.5, chance, dx)) if dx.size else np.nan


def _ranked_storms(check: xr.Dataset) -> tuple[np.ndarray, np.ndarray]:
    """The rising `dx` of the storms in a record check, and the empirical chance of each."""
    storms = check["independent"].values
    dx, weight = check["dx"].values[storms], check["weight"].values[storms]
    order = np.argsort(dx)
    dx, weight = dx[order], weight[order]
    # The plotting position (i - 1/2)/n, with each storm counted by its weight.
    return dx, (weight.cumsum() - weight / 2) / weight.sum()
