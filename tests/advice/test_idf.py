"""Advice from the plot of levels by duration, and on levels that cross."""

import numpy as np
import pandas as pd
import xarray as xr
from advice.harness import Case, following

HOURS = np.array([1, 4, 24])
DURATIONS = {"duration": pd.to_timedelta(HOURS, "h")}
YEARS = 400
GUMBEL = -np.log(-np.log((np.arange(YEARS) + 0.5) / YEARS))
ORDER = np.random.default_rng(0).permutation(YEARS)


def table(values, **attrs):
    coords = {"year": np.arange(1601, 1601 + YEARS), **DURATIONS}
    return xr.DataArray(values[ORDER], coords, name="rain", attrs=attrs)


def gumbel(period):
    return -np.log(-np.log1p(-1 / period))


def bent(shapes):
    """Gumbel's quantiles (year, duration), with a slight shape for each duration."""
    return np.expm1(GUMBEL[:, None] * shapes) / shapes


DEPTHS = table(np.outer(10 + 2 * GUMBEL, HOURS**0.3), units="mm")
DEPTH_10 = (10 + 2 * gumbel(10)) * HOURS**0.3
FIT = DEPTHS.extremes.fit("gumbel")
SHAPES = np.array([0.03, 1e-9, -0.03])
TILTED = table((10 + 2 * bent(SHAPES)) * HOURS**0.05, units="mm")
LOWS = table((100 - 2 * bent(-3 * SHAPES)) * HOURS**0.02, units="m3/s")
FAR = 1e6


def drawn(data, *arguments, **options):
    return data.extremes.plot.idf(*arguments, **options).lines[0].get_ydata()


def ten_years(depths):
    return depths.extremes.return_level(10, dist="gumbel")


# fmt: off
CASES = [
    Case("inference.doubts.crossing.report", "one GEV to the block maxima",
         lambda: TILTED.extremes.return_level(FAR),
         [lambda: TILTED.extremes.return_level(FAR, scaling="curved"),
          lambda: TILTED.extremes.return_level(FAR, scaling="simple")],
         (10 + 2 * gumbel(FAR)) * HOURS**0.05, rtol=0.06),
    Case("inference.doubts.crossing.report", "for all durations may help",
         lambda: LOWS.extremes.return_level(FAR, minima=True),
         lambda: LOWS.extremes.return_level(FAR, minima=True, shape=0),
         (100 - 2 * gumbel(FAR)) * HOURS**0.02, rtol=0.03),
    Case("plot.idf._shown", "needs the units of an amount",
         lambda: drawn(ten_years(DEPTHS.drop_attrs()), of="depth"),
         [lambda: drawn(ten_years(DEPTHS.drop_attrs().assign_attrs(units="mm")), of="depth"),
          lambda: drawn(ten_years(DEPTHS.drop_attrs()))],
         DEPTH_10, rtol=0.01),
    Case("plot.idf._require_durations", "two or more time spans",
         lambda: drawn(ten_years(DEPTHS.assign_coords(duration=HOURS))),
         lambda: drawn(ten_years(DEPTHS.assign_coords(duration=pd.to_timedelta(HOURS, "h")))),
         DEPTH_10 / HOURS, rtol=0.01),
    Case("plot.idf._of_levels", "This plots a fit or its levels",
         lambda: drawn(DEPTHS), lambda: drawn(DEPTHS.extremes.fit("gumbel"), 10),
         DEPTH_10 / HOURS, rtol=0.01),
    Case("plot.idf._of_levels", "applies to a fit",
         lambda: drawn(FIT.extremes.return_level([2, 10]), 10),
         [lambda: drawn(FIT.extremes.return_level(10)), lambda: drawn(FIT, 10)],
         DEPTH_10 / HOURS, rtol=0.01),
    Case("plot.idf.idf", "no levels to plot",
         lambda: drawn(ten_years(DEPTHS * xr.DataArray([np.nan, 1], dims="site")).isel(site=0)),
         lambda: drawn(ten_years(DEPTHS * xr.DataArray([np.nan, 1], dims="site"))
                       .isel(site=1).assign_attrs(units="mm")),
         DEPTH_10 / HOURS, rtol=0.01),
]
# fmt: on

test_advice = following(CASES)
