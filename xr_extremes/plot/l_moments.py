"""The L-moment ratio diagram (Hosking and Wallis 1997)."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from xr_extremes.geo.regions import RegionsLike
from xr_extremes.plot.canvas import Data, axes_for, one_site, result_of
from xr_extremes.plot.text import entry, plain_text
from xr_extremes.schema import DURATION
from xr_extremes.spatial.hosking_wallis import REGION, SITE_REGION, describe_regions
from xr_extremes.spatial.region_checks.l_ratios import FAMILIES, family_kurtosis

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_OF_SITES = ("l_skewness", "l_kurtosis")
_OF_REGIONS = ("regional_l_skewness", "regional_l_kurtosis")
# The families are told apart by their dashes, which leaves the colours to the regions.
_STYLES = (("--", "k"), ("-", "k"), ("-.", "k"), (":", "k"), ("-", "0.65"))
# With more regions than colours, none is named.
_COLOURS = 10
_MANY_SITES = 2000
_MARGIN, _MOST_SKEWNESS = 0.08, 0.98
_GUMBEL = (np.log2(9 / 8), 16 - 10 * np.log2(3))


def _ratios(
    data: Data, regions: RegionsLike | None, site_dims: str | Sequence[str] | None
) -> xr.Dataset:
    """The ratios of one case's sites and regions, in memory."""
    if not (isinstance(data, xr.Dataset) and _OF_SITES[0] in data):
        if site_dims is None and "statistic" in data.attrs and data.sizes.get(DURATION, 1) > 1:
            # This asks for a selection, lest the durations of one gauge pass for sites.
            one_site(data[DURATION], [])
        data = describe_regions(data, regions, site_dims, {}, None)
    elif regions is not None or site_dims is not None:
        raise ValueError("These regions are already tested. Give regions= to `regional_tests`.")
    names = [*_OF_SITES, *_OF_REGIONS]
    ratios = result_of(data, "xe.spatial.regional_tests", *names)[names]
    cases = set(ratios[_OF_SITES[0]].dims) & set(ratios[_OF_REGIONS[0]].dims)
    ratios = one_site(ratios, set(ratios.dims) - cases)
    if ratios[_OF_SITES[0]].isnull().all():
        raise ValueError("No site has L-moment ratios to plot: each needs five varying maxima.")
    return ratios


def _draw_region(ax: Axes, ratios: xr.Dataset, colour: str, name: str | None, many: bool) -> None:
    x, y = (ratios[one].values.ravel() for one in _OF_SITES)
    style = {"markersize": 2, "alpha": 0.3} if many else {"markersize": 5, "alpha": 0.6}
    (dots,) = ax.plot(
        x, y, "o", color=colour, markeredgewidth=0, label=entry(name), rasterized=many
    )
    dots.set(**style)
    mean = (float(ratios[one]) for one in _OF_REGIONS)
    ax.plot(*mean, "D", color=colour, markeredgecolor="k", markersize=8, zorder=4)


def _draw_families(ax: Axes, sign: float) -> None:
    """Over the range of the sites, and the Gumbel's point for a landmark."""
    ax.plot(sign * _GUMBEL[0], _GUMBEL[1], "ks", markerfacecolor="w", label="gumbel", zorder=3.5)
    (left, bottom), (right, top) = ax.dataLim.get_points() + np.array([[-_MARGIN], [_MARGIN]])
    t3 = np.linspace(max(left, -_MOST_SKEWNESS), min(right, _MOST_SKEWNESS), 80)
    curves = family_kurtosis(t3, sign).T
    for name, t4, (dashes, grey) in zip(FAMILIES, curves, _STYLES, strict=True):
        ax.plot(t3, t4, color=grey, linestyle=dashes, linewidth=1.1, label=name, zorder=3)
    ax.set(xlim=(left, right), ylim=(bottom, top))


@plain_text
def lmoment_diagram(
    data: Data, regions: RegionsLike | None, site_dims: str | Sequence[str] | None, ax: Axes | None
) -> Axes:
    """L-kurtosis against L-skewness."""
    ratios, ax = _ratios(data, regions, site_dims), axes_for(ax)
    many = int(ratios[_OF_SITES[0]].count()) > _MANY_SITES
    if SITE_REGION not in ratios.coords:
        _draw_region(ax, ratios, "C0", "sites", many)
    else:
        labels = np.atleast_1d(ratios[REGION].values)
        for i, label in enumerate(labels):
            own = ratios.isel({REGION: i}, missing_dims="ignore")
            own = own.assign({one: own[one].where(own[SITE_REGION] == label) for one in _OF_SITES})
            name = str(label) if labels.size <= _COLOURS else None
            _draw_region(ax, own, f"C{i % _COLOURS}", name, many)
    ax.plot([], [], "D", color="w", markeredgecolor="k", markersize=8, label="regional mean")
    minima = bool(ratios.attrs.get("minima"))
    _draw_families(ax, -1.0 if minima else 1.0)
    ax.set(xlabel="L-skewness", ylabel="L-kurtosis")
    ax.grid(alpha=0.3)
    title = "families of minima" if minima else None
    ax.legend(title=title, loc="upper left", bbox_to_anchor=(1, 1), handlelength=3)
    return ax
