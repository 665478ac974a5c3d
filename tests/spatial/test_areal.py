"""The return period of an area, against closed forms, brute force and counting."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import xr_extremes as xe
from studies import areal as study
from studies.areal import by_hand, on_plane
from xr_extremes.spatial import areal_return_period

KM = np.random.default_rng(0).uniform(0, 100, (10, 2))
TOGETHER, APART, MODEL = by_hand(1e12, 1.0), by_hand(1e-4, 1.0), by_hand(40.0, 0.8)


def gumbels(km=KM, mu=0.0, **options):
    return xe.from_parameters("gumbel", mu=on_plane(np.zeros(len(km)) + mu, km), sigma=1, **options)


def years(rate):
    return -1 / np.expm1(-rate)


@pytest.mark.parametrize("period", [1.5, 100, 1e4, 1e8])
def test_both_limits(period):
    def ask(model, share=None):
        return areal_return_period(model, gumbels(), share=share, period=period)

    np.testing.assert_allclose([ask(TOGETHER), *ask(TOGETHER, [0.3, 1])], period, 1e-3)
    np.testing.assert_allclose(ask(APART), 1 / stats.binom.sf(0, 10, 1 / period), 1e-6)
    binomial = 1 / stats.binom.sf([0, 1, 4], 10, 1 / period)
    np.testing.assert_allclose(ask(APART, [0.1, 0.2, 0.5]), binomial, 0.04)


def test_sites_that_share_all_go_by_their_ranks():
    fit = gumbels(mu=np.arange(10) / 3)
    own = np.sort(fit.extremes.return_period(8))
    np.testing.assert_allclose(areal_return_period(TOGETHER, fit, 8), own[0], 1e-3)
    found = areal_return_period(TOGETHER, fit, 8, share=[0.25, 1])
    np.testing.assert_allclose(found, own[[2, 9]], 1e-3)


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.floats(0, 12), st.floats(-2, 2), st.floats(0.2, 2), st.floats(0, 3), st.floats(1, 3))
def test_two_sites_in_closed_form(level, mu, smooth, angle, ratio):
    model = by_hand(60.0, smooth).assign(angle=angle, ratio=ratio)
    fit, (first, second) = gumbels([[0, 0], [30, 10]], [0, mu]), np.exp([-level, mu - level])
    lag = (30 + 10j) * np.exp(-1j * angle)
    a = np.sqrt(2 * (np.hypot(lag.real, ratio * lag.imag) / 60) ** smooth)
    either = first * stats.norm.cdf(a / 2 - mu / a) + second * stats.norm.cdf(a / 2 + mu / a)
    both = 1 / years(first) + 1 / years(second) - 1 / years(either)
    np.testing.assert_allclose(areal_return_period(model, fit, level), years(either), 0.01)
    np.testing.assert_allclose(areal_return_period(model, fit, level, share=1), 1 / both, 0.02)


def test_against_simulated_years():
    mu, levels = np.linspace(-1, 1, 10), np.array([0, 2, 4])
    maxima = mu + np.log(study.exact_years(np.random.default_rng(1), KM, 40, 0.8, 200_000))
    count = (maxima[..., None] > levels).sum(axis=1)
    expected = 1 / (count[..., None] >= [1, 3, 8]).mean(axis=0)
    found = areal_return_period(MODEL, gumbels(mu=mu), levels, share=[0.1, 0.3, 0.8])
    np.testing.assert_allclose(found, expected, 0.05)
    anywhere = areal_return_period(MODEL, gumbels(mu=mu), levels)
    np.testing.assert_allclose(anywhere, expected[:, 0], 0.015)


@pytest.mark.parametrize("share", [None, 0.5])
def test_the_stated_simulation_error_is_the_scatter_between_seeds(share):
    runs = [areal_return_period(MODEL, gumbels(), 9, share=share, seed=k) for k in range(20)]
    stated = np.mean([run.simulation_error for run in runs])
    assert stated < 0.01
    assert np.std(np.log(runs)) == pytest.approx(stated, rel=0.45)
    xr.testing.assert_identical(runs[0], areal_return_period(MODEL, gumbels(), 9, share=share))


def test_levels_beyond_either_end():
    bounded = xe.from_parameters("gev", mu=on_plane(np.arange(10.0), KM), sigma=1, xi=-0.5)
    assert areal_return_period(MODEL, bounded, 11.5) == np.inf
    assert areal_return_period(MODEL, bounded, 10.5, share=0.2) == np.inf
    alone = bounded.extremes.return_period(10.5)[-1]
    np.testing.assert_allclose(areal_return_period(MODEL, bounded, 10.5), alone)
    heavy = xe.from_parameters("gev", mu=on_plane(np.r_[np.zeros(9), 99], KM), sigma=1, xi=0.5)
    assert areal_return_period(MODEL, heavy, 20) == 1
    found = areal_return_period(TOGETHER, heavy, 20, share=[0.1, 0.5])
    np.testing.assert_allclose(found, [1, heavy.extremes.return_period(20)[0]], 1e-3)


@pytest.fixture(scope="module")
def wind():
    return xe.synthetic.wind_stations(n=8, years=20)


@pytest.fixture(scope="module")
def model():
    return xe.spatial.fit_max_stable(study.record(np.random.default_rng(0), KM, (40, 0.8)))


def seasons(ds):
    months = {"winter": [10, 11, 12, 1, 2, 3], "summer": [4, 5, 6, 7, 8, 9]}
    fit = ds.wind_speed.extremes.fit
    return xe.combine_fits({name: fit("gumbel", months=one) for name, one in months.items()})


KINDS = {
    "blocks": lambda ds: ds.wind_speed.extremes.fit("gumbel", power=2),
    "peaks": lambda ds: ds.wind_speed.extremes.fit("exponential"),
    "minima": lambda ds: (100 - ds.wind_speed).extremes.fit("gumbel", minima=True),
    "trend": lambda ds: ds.wind_speed.extremes.fit("gumbel", trend="linear"),
    "regional": lambda ds: ds.wind_speed.extremes.fit(regional=True),
    "interpolated": lambda ds: KINDS["blocks"](ds).extremes.interpolate(ds.isel(station=[0, 1])),
    "mixed": seasons,
}


@pytest.fixture(scope="module")
def fits(wind):
    return {kind: make(wind) for kind, make in KINDS.items()}


@pytest.mark.parametrize("kind", KINDS)
def test_one_site_of_any_kind_has_its_own_period_and_interval(fits, model, kind):
    fit, at = fits[kind].isel(station=1), {"at": 2000} if kind == "trend" else {}
    model = model.assign_attrs(minima=int(kind == "minima"))
    levels = fit.extremes.return_level(30, ci=0.95, **at)
    found = areal_return_period(model, fit, levels.values, ci=0.95, **at)
    np.testing.assert_allclose(found[0], fit.extremes.return_period(levels.values, **at))
    # At a bound of the 30-year level, 30 years is a bound of the period.
    lower, upper = (1, 2) if kind == "minima" else (2, 1)
    np.testing.assert_allclose([found[1, lower], found[2, upper]], 30, 0.15)
    np.testing.assert_allclose(areal_return_period(model, fit, period=30, share=1), 30)


def test_a_map_of_periods_is_those_periods(fits, model):
    fit = fits["peaks"]
    found = areal_return_period(model, fit.chunk(station=3), fit.extremes.return_level([10, 100]))
    xr.testing.assert_allclose(found, areal_return_period(model, fit, period=[10, 100]))


def chunked(data, **chunks):
    """Lazy but for the positions, which are read at once."""
    return data.chunk(chunks).assign_coords(data.coords)


def test_dask_in_dask_out(no_compute):
    data = study.record(np.random.default_rng(0), KM[:5], (40, 0.8), years=30)
    zones = xr.DataArray([*"aabbb"], dims="site")

    def arguments(data):
        fit = data.extremes.fit("gumbel")
        return xe.spatial.fit_max_stable(data), fit, fit.extremes.return_level([100])

    loaded = arguments(data)
    with no_compute():
        lazy = arguments(chunked(data, site=2))
        found = areal_return_period(*lazy, zones, ci=0.9)
        each = [areal_return_period(*loaded[:k], lazy[k], *loaded[k + 1 :]) for k in range(3)]
        with pytest.raises(ValueError, match="must exceed 1"):
            areal_return_period(*lazy[:2], period=0.5)
    assert all(one.chunks for one in [found, *each])
    expected = areal_return_period(*loaded, zones, ci=0.9)
    xr.testing.assert_allclose(found.compute(), expected)
    assert found.attrs == expected.attrs
    for one in each:
        xr.testing.assert_allclose(one.compute(), areal_return_period(*loaded))


@pytest.mark.parametrize("kind", KINDS)
def test_a_lazy_fit_of_any_kind_is_not_read(fits, model, kind, no_compute):
    fit, at = chunked(fits[kind]), {"at": 2000} if kind == "trend" else {}
    with no_compute():
        found = areal_return_period(model, fit, [30, 35], share=[0.5], ci=0.9, **at)
    assert found.sizes == {"bound": 3, "return_level": 2, "share": 1}


def test_units_and_further_dimensions(wind):
    fit = wind.extremes.fit("gumbel", power=2, direction="wind_direction", sectors=2)
    found = areal_return_period(MODEL, fit, xr.DataArray(108, attrs={"units": "km/h"}))
    assert found.dims == ("sector",)
    np.testing.assert_allclose(found[1], areal_return_period(MODEL, fit.isel(sector=1), 30))
    assert "same year" in found.long_name


def test_the_error_of_the_dependence_is_the_jackknife_of_the_answer():
    data = study.record(np.random.default_rng(0), KM, (40, 0.8), years=30)
    model, fit = xe.spatial.fit_max_stable(data), gumbels()
    rows = model.left_out.transpose(..., "parameter").values
    each = np.log([areal_return_period(by_hand(*row[:2]), fit, period=1e4) for row in rows])
    _, lower, upper = np.log(areal_return_period(model, fit, period=1e4, ci=0.95).values)
    expected = stats.t.ppf(0.975, 29) * np.sqrt(29 * each.var())
    bias = 29 * abs(each.mean() - np.log(areal_return_period(model, fit, period=1e4).item()))
    assert upper - lower == pytest.approx(2 * expected + bias, rel=0.15)


def test_intervals_cover():
    rng = np.random.default_rng(0)
    found = np.array([study.trial(rng, (60, 1), "gumbel", sites=8) for _ in range(12)])
    assert (((found[..., 1] <= 1) & (found[..., 2] >= 1)).sum(axis=0) >= 10).all()
    assert (np.median(found[..., 2] / found[..., 1], axis=0) < [2, 10, 10]).all()


@pytest.mark.parametrize("name", study.REFERENCES)
def test_against_counting(shared, name):
    data, model = study.network(shared / "data/networks", name), study.REFERENCES[name]
    simulated = study.records_like(data, model, 200)
    length = data.count("year").values
    hit = simulated > -1 / np.log1p(-np.maximum(np.round(length / 10), 1) / length)
    part = hit.sum(axis=-1) / data.count("site").values
    for share in None, 0.25:
        counts = study.counted(simulated, 10, share)
        expected = study.expected(data, by_hand(*model), 10, share)
        assert expected == pytest.approx((part >= (share or 1e-9)).sum(axis=1).mean(), rel=0.06)
        # The real levels come from ranks, so the real count is set beside counts by ranks.
        assert abs(study.counted(data.values, 10, share) - counts.mean()) < 2.58 * counts.std()
