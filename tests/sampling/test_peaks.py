import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from builders import daily_noise, series
from hypothesis import given, settings
from hypothesis import strategies as st
from lmoments3 import distr
from scipy import stats

import xr_extremes as xe
from xr_extremes.sampling.engine import gather, tiles


def window_rule(hours, values, separation):
    near = np.abs(hours[:, None] - hours) < separation
    beaten = (values > values[:, None]) | ((values == values[:, None]) & (hours < hours[:, None]))
    return np.flatnonzero(~np.isnan(values) & ~(near & beaten).any(axis=1))


def runs_rule(hours, values, separation, threshold):
    above = np.flatnonzero(values > threshold)
    clusters = np.split(above, np.flatnonzero(np.diff(hours[above]) > separation) + 1)
    return np.array([c[np.argmax(values[c])] for c in clusters if c.size], int)


@st.composite
def rough_records(draw):
    """Irregular steps, ties and gaps, with directions, in any memory order and chunking."""
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    n = draw(st.integers(2, 150))
    hours = np.cumsum(rng.choice(draw(st.sampled_from([[1], [1, 1, 2, 7, 40]])), n))
    values = rng.integers(0, draw(st.sampled_from([4, 50])), (n, 3)).astype(float)
    values[rng.random(values.shape) < draw(st.sampled_from([0, 0.3]))] = np.nan
    time = np.datetime64("2000-12-30T00:00:00") + hours * np.timedelta64(1, "h")
    order = draw(st.sampled_from("CF"))
    ds = xr.Dataset(
        {
            "wind": (("time", "cell"), np.asarray(values, order=order)),
            "bearing": (
                ("time", "cell"),
                rng.choice([0.0, 180.0, np.nan], (n, 3), p=[0.6, 0.3, 0.1]),
            ),
        },
        {"time": time},
    )
    edges = sorted(draw(st.sets(st.integers(1, n - 1), max_size=20)))
    chunks = {"time": tuple(np.diff([0, *edges, n]).tolist()), "cell": 2}
    return hours, ds, ds.chunk(chunks) if edges else ds


@settings(max_examples=150)
@given(
    record=rough_records(),
    separation=st.integers(1, 30),
    decluster=st.sampled_from(["window", "runs"]),
    option=st.sampled_from(
        [{"threshold": -1}, {"threshold": 1.5}, {"quantile": 0.7}, {"rate": 500}]
    ),
    by_sector=st.booleans(),
)
@pytest.mark.filterwarnings("ignore:The times of .* have no regular step")
def test_equals_brute_force(record, separation, decluster, option, by_sector):
    hours, ds, chunked = record
    option = option | ({"direction": "bearing", "sectors": 2} if by_sector else {})
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "No value")
        sample, whole = (
            data.extremes.peaks(
                var="wind", separation=f"{separation}h", decluster=decluster, **option
            )
            for data in (chunked, ds)
        )
    sample = sample.compute(scheduler="sync")
    xr.testing.assert_identical(sample.threshold, whole.threshold)
    for cell in range(3):
        for sector in [0, 180] if by_sector else [None]:
            lane = sample.isel(cell=cell).sel({"sector": sector} if by_sector else {})
            values = (ds.wind.where(ds.bearing == sector) if by_sector else ds.wind).values[:, cell]
            if decluster == "window":
                rows = window_rule(hours, values, separation)
                rows = rows[values[rows] > lane.threshold.item()]
            else:
                rows = runs_rule(hours, values, separation, lane.threshold.item())
            np.testing.assert_array_equal(lane.time.dropna("event"), ds.time[rows])
            np.testing.assert_array_equal(lane.value.dropna("event"), values[rows])


@pytest.mark.parametrize("option", [{"rate": 2}, {"threshold": 15}, {"threshold": "stability"}])
def test_small_tiles_change_nothing(option, monkeypatch):
    record = daily_noise()
    whole = record.extremes.peaks(months=[11, 12, 1], **option)
    monkeypatch.setattr(tiles, "_TILE_VALUES", 3000)
    monkeypatch.setattr(gather, "_BIN_MAXIMA", 10)
    xr.testing.assert_identical(record.extremes.peaks(months=[11, 12, 1], **option), whole)
    assert set(whole.time.dt.month.values[whole.value.notnull()]) == {11, 12, 1}


