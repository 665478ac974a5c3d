"""Scedasis, and dependence against distance."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from xr_extremes.optional import require
from xr_extremes.plot import coefficient_model
from xr_extremes.plot.canvas import Data, axes_for, band, label, result_of
from xr_extremes.plot.names import as_text
from xr_extremes.plot.text import names_its_site, plain_text
from xr_extremes.record.stamps import block_start_years
from xr_extremes.schema import BOUND, PAIR, SECTOR
from xr_extremes.spatial.pairwise.anisotropy import evaluate_variogram
from xr_extremes.spatial.pairwise.coefficient import FRACTION

if TYPE_CHECKING:
    from collections.abc import Hashable

    from matplotlib.axes import Axes
    from matplotlib.lines import Line2D
    from numpy.typing import ArrayLike

    from xr_extremes.spatial.brown_resnick import BrownResnick

# Above this many sites, their names would overlap.
_NAMED_SITES = 40
# More curves than this, each in its band, hide each other.
_MOST_CURVES = 4
_SECTOR_TICKS, _TIME_TICKS = 12, 6
# A pair counts for an axis of the model within this angle of it: half of all pairs are shown.
_AXIS_WIDTH = np.radians(22.5)
# Above this many dots, a vector file gets large and slow.
_VECTOR_DOTS = 2000
# The colours end here, so that a few wild pairs do not wash out the rest.
_COLOUR_QUANTILE = 0.98
_RATIO = "frequency of extremes, relative to the mean"


def _estimate(data: xr.DataArray) -> xr.DataArray:
    return data.sel({BOUND: "estimate"}, drop=True) if BOUND in data.dims else data


def _each_site(data: xr.DataArray, sites: list[Hashable]) -> list[tuple[str, xr.DataArray]]:
    """The name and the data of each site."""
    names = ["name"] if "name" in data.coords else sites
    places = np.ndindex(*(data.sizes[dim] for dim in sites))
    each = (data.isel(dict(zip(sites, place, strict=True))) for place in places)
    return [
        (", ".join(as_text(one[n].values[()]) for n in names if n in one.coords), one)
        for one in each
    ]


def _curves(ax: Axes, x: np.ndarray, curves: list[tuple[str, xr.DataArray]]) -> None:
    for name, curve in curves:
        band(ax, x, curve, name)
    if any(name for name, _ in curves):
        ax.legend()


def _hatch_doubtful(ax: Axes, c: xr.DataArray, shape: tuple[int, ...]) -> None:
    """Hatch an image of `c` where its band holds 1, so that the colour may be chance."""
    holds = (c.sel({BOUND: "lower"}) <= 1) & (c.sel({BOUND: "upper"}) >= 1)
    # Each row twice, at its two edges, so that no contour slants from one site to the next.
    y = (np.arange(shape[0])[:, None] + [-0.499, 0.499]).ravel()
    doubtful = holds.values.reshape(shape).repeat(2, axis=0).astype(float)
    ax.contourf(np.arange(shape[1]), y, doubtful, [0.5, 1.5], colors="none", hatches=["//"])
    ax.set_title("hatched: the band holds 1", loc="right", fontsize="small")


@names_its_site
def scedasis(data: Data, ax: Axes | None) -> Axes:
    """Sites against time; with sectors, each site's relative rate against the sector."""
    result = result_of(data, "xe.spatial.scedasis", "c", "share").compute()
    sites = [dim for dim in result["share"].dims if dim != SECTOR]
    by_sector = SECTOR in result.dims
    # The kernel that smooths `c` reaches beyond a site's own record.
    shown = result["relative_rate"] if by_sector else result["c"].where(result["in_record"])
    bounded = shown.transpose(*sites, ...)
    shown = _estimate(bounded)
    along = shown[shown.dims[-1]]
    values = shown.values.reshape(-1, along.size)

    ax = axes_for(ax)
    _label_columns(ax, along, _SECTOR_TICKS if by_sector else _TIME_TICKS)
    if BOUND in bounded.dims and len(values) <= _MOST_CURVES:
        _curves(ax, np.arange(along.size), _each_site(bounded, sites))
        ax.axhline(1, color="0.4", linewidth=0.8)
        ax.set(ylabel=_RATIO, ylim=(0, None))
        return ax
    _draw_ratios(ax, values)
    if BOUND in bounded.dims:
        _hatch_doubtful(ax, bounded, values.shape)
    if len(sites) == 1 and len(values) <= _NAMED_SITES:
        names = result["name" if "name" in result.coords else sites[0]].values
        ax.set_yticks(range(len(values)), list(map(as_text, names)), parse_math=False)
    elif not sites:
        ax.set_yticks([])
    ax.set_ylabel(" by ".join(map(str, sites)))
    return ax


