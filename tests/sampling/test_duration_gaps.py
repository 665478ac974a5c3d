"""What gaps, and the start of a record, do to the maxima of sliding windows."""

import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

from xr_extremes import ExtremesWarning

TIME = pd.date_range("2000", "2004", freq="D", inclusive="left")


def rain(seed=0):
    rng = np.random.default_rng(seed)
    values = rng.gamma(0.7, 8, TIME.size) * (rng.random(TIME.size) < 0.4)
    return xr.DataArray(values, {"time": TIME}, name="rain", attrs={"units": "mm"})


def broken_storm():
    record = rain()
    record[500:505] = [40, 40, np.nan, 40, 40]
    return record


LAYOUTS = {
    "plain": lambda da: da,
    "absent row": lambda da: da.dropna("time"),
    "seam": lambda da: da.chunk(time=(501, 1, 1, TIME.size - 503)),
    "rate": lambda da: (da / 86_400).assign_attrs(units="kg m-2 s-1"),
    "map": lambda da: xr.concat([rain(1), da * np.nan, da], "x"),
}


@pytest.mark.parametrize("statistic", ["sum", "mean"])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_one_missing_step_in_the_largest_storm_is_named(layout, statistic):
    record = LAYOUTS[layout](broken_storm())
    with pytest.warns(ExtremesWarning, match="too low: a window"):
        record.extremes.block_maxima(durations="5D", statistic=statistic).compute()


@settings(max_examples=30, deadline=None, derandomize=True)
@given(st.integers(0, 999), st.integers(2, 9), st.integers(100, 900), st.booleans())
def test_the_warning_comes_just_when_pandas_finds_more(seed, days, chunk, absent):
    record = rain(seed)
    record[np.random.default_rng(seed).integers(1, TIME.size - 1, 8)] = np.nan
    series = record.to_series()
    whole = series.rolling(days).sum().resample("YS").max()
    at_least = series.rolling(days, min_periods=1).sum().resample("YS").max()
    record = (record.dropna("time") if absent else record).chunk(time=chunk)
    with warnings.catch_warnings(record=True) as heard:
        warnings.simplefilter("always")
        found = record.extremes.block_maxima(durations=f"{days}D").compute()
    np.testing.assert_allclose(found.value, whole)
    is_named = any("too low: a window" in str(one.message) for one in heard)
    assert is_named == (at_least > 1.05 * whole).any()


def test_a_missing_step_of_a_balance_may_have_been_a_loss():
    balance = broken_storm() - 3
    found = balance.extremes.block_maxima(durations="5D").value
    np.testing.assert_allclose(found, balance.rolling(time=5).sum().resample(time="YS").max())


@pytest.mark.parametrize("pool", [None, "x"])
def test_the_start_of_a_record_is_a_partial_block_and_no_gap(pool):
    record = xr.concat([rain(), rain(1).where(TIME.year > 2000)], "x")
    found = record.extremes.block_maxima(durations="90D", minima=True, pool=pool).value
    expected = record.rolling(time=90).sum().resample(time="YS").min().transpose("x", ...).values
    expected[0, 0] = expected[1, 1] = np.nan
    np.testing.assert_allclose(found.values.ravel(), expected.ravel())


def test_snowfall_under_its_short_name_is_an_amount():
    snow = rain().rename("sf").assign_attrs(units="m of water equivalent")
    assert snow.extremes.block_maxima(durations="2D", statistic="mean").value.units == "m/day"
