"""Advice on results of a trend that its fit does not back."""

import numpy as np
import xarray as xr
from advice.harness import Case, following
from scipy import stats

import xr_extremes as xe

SOURCE = "inference.trends.support.warn_of_unsupported"
# Gumbel(20, 2) in 2000, with a scale that runs out in 2100.
YEARS = np.arange(1950, 2050)
NOISE = stats.gumbel_r.ppf(np.random.default_rng(0).permutation(np.arange(0.5, 100)) / 100)
NARROWING = xr.DataArray(20 + (2100 - YEARS) / 50 * NOISE, {"year": YEARS}, name="x")
WIND = xe.synthetic.wind_stations(n=1, years=25).wind_speed.squeeze()
WARM = xr.DataArray((YEARS - 2000) / 50, {"year": YEARS}, name="warm")
BY_MEMBER = WARM + xr.DataArray([-0.1, 0.1], dims="member")
MEMBERS = WARM + xr.DataArray(20 + 2 * np.array([NOISE, NOISE[::-1]]), dims=["member", "year"])


def pooled(covariate):
    options = {"dist": "gumbel", "pool": "member", "trend": "linear", "covariate": covariate}
    return MEMBERS.rename("x").extremes.return_level(10, at=0, **options)


def narrowing(at, **terms):
    found = NARROWING.extremes.fit("gumbel", trend={"mu": "linear", **terms})
    return found.extremes.return_level(10, at=at)


def period(level, rate):
    return WIND.extremes.return_period(level, dist="gpd", rate=rate, trend="linear", at=2003)


def peak_passed(times_a_year):
    peaks = WIND.extremes.peaks(rate=8).value.dropna("event")
    return float(np.sort(peaks)[-25 * times_a_year])


# fmt: off
CASES = [
    Case(SOURCE, "takes the scale to zero", lambda: narrowing(2400, sigma="linear"),
         [lambda: narrowing(2000, sigma="linear"), lambda: narrowing(2000)],
         stats.gumbel_r.ppf(0.9, 20, 2), 0.03),
    Case(SOURCE, "do not pass the threshold", lambda: period(peak_passed(4), 2),
         lambda: period(peak_passed(4), 6), 1 / 4, 0.15),
    Case("inference.trend_times.covariate_record", "Pooled members share",
         lambda: pooled(BY_MEMBER), lambda: pooled(BY_MEMBER.mean("member")),
         stats.gumbel_r.ppf(0.9, 20, 2), 0.03),
]
# fmt: on

test_advice = following(CASES)
