import dask
import numpy as np
import pytest
import xarray as xr
from change_builders import (
    BOTH,
    CUTOFF,
    SHIFT,
    T,
    daily,
    least,
    maxima,
    nll,
    seasonal,
    shifted,
    yearly,
)
from scipy.optimize import brentq
from scipy.stats import genextreme

import xr_extremes as xe

LIFE = np.arange(2031, 2081)
FUTURE = yearly(np.linspace(1, 1.5, LIFE.size), "warming", 2031)


def design(fit, chance=0.1, **options):
    return fit.extremes.design_life_level(2031, 2080, chance, **options)


def years_of(fit, t):
    t = t - fit.trend_origin.item()
    sigma = fit.sigma.item() + t * float(fit.get("sigma_1", 0))
    return genextreme(-fit.xi.item(), fit.mu.item() + t * fit.mu_1.item(), sigma)


@pytest.mark.parametrize(("shape", "rise"), [(-0.4, 8), (-0.2, -3), (0.3, 2)])
def test_the_product_of_the_years_is_one_less_the_chance(shape, rise):
    fit, chances = maxima(shape, rise).extremes.fit(trend=SHIFT), [1e-4, 0.1, 0.99]
    found = design(fit, chances)
    assert found.chance.values.tolist() == chances
    never = years_of(fit, LIFE + 0.5).cdf(found.values[:, None]).prod(axis=1)
    np.testing.assert_allclose(1 - never, chances, 1e-6)


def test_simulated_lives_pass_the_level_by_that_chance():
    fit = maxima(seed=3).extremes.fit(trend=BOTH)
    lives = years_of(fit, LIFE + 0.5).rvs((20_000, LIFE.size), random_state=0)
    assert (lives.max(axis=1) > design(fit).item()).mean() == pytest.approx(0.1, abs=0.007)


def test_bounds_lie_on_the_cutoff():
    record = maxima()
    fit = shifted(record)

    def held(level, free):
        slope, sigma, xi = free

        def excess(x):
            y = np.maximum(1 + xi * (x - slope * FUTURE.values) / sigma, 1e-9)
            return np.sum(y ** (-1 / xi)) + np.log(0.9)

        return nll(record.values, level - brentq(excess, -5, 500) + slope * T, sigma, xi)

    starts = [(fit.mu_1.item(), fit.sigma.item(), xi) for xi in np.arange(-0.41, 0.1, 0.05)]
    for bound in design(fit, ci=0.95, covariate=FUTURE).values[1:]:
        profile = least(lambda free, bound=bound: held(bound, free), starts)
        assert 2 * (profile - fit.nll.item()) == pytest.approx(CUTOFF, abs=2e-3)


def test_the_fit_keeps_a_covariate_that_reaches_into_the_future():
    path = yearly(np.concatenate([T, np.ones(10), FUTURE]), "warming")
    kept = design(maxima().extremes.fit(trend=SHIFT, covariate=path), ci=0.9)
    np.testing.assert_allclose(kept, design(shifted(maxima()), ci=0.9, covariate=FUTURE), 1e-6)


def test_lacking_years_are_named():
    with pytest.raises(ValueError, match=r"2071.*2080"):
        design(shifted(maxima()), covariate=FUTURE[:40])
    with pytest.raises(ValueError, match=r"2031.*2080"):
        design(shifted(maxima()))


def test_a_path_for_each_cell():
    fit = shifted(maxima(cells=2))
    paths = xr.concat([FUTURE, FUTURE + 0.2], "cell")
    rise = design(fit, covariate=paths) - design(fit, covariate=FUTURE)
    np.testing.assert_allclose(rise, [0, 0.2] * fit.mu_1, atol=1e-7)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"dist": "gpd", "rate": 4},
        {"freq": "QS"},
        {"dist": "gumbel", "power": 2},
        {"minima": True},
    ],
    ids=str,
)
def test_one_year_is_a_return_level_of_that_year(options):
    fit = daily().extremes.fit(trend=SHIFT, **options)
    period = -1 / np.log(0.98) if "rate" in options else 50
    expected = fit.extremes.return_level(period, at=2030.5, ci=0.95)
    np.testing.assert_allclose(
        fit.extremes.design_life_level(2030, 2030, 0.02, ci=0.95), expected, 2e-4
    )


