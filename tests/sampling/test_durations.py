"""Sliding windows, against sums that are taken one by one."""

import datetime
import math

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.lib.stride_tricks import sliding_window_view

from xr_extremes import ExtremesWarning
from xr_extremes.sampling.engine import sliding, tiles

DAYS = [1, 2, 7, 9, 20]
NAMES = [f"{n}D" for n in DAYS]


def rain(years=6, cells=3, seed=0, gaps=2, dtype=float):
    rng = np.random.default_rng(seed)
    time = pd.date_range("2000", str(2000 + years), freq="D", inclusive="left")
    values = rng.gamma(0.7, 8, (time.size, cells)) * (rng.random((time.size, cells)) < 0.4)
    values[np.linspace(300, time.size - 300, gaps).astype(int), 0] = np.nan
    return xr.DataArray(
        values.astype(dtype), {"time": time}, ("time", "x"), "rain", {"units": "mm"}
    )


def sums(record, n):
    padded = np.pad(record.values.astype(float), ((n - 1, 0), (0, 0)), constant_values=np.nan)
    return record.copy(data=sliding_window_view(padded, n, axis=0).sum(axis=-1))


def annual(record, how="max", days=DAYS):
    each = [getattr(sums(record, n).groupby("time.year"), how)() for n in days]
    return np.array([one.values.T for one in each])


RAIN = rain()
SAMPLERS = {
    "maxima": lambda da: da.extremes.block_maxima(durations=NAMES),
    "minima": lambda da: da.extremes.block_maxima(durations=NAMES, minima=True, statistic="mean"),
    "season": lambda da: da.extremes.block_maxima("YS", 0, durations=NAMES, months=[12, 1, 6]),
    "storms": lambda da: da.extremes.block_maxima(durations=NAMES, separation="2D"),
    "rate": lambda da: da.extremes.peaks(durations=NAMES, rate=2),
    "runs": lambda da: da.extremes.peaks(durations=NAMES, quantile=0.98, decluster="runs"),
    "given": lambda da: da.extremes.peaks({"1D": 20, "9D": 50}, durations=["1D", "9D"]),
    "top": lambda da: da.extremes.top_values(0.02, durations=["1D", "2D"]),
}


def assert_same(found, expected):
    found = found.compute()
    if "event" in found.dims:
        assert found.value.count() == expected.value.count()
        found = found.isel(event=slice(expected.sizes["event"]))
    xr.testing.assert_identical(found, expected)


@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_maxima_their_times_and_coverage(dtype):
    record = rain(dtype=dtype)
    sample = record.extremes.block_maxima(durations=NAMES)
    np.testing.assert_allclose(sample.value, annual(record), rtol=1e-14)
    days = record.time.groupby("time.year").count().values
    np.testing.assert_allclose(sample.coverage, annual(record, "count") / days, rtol=1e-6)
    for n, one in zip(DAYS, sample.time, strict=True):
        at_times = sums(record, n).sel(time=one.reset_coords(drop=True))
        np.testing.assert_allclose(at_times, sample.value.sel(duration=f"{n}D"), rtol=1e-14)


@pytest.mark.parametrize("name", SAMPLERS)
def test_no_chunk_tile_or_layout_changes_a_sample(name, monkeypatch):
    record = rain(years=3)
    expected = SAMPLERS[name](record)
    chunks = (1, 3, 1, 30, 325, 5, 2, 19, 20, 339, 1, 1, 349)
    assert_same(SAMPLERS[name](record.chunk(time=chunks, x=2)), expected)
    assert_same(SAMPLERS[name](record.copy(data=np.asfortranarray(record))), expected)
    monkeypatch.setattr(tiles, "_TILE_VALUES", 300)
    monkeypatch.setattr(sliding, "_STRIP_VALUES", 200)
    assert_same(SAMPLERS[name](record), expected)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.sets(st.integers(1, 90), min_size=1, max_size=4), st.integers(9, 500), st.integers(0, 99))
def test_any_lengths_with_absent_rows(days, chunk, seed):
    days, record = sorted(days), rain(years=2, cells=2, seed=seed, gaps=0)
    absent = np.random.default_rng(seed).choice(np.arange(1, 700), 2)
    record[absent] = np.nan
    holed = record.dropna("time").chunk(time=chunk)
    sample = holed.extremes.block_maxima(durations=[f"{n}D" for n in days], min_coverage=0)
    np.testing.assert_allclose(sample.value, annual(record, days=days), rtol=1e-14)


def test_more_cells_than_the_kernel_takes_at_once():
    record = rain(years=2, cells=300, gaps=1)
    np.testing.assert_allclose(SAMPLERS["maxima"](record).value, annual(record), rtol=1e-14)


def test_a_dry_window_is_exactly_zero_after_a_flood():
    record = rain(gaps=0)
    record[::50] = 1e9 / 3
    record[(record.time.dt.month == 7).values] = 0
    assert not record.extremes.block_maxima(durations=NAMES, minima=True).value.any()


