"""Advice on the return period of an area."""

from functools import cache

import geopandas as gpd
import numpy as np
import pandas as pd
import xarray as xr
from advice.harness import Case, despite, following
from scipy import stats
from shapely import LineString, box

import xr_extremes as xe
from studies.areal import by_hand, on_plane, record

APART, TOGETHER = by_hand(1e-4, 1.0), by_hand(1e12, 1.0)
KM = np.random.default_rng(0).uniform(0, 100, (8, 2))
DATA = record(np.random.default_rng(0), KM, (40, 1), years=60)
STATIONS = DATA.drop_vars(["x", "y"]).assign_coords(
    lon=("site", 4 + KM[:, 0] / 70), lat=("site", 52 + KM[:, 1] / 111)
)
BLANK = STATIONS.where(STATIONS.site != 0, 25)
LINE, SQUARE = LineString([(4.4, 52.5), (5.1, 52.5)]), box(2.6, 49.6, 4.4, 51.4)
SPECK = box(3.1, 50.1, 3.2, 50.2)


def grid(side=4):
    axis = np.arange(side) * 4 / side
    mu = xr.DataArray(np.zeros((side, side)), {"lat": 50 + axis, "lon": 3 + axis})
    return xe.from_parameters("gumbel", mu=mu, sigma=1)


def shapes(*rows, labels=None):
    return gpd.GeoSeries(rows, labels, crs=4326)


def ask(fit=None, regions=None, model=APART, **options):
    options = options if "level" in options else {"period": 100} | options
    fit = grid() if fit is None else fit
    return xe.spatial.areal_return_period(model, fit, regions=regions, **options)


def of(count):
    return 1 / (1 - 0.99**count)


@cache
def fitted():
    return xe.spatial.fit_max_stable(DATA)


def gumbel(data=DATA):
    return data.extremes.fit("gumbel")


def plane():
    mu = xr.DataArray(np.zeros((2, 2)), {n: (n, [2e5, 4e5], {"units": "m"}) for n in "yx"})
    return xe.from_parameters("gumbel", mu=mu, sigma=1)


def peaks(threshold):
    at = on_plane([threshold], KM[:1])
    return xe.from_parameters("exponential", threshold=at, sigma=1, rate=np.exp(12 - threshold))


def holds(bounds, truth):
    return bounds[1] < truth < bounds[2]


def truth():
    return ask(gumbel(), model=by_hand(40, 1))


def true_level():
    return stats.gumbel_r.ppf(0.99, 25, 3)


def published():
    return xe.from_parameters("gumbel", mu=gumbel().mu, sigma=gumbel().sigma)


def without_interval():
    """A regional fit that has lost the errors of one site."""
    fit = STATIONS.extremes.fit(regional=True)
    return fit.assign({name: fit[name].where(fit.site > 0) for name in fit if "error" in name})


def rare(share):
    return ask(grid(8), model=by_hand(3, 1), share=share, period=1e4)


def by_region(**labels):
    return xr.DataArray(stats.gumbel_r.ppf([0.99, 0.9]), labels or None, "region")


def lows():
    return DATA.extremes.fit("gumbel", minima=True)


def pacific(*longitudes):
    line = LineString([(lon, 51) for lon in longitudes])
    fit = grid().isel(lon=[0] * 12).assign_coords(lon=np.arange(0.0, 360, 30))
    return fit, shapes(line)


TWO = shapes(SQUARE, LINE, labels=["polder", "dike"])
CRESTS = pd.Series(stats.gumbel_r.ppf([0.9, 0.99]), ["dike", "polder"])
RENAMED = xr.full_like(grid().mu, stats.gumbel_r.ppf(0.99)).rename(lat="latitude", lon="longitude")
BLANK_FIT = cache(lambda: despite(xe.ExtremesWarning, lambda: gumbel(BLANK)))

