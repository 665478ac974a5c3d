import numpy as np
import pandas as pd
import pytest
import xarray as xr
from builders import annual, daily_noise, reference_case, reference_daily, reference_maxima, series
from scipy import optimize, stats

import xr_extremes as xe

NAMES = {"loc": "mu", "scale": "sigma", "shape": "xi", "loct": "mu_1", "scalet": "sigma_1"}


def assert_like_reference(fit, expected, rtol=1e-3):
    errors = fit.extremes.standard_errors()
    for theirs in set(NAMES) & set(expected.index):
        value, error = expected.loc[theirs, ["value", "se"]]
        assert fit[NAMES[theirs]] == pytest.approx(value, abs=rtol * error)
        assert errors[NAMES[theirs]] == pytest.approx(error, rel=rtol)
    assert fit.nll == pytest.approx(expected.value.nll, abs=1e-4)


@pytest.mark.parametrize(
    ("column", "dist"),
    [(c, "gev") for c in ("portpirie", "neg", "pos", "trend")]
    + [(c, "gpd") for c in ("weibull", "heavy", "trend")],
)
def test_errors_and_profile_limits_match_evd(shared, column, dist):
    if dist == "gev":
        fit, name = reference_maxima(shared, column)[0].extremes.fit(), "quantile"
    else:
        record = reference_daily(shared, column)
        fit, name = record.extremes.fit("gpd", threshold=16, separation=None), "rlevel"
    expected, level = (
        reference_case(shared, "univariate_evd.csv", f"{column}:{dist}{end}")
        for end in ("", "_q100")
    )
    assert_like_reference(fit, expected)
    shape = fit.extremes.parameter_intervals().xi
    np.testing.assert_allclose(shape[1:], expected.value[["shape_lo95", "shape_hi95"]], atol=2e-4)
    found = fit.extremes.return_level(100, ci=0.95, interval="profile")
    np.testing.assert_allclose(found[1:], level.value[[f"{name}_lo95", f"{name}_hi95"]], 3e-4)
    found = fit.extremes.return_level(100, ci=0.95, interval="delta")
    # evd takes the rate of peaks as known.
    by_rate = 0 if dist == "gev" else fit.sigma * (100 * fit.rate) ** fit.xi / np.sqrt(fit.n)
    error = np.hypot(level.se[name], float(by_rate))
    assert (found[2] - found[0]) / 1.959964 == pytest.approx(error, rel=1e-3)


@pytest.mark.parametrize("column", ["portpirie", "neg", "pos", "trend"])
def test_gev_trend_matches_evd(shared, column):
    maxima, t = reference_maxima(shared, column)
    expected = reference_case(shared, "univariate_evd.csv", f"{column}:gev_trend")
    fit = maxima.extremes.fit(trend="linear", covariate=t)
    assert_like_reference(fit, expected)
    by_year = maxima.extremes.fit(trend="linear")
    assert by_year.mu_1 * 10 == pytest.approx(fit.mu_1.item())
    mu = expected.value["loc"] + 2 * expected.value.loct
    level = stats.genextreme.isf(0.01, -expected.value["shape"], mu, expected.value.scale)
    assert fit.extremes.return_level(100, at=2) == pytest.approx(level, rel=1e-5)
    assert fit.extremes.return_period(level, at=2) == pytest.approx(100, rel=1e-3)


@pytest.mark.parametrize(
    ("file", "case", "trend"),
    [
        ("univariate_evd.csv", "trend:pp", {}),
        ("pp_trend_ismev.csv", "trend:pp_loc", "linear"),
        ("pp_trend_ismev.csv", "trend:pp_loc_scale", {"mu": 1, "sigma": "linear"}),
    ],
)
def test_poisson_process_matches_evd_and_ismev(shared, file, case, trend):
    fit = reference_daily(shared, "trend").extremes.fit(
        "gpd", threshold=16, separation=None, trend=trend
    )
    assert fit.trend_origin == 2000
    assert_like_reference(fit, reference_case(shared, file, case), rtol=5e-3)


