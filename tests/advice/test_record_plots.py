"""Advice from the plots of records. The right answer is in what gets drawn."""

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr
from advice.harness import Case, following
from advice.records import DAILY, DAILY_GAUGES, DIRECTION, SECTORS, fit, peak_fit, sector_fit
from scipy import stats

from xr_extremes import wind

MAXIMA = DAILY.groupby("time.year").max().values
TWO = DAILY_GAUGES.isel(station=[0, 1])
MASKED = TWO.where(TWO.station > 0)
SECOND = TWO.isel(station=1)
# The wind blows equally often from each of four sectors.
QUARTERS = [25, 25, 25, 25]
EAST = (-DAILY * np.sin(np.radians(DIRECTION))).assign_attrs(units="m s-1")
NORTH = (-DAILY * np.cos(np.radians(DIRECTION))).assign_attrs(units="m s-1")
SCALE = (DAILY.values[DAILY.values > 18] - 18).mean()
WINTER = DAILY.values[DAILY.time.dt.month <= 3]


def dots(data, *periods):
    return data.extremes.plot.maxima(*periods).lines[0].get_ydata()


def rose(data=DAILY, direction=DIRECTION, **options):
    ax = data.extremes.plot.wind_rose(direction, sectors=4, **options)
    return np.sum([[bar.get_height() for bar in stack] for stack in ax.containers], axis=0)


def from_components():
    found = wind.speed_and_direction(EAST, NORTH)
    return rose(found, "wind_direction")


def highest(data, **options):
    return data.extremes.plot.exceedance(**options).lines[0].get_xdata()[-1]


def slope(fitted, data=DAILY, **options):
    """The scale of the last exponential that is drawn."""
    level, rate = data.extremes.plot.exceedance(fitted, **options).lines[-2].get_xydata()[-2:].T
    return -np.diff(level) / np.diff(np.log(rate))


def coverage(**options):
    return DAILY.extremes.plot.availability(**options).collections[0].get_array()


def polar():
    return plt.subplots(subplot_kw={"projection": "polar"})[1]


CASES = [
    Case("plot.canvas.compass_axes", "polar axes",
         lambda: rose(ax=plt.subplots()[1]), lambda: rose(ax=polar()), QUARTERS, rtol=1e-3),
    Case("plot.lanes.record_of", "Plot the record",
         lambda: rose(fit(DAILY)), rose, QUARTERS, rtol=1e-3),
    Case("plot.wind_rose.wind_rose", "needs direction=",
         lambda: DAILY.extremes.plot.wind_rose(None),
         [rose, lambda: rose(xr.Dataset({"wind": DAILY, "dd": DIRECTION}), "dd")],
         QUARTERS, rtol=1e-3),
    Case("plot.wind_rose.wind_rose", "needs speeds",
         lambda: rose(EAST), from_components, QUARTERS, rtol=1e-3),
    Case("plot.wind_rose.wind_rose", "no wind with a direction",
         lambda: rose(MASKED.isel(station=0)), lambda: rose(MASKED.isel(station=1)),
         QUARTERS, rtol=1e-3),
    Case("plot.wind_rose.wind_rose", "a speed of zero or more",
         lambda: rose(calm=None), lambda: rose(calm=0.5), QUARTERS, rtol=1e-3),
    Case("plot.exceedance.exceedance", "lower the threshold",
         lambda: highest(DAILY, threshold=99), lambda: highest(DAILY, threshold=20), MAXIMA.max()),
    Case("plot.wind_rose._limits", "rising speeds",
         lambda: rose(classes=5), lambda: rose(classes=[5, 10, 15]), QUARTERS, rtol=1e-3),
    Case("plot.availability.availability", "a share from 0 to 1",
         lambda: coverage(min_coverage=80), lambda: coverage(min_coverage=0.8), 1),
    Case("plot.maxima.maxima", "each storm many times",
         lambda: dots(DAILY.extremes.top_values()),
         [lambda: dots(DAILY).max(), lambda: dots(DAILY.extremes.peaks()).max()], MAXIMA.max()),
    Case("plot.maxima.maxima", "no maxima or peaks",
         lambda: dots(MASKED.isel(station=0)), lambda: dots(MASKED.isel(station=1)),
         SECOND.groupby("time.year").max().values),
    Case("plot.maxima._fit_to_draw", "levels of a fit",
         lambda: dots(DAILY, 50), lambda: fit(DAILY).extremes.plot.maxima(50).lines[-1].get_ydata(),
         stats.gumbel_r.isf(1 / 50, *stats.gumbel_r.fit(MAXIMA))),
    Case("plot.maxima._fit_to_draw", "no one sample",
         lambda: dots(sector_fit().extremes.combine_sectors()), lambda: dots(fit(DAILY)), MAXIMA),
    Case("plot.exceedance.exceedance", "no values to plot",
         lambda: highest(MASKED.isel(station=0)), lambda: highest(MASKED.isel(station=1)),
         SECOND.values.max()),
    Case("plot.exceedance._few", "Select fewer",
         lambda: highest(DAILY.expand_dims(x=21)),
         lambda: highest(DAILY.expand_dims(x=21).isel(x=[0, 1])), MAXIMA.max()),
    Case("plot.exceedance._values", "Leave it out",
         lambda: highest(DAILY, of="values", rate=3), lambda: highest(DAILY, of="values"),
         MAXIMA.max()),
    Case("plot.exceedance._fitted_levels", "which the record lacks",
         lambda: slope(peak_fit(DAILY.expand_dims(x=2))),
         lambda: slope(peak_fit(DAILY.expand_dims(x=2)).isel(x=0)), SCALE),
    Case("plot.exceedance._refuse_unlike", "A fit counts storms",
         lambda: slope(peak_fit(), of="values"), lambda: slope(peak_fit(), of="storms"), SCALE),
    Case("plot.exceedance._refuse_unlike", "Fit without trend=",
         lambda: slope(peak_fit(trend="linear")), lambda: slope(peak_fit()), SCALE),
    Case("plot.exceedance._refuse_unlike", "Give both the same",
         lambda: slope(peak_fit(months=[1, 2, 3])),
         lambda: slope(peak_fit(months=[1, 2, 3]), months=[1, 2, 3]),
         (WINTER[WINTER > 18] - 18).mean()),
    Case("plot.exceedance._refuse_unlike", "Give both the same",
         lambda: slope(sector_fit()), lambda: slope(sector_fit(), **SECTORS),
         (DAILY.values[3::4][DAILY.values[3::4] > 18] - 18).mean()),
]  # fmt: skip

test_advice = following(CASES)
