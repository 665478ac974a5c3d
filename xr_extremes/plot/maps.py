"""Maps of grids and stations."""

from typing import Any

import numpy as np
import xarray as xr

from xr_extremes.geo.axes import unbroken_longitudes
from xr_extremes.geo.crs import is_lonlat
from xr_extremes.geo.sites import Sites, find_sites
from xr_extremes.optional import require
from xr_extremes.plot.canvas import axes_for, label, one_variable, result_of
from xr_extremes.schema import BOUND, PERIOD, SECTOR

_TITLES = {PERIOD: "{:,.10g} years", SECTOR: "sector {:g}°", BOUND: "{}", "at": "at {:g}"}


def _one_map(data: xr.DataArray, sites: Sites) -> xr.DataArray:
    """One value a site, in memory."""
    if BOUND in data.dims:
        data = data.sel({BOUND: "estimate"}, drop=True)
    if many := [dim for dim in data.dims if dim not in sites.dims and data.sizes[dim] > 1]:
        raise ValueError(
            f"A map shows one value a site. Select one along {many}: `.isel({many[0]}=0)`."
        )
    others = [dim for dim in data.dims if dim not in sites.dims]
    return data.squeeze(others).transpose(*sites.dims).compute()


def _plane(sites: Sites, ax: Any) -> tuple[np.ndarray, np.ndarray]:
    """Label the axes, and give the positions to draw at."""
    if not sites.crs.is_geographic:
        ax.set(xlabel="x [km]", ylabel="y [km]", aspect=1)
        km = sites.crs.axis_info[0].unit_conversion_factor / 1000
        return sites.x * km, sites.y * km
    (x, y), kind = sites.positions(), ""
    if sites.layout == "grid" and is_lonlat(sites.crs):
        x = np.tile(unbroken_longitudes(x[0]), (len(x), 1))
    else:
        x = min(x, x % 360, key=lambda lon: round(np.nanmax(lon) - np.nanmin(lon)))
        if sites.layout == "grid" and _jumps(x):  # round a pole they jump wherever they are cut
            x, y, kind = np.tile(unbroken_longitudes(sites.x[0]), (len(x), 1)), sites.y, "rotated "
    aspect = 1 / max(np.cos(np.radians(np.nanmean(y))), 0.2)
    ax.set(xlabel=f"{kind}longitude [°E]", ylabel=f"{kind}latitude [°N]", aspect=aspect)
    return x, y


def _jumps(lon: np.ndarray) -> bool:
    return not all((np.abs(np.diff(lon, axis=axis)) < 180).all() for axis in (0, 1))


def _draw(data: xr.DataArray, sites: Sites, ax: Any, style: dict[str, Any]) -> tuple[Any, Any]:
    # Only a figure of our own makes room for a legend below the map.
    place = (
        {"loc": "upper center", "bbox_to_anchor": (0.5, -0.12), "ncols": 2} if ax is None else {}
    )
    values, ax = data.values.astype(float), axes_for(ax)
    x, y = _plane(sites, ax)
    if values.ndim == 2 and min(values.shape) > 1 and not (sites.crs.is_geographic and _jumps(x)):
        drawn = ax.pcolormesh(x, y, values, shading="nearest", **style)
    else:
        dots = {"s": 70, "edgecolors": "k", "linewidths": 0.4} if values.size < 500 else {"s": 8}
        drawn = ax.scatter(x, y, c=values, **dots | style)
    size = np.clip(2e4 / values.size, 1, 30)
    for name, marker, found in (("no result", "x", np.isnan), ("infinite", "^", np.isinf)):
        if (where := found(values)).any():
            ax.scatter(
                x[where], y[where], size, "tab:red", marker=marker, linewidths=0.8, label=name
            )
            ax.legend(markerscale=np.sqrt(30 / size), **place)
    scalars = [name for name in _TITLES if name in data.coords and not data[name].ndim]
    ax.set_title(", ".join(_TITLES[name].format(data[name].item()) for name in scalars))
    return ax, drawn


def _draw_classes(
    data: xr.DataArray,
    sites: Sites,
    ax: Any,
    classes: dict[int, tuple[str, str]],
    style: dict[str, Any],
) -> Any:
    """`classes` gives the name and the colour of each value, in rising order."""
    names, colours = zip(*classes.values(), strict=True)
    ranks = data.copy(data=np.searchsorted(list(classes), data.values)).where(data.notnull())
    cmap = require("matplotlib.colors", "plot").ListedColormap(colours)
    ax, drawn = _draw(
        ranks, sites, ax, {"cmap": cmap, "vmin": -0.5, "vmax": len(names) - 0.5} | style
    )
    ax.figure.colorbar(drawn, ax=ax).set_ticks(range(len(names)), labels=names)
    return ax


def result_map(
    data: xr.DataArray | xr.Dataset, var: Any, crs: Any, ax: Any, style: dict[str, Any]
) -> Any:
    """Any result, in colour."""
    data = one_variable(data, var)
    sites = find_sites(data, crs=crs, allow_local=True)
    data = _one_map(data, sites)
    if data.dtype.kind == "b":
        return _draw_classes(data, sites, ax, {0: ("no", "0.85"), 1: ("yes", "tab:orange")}, style)
    if {"flag_values", "flag_meanings"} <= set(data.attrs):
        flags = sorted(zip(data.flag_values, data.flag_meanings.split(), strict=True))
        present = [flag for flag in flags if (data == flag[0]).any()] or flags
        classes = {v: (name.replace("_", " "), f"C{i}") for i, (v, name) in enumerate(present)}
        return _draw_classes(data, sites, ax, classes, style)
    known = data.values[np.isfinite(data.values)]
    if known.size > 100 and data.dtype.kind == "f" and not {"vmin", "vmax", "norm"} & set(style):
        # A few wild cells must not wash out the rest.
        style = dict(zip(["vmin", "vmax"], np.quantile(known, [0.01, 0.99]), strict=True)) | style
    ax, drawn = _draw(data, sites, ax, style)
    below, above = (known < drawn.norm.vmin).any(), (known > drawn.norm.vmax).any()
    extend = ["neither", "min", "max", "both"][below + 2 * above]
    ax.figure.colorbar(drawn, ax=ax, label=label(data), extend=extend)
    return ax


def verdicts(data: Any, crs: Any, ax: Any) -> Any:
    """Where a homogeneity test rejects."""
    test = result_of(data, "xe.spatial.space_test` or `time_test", "significant", "pvalue")
    name, classes = (
        "significant",
        {0: ("no change found", "0.85"), 1: ("changes in time", "tab:orange")},
    )
    if "verdict" in test:
        name = "verdict"
        classes = {
            -1: ("fewer extremes", "tab:blue"),
            0: ("its share", "0.85"),
            1: ("more extremes", "tab:orange"),
        }
    data = test[name].where(test["pvalue"].notnull())
    sites = find_sites(data, crs=crs, allow_local=True)
    return _draw_classes(_one_map(data, sites), sites, ax, classes, {})