def test_a_trend_profile_equals_brute_force():
    t = np.arange(60) - 29.5
    x = stats.genextreme.rvs(0.1, 10 + 0.05 * t + 0.002 * t**2, 2 + 0.02 * t, random_state=1)
    fit = annual(x).extremes.fit(trend={"mu": 2, "sigma": 1})
    levels = fit.extremes.return_level(50, ci=0.9, at=[1830, 1870])

    def nll(p, level):
        scale = p[0] + p[1] * (t - 40)
        location = (
            level
            - stats.genextreme.isf(0.02, p[2], 0, p[0])
            + p[3] * (t - 40)
            + p[4] * (t - 40) ** 2
        )
        return min(
            1e9, -np.nan_to_num(stats.genextreme.logpdf(x, p[2], location, scale), nan=-1e9).sum()
        )

    for level in levels.sel(at=1870).values[1:]:
        least = optimize.minimize(nll, [3, 0.02, 0, 0.2, 0.002], (level,), method="Nelder-Mead")
        least = optimize.minimize(nll, least.x, (level,), method="Nelder-Mead").fun
        assert 2 * (least - fit.nll) == pytest.approx(stats.chi2.ppf(0.9, 1), abs=0.01)
    mirrored = annual(-x).extremes.return_level(
        50, 0.9, trend={"mu": 2, "sigma": 1}, minima=True, at=1870
    )
    np.testing.assert_allclose(-mirrored[[0, 2, 1]], levels.sel(at=1870))


@pytest.mark.parametrize("period", [1.2, 1.6, 100])
@pytest.mark.parametrize("dist", ["gev", "weibull"])
def test_profile_equals_brute_force(dist, period):
    fit = daily_noise(years=30)[:, 0].extremes.fit(dist)
    x = fit.value.values - fit.get("threshold", xr.DataArray(0)).item()

    def nll(p, level):
        if dist == "gev":
            return stats.genextreme.nnlf(
                [p[0], level - stats.genextreme.isf(1 / period, p[0], 0, p[1]), p[1]], x
            )
        return stats.weibull_min.nnlf(
            [p[0], 0, (level - fit.threshold.item()) / np.log(3 * period) ** (1 / p[0])], x
        )

    for level in fit.extremes.return_level(period, ci=0.95, interval="profile").values[1:]:
        start = [0.05, 2] if dist == "gev" else [1.0]
        least = optimize.minimize(nll, start, (level,), method="Nelder-Mead", tol=1e-8).fun
        assert 2 * (least - fit.nll) == pytest.approx(3.8415, abs=1e-3)


@pytest.mark.parametrize(
    ("dist", "options", "lowest"),
    [
        ("gumbel", {}, 0.935),
        ("gumbel", {"method": "lsq"}, 0.935),
        ("gev", {}, 0.935),
        ("gev", {"shape": 0}, 0.935),
        ("gumbel", {"interval": "bootstrap", "replicates": 200}, 0.88),
    ],
)
@pytest.mark.filterwarnings("ignore:. of 3000 cells")
def test_coverage_on_maxima(dist, options, lowest):
    maxima = annual(np.random.default_rng(0).gumbel(size=(3000, 35)))
    levels = maxima.extremes.return_level(100, ci=0.95, dist=dist, **options).dropna("cell")
    truth = stats.gumbel_r.isf(0.01)
    assert lowest < ((levels[1] < truth) & (truth < levels[2])).mean() < 0.965


@pytest.mark.parametrize(
    ("dist", "options", "period"),
    [("exponential", {}, 1), ("gpd", {}, 100), ("gumbel", {"method": "ximis"}, 50)],
)
def test_coverage_on_peaks(dist, options, period):
    record = series(np.random.default_rng(0).exponential(size=(3653, 2000)), "D")
    levels = record.extremes.return_level(
        period, 0.95, dist=dist, threshold=3.6, separation=None, **options
    )
    truth = np.log(365.3 / (-np.log1p(-1 / period) if options else 1 / period))
    assert 0.93 < ((levels[1] < truth) & (truth < levels[2])).mean() < 0.967


def test_kite():
    record = daily_noise()[:, 0]
    fit = record.extremes.fit("gumbel", method="pwm")
    k = -np.sqrt(6) / np.pi * (np.log(np.log(50 / 49)) + np.euler_gamma)
    error = np.pi * fit.sigma * np.sqrt((1 + 1.14 * k + 1.10 * k**2) / (6 * 12))
    levels = fit.extremes.return_level(50, ci=0.95, interval="kite")
    assert levels[2] - levels[0] == pytest.approx(1.959964 * error.item())
    fit = record.extremes.fit("exponential")
    xr.testing.assert_allclose(
        *(fit.extremes.return_level(50, 0.9, interval=i) for i in ("kite", "delta"))
    )