@pytest.mark.parametrize(
    "options",
    [{}, {"dist": "gpd"}, {"freq": "QS"}, {"dist": "glo"}, {"dist": "gw"}, {"minima": True}],
    ids=str,
)
def test_without_a_trend_it_is_a_return_level(options):
    fit, chances = daily().extremes.fit(**options), np.array([0.1, 0.5])
    by_rate = options.get("dist") in ("gpd", "gw")
    periods = -50 / np.log1p(-chances) if by_rate else 1 / (1 - (1 - chances) ** (1 / 50))
    found = design(fit, chances, ci=0.9)
    assert found.dims == ("chance", "bound")
    np.testing.assert_allclose(found, fit.extremes.return_level(periods, ci=0.9), 1e-6)


def test_each_month_has_its_own_climate():
    record, season = seasonal()
    fit = record.extremes.fit(freq="MS", trend=SHIFT, covariate=season)
    months = years_of(fit, season.sel(time=slice("2031", "2080")).values)
    assert months.cdf(design(fit, covariate=season).item()).prod() == pytest.approx(0.9)


def test_monthly_blocks_with_a_yearly_covariate_stay_quiet():
    path = yearly(np.linspace(0, 3, 110) + np.arange(110) % 2, "warming", 1981)
    fit = daily().extremes.fit(freq="MS", trend=SHIFT, covariate=path)
    level = design(fit).item()
    assert years_of(fit, path.values[50:100]).cdf(level).prod() ** 12 == pytest.approx(0.9)
    assert design(fit, covariate=path).item() == pytest.approx(level)


def test_several_covariates_and_their_units():
    swing = yearly(np.sin(np.arange(130.0)), "swing", units="m")
    both = xr.Dataset({"warming": yearly(np.linspace(0, 2, 130)), "swing": swing})
    fit = (maxima() + swing.drop_attrs()).extremes.fit(trend=SHIFT, covariate=both)
    life = both.sel(time=slice("2031", "2080"))
    mu = fit.mu + sum(fit[f"mu_1_{n}"] * (life[n] - fit[f"trend_origin_{n}"]) for n in life)
    found = design(fit, ci=0.9)
    never = genextreme.cdf(found[0].item(), -fit.xi.item(), mu.values, fit.sigma.item()).prod()
    assert never == pytest.approx(0.9)
    life["swing"] = (100 * life.swing).assign_attrs(units="cm")
    np.testing.assert_allclose(design(fit, ci=0.9, covariate=life), found, 1e-6)


def test_a_fit_from_parameters():
    found = design(xe.from_parameters("gumbel", mu=20, sigma=2))
    assert found == pytest.approx(20 - 2 * np.log(-np.log(0.9) / 50))


def test_dask_masks_and_trees():
    record = maxima(cells=3)
    record[:, 1] = np.nan
    fit, lazy_fit = (one.extremes.fit(trend=SHIFT) for one in (record, record.chunk(cell=1)))
    with dask.config.set(scheduler=lambda *args, **kwargs: pytest.fail("computed early")):
        lazy = design(lazy_fit, [0.1, 0.5], ci=0.9)
    found = design(fit, [0.1, 0.5], ci=0.9)
    assert found.dims == ("chance", "bound", "cell")
    assert found.notnull().all(["chance", "bound"]).values.tolist() == [True, False, True]
    xr.testing.assert_allclose(lazy.compute(), found)
    tree = design(xr.DataTree.from_dict({"a": fit}), [0.1, 0.5], ci=0.9)
    xr.testing.assert_identical(tree["a"].heat, found)