def _draw_ratios(ax: Axes, values: np.ndarray) -> None:
    """An image that is white at 1, blue below and red above, with its colour bar."""
    top = max(np.nanmax(values), 1.01)  # the norm needs room above its centre
    norm = require("matplotlib.colors", "plot").TwoSlopeNorm(vcenter=1, vmin=0, vmax=top)
    image = ax.imshow(values, aspect="auto", interpolation="nearest", cmap="RdBu_r", norm=norm)
    ax.set_facecolor("0.6")  # no data; white is the mean
    bar = ax.figure.colorbar(image, ax=ax, label=_RATIO)
    bar.ax.set_yscale("linear")


def _label_columns(ax: Axes, along: xr.DataArray, count: int) -> None:
    """Name up to `count` evenly spread columns of an image; dates by their year."""
    ticks = np.unique(np.linspace(0, along.size - 1, count).round().astype(int))
    dated = along.dtype.kind in "MO"  # datetime64, or cftime objects
    names = block_start_years(along.values[ticks]).astype(int) if dated else along.values[ticks]
    ax.set_xticks(ticks, [f"{name:g}" for name in names])
    ax.set_xlabel("year" if dated else label(along))


def _dots(ax: Axes, x: ArrayLike, y: ArrayLike, total: int, name: str | None = None) -> Line2D:
    """Dots that shrink as the plot's `total` grows, so that they take about the same ink."""
    size = np.clip(200 / np.sqrt(total), 1.5, 6)
    (dots,) = ax.plot(x, y, ".", ms=size, alpha=0.6, rasterized=total > _VECTOR_DOTS, label=name)
    return dots


def _by_distance(theta: xr.DataArray) -> list[tuple[str, xr.DataArray]]:
    """The mean coefficient, and its mean bounds, in classes of equally many pairs."""
    classes = np.array_split(np.argsort(theta["distance"].values), _MOST_CURVES)
    members = (theta.isel({PAIR: pairs}) for pairs in classes)
    return [
        (f"{one['distance'].values[0]:.0f} to {one['distance'].values[-1]:.0f} km", one.mean(PAIR))
        for one in members
    ]


def _fraction_curves(theta: xr.DataArray) -> list[tuple[str, xr.DataArray]]:
    """A curve for each pair or site, or for classes of them if there are many."""
    others = [dim for dim in theta.dims if dim not in (FRACTION, BOUND)]
    few = np.prod([theta.sizes[dim] for dim in others]) <= _MOST_CURVES
    if few and "site_1" in theta.coords:
        pairs = (one for _, one in _each_site(theta, others))
        curves = [(f"{one['site_1'].values} and {one['site_2'].values}", one) for one in pairs]
    elif few:
        curves = _each_site(theta, others)
    elif others == [PAIR] and theta["distance"].notnull().all():
        curves = _by_distance(theta)
    else:
        curves = [("mean of all", theta.mean(others))]
    return curves


def _against_fraction(ax: Axes, theta: xr.DataArray, model: BrownResnick | None) -> None:
    theta = theta.sortby(FRACTION)
    fractions, earlier = theta[FRACTION].values, len(ax.lines)
    _curves(ax, fractions, _fraction_curves(theta))
    if model is not None:
        expected = coefficient_model.at_fractions(model, _estimate(theta))
        for line, (_, curve) in zip(ax.lines[earlier:], _fraction_curves(expected), strict=True):
            ax.plot(fractions, curve, "--", color=line.get_color())
        ax.set_title("dashed: the model", loc="right", fontsize="small")
    ax.set(xscale="log", xlabel="quantile")
    ax.xaxis.set_inverted(True)  # the rarest extremes lie to the right
    ax.set_xticks(fractions, [f"{1 - fraction:g}" for fraction in fractions])
    ax.minorticks_off()


def _pair_dots(ax: Axes, theta: xr.DataArray, total: int, name: str | None = None) -> Line2D:
    dots = _dots(ax, theta["distance"], _estimate(theta), total, name)
    if BOUND in theta.dims:
        lower, upper = (theta.sel({BOUND: side}) for side in ("lower", "upper"))
        ax.vlines(theta["distance"], lower, upper, color=dots.get_color(), alpha=0.2)
    return dots


def _near_axis(dx: np.ndarray, dy: np.ndarray, angle: float) -> np.ndarray:
    # By the sine, since a lag and its opposite lie on the same axis.
    return np.asarray(np.abs(np.sin(np.arctan2(dy, dx) - angle)) <= np.sin(_AXIS_WIDTH))


