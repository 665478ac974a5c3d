"""Scans, seasons and sectors of one site, and Gumbel plots of record maxima."""

from typing import Any

import numpy as np
import xarray as xr

from xr_extremes.plot.canvas import axes_for, band, label, one_site, one_variable, result_of
from xr_extremes.schema import BOUND, PERIOD, SECTOR


def _level_label(level: xr.DataArray) -> str:
    if PERIOD not in level.coords:
        return label(level)
    return label(level, f"{float(level[PERIOD]):,.10g}-year level")


def threshold_scan(data: Any, ax: Any) -> Any:
    """Four measures against the threshold, or against the separation."""
    scan = one_site(
        result_of(data, "threshold_scan", "mean_excess"), ["candidate", "separation", BOUND]
    )
    x, axes = (
        scan["separation" if "separation" in scan.dims else "threshold"],
        axes_for(ax, 4, stacked=True),
    )
    for panel, name in zip(axes, ["rate", "mean_excess", "xi", "level"], strict=True):
        band(panel, x, scan[name]).set_marker(".")
        panel.set_ylabel(_level_label(scan[name]) if name == "level" else label(scan[name]))
    axes[-1].set_xlabel(label(x))
    return axes


def fraction_scan(data: Any, name: str | None, ax: Any) -> Any:
    """Shape and level against the sample fraction."""
    scan = one_site(result_of(data, "fraction_scan", "fraction", "level"), ["fraction", BOUND])
    axes, name = axes_for(ax, 2, stacked=True), name or scan.attrs.get("dist")
    line = band(axes[1], scan["fraction"], scan["level"], name)
    line.set_marker(".")
    if shape := next((n for n in ("rho", "xi") if n in scan), None):
        band(
            axes[0], scan["fraction"], scan[shape], f"{name}: {shape}", line.get_color()
        ).set_marker(".")
        axes[0].legend()
    axes[0].set(xscale="log", ylabel="shape")
    axes[1].set(xscale="log", ylabel=_level_label(scan["level"]))
    axes[1].legend()
    axes[1].set_xlabel("sample fraction")
    return axes


def record_length(data: Any, ax: Any) -> Any:
    """The levels of all runs of years against their length."""
    scan = one_site(result_of(data, "record_length_scan", "spread"), ["length", "start"])
    if scan["whole"].isnull():
        raise ValueError("This site has no fit to plot. Select another.")
    ax, whole = axes_for(ax), scan["whole"]
    ax.plot(scan["length"], scan["level"], "k.", alpha=0.3)[0].set_label("each run of years")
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


def month_shares(data: Any, ax: Any) -> Any:
    """A bar for each month."""
    if not isinstance(data, xr.DataArray) or "month" not in data.dims:
        raise ValueError("This plots the result of `month_shares`. Call that first.")
    shares, ax = one_site(data, ["month"]), axes_for(ax)
    ax.bar(shares["month"], 100 * shares)
    ax.set_xticks(range(1, 13), list("JFMAMJJASOND"))
    ax.set(xlabel="month", ylabel="share of the extremes [%]")
    return ax


def sector_rose(data: Any, ax: Any) -> Any:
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
    # Round the circle and back to the start, with a break where sectors are left out.
    centres = np.append(rose[SECTOR].values, rose[SECTOR].values[0] + 360)
    breaks = np.flatnonzero(np.diff(centres) > 1.9 * np.median(np.diff(centres))) + 1
    centres = np.insert(centres, breaks, (centres[breaks] + centres[breaks - 1]) / 2)
    closed = rose.reindex({SECTOR: centres % 360}, method="nearest", tolerance=1e-6)
    for ring in closed.transpose(PERIOD, ...) if PERIOD in rose.dims else [closed]:
        name = f"{float(ring[PERIOD]):,.10g} years" if PERIOD in ring.coords else None
        band(ax, np.radians(centres), ring, name).set_marker(".")
    low, high = ax.dataLim.intervaly
    # From zero, unless that would hide all differences, as for pressure.
    centre = 0 if 0 <= low < 0.8 * high else low - 0.5 * (high - low)
    ax.set(theta_zero_location="N", theta_direction=-1, title=label(rose))
    ax.set_ylim(centre, high + 0.05 * (high - centre))
    if PERIOD in rose.coords:
        ax.legend(loc="upper left", bbox_to_anchor=(1.02, 1))
    return ax


def record_maxima(data: Any, ax: Any) -> Any:
    """Transformed maxima against the Gumbel variate of their rank."""
    if isinstance(data, xr.Dataset) and "variate" in data:
        plot, ax = one_site(data, ["rank"]), axes_for(ax)
        expected, found = plot["expected"].values, plot["variate"].values
        ax.fill_between(expected, plot["lower"], plot["upper"], alpha=0.2, label="bounds")
    else:
        check = result_of(data, "record_check` or `xe.tails.transformed_maxima", "dx", "reference")
        check = one_site(check, set(check.dims) - {SECTOR})
        storms, ax = check["independent"].values, axes_for(ax)
        order = np.argsort(check["dx"].values[storms])
        found, weight = (check[name].values[storms][order] for name in ("dx", "weight"))
        chance = (weight.cumsum() - weight / 2) / weight.sum()
        expected = -np.log(-np.log(chance))
        reference = np.interp(chance, check["probability"], check["reference"])
        ax.plot(expected, reference, label="if the model is right")
    ax.axline((0, 0), slope=1, color="0.5", linestyle="--", label="if its parameters were known")
    ax.plot(expected, found, "k.", label="observed")
    ax.set(xlabel="Gumbel variate of the rank", ylabel="Gumbel variate of the maximum")
    ax.legend()
    return ax
