"""Advice on the arguments of `fit`, `return_level` and `from_parameters`."""

import re
import sys
from importlib import metadata
from unittest import mock

import numpy as np
import pytest
import xarray as xr
from advice.harness import Case, following, number_after
from advice.records import (
    ANNUAL,
    DAILY,
    DAILY_GAUGES,
    GAUGES,
    GUMBEL_LEVEL,
    LEVEL,
    RISING,
    YEAR,
    covers,
    fit,
    level,
    of,
    peak_fit,
    peak_level,
    truth,
)
from scipy import stats

import xr_extremes as xe

PAIR = DAILY_GAUGES.isel(station=[0, 1])
OWN = xr.DataArray([18.0, 19.0], {"station": [0, 10]})
OWN_LEVELS = [peak_level(18), peak_level(19)]
ROW = PAIR.drop_vars(["lon", "lat"]).rename(station="lon").assign_coords(lon=[-5.0, 5.0])
PUBLISHED = stats.genextreme(c=0.1, loc=20, scale=2)
LOGS = {"mu": 3.0, "sigma": 0.2, "skew": 0.0}


def over(threshold, data=PAIR):
    return of(peak_fit(data, threshold=threshold))


def along(dim, values, labels):
    return xr.DataArray(np.array(values, float), {dim: labels})


def nearest(given):
    return over(given.reindex_like(ROW, method="nearest", tolerance=0.5), ROW)


def with_gap(function):
    """A threshold that is NaN gives no level there, and says so."""
    with pytest.warns(xe.FitWarning):
        return function()


def proposed(text):
    return re.search(r"Did you mean '(\w+)'", text)[1]


def published(dist="gev", **parameters):
    return of(xe.from_parameters(dist, **parameters))


def level_with(**options):
    with xe.set_options(**options):
        return level(GAUGES)


def plot_without_matplotlib():
    with mock.patch.dict(sys.modules, {"matplotlib.pyplot": None}):
        fit().extremes.plot.return_level()


def extra_brings_matplotlib(text):
    extra = re.search(r"xr_extremes\[(\w+)\]", text)[1]
    needs = metadata.requires("xr_extremes")
    return any(one.startswith("matplotlib") and extra in one.partition(";")[2] for one in needs)


