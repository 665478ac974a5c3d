"""Scedasis, and dependence against distance."""

from typing import Any

import numpy as np
import xarray as xr

from xr_extremes.optional import require
from xr_extremes.plot.canvas import axes_for, label, result_of
from xr_extremes.record.stamps import block_start_years
from xr_extremes.schema import SECTOR
from xr_extremes.spatial.anisotropy import evaluate_variogram

_NAMED_SITES = 40
_AXIS_WIDTH = np.radians(22.5)


def scedasis(data: Any, ax: Any) -> Any:
    """Sites against time; with sectors, each site's relative rate against the sector."""
    result = result_of(data, "xe.spatial.scedasis", "c", "share").compute()
    sites = [dim for dim in result["share"].dims if dim != SECTOR]
    by_sector, ax = SECTOR in result.dims, axes_for(ax)
    shown = result["relative_rate" if by_sector else "c"].transpose(*sites, ...)
    if not by_sector:  # the kernel reaches beyond a site's own record
        shown = shown.where(result["in_record"]).transpose(*sites, ...)
    along = shown[shown.dims[-1]]
    values = shown.values.reshape(-1, along.size)
    norm = require("matplotlib.colors", "plot").TwoSlopeNorm(1, 0, max(np.nanmax(values), 1.01))
    image = ax.imshow(values, aspect="auto", interpolation="nearest", cmap="RdBu_r", norm=norm)
    ax.set_facecolor("0.6")  # no data; white is the mean
    ticks = np.unique(np.linspace(0, along.size - 1, 12 if by_sector else 6).round().astype(int))
    dated = along.dtype.kind in "MO"
    names = block_start_years(along.values[ticks]).astype(int) if dated else along.values[ticks]
    ax.set_xticks(ticks, [f"{name:g}" for name in names])
    if len(sites) == 1 and len(values) <= _NAMED_SITES:
        ax.set_yticks(
            range(len(values)), result["name" if "name" in result.coords else sites[0]].values
        )
    elif not sites:
        ax.set_yticks([])
    ax.set(xlabel="year" if dated else label(along), ylabel=" by ".join(map(str, sites)))
    bar = ax.figure.colorbar(image, ax=ax, label="frequency of extremes, relative to the mean")
    bar.ax.set_yscale("linear")
    return ax


def _dots(ax: Any, x: Any, y: Any, total: int, **style: Any) -> Any:
    size = np.clip(200 / np.sqrt(total), 1.5, 6)
    return ax.plot(x, y, ".", ms=size, alpha=0.6, rasterized=total > 2000, **style)[0]


def extremal_coefficient(data: Any, ax: Any) -> Any:
    """The coefficient of each pair against its distance."""
    if isinstance(data, xr.Dataset) and "theta" in data and "distance" not in data.coords:
        raise ValueError("With other= there is a value for each site. Use `.plot.map('theta')`.")
    pairs = result_of(data, "xe.spatial.extremal_coefficient", "theta", "distance").compute()
    ax = axes_for(ax)
    _dots(ax, pairs["distance"], pairs["theta"], pairs["theta"].size)
    ticks = np.arange(1, np.fmax(float(pairs["theta"].max()), 2) + 0.01, 0.25)
    named = {1: "1, together", 2: "2, independent"}
    ax.set_yticks(ticks, [named.get(tick, f"{tick:g}") for tick in ticks])
    ax.set(xlabel="distance [km]", ylabel="extremal coefficient", xlim=(0, None))
    ax.grid(alpha=0.3)
    return ax


def _lags(data: Any) -> list[np.ndarray]:
    if isinstance(data, xr.Dataset) and "mean_distance" in data and "dx" not in data:
        raise ValueError("These classes have no direction. Bin with angles=, such as angles=4.")
    pairs = result_of(data, "xe.spatial.variogram", "gamma", "dx", "dy").compute()
    return [pairs[name].values.ravel() for name in ("dx", "dy", "gamma")]


def variogram(data: Any, model: xr.Dataset | None, ax: Any) -> Any:
    """The pairs that lie near each axis of the model, against distance."""
    (dx, dy, gamma), ax = _lags(data), axes_for(ax)
    distance, first = np.hypot(dx, dy), 0.0 if model is None else float(model["angle"])
    reach = np.linspace(0, np.nanmax(distance), 200)
    for angle in (first, first + np.pi / 2):
        near = np.abs(np.sin(np.arctan2(dy, dx) - angle)) <= np.sin(_AXIS_WIDTH)
        dots = _dots(
            ax, distance[near], gamma[near], gamma.size, label=f"{np.degrees(angle):.0f}° from east"
        )
        if model is not None:
            fitted = evaluate_variogram(model, reach * np.cos(angle), reach * np.sin(angle))
            ax.plot(reach, fitted, color=dots.get_color())
    ax.set(xlabel="distance [km]", ylabel=label(data["gamma"]), xlim=(0, None), ylim=(0, None))
    ax.legend()
    return ax


def variogram_lags(data: Any, model: xr.Dataset | None, ax: Any) -> Any:
    """The pairs at their lags, both ways, under the contours of the model."""
    (dx, dy, gamma), ax = _lags(data), axes_for(ax)
    top = np.nanquantile(gamma, 0.98)
    dots = ax.scatter([dx, -dx], [dy, -dy], 18, np.array([gamma, gamma]), vmin=0, vmax=top)
    if model is not None:
        axis = np.linspace(-1.05, 1.05, 101) * np.nanmax(np.abs([dx, dy]))
        fitted = evaluate_variogram(model, *np.meshgrid(axis, axis))
        ax.clabel(ax.contour(axis, axis, fitted, 6, colors="k", linewidths=0.8), fmt="%.3g")
    ax.set(xlabel="eastward lag [km]", ylabel="northward lag [km]", aspect=1)
    ax.figure.colorbar(dots, ax=ax, label=label(data["gamma"]), extend="max")
    return ax