def test_low_flow_in_a_calendar_of_360_days():
    time = xr.date_range("2000", periods=3600, calendar="360_day", use_cftime=True)
    flow = (5 + rain(10, gaps=0)[:3600]).assign_coords(time=time).assign_attrs(units="m3/s")
    found = flow.extremes.block_maxima(durations="7D", statistic="mean", minima=True)
    np.testing.assert_allclose(found.value, annual(flow, "min", [7])[0] / 7)
    assert (found.duration.ndim, found.value.units) == (0, "m3/s")


def test_a_window_reaches_back_before_its_season_and_sees_codes_there():
    record = xr.zeros_like(rain(cells=1, gaps=0))
    record.loc["2001-05-31"], record.loc["2002-05-31"], record.loc["2003-09-01"] = 8, 1e20, 9
    with pytest.warns(ExtremesWarning, match="1 values of 'rain' are undeclared fill"):
        found = record.extremes.block_maxima(durations="2D", months=[6, 7, 8])
    assert found.value.values.ravel().tolist() == [0, 8, 0, 0, 0, 0]


def test_a_code_is_named_though_sums_hide_it():
    record = rain(20, gaps=0)
    record[1000, 1] = 9999
    with pytest.warns(ExtremesWarning, match="The value 9999 "):
        record.extremes.block_maxima(durations="7D", statistic="mean")


def test_windows_do_not_join_pooled_members():
    record = rain(gaps=0)
    record[[0, -1]] = [[90, 91, 92], [93, 94, 95]]
    found = record.extremes.block_maxima(durations=NAMES, pool="x")
    np.testing.assert_allclose(found.value, annual(record).reshape(len(DAYS), -1))


def test_peaks_are_those_of_the_sums_with_a_longer_separation():
    found = RAIN.extremes.peaks(durations=NAMES, rate=2, separation="3D")
    for n in DAYS:
        own = found.sel(duration=f"{n}D")
        # Rounded, so that the windows that hold the same wet days are tied.
        expected = sums(RAIN, n).round(9).extremes.peaks(rate=2, separation=f"{n + 3}D")
        assert own.peak_separation == pd.Timedelta(days=n + 3)
        np.testing.assert_allclose(own.value.dropna("event", how="all"), expected.value)
        for name in ("threshold", "years", "rate"):
            np.testing.assert_allclose(own[name], expected[name])


def test_peaks_without_separation_share_no_step():
    found = RAIN.isel(x=1).extremes.peaks(30, durations="7D", separation=None)
    assert found.time.diff("event").min() >= found.peak_separation == pd.Timedelta("7D")


def test_thresholds_by_duration_in_any_order_and_units():
    expected = SAMPLERS["given"](RAIN)
    metres = xr.DataArray([0.05, 0.02], {"duration": ["9D", "24h"]}, attrs={"units": "m"})
    for threshold in (metres, expected.threshold, expected.threshold.chunk()):
        assert_same(RAIN.extremes.peaks(threshold, durations=["9D", "1D"]), expected)
    assert expected.threshold.isel(x=0).values.tolist() == [20, 50]


def test_a_named_rule_with_runs():
    options = {"durations": NAMES[:2], "threshold": "min_annual_max"}
    runs = RAIN.extremes.peaks(decluster="runs", **options)
    xr.testing.assert_equal(runs.threshold, RAIN.extremes.peaks(**options).threshold)


@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_no_threshold_falls_between_two_roundings_of_one_total(dtype):
    tenths = (rain(20, cells=30, gaps=0) / 4).round()
    found = (tenths / 10).astype(dtype).extremes.peaks(durations="7D")
    np.testing.assert_allclose(
        10 * found.threshold, tenths.extremes.peaks(durations="7D").threshold, rtol=1e-6
    )


def test_noise_is_as_wide_as_the_rounding_of_each_mean():
    record, options = rain(30, gaps=0).round(), {"durations": NAMES, "statistic": "mean"}
    noisy, plain = (record.extremes.block_maxima(resolution=r, **options) for r in (1, None))
    widest = abs(noisy.value - plain.value).max(["x", "block"]) * DAYS
    assert ((widest > 0.4) & (widest <= 0.5)).all()


def test_the_step_correction_is_that_of_weiss():
    plain = RAIN.extremes.block_maxima(durations=["1D", "2D"])
    raised = RAIN.extremes.block_maxima(durations=["1D", "2D"], step_correction=True)
    np.testing.assert_allclose((raised.value / plain.value)[:, 0, 0], [8 / 7, 16 / 15])
    assert raised.step_correction == 1


@pytest.mark.parametrize(
    "durations",
    [
        ["2D", "24h", "1D", datetime.timedelta(days=2)],
        pd.to_timedelta(["2D", "1D"]),
        np.array([1, 2], "m8[D]").astype("m8[ns]"),
        xr.DataArray([48, 24], attrs={"units": "h"}),
        np.array(["1D", "2D"]),
    ],
)
def test_ways_to_give_durations(durations):
    expected = SAMPLERS["maxima"](RAIN).isel(duration=[0, 1])
    xr.testing.assert_identical(RAIN.extremes.block_maxima(durations=durations), expected)


