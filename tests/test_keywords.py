"""Signatures show the options, pass on only what was given, and answer a misspelt keyword."""

import inspect
from typing import get_args, is_typeddict

import pytest
import xarray as xr

import xr_extremes as xe
from xr_extremes.accessors import fitting, levels, options, sampling
from xr_extremes.accessors.keywords import NOT_GIVEN, keywords_of
from xr_extremes.inference.fit import request_fit
from xr_extremes.record.read import read_record
from xr_extremes.sampling.table import SAMPLERS, options_of


def named(function):
    parameters = inspect.signature(function).parameters.values()
    return {p.name: p for p in list(parameters)[1:] if p.kind is not p.VAR_KEYWORD}


METHODS = {
    name: method
    for name, method in inspect.getmembers(xe.ExtremesAccessor, inspect.isfunction)
    if any(p.kind is p.VAR_KEYWORD for p in inspect.signature(method).parameters.values())
}
BLOCKS, PEAKS, TOP = (set(options_of(kind)) for kind in ("blocks", "peaks", "top"))
MODEL = set(named(request_fit))
FIT = MODEL | BLOCKS | PEAKS | TOP
# What a method passes on, where that is not all of FIT.
PASSED_ON = {
    "block_maxima": BLOCKS,
    "mann_kendall": BLOCKS,
    "month_shares": BLOCKS,
    "peaks": PEAKS,
    "threshold_scan": PEAKS | {"dist", "method", "power"},
    "separation_scan": PEAKS | {"dist", "method", "power"},
    "top_values": TOP,
    "extremal_index": TOP,
    "variance_factor": TOP,
    "fraction_scan": (MODEL | TOP) - {"fraction", "trend", "covariate"},
    "trend_test": FIT - {"trend"},
}


@pytest.fixture(scope="module")
def stages():
    record = xe.synthetic.wind_stations(n=2, years=12).wind_speed
    sample = record.extremes.block_maxima()
    return {"record": record, "sample": sample, "fit": sample.extremes.fit("gumbel")}


@pytest.mark.parametrize("name", METHODS)
def test_a_method_declares_the_options_of_the_functions_behind_it(name):
    declared = keywords_of(METHODS[name])
    assert len(declared) == len(set(declared))
    assert set(declared) & FIT == PASSED_ON.get(name, FIT)
    *_, rest = inspect.signature(METHODS[name]).parameters.values()
    assert is_typeddict(*get_args(rest.annotation))


def test_the_typed_dicts_hold_no_option_that_nothing_takes():
    for _, group in inspect.getmembers(options, is_typeddict):
        assert group.__optional_keys__ <= FIT
        assert not group.__required_keys__
    assert options.RecordOptions.__optional_keys__ == BLOCKS & PEAKS & TOP


@pytest.mark.parametrize(
    ("name", "kind"), [("block_maxima", "blocks"), ("peaks", "peaks"), ("top_values", "top")]
)
def test_a_sampling_method_shows_the_defaults_of_its_sampler(name, kind):
    behind = named(SAMPLERS[kind]) | named(read_record)
    for keyword, parameter in named(METHODS[name]).items():
        assert parameter.default == (None if keyword == "var" else behind[keyword].default)


@pytest.mark.parametrize(
    "name", ["fit", "return_level", "return_period", "block_maxima", "peaks", "top_values"]
)
def test_every_option_is_passed_on(name, monkeypatch):
    monkeypatch.setattr(fitting, "fit", lambda data, dist, **rest: {"dist": dist, **rest})
    monkeypatch.setattr(levels, "with_fit", lambda data, evaluate, passed: passed)
    monkeypatch.setattr(levels, "check_at", lambda data, at, passed: None)
    monkeypatch.setattr(sampling, "take_sample", lambda data, kind, **passed: passed)
    values = {keyword: object() for keyword in PASSED_ON.get(name, FIT)}
    first = [100] if name.startswith("return") else []
    assert getattr(xr.DataArray(0).extremes, name)(*first, **values) == values


@pytest.mark.parametrize("name", METHODS)
def test_the_docstring_names_what_is_spelled_out(name):
    lines = inspect.getdoc(METHODS[name]).splitlines()
    described = {word for line in lines for word in line.partition(" : ")[0].split(", ")}
    assert set(named(METHODS[name])) <= described


def test_none_is_not_the_same_as_not_given(stages):
    record = stages["record"].extremes
    assert named(METHODS["fit"])["separation"].default is NOT_GIVEN
    storms = record.fit("exponential", threshold=15)
    exceedances = record.fit("exponential", threshold=15, separation=None)
    assert (exceedances.n > storms.n).all()
    xr.testing.assert_identical(record.return_level(50, dist=None), record.return_level(50))


@pytest.mark.parametrize(
    ("stage", "option", "message"),
    [
        ("record", {"rate": None}, "rate= does not apply to a sample of blocks.*dist='gpd'"),
        ("sample", {"minima": False}, "minima= does not apply to a sample that is already taken"),
        ("fit", {"dist": None}, "dist= does not apply here: the fit is already made"),
        ("fit", {"months": [1]}, "months= does not apply here: the fit is already made"),
    ],
)
def test_a_known_option_that_does_not_apply_is_told_why(stages, stage, option, message):
    with pytest.raises(ValueError, match=message):
        stages[stage].extremes.return_level(50, **option)


def test_an_option_of_another_sampler_is_told_which(stages):
    with pytest.raises(ValueError, match="It is for a sample of peaks"):
        stages["record"].extremes.block_maxima(rate=3)


@pytest.mark.parametrize(
    ("stage", "wrong", "right", "value", "others"),
    [
        ("record", "distribution", "dist", "gumbel", {}),
        ("record", "treshold", "threshold", 15, {"dist": "exponential"}),
        ("record", "min_coverag", "min_coverage", 0.5, {"dist": "gumbel"}),
        ("sample", "distrib", "dist", "gumbel", {}),
        ("sample", "metod", "method", "pwm", {"dist": "gumbel"}),
        ("fit", "intervall", "interval", "delta", {"ci": 0.9}),
        ("fit", "confidence", "ci", 0.9, {}),
        ("fit", "alpha", "ci", 0.9, {}),
        ("fit", "CI", "ci", 0.9, {}),
    ],
)
def test_following_the_suggestion_works(stages, stage, wrong, right, value, others):
    return_level = stages[stage].extremes.return_level
    with pytest.raises(ValueError, match=f"{wrong}=.*Did you mean '{right}'"):
        return_level(50, **{wrong: value}, **others)
    assert return_level(50, **{right: value}, **others).notnull().all()


def test_alpha_is_told_that_ci_is_its_complement(stages):
    with pytest.raises(ValueError, match="confidence level, such as 0.95"):
        stages["fit"].extremes.return_level(50, alpha=0.05)


def test_nothing_is_suggested_that_the_call_does_not_take(stages):
    with pytest.raises(ValueError, match="no such option. It takes dist, method"):
        stages["record"].extremes.fit(alpha=0.05)


@pytest.mark.parametrize("name", METHODS)
def test_an_unknown_keyword_is_refused_before_the_data_are_looked_at(name):
    no_record = xr.DataArray("text")
    with pytest.raises(ValueError, match=rf"{name}\(\) has no such option. Did you mean 'months'"):
        getattr(no_record.extremes, name)(monts=[1])