CASES = [
    Case("spatial.areal.run._read_shares", "quarter", lambda: ask(share=25),
         lambda: ask(model=TOGETHER, share=0.25), 100, 1e-3),
    Case("spatial.areal.run._read_margins", "Give one of", lambda: ask(level=4, period=100),
         [ask, lambda: ask(level=stats.gumbel_r.ppf(0.99))], of(16)),
    Case("spatial.areal.run._sources_of_error", "no error to build",
         lambda: ask(ci=0.95), ask, of(16)),
    Case("spatial.areal.run._sources_of_error", "dependence as exact",
         lambda: ask(gumbel(), level=40, ci=0.95),
         lambda: holds(ask(gumbel(), model=fitted(), level=true_level(), ci=0.95), truth()), 1),
    Case("spatial.areal.run._sources_of_error", "fit as exact",
         lambda: ask(published(), model=fitted(), level=40, ci=0.95),
         [lambda: holds(ask(gumbel(), model=fitted(), level=true_level(), ci=0.95), truth()),
          lambda: holds(ask(published(), model=fitted(), ci=0.95), truth())], 1),
    Case("spatial.areal.run._refuse_large", "No site", lambda: ask(grid().where(False)),
         ask, of(16)),
    Case("spatial.areal.run._refuse_large", "the limit is", lambda: ask(grid(100)),
         lambda: ask(grid(100).isel(lon=slice(None, None, 25), lat=slice(None, None, 25))), of(16)),
    Case("spatial.areal.run._report_doubts", "orders of magnitude", lambda: rare(0.5),
         lambda: rare(0.01), 1 / (1 - 0.9999**64), 0.02),
    Case("spatial.areal.run._report_doubts", "NaN bounds",
         lambda: ask(without_interval(), model=fitted(), level=40, ci=0.95),
         lambda: holds(ask(without_interval(), model=fitted(), ci=0.95), truth()), 1),
    Case("spatial.areal.margins.margins_of_periods", "must exceed 1", lambda: ask(period=0.01),
         ask, of(16)),
    Case("spatial.areal.margins.margins_of_levels", "bound='estimate'",
         lambda: ask(gumbel(), level=gumbel().extremes.return_level(100, ci=0.95)),
         lambda: ask(gumbel(),
                     level=gumbel().extremes.return_level(100, ci=0.95).sel(bound="estimate")),
         of(8), 1e-4),
    Case("spatial.areal.sites.report", "left out", lambda: ask(BLANK_FIT()),
         [lambda: ask(BLANK_FIT().isel(site=slice(1, None))),
          lambda: ask(BLANK_FIT().where(BLANK.site > 0))], of(7)),
    Case("spatial.areal.sites.report", "less extreme threshold", lambda: ask(peaks(12), level=11),
         lambda: ask(peaks(10), level=11), np.exp(-1)),
    Case("spatial.areal.regions._lengths_in_cells", "interpolate",
         lambda: ask(gumbel(STATIONS), shapes(LINE)),
         [lambda: ask(gumbel(STATIONS).extremes.interpolate(resolution=10_000),
                      shapes(LINE), TOGETHER),
          lambda: ask(gumbel(STATIONS), shapes(LINE.buffer(0.4)), TOGETHER)], 100, 1e-3),
    Case("spatial.areal.regions._joined", "both polygons and lines",
         lambda: ask(regions=shapes(SQUARE, LINE, labels=["a", "a"])),
         lambda: ask(regions=shapes(SQUARE, LINE, labels=["a", "a"]).reset_index(drop=True)),
         [of(4), of(2)]),
    Case("spatial.areal.regions._of_shapes", "without a CRS", lambda: ask(plane(), shapes(SQUARE)),
         lambda: ask(plane().rio.write_crs(28992), shapes(box(5, 49, 9, 52))), of(4)),
    Case("spatial.areal.regions._of_shapes", "lies beyond",
         lambda: ask(regions=shapes(box(-3, 49.6, 4.4, 51.4))),
         lambda: ask(regions=shapes(box(-3, 49.6, 4.4, 51.4)).clip(box(2.5, 49.5, 6.5, 53.5))),
         of(4)),
    Case("spatial.areal.regions._report_empty", "No region", lambda: ask(regions=shapes(SPECK)),
         lambda: ask(regions=shapes(SPECK.buffer(0.2))), 100),
    Case("spatial.areal.regions._report_empty", "is NaN",
         lambda: ask(regions=shapes(SQUARE, SPECK)),
         lambda: ask(regions=shapes(SQUARE, SPECK.buffer(0.2))), [of(4), 100]),
    Case("spatial.areal.levels.placed_level", "pandas column",
         lambda: ask(regions=TWO, level=CRESTS),
         lambda: ask(regions=TWO, level=CRESTS.rename_axis("region").to_xarray()),
         [of(4), 1 / (1 - 0.9**2)]),
    Case("spatial.areal.levels.placed_level", "is a map along", lambda: ask(level=RENAMED),
         lambda: ask(level=RENAMED.rename(latitude="lat", longitude="lon")), of(16)),
    Case("spatial.areal.levels.rows_by_region", "one level for each label",
         lambda: ask(regions=TWO, level=by_region()),
         lambda: ask(regions=TWO, level=by_region().assign_coords(region=TWO.index.values)),
         [of(4), 1 / (1 - 0.9**2)]),
    Case("spatial.areal.regions._joined", "no label",
         lambda: ask(regions=shapes(SQUARE, SQUARE, labels=[None, None])),
         lambda: ask(regions=shapes(SQUARE, SQUARE, labels=[None, None]).reset_index(drop=True)),
         [of(4), of(4)]),
    Case("spatial.areal.regions._report_shapes", "have no shape",
         lambda: ask(regions=shapes(None, SQUARE)),
         lambda: ask(regions=shapes(None, SQUARE).dropna()), of(4)),
    Case("spatial.areal.regions._report_shapes", "long way", lambda: ask(*pacific(160, -160)),
         lambda: ask(*pacific(160, 200)), of(3)),
    Case("spatial.areal.regions._report_shapes", "long way", lambda: ask(*pacific(340, 20)),
         lambda: ask(pacific(340, 20)[0], pacific(340, 20)[1].segmentize(90)), of(11)),
    Case("spatial.areal.regions.read_areas", "bare shape", lambda: ask(regions=SQUARE),
         lambda: ask(regions=gpd.GeoSeries([SQUARE], crs="EPSG:4326")), of(4)),
    Case("spatial.read_model.warn_of_other_tail", "meant for this fit",
         lambda: ask(lows(), model=fitted()),
         [lambda: ask(lows(), model=fitted().assign_attrs(minima=1)),
          lambda: ask(gumbel(), model=fitted())],
         lambda: ask(gumbel(), model=by_hand(fitted().range.item(), fitted().smooth.item()))),
]  # fmt: skip

test_advice = following(CASES)