@pytest.mark.parametrize("durations", [24, [1, 2], "24", np.array([1, 2]), "0h", "1MS"])
def test_what_is_no_duration_is_refused(durations):
    with pytest.raises(ValueError, match="durations="):
        RAIN.extremes.block_maxima(durations=durations)


@pytest.mark.filterwarnings("ignore:The levels of 'rain' cross")
def test_nothing_is_computed_early(no_compute):
    with no_compute():
        levels = RAIN.chunk(time=400).extremes.return_level(10, dist="exponential", durations=NAMES)
        levels = levels.extremes.to_intensity()
    expected = RAIN.extremes.return_level(10, dist="exponential", durations=NAMES)
    np.testing.assert_allclose(levels, expected / (24 * np.array(DAYS)[:, None]))


@pytest.mark.parametrize("decode", [True, False, None])
@pytest.mark.parametrize("engine", ["netcdf4", "scipy", "zarr"])
@pytest.mark.filterwarnings("ignore:Consolidated metadata")
@pytest.mark.filterwarnings("ignore:The levels of 'rain' cross")
def test_a_fit_survives_a_file_selection_and_concat(engine, decode, tmp_path):
    fit = RAIN.extremes.fit("exponential", durations=NAMES)
    path = tmp_path / "fit"
    fit.to_zarr(path) if engine == "zarr" else fit.to_netcdf(path, engine=engine)
    back = xr.load_dataset(path, engine=engine, decode_timedelta=decode)
    joined = xr.concat(
        [back.isel(duration=i) for i in range(len(DAYS))],
        "duration",
        coords="different",
        compat="equals",
    )
    expected = fit.extremes.return_level(20).extremes.to_intensity()
    np.testing.assert_allclose(joined.extremes.return_level(20).extremes.to_intensity(), expected)


def test_a_file_is_sampled_without_dask(tmp_path, monkeypatch):
    RAIN.to_netcdf(tmp_path / "rain.nc")
    monkeypatch.setattr(tiles, "_TILE_VALUES", 1000)
    with xr.open_dataarray(tmp_path / "rain.nc") as stored:
        np.testing.assert_allclose(SAMPLERS["maxima"](stored).value, annual(RAIN))


def test_a_block_with_hardly_any_whole_window_has_no_maximum():
    record = rain(cells=1, gaps=0)
    record[370:730:15] = np.nan
    with pytest.warns(ExtremesWarning, match="fewer whole windows"):
        found = record.extremes.block_maxima(durations=["1D", "7D", "20D"]).isel(x=0, block=1)
    assert found.value.isnull().values.tolist() == [False, False, True]
    assert math.isclose(found.coverage[1], 1 - 24 * 7 / 365, abs_tol=1e-6)


def test_a_cell_with_a_coarser_step_does_not_pass_for_masked():
    record = rain(gaps=0)
    record[::2, 1] = np.nan
    with pytest.warns(ExtremesWarning, match="fewer whole windows"):
        found = record.extremes.block_maxima(durations="2D")
    assert found.value.count("block").values.tolist() == [6, 0, 6]


def test_thresholds_of_a_scan_are_in_the_units_of_the_windows():
    rate = rain(20, cells=1, gaps=0).assign_attrs(units="mm/day")
    thresholds = xr.DataArray([3, 4], dims="threshold", attrs={"units": "cm"})
    scan = rate.extremes.threshold_scan(thresholds, durations="2D", dist="exponential")
    np.testing.assert_allclose(scan.threshold.values.ravel(), [30, 40])


def test_potsdam(shared):
    folder = shared / "data" / "series"
    wet = pd.read_csv(folder / "potsdam_hourly_rain.csv", parse_dates=["time"], index_col="time")
    hours = pd.date_range("1996", "2018", freq="h", inclusive="left")
    record = wet.rain_mm.to_xarray().reindex(time=hours, fill_value=0).assign_attrs(units="mm")
    table = pd.read_csv(folder / "potsdam_annual_maxima.csv").set_index(["duration_h", "year"])
    table = table.intensity_mm_h.to_xarray()
    durations = [f"{h}h" for h in table.duration_h.values]
    with pytest.warns(ExtremesWarning, match="fewer whole windows"):
        found = record.extremes.block_maxima(durations=durations, statistic="mean")
    np.testing.assert_allclose(found.value, table, rtol=1e-9)
    assert found.value.units == "mm/h"
    # Bootstraps draw from the years that have a maximum, however few whole windows they hold.
    whole = record.extremes.block_maxima(durations=durations, statistic="mean", min_coverage=0)
    options = {"dist": "gumbel", "ci": 0.9, "interval": "bootstrap"}
    levels = [sample.extremes.return_level(20, **options) for sample in (found, whole)]
    np.testing.assert_allclose(*levels)
