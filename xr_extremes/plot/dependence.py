"""Scedasis, and dependence against distance."""

from typing import Any

import numpy as np
import xarray as xr

from xr_extremes.optional import require
from xr_extremes.plot.canvas import axes_for, label, result_of
from xr_extremes.sampling.stamps import block_start_years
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
    along = shown[shown.dims[-1]]
    values = shown.values.reshape(-1, along.size)
    norm = require("matplotlib.colors", "plot").TwoSlopeNorm(1, 0, max(np.nanmax(values), 1.01))
    image = ax.imshow(values, aspect="auto", interpolation="nearest", cmap="RdBu_r", norm=norm)
    ticks = np.unique(np.linspace(0, along.size - 1, 12 if by_sector else 6).round().astype(int))
    dated = along.dtype.kind in "MO"
    names = block_start_years(along.values[ticks]).astype(int) if dated else along.values[ticks]
    ax.set_xticks(ticks, [f"{name:g}" for name in names])
    if len(sites) == 1 and len(values) <= _NAMED_SITES:
        ax.set_yticks(
            range(len(values)), result["name" if "name" in result.coords else sites[0]].values
        )
    ax.set(xlabel="year" if dated else label(along), ylabel=" by ".join(map(str, sites)))
    ax.figure.colorbar(image, ax=ax, label="frequency of extremes, relative to the mean")
    return ax


def _dots(ax: Any, x: Any, y: Any, **style: Any) -> Any:
    many = np.size(x) > 2000
    return ax.plot(x, y, "," if many else ".", alpha=0.6, rasterized=many, **style)[0]


def extremal_coefficient(data: Any, ax: Any) -> Any:
    """The coefficient of each pair against its distance."""
    pairs, ax = (
        result_of(data, "xe.spatial.extremal_coefficient", "theta", "distance"),
        axes_for(ax),
    )
    _dots(ax, pairs["distance"], pairs["theta"])
    ax.set_yticks([1, 1.25, 1.5, 1.75, 2], ["1, together", "1.25", "1.5", "1.75", "2, independent"])
    ax.set(xlabel="distance [km]", ylabel="extremal coefficient", xlim=(0, None))
    ax.grid(alpha=0.3)
    return ax


def _lags(data: Any) -> list[np.ndarray]:
    pairs = result_of(data, "xe.spatial.variogram", "gamma", "dx", "dy")
    return [pairs[name].values.ravel() for name in ("dx", "dy", "gamma")]


def variogram(data: Any, model: xr.Dataset | None, ax: Any) -> Any:
    """The pairs that lie near each axis of the model, against distance."""
    (dx, dy, gamma), ax = _lags(data), axes_for(ax)
    distance, first = np.hypot(dx, dy), 0.0 if model is None else float(model["angle"])
    reach = np.linspace(0, np.nanmax(distance), 200)
    for angle in (first, first + np.pi / 2):
        near = np.abs(np.sin(np.arctan2(dy, dx) - angle)) <= np.sin(_AXIS_WIDTH)
        dots = _dots(ax, distance[near], gamma[near], label=f"{np.degrees(angle):.0f}° from east")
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
        ax.clabel(ax.contour(axis, axis, fitted, 6, colors="k", linewidths=0.8))
    ax.set(xlabel="eastward lag [km]", ylabel="northward lag [km]", aspect=1)
    ax.figure.colorbar(dots, ax=ax, label=label(data["gamma"]), extend="max")
    return ax
