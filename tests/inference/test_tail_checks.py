"""Transformed maxima under one fit, and the serial correction, on dependent series."""

import numpy as np
import pytest
import xarray as xr
from scipy import stats

import xr_extremes as xe


def held(years, width, seed=0, runs=()):
    """Daily Weibull values that each last `width` days, so that variances rise by that factor."""
    rng = np.random.default_rng(seed)
    values = rng.weibull(2, (*runs, round(365.25 * years / width))).repeat(width, axis=-1)
    values += 1e-9 * rng.random(values.shape)
    return xr.DataArray(values, dims=("run", "time")[1 - len(runs) :])


@pytest.mark.parametrize("sign", [1, -1])
def test_variates_by_hand_with_gaps_a_remainder_and_a_calm_part(sign, no_compute):
    time = xr.date_range("1971", "2013-12-31")
    record = xr.DataArray(np.random.default_rng(0).exponential(size=time.size), {"time": time})
    year = record.time.dt.year
    record = record.where(~year.isin([1972, 1981, 1982, 1983])).clip(
        max=4 + 99 * (year < 1996) + 99 * (year > 2000)
    )
    fit = (sign * record).extremes.fit("exponential", threshold=sign * 5, minima=sign < 0)
    parts = record.groupby(np.minimum((year - 1971) // 5, 7).rename("part"))
    rate = fit.rate.item() * np.exp(-(parts.max() - 5) / fit.sigma.item())
    expected = np.sort(-np.log(rate * parts.count() / 365.25).drop_sel(part=[2, 5]))
    lazy = fit.chunk()
    with no_compute():
        plot = xe.tails.transformed_maxima(lazy, part_years=5)
    np.testing.assert_allclose(plot.variate, [np.nan, *expected, np.nan], atol=0.002)
    np.testing.assert_allclose(plot.expected[:7], stats.gumbel_r.ppf(np.arange(1, 8) / 8))


def test_clustered_maxima_are_gumbel_only_with_the_right_index():
    record = held(600, 4, runs=(2,))

    def pvalue(**options):
        fit = record.extremes.fit("gw", step="1D", pool="run", **options)
        variate = xe.tails.transformed_maxima(fit, part_years=10).variate.dropna("rank")
        assert variate.size == 120
        return stats.kstest(variate, "gumbel_r").pvalue

    assert pvalue() > 0.05
    assert pvalue(extremal_index=1) < 1e-6


@pytest.mark.parametrize("width", [1, 4])
def test_the_serial_correction_against_brute_force(width):
    tail = xe.tails.plausible_tail(held(2000, width), step="1D")
    for name in ("scale_inflation", "shape_inflation"):
        np.testing.assert_allclose(tail[name].sel(sample_fraction=slice(0.003, 1)), width, 0.15)
    dists = ["gpd", "exponential"]
    options = {"period": 1000, "dists": dists, "fractions": [0.03]}
    table = xe.tails.compare_tails(tail, 60, 30, **options)
    sample = held(60, width, 1, (200,)).extremes.top_values(0.03, step="1D", extremal_index=1)
    spreads = [sample.extremes.return_level(1000, dist=dist).std() for dist in dists]
    spread = np.sqrt(table.rmse**2 - table.bias**2)
    np.testing.assert_allclose(spread.sel(case="full")[:, 0], spreads, 0.25)
    plain = xe.tails.compare_tails(tail, 60, 30, serial=False, **options)
    np.testing.assert_allclose(spread**2 / (plain.rmse**2 - plain.bias**2), table.variance_factor)
    assert (plain.variance_factor == 1).all()


def test_a_given_factor_stands_for_both():
    tail = xe.tails.plausible_tail(held(100, 1), step="1D", variance_factor=3)
    table = xe.tails.compare_tails(tail, 100, 50, dists=["gw"], fractions=[0.01], runs=10)
    np.testing.assert_allclose(table.variance_factor, 3)
