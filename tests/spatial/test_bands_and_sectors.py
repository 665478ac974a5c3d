"""The ends and the band of the scedasis, its sectors, and the coefficient against the quantile."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

from studies import weather
from studies.networks import as_network, coastal, logistic, staggered
from studies.spatial_bands import days, holds
from xr_extremes import spatial


def rising(values):
    c = np.linspace(0.5, 1.5, len(values))[:, None]
    return as_network(values + np.log(c))


@pytest.fixture(scope="module")
def wind():
    return weather.scores(3, 6).rename(record="station")


@pytest.fixture
def ax():
    figure, ax = plt.subplots()
    yield ax
    plt.close(figure)


@pytest.mark.parametrize("bandwidth", ["cv", 0.4, 1])
def test_the_ends_are_not_flattened(bandwidth):
    record = rising(np.random.default_rng(0).exponential(size=(20_000, 40)))
    c = spatial.scedasis(record, bandwidth=bandwidth, points=2).c.mean("station")
    np.testing.assert_allclose(c, [0.5, 1.5], atol=0.06)


def test_the_ends_of_gaps_and_of_late_records():
    record = rising(np.random.default_rng(0).exponential(size=(10_000, 80)))
    record[:4000, :40], record[3000:7000, 40:] = np.nan, np.nan
    truth = xr.ones_like(record) * np.linspace(0.5, 1.5, 10_000)[:, None]
    error = spatial.scedasis(record, bandwidth=0.3).c - truth / truth.where(record.notnull()).mean()
    assert abs(error[4000, :40].mean()) < 0.05
    assert (abs(error[[2999, 7000], 40:].mean("station")) < 0.05).all()


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.integers(0, 999), st.floats(0.02, 1))
def test_a_sparse_scedasis_is_positive_with_a_mean_of_one(seed, bandwidth):
    rng = np.random.default_rng(seed)
    record = rising(staggered(rng.exponential(size=(2000, 5)) - np.arange(5)))
    start = rng.integers(1500)
    record[start : start + 400, 0] = np.nan
    c = spatial.scedasis(record, bandwidth=bandwidth, ci=0.95).c
    estimate, lower, upper = c.where(record.notnull()).values
    assert np.nanmean(estimate) == pytest.approx(1, abs=0.01)
    ordered = (lower >= 0) & (lower <= estimate) & (estimate < upper) & np.isfinite(upper)
    np.testing.assert_array_equal(ordered, record.notnull())
    assert c.sel(bound="estimate").max() < 10 * np.nanmax(estimate)


def test_the_band_covers_in_spite_of_storms():
    rng, truth = np.random.default_rng(0), np.linspace(0.5, 1.5, 11)[:, None]
    fits = [spatial.scedasis(rising(days(rng, 0.8)), points=11, ci=0.9) for _ in range(40)]
    assert 0.86 < np.mean([holds(fit.c, truth) for fit in fits]) < 0.97


def test_a_band_changes_nothing_else(wind, no_compute):
    with no_compute():
        banded = spatial.scedasis(wind.score.chunk(time=9999), points=50, ci=0.95)
    plain = spatial.scedasis(wind.score, points=50)
    xr.testing.assert_allclose(banded.sel(bound="estimate", drop=True), plain)
    xr.testing.assert_allclose(
        *(spatial.pseudo_observations(wind.score, s) for s in (banded, plain))
    )


@pytest.mark.parametrize("sign", [1, -1])
def test_shares_show_the_prevailing_direction(wind, sign):
    direction = wind.direction.where(wind.time.dt.day > 1)
    options = {
        "direction": direction,
        "sectors": 4,
        "minima": sign < 0,
        "sector_thresholds": "common",
    }
    found = spatial.scedasis(sign * wind.score, **options)
    level = wind.score.where(direction.notnull()).quantile(0.95).item()
    np.testing.assert_allclose(sign * found.threshold, level, atol=1e-3)
    west = (wind.score > sign * found.threshold.values[0]) & (direction >= 225) & (direction < 315)
    np.testing.assert_allclose(found.share.sel(sector=270), west.sum("time") / found.k.sum())
    assert found.share.sum("station").idxmax() == 270
    np.testing.assert_allclose([found.share.sum(), found.relative_rate.mean()], 1)
    assert found.c.mean() == pytest.approx(1, abs=0.01)
    for test in (spatial.space_test, spatial.time_test):
        xr.testing.assert_equal(test(sign * wind.score, **options).threshold, found.threshold)


def test_a_storm_counts_in_one_sector(wind):
    record = wind.score.round(1)
    whole = spatial.scedasis(record, separation="48h")
    parts = spatial.scedasis(
        record, separation="48h", direction=wind.direction, sector_thresholds="common"
    )
    np.testing.assert_allclose(parts.share.sum("sector"), whole.share)
    np.testing.assert_allclose(parts.xi, whole.xi.item())


def test_a_sector_without_extremes_is_quiet(wind):
    options = {
        "direction": xr.full_like(wind.direction, 270),
        "sectors": 4,
        "sector_thresholds": "common",
    }
    found = spatial.scedasis(wind.score, points=5, ci=0.95, **options).sel(sector=90)
    assert (found.share == 0).all()
    assert (found.c.sel(bound="estimate") == 0).all()
    assert not spatial.space_test(wind.score, **options).significant.sel(sector=90).any()


def test_gaussian_dependence_fades_further_out(no_compute):
    record, fractions = coastal(np.random.default_rng(0), 40_000, side=2)[0], [0.2, 0.05, 0.01]
    chunked = record.chunk(time=9999).assign_coords(record.coords)  # positions are read at once
    with no_compute():
        lazy = spatial.extremal_coefficient(chunked, fraction=fractions, ci=0.95)
    found = lazy.compute()
    theta = found.theta
    assert (theta.sel(fraction=0.01, bound="lower") > theta.sel(fraction=0.2, bound="upper")).all()
    one = spatial.extremal_coefficient(record, fraction=0.05)
    xr.testing.assert_equal(found.sel(fraction=0.05, bound="estimate", drop=True), one)
    between = spatial.extremal_coefficient(record[:, 0], record[:, 1], fractions, ci=0.95)
    np.testing.assert_allclose(between.theta, theta.isel(pair=0))


@pytest.mark.parametrize("length", [1, 6])
def test_the_interval_of_the_coefficient_covers(length):
    rng = np.random.default_rng(0)
    pairs = np.stack([logistic(rng, 2000, 2, 0.5) for _ in range(300)], axis=1)
    a, b = (as_network(staggered(pairs[..., i].repeat(length, axis=0))) for i in (0, 1))
    theta = spatial.extremal_coefficient(a, b, ci=0.95).theta
    assert 0.92 < holds(theta, (1 - 0.95**2**0.5) / 0.05).mean() < 0.99


def test_the_band_of_a_few_sites_is_drawn(wind, ax):
    found = spatial.scedasis(wind.score, points=30, ci=0.95)
    found.extremes.plot.scedasis(ax=ax)
    np.testing.assert_allclose(ax.lines[1].get_ydata(), found.c.sel(bound="estimate")[:, 1])
    assert len(ax.collections) == 3


def test_many_sites_are_hatched_where_the_band_holds_one(ax):
    record = as_network(np.random.default_rng(0).exponential(size=(4000, 6)) + np.eye(6)[0])
    found = spatial.scedasis(record, points=30, ci=0.95)
    found.extremes.plot.scedasis(ax=ax)
    hatched = ax.collections[0].get_paths()[0]
    drawn = [hatched.contains_point((15, site)) for site in range(6)]
    assert drawn == holds(found.c, 1)[15].tolist()


@pytest.mark.parametrize(("pairs", "curves"), [(0, 1), ([0, 1], 2), (slice(None), 4)])
def test_the_coefficient_is_drawn_against_the_quantile(pairs, curves, ax):
    record = coastal(np.random.default_rng(0), 2000, side=3)[0]
    found = spatial.extremal_coefficient(record, fraction=[0.02, 0.1], ci=0.95).isel(pair=pairs)
    found.extremes.plot.extremal_coefficient(ax=ax)
    assert len(ax.lines) == len(ax.collections) == curves
    drawn = np.mean([line.get_ydata() for line in ax.lines])
    assert drawn == pytest.approx(found.theta.sel(bound="estimate").mean().item())
    assert [text.get_text() for text in ax.get_xticklabels()] == ["0.98", "0.9"]