@pytest.mark.parametrize("dist", ["gumbel", "exponential"])
def test_bootstrap_equals_a_plain_one(dist):
    fit = daily_noise()[:, 0].extremes.fit(dist)
    rng, x = np.random.default_rng(1), fit.value.values
    if dist == "gumbel":
        draws = annual(rng.choice(x, (20_000, x.size))).extremes.return_level(100, dist=dist).values
    else:
        u, counts = fit.threshold.item(), rng.poisson(x.size, 20_000)
        draws = np.array([u + rng.choice(x - u, n).mean() * np.log(n / 12 * 100) for n in counts])
    found = fit.extremes.return_level(100, ci=0.9, interval="bootstrap", replicates=20_000)
    expected = np.quantile(draws - draws.mean(), [0.05, 0.95])
    np.testing.assert_allclose(found[1:] - found[0], expected, 0.04)


@pytest.mark.parametrize("interval", ["exact", "profile", "bootstrap", "delta"])
def test_bounds_follow_power_minima_and_chunks(interval, no_compute):
    record = daily_noise()
    record[:800, 1] = np.nan
    options = {"ci": 0.9, "dist": "gumbel", "interval": interval}
    levels = record.extremes.return_level([10, 100], power=2, **options)
    xr.testing.assert_allclose(levels**2, (record**2).extremes.return_level([10, 100], **options))
    with no_compute():
        low = (
            (-record)
            .chunk(cell=1)
            .extremes.return_level([10, 100], power=2, minima=True, **options)
        )
    np.testing.assert_allclose(-low[:, [0, 2, 1]], levels, 1e-12)


@pytest.mark.parametrize("dist", ["gumbel", "exponential"])
def test_sectors_are_resampled_by_whole_years(dist):
    # Three sectors with the same storms: resampled together, they vary as one does.
    one = daily_noise(years=30, cells=2)
    thrice = series(one.values.repeat(3, axis=0), "8h")
    bearing = series(np.resize([0, 120, 240], len(thrice)), "8h")
    fit = thrice.extremes.fit(dist, direction=bearing, sectors=3)
    smooth = fit.extremes.smooth_sectors()
    levels = smooth.extremes.return_level(100, ci=0.9)
    combined = smooth.extremes.combine_sectors(3).extremes.return_level(100, ci=0.9)
    np.testing.assert_allclose(combined, levels.sel(sector=0))
    alone = one.extremes.return_level(100, ci=0.9, dist=dist, interval="bootstrap")
    np.testing.assert_allclose(combined[2] - combined[1], alone[2] - alone[1], 0.25)
    assert set(fit.extremes.combine_sectors().extremes.parameter_intervals()) >= {"mu", "sigma"}


def test_a_fallback_cell_gets_the_interval_of_its_method():
    cells = np.array(
        [1 - np.linspace(0, 1, 20) ** 3, stats.gumbel_r.ppf(np.linspace(0.03, 0.97, 20))]
    )
    with pytest.warns(xe.ExtremesWarning, match="1 with a fit by the fallback"):
        levels = annual(cells).extremes.return_level(50, ci=0.9, fallback="pwm")
    xr.testing.assert_allclose(
        levels[:, 0], annual(cells[0]).extremes.return_level(50, 0.9, method="pwm")
    )
    xr.testing.assert_allclose(levels[:, 1], annual(cells[1]).extremes.return_level(50, 0.9))


def test_ximis_equals_weighted_least_squares():
    from scipy.special import digamma, polygamma

    fit = daily_noise()[:, 0].extremes.fit("gumbel", method="ximis", power=2)
    rank = np.arange(1, 37)
    peaks = pd.Series(fit.value).sort_values(ascending=False) ** 2
    line = np.polyfit(np.log(12) - digamma(rank), peaks, 1, w=polygamma(1, rank) ** -0.5)
    assert fit.extremes.return_level(50) ** 2 == pytest.approx(
        np.polyval(line, stats.gumbel_r.isf(0.02))
    )
