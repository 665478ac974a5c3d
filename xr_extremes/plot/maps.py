"""Maps of grids and stations."""

from typing import Any

import numpy as np
import xarray as xr

from xr_extremes.errors import choose
from xr_extremes.gis.axes import unbroken_longitudes
from xr_extremes.gis.crs import is_lonlat
from xr_extremes.gis.sites import find_sites
from xr_extremes.optional import require
from xr_extremes.plot.canvas import axes_for, label, result_of
from xr_extremes.schema import BOUND, PERIOD, SECTOR

_TITLES = {PERIOD: "{:,.10g} years", SECTOR: "sector {:g}°", BOUND: "{}"}


def _draw(data: xr.DataArray, crs: Any, ax: Any, style: dict[str, Any]) -> tuple[Any, Any]:
    sites = find_sites(data, crs=crs, allow_local=True)
    if BOUND in data.dims:
        data = data.sel({BOUND: "estimate"})
    if many := [dim for dim in data.dims if dim not in sites.dims and data.sizes[dim] > 1]:
        raise ValueError(
            f"A map shows one value a site. Select one along {many}: `.isel({many[0]}=0)`."
        )
    data = data.squeeze([dim for dim in data.dims if dim not in sites.dims])
    values, ax = data.transpose(*sites.dims).values.astype(float), axes_for(ax)
    x, y = sites.positions() if sites.crs.is_geographic else (sites.x / 1000, sites.y / 1000)
    if sites.crs.is_geographic:
        rectangular = sites.layout == "grid" and is_lonlat(sites.crs)
        x = np.tile(unbroken_longitudes(x[0]), (len(x), 1)) if rectangular else x
        x = (
            x % 360
            if not rectangular
            and np.nanmax(x) - np.nanmin(x) > np.nanmax(x % 360) - np.nanmin(x % 360) + 1
            else x
        )
        aspect = 1 / max(np.cos(np.radians(np.nanmean(y))), 0.2)
        ax.set(xlabel="longitude [°E]", ylabel="latitude [°N]", aspect=aspect)
    else:
        x, y = (axis * sites.crs.axis_info[0].unit_conversion_factor for axis in (x, y))
        ax.set(xlabel="x [km]", ylabel="y [km]", aspect=1)
    missing = np.isnan(values)
    if values.ndim == 2 and min(values.shape) > 1:
        drawn = ax.pcolormesh(x, y, values, shading="nearest", **style)
    else:
        drawn = ax.scatter(
            x, y, c=values, **{"s": 70, "edgecolors": "k", "linewidths": 0.4} | style
        )
    if missing.any():
        size = np.clip(2e4 / values.size, 1, 30)
        ax.scatter(
            x[missing], y[missing], size, "tab:red", marker="x", linewidths=0.8, label="no result"
        )
        ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.12), frameon=False)
    scalars = [name for name in _TITLES if name in data.coords]
    ax.set_title(", ".join(_TITLES[name].format(data[name].item()) for name in scalars))
    return ax, drawn


def result_map(
    data: xr.DataArray | xr.Dataset, var: Any, crs: Any, ax: Any, style: dict[str, Any]
) -> Any:
    """Any result, in colour."""
    if isinstance(data, xr.Dataset):
        names = list(map(str, data.data_vars))
        data = data[names[0] if var is None and len(names) == 1 else choose("var", var, names)]
    known, extend = data.values[np.isfinite(data.values)], "neither"
    if (
        known.size > 100
        and data.dtype.kind == "f"
        and not {"vmin", "vmax", "norm"} & set(style)
        and BOUND not in data.dims
    ):
        # A few wild cells must not wash out the rest.
        style, extend = (
            dict(zip(["vmin", "vmax"], np.quantile(known, [0.01, 0.99]), strict=True)) | style,
            "both",
        )
    ax, drawn = _draw(data, crs, ax, style)
    ax.figure.colorbar(drawn, ax=ax, label=label(data), extend=extend)
    return ax


def verdicts(data: Any, crs: Any, ax: Any) -> Any:
    """Where a homogeneity test rejects."""
    test = result_of(data, "xe.spatial.space_test` or `time_test", "significant", "pvalue")
    if "verdict" in test:
        name, classes = (
            "verdict",
            {"fewer extremes": "tab:blue", "its share": "0.85", "more extremes": "tab:orange"},
        )
    else:
        name, classes = "significant", {"no change found": "0.85", "changes in time": "tab:orange"}
    colours = require("matplotlib.colors", "plot").ListedColormap(list(classes.values()))
    style = {"cmap": colours, "vmin": 1.5 - len(classes), "vmax": 1.5}
    ax, drawn = _draw(test[name].where(test["pvalue"].notnull()), crs, ax, style)
    ax.figure.colorbar(drawn, ax=ax).set_ticks(range(2 - len(classes), 2), labels=list(classes))
    return ax