CASES = [
    Case("accessors.keywords.checked", "Did you mean",
         lambda: of(ANNUAL, distribution="gumbel"),
         lambda text: of(ANNUAL, **{proposed(text): "gumbel"}), GUMBEL_LEVEL),
    Case("accessors.keywords.checked", "confidence level",
         lambda: level(alpha=0.05),
         lambda text: covers(level(ci=number_after("such as", text)), LEVEL + 0.8), True),
    Case("errors.choose", "Did you mean", lambda: level(dist="gumble"),
         lambda text: level(dist=proposed(text)), GUMBEL_LEVEL),
    Case("errors.choose", "it needs dist=", lambda: level(DAILY, method="hill"),
         lambda: level(DAILY, "gw", method="hill", fraction=0.05), LEVEL, 0.05),
    Case("errors.flag", "True or False", lambda: level(minima="False"),
         lambda: level(minima=False), GUMBEL_LEVEL),
    Case("kernels.threads.__init__", "Use threads=", lambda: xe.set_options(workers=1),
         [lambda: level_with(threads=1), lambda: level_with(progress=False)], GUMBEL_LEVEL),
    Case("kernels.threads.__init__", "whole number", lambda: xe.set_options(threads=-1),
         [lambda: level_with(threads=1), lambda: level_with(threads=None)], GUMBEL_LEVEL),
    Case("optional.require", "pip install", plot_without_matplotlib, extra_brings_matplotlib, True),
    Case("cells.per_cell", "single number", lambda: over(np.array([18, 19]), DAILY),
         lambda: over(18, DAILY), peak_level()),
    Case("cells.per_cell", "Select one value", lambda: over(OWN.expand_dims(season=2)),
         lambda: over(OWN.expand_dims(season=2).isel(season=0)), OWN_LEVELS),
    Case("cells.per_cell", "rename it", lambda: over(OWN.rename(station="id")),
         lambda: over(OWN[::-1].rename(station="id").rename(id="station")), OWN_LEVELS),
    Case("cells.per_cell", "must be a number", lambda: over([18, 19]),
         lambda: over(OWN), OWN_LEVELS),
    Case("cells.per_cell", "Wrap it", lambda: over(OWN.values),
         lambda: over(xr.DataArray(OWN.values, dims="station")), OWN_LEVELS),
    Case("cells.per_cell", "finite", lambda: over(np.nan), lambda: over(18), peak_level()),
    # The nearest label would be another station's, or the far edge of a grid from 0 to 360.
    Case("cells.matched", "`.reindex_like(data)`", lambda: over(OWN[:1]),
         lambda: with_gap(lambda: over(OWN[:1].reindex_like(PAIR))), [OWN_LEVELS[0], np.nan]),
    Case("cells.matched", "tolerance=", lambda: over(along("lon", [19, 18], [5, 355]), ROW),
         lambda: with_gap(lambda: nearest(along("lon", [19, 18], [5, 355]))),
         [np.nan, OWN_LEVELS[1]]),
    Case("cells.matched", "nearest", lambda: over(along("lon", [18, 19], [-5.01, 5.01]), ROW),
         lambda: nearest(along("lon", [18, 19], [-5.01, 5.01])), OWN_LEVELS),
    Case("inference.arguments.number_axis", "list of numbers", lambda: of(fit(), "50"),
         [lambda: of(fit(), 50), lambda: of(fit(), [50])], GUMBEL_LEVEL),
    Case("inference.arguments.number_axis", "finite", lambda: of(fit(), [50, np.inf]),
         lambda: of(fit(), [50]), GUMBEL_LEVEL),
    Case("inference.arguments.read_periods", "positive", lambda: of(fit(), -50),
         lambda: of(fit(), 50), GUMBEL_LEVEL),
    Case("inference.fit.samples", "when sampling",
         lambda: fit(DAILY.extremes.peaks(17, separation="1h"), "exponential", threshold=18),
         lambda: of(fit(DAILY.extremes.peaks(18, separation="1h"), "exponential")), peak_level()),
    Case("inference.fit.samples", "whole record",
         lambda: fit((DAILY - 10).extremes.peaks(8), "exponential", power="weibull"),
         lambda: of(peak_fit(DAILY - 10, threshold=8, power="weibull")), LEVEL - 10, 0.02),
    Case("inference.fit._powers", "positive", lambda: level(power=-2),
         lambda: level(ANNUAL**0.5, power=2), GUMBEL_LEVEL**0.5),
    Case("inference.fit.request_fit", "Give shape= a number",
         lambda: fit(RISING, "gev", shape=fit(dist="gev"), trend="linear"),
         lambda: level(RISING, "gev", shape=0.0, trend="linear", at=2020), LEVEL + 3, 0.03),
    Case("inference.fit_options.model_settings", "shape is set", lambda: level(shape=0),
         level, GUMBEL_LEVEL),
    Case("inference.fit_options.model_settings", "stands in",
         lambda: level(method="pwm", fallback="pwm"), lambda: level(method="pwm"), LEVEL, 0.01),
    Case("inference.fit_options.model_settings", "change nothing",
         lambda: level(dist="log-pearson3", power=2),
         lambda: level(dist="log-pearson3"), lambda: level(ANNUAL**2, "log-pearson3") ** 0.5),
    Case("inference.fit_options.read_trend", "needs trend=", lambda: level(RISING, covariate=YEAR),
         lambda: level(RISING, covariate=YEAR, trend="linear", at=2020), LEVEL + 3, 0.03),
    Case("inference.fit_options.read_trend", "needs dist=",
         lambda: fit(RISING, "glo", trend="linear"),
         [lambda: level(RISING, "gev", trend="linear", at=2020),
          lambda: level(RISING, "gumbel", trend="linear", at=2020)], LEVEL + 3, 0.03),
    Case("inference.trend_times.read_covariates", "along time",
         lambda: fit(RISING, trend="linear", covariate=YEAR.values),
         lambda: level(RISING, trend="linear", at=2020,
                       covariate=along("year", YEAR, YEAR.values.astype(int))), LEVEL + 3, 0.03),
    Case("inference.trend_times.covariate_record", "Select one",
         lambda: fit(RISING, trend="linear", covariate=YEAR.expand_dims(run=2)),
         lambda: level(RISING, trend="linear", at=2020, covariate=YEAR.expand_dims(run=2)[0]),
         LEVEL + 3, 0.03),
    Case("inference.trend_times.covariate_by_block", "Check its dates",
         lambda: fit(RISING[:30], trend="linear", covariate=YEAR[30:]),
         lambda: level(RISING[:30], trend="linear", covariate=YEAR, at=1975), LEVEL - 1.5, 0.05),
    Case("inference.kinds.trend.conditions", "at=", lambda: level(RISING, trend="linear"),
         lambda: level(RISING, trend="linear", at=[1970, 2020]), [LEVEL - 2, LEVEL + 3], 0.03),
    # Merely leaving at= out would give the level of the record's middle for that of its end.
    Case("inference.kinds.kind.conditions", "fit with trend='linear'",
         lambda: level(RISING, at=2020),
         lambda: level(RISING, trend="linear", at=2020), LEVEL + 3, 0.03),
    Case("inference.kinds.kind.conditions", "Leave at= out", lambda: level(at=2020), level,
         GUMBEL_LEVEL),
    Case("inference.levels.check_interval_options", "ci=0.95", lambda: level(interval="delta"),
         lambda: covers(level(interval="delta", ci=0.95), LEVEL), True),
    Case("inference.levels.return_level", "exceed 1 year", lambda: of(fit(dist="glo"), 0.02),
         lambda: of(fit(dist="glo"), 50), LEVEL, 0.02),
    Case("inference.intervals.request.check_request", "confidence level", lambda: level(ci=95),
         lambda: covers(level(ci=0.95), LEVEL), True),
    Case("inference.intervals.request.check_request", "seed=", lambda: level(ci=0.9, seed=None),
         lambda: covers(level(ci=0.9, seed=0), LEVEL), True),
    Case("inference.intervals.request.check_request", "replicates=",
         lambda: level(ci=0.95, interval="bootstrap", replicates=10),
         lambda text: covers(level(ci=0.95, interval="bootstrap",
                                   replicates=int(number_after("from", text))), LEVEL), True),
    Case("inference.intervals.run.choose_interval", "interval='bootstrap'",
         lambda: level(ci=0.95, replicates=200),
         lambda: covers(level(ci=0.95, replicates=200, interval="bootstrap"), LEVEL), True),
    Case("inference.intervals.run.choose_interval", "Leave it out.",
         lambda: level(RISING, trend="linear", at=2020, ci=0.95, replicates=200),
         lambda: covers(level(RISING, trend="linear", at=2020, ci=0.95), LEVEL + 3), True),
    # Under its new name alone, scipy's shape would turn a bounded tail into a heavy one.
    Case("inference.published.from_parameters", "is -xi",
         lambda: published(loc=20, scale=2, c=0.1),
         lambda: published(mu=20, sigma=2, xi=-0.1), PUBLISHED.ppf(np.exp(-1 / 50)), 1e-3),
    Case("inference.published.from_parameters", "divide mu and sigma",
         lambda: published("log-pearson3", power=2, **LOGS),
         lambda: published("log-pearson3", mu=3.0 / 2, sigma=0.2 / 2, skew=0.0),
         lambda: published("log-pearson3", **LOGS) ** 0.5),
    Case("inference.published.from_parameters", "Use NaN",
         lambda: published("gumbel", mu=truth(1), sigma=along("site", [2, -999], [0, 1])),
         lambda: published("gumbel", mu=truth(1), sigma=along("site", [2, np.nan], [0, 1])),
         [LEVEL, np.nan], 1e-3),
    Case("inference.published.from_parameters", "1 for positive",
         lambda: published("log-pearson3", data_sign=0, **LOGS),
         lambda: published("log-pearson3", data_sign=1, **LOGS),
         np.exp(stats.norm(3, 0.2).isf(1 / 50))),
    Case("schema.refuse_taken", "Rename yours",
         lambda: level(GAUGES.rename(station="return_period")),
         lambda: level(GAUGES.rename(station="return_period")
                       .rename({"return_period": "my_return_period"})), GUMBEL_LEVEL),
]  # fmt: skip

test_advice = following(CASES)


@pytest.mark.parametrize(
    "call",
    [
        lambda: fit(maxima=True),
        lambda: fit(dist="gev", scale=0.5),
        lambda: fit(DAILY, "gpd", threads=18),
        lambda: xe.spatial.space_test(DAILY_GAUGES, maxima=True),
    ],
    ids=["maxima, minima", "scale, shape", "threads, threshold", "spatial maxima, minima"],
)
def test_a_word_with_another_meaning_is_not_proposed(call):
    with pytest.raises(ValueError, match="does not apply") as caught:
        call()
    assert "Did you mean" not in str(caught.value)


@pytest.mark.parametrize(("typed", "meant"), [("gve", "gev"), ("gdp", "gpd"), ("GEV", "gev")])
def test_a_slip_in_a_short_name_is_still_mended(typed, meant):
    with pytest.raises(ValueError, match=f"Did you mean '{meant}'"):
        fit(dist=typed)
