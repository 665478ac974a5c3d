"""Advice from `xe.spatial.fit_max_stable`."""

from functools import cache

import numpy as np
import pytest
import xarray as xr
from advice.harness import Case, despite, following
from scipy import stats

import xr_extremes as xe
from studies.max_stable_fit import Design, as_stations, unit_frechet
from xr_extremes.spatial import fit_max_stable

TRUTH = (30, 1.0)
GOOD = Design(TRUTH, sites=20, years=150).record(0)
POINTS = np.c_[GOOD.x, GOOD.y]
FIRST = GOOD.site == 0
PART = "spatial.max_stable."


def fitted(record=GOOD, **options):
    model = fit_max_stable(record, **options)
    return [model["range"].item(), model["smooth"].item()]


@cache
def without_first():
    return fitted(GOOD[:, 1:])


def planted(points, *truth, years=150):
    values = unit_frechet(np.random.default_rng(0), points, years, *(truth or TRUTH))
    return as_stations(25 + 3 * np.log(values), points)


def no_model(record, **options):
    model = fit_max_stable(record, **options)
    assert model["status"] != 0
    assert model[["range", "smooth", "range_se", "left_out"]].to_dataarray().isnull().all()


def first_at(x, y):
    return as_stations(GOOD.values, np.vstack([[x, y], POINTS[1:]]))


def monthly():
    months = GOOD.isel(year=np.arange(1800) // 12).rename(year="time")
    return months.assign_coords(time=xr.date_range("1800", periods=1800, freq="MS"))


def crowded():
    """Good sites among thousands of empty ones, which lie far apart."""
    empty = np.c_[1000.0 * np.arange(1, 5001), np.zeros(5000)]
    values = np.hstack([GOOD.values, np.full((150, 5000), np.nan)])
    return as_stations(values, np.vstack([POINTS, empty]))


def model_at_the_end(pairs):
    pyplot = pytest.importorskip("matplotlib.pyplot")
    model = xr.Dataset({"range": 30.0, "smooth": 1.0})
    ax = pairs.extremes.plot.extremal_coefficient(model, ax=pyplot.subplots()[1])
    pyplot.close("all")
    return ax.lines[-1].get_ydata()[-1]


def smoothed():
    return planted(POINTS, 30, 2.0).pipe(lambda one: one.copy(data=_blurred(one.values)))


def _blurred(values):
    weights = np.exp(-((POINTS[:, None] - POINTS) ** 2).sum(axis=-1) / 20**2)
    return values @ weights


LINE = np.c_[POINTS[:, 0], POINTS[:, 0]]
# Every pair shares the same, however far apart.
COMMON = GOOD.copy(data=np.random.default_rng(2).gumbel(size=GOOD.shape)) + (GOOD.year / 20)
LONGEST = np.hypot(*(POINTS[:, None] - POINTS).T).max()


def recovered(source, says, mistake, cure=fitted):
    return Case(PART + source, says, mistake, cure, TRUTH, rtol=0.25)


CASES = [
    recovered("fit.fit_max_stable", "xarray data", lambda: fitted(GOOD.values),
              lambda: fitted(as_stations(GOOD.values, POINTS))),
    recovered("fit.fit_max_stable", "True or False", lambda: fit_max_stable(GOOD, 60),
              lambda: fitted(max_distance=60)),
    Case(PART + "doubts.usable_sites", "an infinite one",
         lambda: fitted(GOOD.where(~FIRST | (GOOD.year != 1903), np.inf)),
         lambda: fitted(GOOD[:, 1:]), TRUTH, rtol=0.25),
    recovered("sites.read_reach", "positive number", lambda: fitted(max_distance=-1),
              lambda: fitted(max_distance=60)),
    recovered("sites.pairs_of", "no pair", lambda: fitted(max_distance=0.01),
              lambda: fitted(max_distance=60)),
    Case(PART + "sites._refuse_too_many", "takes at most", lambda: fitted(crowded()),
         lambda: fitted(crowded(), max_distance=200), fitted),
    Case(PART + "fit.fit_max_stable", "several maxima a year",
         lambda: fitted(monthly(), freq="QS"), lambda: fitted(monthly(), months=[6, 7, 8]), fitted),
    Case(PART + "estimate._usable", "one position", lambda: fitted(first_at(*POINTS[1])),
         lambda: fitted(first_at(*POINTS[1])[:, 1:]), without_first),
    Case(PART + "estimate._usable", "lack one", lambda: fitted(first_at(np.nan, np.nan)),
         lambda: fitted(first_at(*POINTS[0])), fitted),
    Case(PART + "doubts.usable_sites", "are left out",
         lambda: fitted(GOOD.where(~FIRST | (GOOD.year < 1903))),
         lambda: fitted(GOOD.where(~FIRST)), without_first),
    recovered("doubts.too_little", "longer record", lambda: no_model(GOOD[:7])),
    recovered("doubts._of_layout", "equally far", lambda: no_model(GOOD[:, :2])),
    recovered("doubts._of_layout", "one line", lambda: no_model(planted(LINE), anisotropic=True),
              lambda: fitted(planted(LINE))),
    recovered("doubts.before_fit", "fully dependent",
              lambda: no_model((GOOD * 0 + GOOD.values[:, :1]).where(GOOD > 23))),
    recovered("doubts.before_fit", "no dependence", lambda: no_model(planted(POINTS * 1e4)),
              lambda: fitted(planted(POINTS))),
    Case(PART + "doubts.before_fit", "copies",
         lambda: fitted(GOOD.where(~FIRST, GOOD.values[:, 1:2])), lambda: fitted(GOOD[:, 1:]),
         TRUTH, rtol=0.25),
    recovered("doubts._report_ties", "are equal", lambda: fitted((GOOD / 5).round()),
              lambda: fitted(GOOD.round(1))),
    recovered("doubts.after_fit", "no range fits", lambda: no_model(COMMON)),
    Case(PART + "doubts.after_fit", "bound of 2", lambda: fitted(smoothed()),
         lambda: despite(xe.SpatialWarning, lambda: fit_max_stable(smoothed(), ci=0.95)).smooth[1],
         1.8, atol=0.19),
    recovered("doubts.after_fit", "far outside", lambda: fitted(planted(POINTS / 100)),
              lambda: fitted(planted(POINTS))),
    Case("plot.coefficient_model.read", "needs pairs",
         lambda: model_at_the_end(
             xe.spatial.extremal_coefficient(GOOD.drop_vars(["x", "y"]), fraction=[0.2, 0.1])),
         lambda: model_at_the_end(xe.spatial.extremal_coefficient(GOOD, fraction=0.2)),
         2 * stats.norm.cdf(np.sqrt(LONGEST / 60))),
]  # fmt: skip

test_advice = following(CASES)
