"""Advice on trends, their covariates, and the climates that are asked of them."""

import re

import numpy as np
import xarray as xr
from advice.harness import Case, despite, following
from advice.records import ANNUAL, LEVEL, RISING, YEAR, fit, level, of

from xr_extremes import LevelWarning

# RISING is 3 higher in 2020, when WARM is 0.6, than in 1990, when it is 0.
WARM = ((YEAR - 1990) / 50).rename("warm")
YEARS = np.arange(1961, 2051)
SCENARIO = xr.DataArray((YEARS - 1990) / 50, {"year": YEARS}, name="warm")
BOTH = xr.Dataset({"warm": WARM, "cycle": np.sin(YEAR)})
PAIR = xr.concat([RISING[:-1]] * 2, "station")
ENDS_EARLY = xr.concat([WARM, WARM.where(YEAR < 2020)], "station")
NOW = LEVEL + 3
ASKING, REQUESTS, FAULTS, REACH = (
    f"inference.trends.{name}." for name in ("asking", "requests", "faults", "reach")
)


def ask(at, covariate=WARM, data=RISING):
    return of(fit(data, trend="linear", covariate=covariate), at=at)


def proposed_year(text):
    return re.search(r"at='(\d+)'", text)[1]


def slim():
    return fit(RISING, trend="linear", covariate=WARM).drop_vars("trend_covariate")


# fmt: off
CASES = [
    Case(REACH + "refuse_far_values", "To ask by year", lambda: ask(2020),
         [lambda text: ask(proposed_year(text)), lambda: ask({"year": 2020}), lambda: ask(0.6)],
         NOW, 0.03),
    Case(REACH + "refuse_far_years", "Give a calendar year", lambda: ask(0.6, None),
         [lambda: ask(2020, None), lambda: ask(0.6)], NOW, 0.03),
    Case(REACH + "warn_of_far_values", "extrapolates", lambda: ask(3.5),
         lambda: despite(LevelWarning, lambda: ask(3.5)), LEVEL + 17.5, 0.15),
    Case(REQUESTS + "_date_number", "nor a date", lambda: ask("today"),
         [lambda: ask("2020"), lambda: ask({"year": 2020})], NOW, 0.03),
    Case(REQUESTS + "read_request", "a value for each", lambda: ask(0.6, BOTH),
         [lambda: ask({"warm": 0.6, "cycle": 0}, BOTH), lambda: ask("2020", BOTH)], NOW, 0.03),
    Case(ASKING + "as_variable", "must be a number", lambda: ask([[0.6]]),
         [lambda: ask(0.6), lambda: ask([0.6])], NOW, 0.03),
    Case(ASKING + "as_variable", "must be finite", lambda: ask([0.6, np.nan]),
         lambda: ask([0.6]), NOW, 0.03),
    Case(ASKING + "_labelled", "differ in length",
         lambda: ask({"warm": [0.6, 0.6], "cycle": [0, 0, 0]}, BOTH),
         [lambda: ask({"warm": [0.6, 0.6], "cycle": [0, 0]}, BOTH),
          lambda: ask({"warm": [0.6, 0.6], "cycle": 0}, BOTH)], NOW, 0.03),
    Case(ASKING + "_looked_up", "has not kept", lambda: of(slim(), at="2020"),
         [lambda: of(slim(), at=0.6), lambda: ask("2020")], NOW, 0.03),
    Case(ASKING + "_looked_up", "future ones too", lambda: ask("2050"),
         [lambda: ask("2050", SCENARIO), lambda: ask(1.2)], LEVEL + 6, 0.06),
    Case(ASKING + "_watch_values", "Some results are NaN", lambda: ask("2020", ENDS_EARLY, PAIR),
         [lambda: ask("2020", ENDS_EARLY.fillna(0.6), PAIR), lambda: ask(0.6, ENDS_EARLY, PAIR)],
         NOW, 0.03),
    Case(FAULTS + "report_gaps", "Fill in the covariate", lambda: ask(0.6, WARM[3:]),
         [lambda: ask(0.6), lambda: ask(0.6, WARM[3:], RISING[3:])], NOW, 0.03),
    Case(FAULTS + "report_no_true_zero", "clear of zero", lambda: fit(RISING - 22, trend="scale"),
         lambda: level(RISING - 22, trend="linear", at=2020) + 22, NOW, 0.03),
    Case(FAULTS + "warn_of_degrees", "arbitrary",
         lambda: fit(ANNUAL.assign_attrs(units="degC"), trend="scale"),
         lambda: level(RISING.assign_attrs(units="degC"), trend="linear", at=2020), NOW, 0.03),
    Case("inference.trend_times.read_covariates", "Rename it",
         lambda: ask("2020", BOTH.rename(cycle="a/b")),
         lambda: ask("2020", BOTH.rename(cycle="a_b")), NOW, 0.03),
]
# fmt: on

test_advice = following(CASES)