def test_merra2_counts(shared):
    wind = xr.load_dataset(shared / "data/stations/merra2_hourly.nc").wind_speed[:, 0]
    for threshold, window, runs in [(15, 302, 261), (18, 142, 131), (20, 76, 72)]:
        assert wind.extremes.peaks(threshold, decluster="runs").value.count() == runs
        # The quoted window counts take both hours of a storm whose top lasts two.
        peaks = wind.extremes.peaks(threshold)
        twins = wind.sel(time=peaks.time.values + np.timedelta64(1, "h")).values == peaks.value
        assert peaks.value.count() + twins.sum() == window


@pytest.mark.parametrize("absent", [False, True])
def test_case_f_the_rate_counts_observed_years(absent):
    record = series(np.zeros(3653), "D")
    record[(record.time.dt.day == 9) & record.time.dt.month.isin([3, 9])] = 5
    observed = record.time.dt.year % 2 == 0
    sample = (record[observed.values] if absent else record.where(observed)).extremes.peaks(1)
    assert (sample.value.count(), sample.years, sample.rate) == (10, 5, 2)


@pytest.mark.parametrize("decluster", ["window", "runs"])
def test_rate_keeps_that_many(decluster):
    record = daily_noise()
    sample = record.extremes.peaks(rate=4, decluster=decluster)
    assert (sample.value.count("event") == 48).all()
    again = record.extremes.peaks(sample.threshold, decluster=decluster)
    xr.testing.assert_equal(again.value, sample.value)


def test_quantile_equals_numpy_and_minima_mirror():
    record = daily_noise()
    sample = record.extremes.peaks(quantile=0.98)
    np.testing.assert_allclose(sample.threshold, np.quantile(record, 0.98, axis=0), 1e-13)
    low = (-record).extremes.peaks(quantile=0.02, minima=True)
    xr.testing.assert_allclose(-low[["value", "threshold"]], sample[["value", "threshold"]])


def test_rounded_data_get_a_threshold_between_values():
    record = series(np.random.default_rng(0).exponential(2.5, 200_000).round(), "D", "1700")
    for option in ({"rate": 30}, {"quantile": 0.9}):
        fit = record.extremes.fit("exponential", separation=None, **option)
        assert fit.threshold % 1 == 0.5
        assert fit.sigma == pytest.approx(2.53, abs=0.05)
    with pytest.warns(xe.ExtremesWarning, match="tied values"):
        fit = record.extremes.fit("exponential", separation=None, threshold=5)
    assert fit.sigma == pytest.approx(3.03, abs=0.05)


def candidate_samples(record):
    top = np.sort(record.extremes.peaks(-1).value.dropna("event").values)[::-1]
    thresholds = {n: (top[n - 1] + top[n]) / 2 for n in range(10, min(301, top.size))}
    return {n: (u, top[:n] - u) for n, u in thresholds.items()}


def test_stability_rule():
    record = daily_noise()[:, 0]
    samples = candidate_samples(record)
    moments = {n: distr.exp.lmom_fit(x) for n, (_, x) in samples.items()}
    shape = pd.Series({n: 2 - 2 * (m["loc"] + m["scale"]) / m["scale"] for n, m in moments.items()})
    near = {"window": 21, "center": True, "min_periods": 1}
    cost = shape.rolling(**near).std(ddof=0) + shape.abs().rolling(**near).mean()
    for decluster in ("window", "runs"):
        found = record.extremes.peaks("stability", decluster=decluster).threshold
        assert found == pytest.approx(samples[cost.idxmin()][0])


def test_ks_rule():
    record = daily_noise(years=2)[:, 0]
    distance = {}
    for u, excesses in candidate_samples(record).values():
        fitted = stats.genpareto.fit(excesses, -0.1, floc=0)
        if fitted[0] > -1:
            distance[u] = stats.kstest(excesses, stats.genpareto(*fitted).cdf).statistic
    assert record.extremes.peaks("ks").threshold == pytest.approx(min(distance, key=distance.get))


def test_min_annual_max_rule():
    record = daily_noise()[:-200]
    least = record.extremes.block_maxima(separation="96h").value.min("block")
    xr.testing.assert_equal(record.extremes.peaks("min_annual_max").value.min("event"), least)


def test_one_storm_tops_one_year():
    record = series(np.zeros(731), "D")
    record.loc[["2000-12-31", "2001-01-01", "2001-07-01"]] = [9, 8, 3]
    assert record.extremes.block_maxima().value.values.tolist() == [9, 8]
    assert record.chunk(366).extremes.block_maxima(separation="48h").value.values.tolist() == [9, 3]


def test_no_peak_is_dropped_silently(no_compute):
    with no_compute():
        sample = daily_noise().chunk(time=500).extremes.peaks(12, max_events=20)
    assert sample.sizes["event"] == 20
    with pytest.raises(ValueError, match="Raise max_events"):
        sample.compute()
