"""The short cuts of the bootstrap, against the long way round."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq
from scipy.stats import gumbel_r

import xr_extremes as xe
from xr_extremes.inference import refit
from xr_extremes.inference.curve import Curve
from xr_extremes.inference.kinds.combined import AllDirections
from xr_extremes.kernels import status
from xr_extremes.kernels.fitting import gumbel, gumbel_draws
from xr_extremes.models.excesses import EXPONENTIAL
from xr_extremes.models.gev import GUMBEL

YEARS = 12


def written_out(values, unit, counts):
    samples = np.full((len(values), len(counts), counts.sum(axis=1).max()), np.nan)
    for lane, draw in np.ndindex(samples.shape[:2]):
        drawn = np.repeat(values[lane], counts[draw, unit[lane]])
        samples[lane, draw, : drawn.size] = drawn
    return samples


def test_counts_as_weights_give_the_fits_and_statuses_of_the_resamples():
    rng = np.random.default_rng(0)
    values = rng.gumbel(20, 3, (10, YEARS))
    values[1] += 1e6
    values[2] = np.round(values[2] / 6)
    values[3, 4:] = np.nan
    values[4] = np.nan
    values[5, :2] = -np.inf, np.inf
    values[6, 0] = -1e9
    values[7, 0] = 1e9
    values[8] = 1 + 1e-15 * np.arange(YEARS)
    values[9] *= 1e-30
    unit, values = np.argsort(values), np.sort(values)
    counts = rng.poisson(1.0, (150, YEARS)).astype(np.uint8)

    found = gumbel_draws.mle(values, unit, counts, 3)
    expected = gumbel.mle(written_out(values, unit, counts), 0.0, 1.0, 3)
    assert set(expected[4].ravel()) == set(range(status.INFINITE_VALUE + 1))
    for ours, theirs in zip(found, expected, strict=True):
        assert ours.dtype == theirs.dtype
        np.testing.assert_allclose(ours, theirs, rtol=1e-9)
    for draw in range(10):
        by_scipy = gumbel_r.fit(np.repeat(values[0], counts[draw, unit[0]]))
        assert (found[0][0, draw], found[1][0, draw]) == pytest.approx(by_scipy, rel=1e-7)


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.integers(0, 10**6), st.sampled_from([GUMBEL, EXPONENTIAL]), st.floats(1, 4))
def test_the_level_of_straight_sectors_is_the_root_of_their_summed_rate(seed, model, factor):
    rng = np.random.default_rng(seed)
    location, scale = rng.normal(20, 2, 6), np.exp(rng.normal(0, 2, 6))
    rate, wanted = rng.uniform(0.1, 3, 6), np.array([8.0, 2.0, 0.3, 1e-4])
    # A seventh sector has no extremes.
    arrays = (np.append(array, np.nan)[None] for array in (location, scale, 0 * scale))
    sectors = Curve(model, *arrays, np.append(rate, 0)[None])
    with np.errstate(all="ignore"):
        levels = AllDirections(sectors, np.array([factor]), as_line=False).level(wanted)[0]

    def surplus(level, target):
        logs = np.log(rate) + (location - level) / scale
        return max(np.logaddexp.reduce(logs) - np.log(factor), logs.max()) - np.log(target)

    for level, target in zip(levels, wanted, strict=True):
        root = brentq(surplus, -1e6, 1e6, args=(target,), xtol=1e-12)
        expected = np.nan if model.over_threshold and root < location.max() else root
        assert level == pytest.approx(expected, rel=1e-9, nan_ok=True)


@pytest.fixture(scope="module")
def maxima():
    record = xe.synthetic.wind_stations(3, 15)
    return record.extremes.block_maxima(direction="wind_direction", sectors=4).compute()


def interval(maxima):
    combined = maxima.extremes.fit("gumbel").extremes.smooth_sectors().extremes.combine_sectors()
    return combined.extremes.return_level(1000, ci=0.9, replicates=200)


def test_an_interval_is_that_of_resamples_written_out_a_few_cells_at_a_time(maxima, monkeypatch):
    fast = interval(maxima)
    monkeypatch.setattr(refit, "_BY_COUNTS", {})
    monkeypatch.setattr(refit, "_WRITTEN_VALUES", 2 * 4 * 200 * 20)  # two cells, and then one
    np.testing.assert_allclose(fast, interval(maxima), rtol=1e-10)


def test_an_interval_does_not_depend_on_the_other_cells(maxima):
    alone = interval(maxima.isel(station=[1]))
    np.testing.assert_array_equal(alone, interval(maxima).isel(station=[1]))
