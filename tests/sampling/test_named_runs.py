"""Runs over a threshold that is known only at the end of the pass."""

import itertools

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import xr_extremes  # noqa: F401
from xr_extremes.sampling.engine import tiles

SEEDS = st.integers(0, 2**32 - 1)
NAMES = ["value", "time", "threshold", "rate", "years", "coverage"]

pytestmark = pytest.mark.filterwarnings("ignore::xr_extremes.ExtremesWarning")


def daily(values):
    time = pd.date_range("2000", periods=len(values), freq="D")
    return xr.DataArray(values, {"time": time}, ("time", "cell"), name="x")


def run_maxima(values, hours, threshold, separation):
    """The rows of the largest value in each run, and of equal ones the earliest."""
    over = np.flatnonzero(values > threshold)
    runs = np.split(over, np.flatnonzero(np.diff(hours[over]) > separation) + 1)
    return [run[values[run].argmax()] for run in runs if run.size]


@settings(max_examples=25)
@given(
    seed=SEEDS,
    separation=st.sampled_from([12, 24, 60, 96, 400]),
    cuts=st.sets(st.integers(360, 380) | st.integers(1, 699), max_size=6),
    sign=st.sampled_from([1, -1]),
    months=st.sampled_from([None, [12, 1, 3]]),
    sectors=st.sampled_from([1, 2]),
    order=st.sampled_from("CF"),
)
def test_runs_are_those_of_a_brute_force_search(
    seed, separation, cuts, sign, months, sectors, order
):
    rng = np.random.default_rng(seed)
    noise = rng.gumbel(size=(741, 2))
    values = (noise[1:] + noise[:-1]).round(rng.integers(3))
    values[rng.random(values.shape) < 0.03] = np.nan
    record = daily(values).isel(time=np.sort(rng.choice(740, 700, replace=False)))
    record = record.copy(data=np.asarray(sign * record.values, order=order))
    angle = rng.choice([0, 180, np.nan], record.shape, p=[0.49, 0.49, 0.02])
    options = {"separation": f"{separation}h", "minima": sign < 0, "months": months}
    if sectors > 1:
        options |= {"direction": record.copy(data=angle).rename("direction"), "sectors": sectors}
    chunked = record.chunk(time=tuple(np.diff([0, *sorted(cuts), 700]))) if cuts else record
    found = chunked.extremes.peaks(threshold="min_annual_max", decluster="runs", **options)
    found = found.compute(scheduler="synchronous")
    picked = record.extremes.peaks(threshold="min_annual_max", **options).threshold
    xr.testing.assert_equal(found.threshold, picked)
    assert found.value.notnull().any()

    time = record.time.values
    hours = (time - time[0]) / np.timedelta64(1, "h")
    in_season = record.time.dt.month.isin(months or range(1, 13)).values
    for cell, sector in itertools.product(range(2), range(sectors)):
        lane = found.isel(cell=cell, sector=sector, missing_dims="ignore").dropna(
            "event", subset=["value"]
        )
        counts = in_season & ((angle[:, cell] == 180 * sector) | (sectors == 1))
        own = np.where(counts, sign * record.values[:, cell], np.nan)
        rows = run_maxima(own, hours, sign * lane.threshold.item(), separation)
        np.testing.assert_array_equal(lane.time, time[rows])
        np.testing.assert_array_equal(lane.value, sign * own[rows])


def assert_as_if_given(record, rule, resolution=None, **options):
    picked = record.extremes.peaks(threshold=rule, **options).threshold
    options |= {"decluster": "runs", "resolution": resolution}
    found = record.extremes.peaks(threshold=rule, **options)
    assert found.value.notnull().any()
    xr.testing.assert_equal(found[NAMES], record.extremes.peaks(threshold=picked, **options)[NAMES])
    return found


@pytest.mark.parametrize(("rule", "resolution"), [("stability", None), ("stability", 1), ("ks", 1)])
def test_rising_floors_lose_no_run(rule, resolution, monkeypatch):
    monkeypatch.setattr(tiles, "_TILE_VALUES", 2**11)
    values = np.random.default_rng(1).gumbel(size=(9000, 2)).round(2)
    assert_as_if_given(daily(values), rule, resolution, separation="2D")


def test_zeros_without_noise_hide_no_lower_value_that_noise_can_lift():
    values = np.zeros((731, 1))
    values[[50, 54, 400], 0] = 3, 2, 0.4
    values[52] = -0.1
    found = assert_as_if_given(daily(values), "min_annual_max", 1, separation="2D")
    assert 0 < found.threshold < 0.399
    assert (found.value > 1).sum() == 1  # the value under zero joins the two storms


def test_a_value_well_under_zero_gives_zeros_noise_though_it_is_no_peak():
    values = np.full((731, 1), -9.0)
    values[::31] = np.nan  # the rows that are glimpsed
    values[[51, 53, 101, 401], 0] = 3, -2, 0, -1
    found = assert_as_if_given(daily(values), "min_annual_max", 1, separation="3D")
    assert (abs(found.value) < 0.5).sum() == 1
    assert not (found.value == 0).any()
