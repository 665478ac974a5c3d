"""Advice from the plots. The right answer is in what gets drawn."""

import matplotlib.pyplot as plt
import numpy as np
from advice.harness import Case, following
from advice.records import (
    ANNUAL,
    DAILY,
    DAILY_GAUGES,
    GAUGES,
    GUMBEL_LEVEL,
    LEVEL,
    RISING,
    SECTORS,
    fit,
    of,
    peak_fit,
    peak_level,
    sector_fit,
    truth,
)
from scipy import stats

from xr_extremes import spatial

STEPPED = GAUGES + GAUGES.station
MASKED = STEPPED.where(GAUGES.station > 0)
SITES = DAILY_GAUGES.isel(time=slice(2000))
NOISY = GAUGES.copy(data=np.random.default_rng(0).gumbel(22, 2, GAUGES.shape))
SKEWNESS = stats.lmoment(NOISY.values, 3, axis=1)
OWN_LEVELS = GUMBEL_LEVEL + GAUGES.station.values
MONTHS_OF_MAXIMA = DAILY.to_series().groupby(DAILY.time.dt.year.values).idxmax().dt.month
QUARTER = truth(share=1 / 4)


def curve(fitted, *others, **options):
    """The 50-year level on the first curve."""
    ax = fitted.extremes.plot.return_level(*others, **{"ci": None, "longest": 50} | options)
    return ax.lines[0].get_ydata()[-1]


def two_years():
    ax = plt.subplots()[1]
    for year in (1970, 2020):
        curve(fit(RISING, trend="linear"), at=year, ax=ax)
    return [line.get_ydata()[-1] for line in ax.lines]


def colours(data, *var):
    return data.extremes.plot.map(*var).collections[0].get_array()


def rose(data, ax=None):
    return data.extremes.plot.sector_rose(ax=ax).lines[0].get_ydata()


def scan():
    return DAILY.extremes.threshold_scan([18, 20], periods=50, dist="exponential", separation="1h")


def scanned(data, ax=None):
    return data.extremes.plot.threshold_scan(ax=ax)[-1].lines[0].get_ydata()


def by_length(station):
    lengths = fit(MASKED[:2]).extremes.record_length_scan([60]).isel(station=station)
    return lengths.extremes.plot.record_length_scan().lines[-1].get_ydata()


def skewness(data, *regions):
    return data.extremes.plot.lmoment_diagram(*regions).lines[0].get_xdata()


def examined(*regions):
    return spatial.regional_tests(NOISY, *regions, simulations=20)


def eastward(**options):
    return spatial.variogram(SITES, 12, bins=1, **options)


def smoothed():
    return peak_fit(threshold=16, **SECTORS).extremes.smooth_sectors()


def bars(shares):
    return [bar.get_height() for bar in shares.extremes.plot.month_shares().patches]


CASES = [
    Case("plot.canvas.axes_for", "each panel", lambda: scanned(scan(), plt.subplots()[1]),
         lambda: scanned(scan(), plt.subplots(4)[1]), [peak_level(18), peak_level(20)]),
    Case("plot.canvas.one_site", "Select one", lambda: curve(fit(STEPPED)),
         lambda: [curve(fit(STEPPED).isel(station=0)), curve(fit(STEPPED).sel(station=30))],
         OWN_LEVELS[[0, 3]]),
    Case("plot.canvas.result_of", "Call that first", lambda: scanned(DAILY),
         lambda: scanned(scan()), [peak_level(18), peak_level(20)]),
    Case("plot.canvas.one_variable", "Choose one", lambda: colours(fit(STEPPED).drop_attrs()),
         lambda: colours(fit(STEPPED), "mu"), stats.gumbel_r.fit(ANNUAL)[0] + GAUGES.station),
    Case("plot.mapping.panels.by_panel", "one value a site",
         lambda: colours(of(fit(STEPPED), [50, 99])),
         lambda: colours(of(fit(STEPPED), [50, 99]).isel(return_period=0)), OWN_LEVELS),
    Case("plot.dependence.extremal_coefficient", "`.plot.map('theta')`",
         lambda: spatial.extremal_coefficient(SITES, SITES).extremes.plot.extremal_coefficient(),
         lambda: colours(spatial.extremal_coefficient(SITES, 2 * SITES), "theta"), np.ones(6)),
    # Independent excesses with a scale of 2 differ by a mean square of 8, which is halved.
    Case("plot.dependence._lags", "angles=4", lambda: eastward().extremes.plot.variogram(),
         lambda: eastward(angles=4).extremes.plot.variogram().lines[0].get_ydata(), 4, 0.15),
    Case("plot.fits.one_fit", "Select another", lambda: curve(fit(MASKED).isel(station=0)),
         lambda: curve(fit(MASKED).isel(station=1)), OWN_LEVELS[1]),
    Case("plot.fits._levels", "centre", lambda: curve(sector_fit(), sector=1),
         lambda: curve(sector_fit(), sector=90), peak_level(values=DAILY.values[1::4])),
    Case("plot.fits._levels", "give sector=", lambda: curve(smoothed().sel(sector=90), ci=0.95),
         lambda: curve(smoothed(), sector=90, ci=0.95), QUARTER, 0.03),
    Case("plot.fits.return_level_plot", "one name", lambda: curve(fit(), labels="pier"),
         lambda: curve(fit(), labels=["pier"]), GUMBEL_LEVEL),
    Case("plot.fits.return_level_plot", "same ax=",
         lambda: curve(fit(RISING, trend="linear"), at=[1970, 2020]),
         two_years, [LEVEL - 2, LEVEL + 3], 0.03),
    Case("plot.l_moments._ratios", "already tested",
         lambda: skewness(examined(), 0 * GAUGES.station),
         lambda: skewness(examined(0 * GAUGES.station)), SKEWNESS),
    Case("plot.l_moments._ratios", "five varying", lambda: skewness(NOISY[:, :4]),
         lambda: skewness(NOISY[:, :5]), stats.lmoment(NOISY.values[:, :5], 3, axis=1)),
    Case("plot.scans.record_length", "Select another", lambda: by_length(0),
         lambda: by_length(1), OWN_LEVELS[1]),
    Case("plot.scans.month_shares", "Call that first", lambda: bars(DAILY),
         lambda: bars(DAILY.extremes.month_shares()),
         100 / 40 * np.bincount(MONTHS_OF_MAXIMA, minlength=13)[1:]),
    Case("plot.scans.sector_rose", "by direction", lambda: rose(of(peak_fit())),
         lambda: rose(of(sector_fit())), QUARTER, 0.06),
    Case("plot.scans.sector_rose", "Select another", lambda: rose(np.nan * of(sector_fit())),
         lambda: rose(of(sector_fit())), QUARTER, 0.06),
    Case("plot.scans.sector_rose", "polar", lambda: rose(of(sector_fit()), plt.subplots()[1]),
         lambda: rose(of(sector_fit()), plt.subplots(subplot_kw={"projection": "polar"})[1]),
         QUARTER, 0.06),
]  # fmt: skip

test_advice = following(CASES)