def _against_distance(ax: Axes, theta: xr.DataArray, model: BrownResnick | None) -> None:
    total = theta["distance"].size
    if model is None or model.ratio == 1:
        _pair_dots(ax, theta, total)
        if model is not None:
            coefficient_model.draw(ax, model, theta, 0.0, color="k", label="model")
    else:
        for side, angle in (("along", model.angle), ("across", model.angle + np.pi / 2)):
            near = _near_axis(theta["dx"].values, theta["dy"].values, angle)
            name = f"{side}: {np.degrees(angle) % 180:.0f}° from east"
            dots = _pair_dots(ax, theta.isel({PAIR: near}), total)
            coefficient_model.draw(ax, model, theta, angle, color=dots.get_color(), label=name)
    if model is not None:
        ax.legend()
    ax.set(xlabel="distance [km]", xlim=(0, None))


@plain_text
def extremal_coefficient(data: Data, model: xr.Dataset | None, ax: Axes | None) -> Axes:
    """The coefficient against the distance of each pair or, if it has several, the quantile."""
    theta = result_of(data, "xe.spatial.extremal_coefficient", "theta")["theta"].compute()
    if "distance" not in theta.coords and FRACTION not in theta.dims:
        raise ValueError("With other= there is a value for each site. Use `.plot.map('theta')`.")
    fitted = None if model is None else coefficient_model.read(model, theta)
    ax = axes_for(ax)
    (_against_fraction if FRACTION in theta.dims else _against_distance)(ax, theta, fitted)
    top = np.fmax(float(theta.max()), 2)  # an estimate can pass the true limit of 2
    ticks = np.arange(1, top + 0.01, 0.25)
    named = {1: "1, together", 2: "2, independent"}
    ax.set_yticks(ticks, [named.get(tick, f"{tick:g}") for tick in ticks])
    ax.set_ylabel("extremal coefficient")
    ax.grid(alpha=0.3)
    return ax


def _lags(data: Data) -> list[np.ndarray]:
    """The eastward lag, the northward lag and the variogram of each pair."""
    if isinstance(data, xr.Dataset) and "mean_distance" in data and "dx" not in data:
        raise ValueError("These classes have no direction. Bin with angles=, such as angles=4.")
    pairs = result_of(data, "xe.spatial.variogram", "gamma", "dx", "dy").compute()
    return [pairs[name].values.ravel() for name in ("dx", "dy", "gamma")]


def _check_variogram_model(model: xr.Dataset | None) -> None:
    if model is not None and "b1" not in getattr(model, "variables", ()):
        raise ValueError(
            "model= must be the result of `xe.spatial.fit_variogram` here. Draw a max-stable model "
            "with `xe.spatial.extremal_coefficient(maxima).extremes.plot.extremal_coefficient"
            "(model)`."
        )


@plain_text
def variogram(data: Data, model: xr.Dataset | None, ax: Axes | None) -> Axes:
    """The pairs that lie near each axis of the model, against distance."""
    dx, dy, gamma = _lags(data)
    _check_variogram_model(model)
    ax = axes_for(ax)
    distance = np.hypot(dx, dy)
    first = 0.0 if model is None else float(model["angle"])
    reach = np.linspace(0, np.nanmax(distance), 200)
    for angle in (first, first + np.pi / 2):
        near = _near_axis(dx, dy, angle)
        name = f"{np.degrees(angle):.0f}° from east"
        dots = _dots(ax, distance[near], gamma[near], gamma.size, name)
        if model is not None:
            fitted = evaluate_variogram(model, reach * np.cos(angle), reach * np.sin(angle))
            ax.plot(reach, fitted, color=dots.get_color())
    ax.set(xlabel="distance [km]", ylabel=label(data["gamma"]), xlim=(0, None), ylim=(0, None))
    ax.legend()
    return ax


@plain_text
def variogram_lags(data: Data, model: xr.Dataset | None, ax: Axes | None) -> Axes:
    """The pairs at their lags, both ways, under the contours of the model."""
    dx, dy, gamma = _lags(data)
    _check_variogram_model(model)
    ax = axes_for(ax)
    top = np.nanquantile(gamma, _COLOUR_QUANTILE)
    dots = ax.scatter([dx, -dx], [dy, -dy], s=18, c=np.array([gamma, gamma]), vmin=0, vmax=top)
    if model is not None:
        axis = np.linspace(-1.05, 1.05, 101) * np.nanmax(np.abs([dx, dy]))
        fitted = evaluate_variogram(model, *np.meshgrid(axis, axis))
        contours = ax.contour(axis, axis, fitted, levels=6, colors="k", linewidths=0.8)
        ax.clabel(contours, fmt="%.3g")
    ax.set(xlabel="eastward lag [km]", ylabel="northward lag [km]", aspect=1)
    ax.figure.colorbar(dots, ax=ax, label=label(data["gamma"]), extend="max")
    return ax
