import dask
import numpy as np
import pytest
import xarray as xr
from builders import annual, daily_noise, reference_case, reference_maxima, series
from scipy import stats

from studies.networks import logistic


def gumbel_records(cells, n=35):
    return annual(np.random.default_rng(0).gumbel(10, 2, (cells, n)))


def test_distances_equal_scipy():
    for dist, peer in (("gumbel", stats.gumbel_r), ("exponential", stats.expon)):
        fit = daily_noise()[:, 0].extremes.fit(dist)
        fitted = peer(fit["mu" if dist == "gumbel" else "threshold"].item(), fit.sigma.item())
        assert fit.extremes.ks_test().statistic == pytest.approx(
            stats.kstest(fit.value, fitted.cdf).statistic
        )
        known = {"loc": fitted.args[0], "scale": fitted.args[1]}
        expected = stats.goodness_of_fit(peer, fit.value.values, known_params=known, n_mc_samples=1)
        assert fit.extremes.anderson_darling().statistic == pytest.approx(expected.statistic)


def test_anderson_darling_agrees_with_stephens():
    test = gumbel_records(3000, 40).extremes.anderson_darling(dist="gumbel")
    for critical, chance in [(0.474, 0.25), (0.757, 0.05), (1.038, 0.01)]:
        nearest = abs(test.statistic * (1 + 0.2 / np.sqrt(40)) - critical).argmin("cell")
        assert test.pvalue[nearest] == pytest.approx(chance, rel=0.25)


def test_gomes_van_montfort_acceptance_range():
    excesses = np.tile(np.arange(1.0, 51)[:, None], 2)
    excesses[-1] = 26 * np.array([3.452, 11.824])
    test = series(excesses, "D").extremes.gomes_van_montfort(threshold=0, separation=None)
    np.testing.assert_allclose(test.pvalue, 0.05, atol=2e-4)
    np.testing.assert_allclose(test.z, [-1.96, 1.96], atol=2e-3)


def test_likelihood_ratio_and_aic(shared):
    maxima, _ = reference_maxima(shared, "trend")
    nll = {
        m: reference_case(shared, "univariate_evd.csv", f"trend:{m}").value.nll
        for m in ("gev", "gumbel", "gev_trend")
    }
    gev, gumbel = maxima.extremes.fit("gev"), maxima.extremes.fit("gumbel")
    deviance = 2 * (nll["gumbel"] - nll["gev"])
    assert gev.extremes.likelihood_ratio(gumbel).pvalue == pytest.approx(
        stats.chi2.sf(deviance, 1), 1e-5
    )
    assert gev.extremes.aic() == pytest.approx(2 * nll["gev"] + 6)
    assert gumbel.extremes.aic() == pytest.approx(
        maxima.extremes.aic(dist="gumbel", power=1).item()
    )
    test = gev.extremes.trend_test()
    assert test.statistic[0] == pytest.approx(2 * (nll["gev"] - nll["gev_trend"]), abs=1e-4)
    assert test.accepted >= 1
    with pytest.raises(ValueError, match="different samples"):
        gev.extremes.likelihood_ratio((maxima + 1).extremes.fit("gumbel"))
    with pytest.raises(ValueError, match="special case"):
        gev.extremes.likelihood_ratio(maxima.extremes.fit("gumbel", trend={"mu": 2}))


def test_a_process_without_trend_terms_ties_with_its_gpd():
    sample = daily_noise().extremes.peaks()
    xr.testing.assert_allclose(sample.extremes.aic(), sample.extremes.aic(trend={}))


@pytest.mark.parametrize("of", ["max", "mean"])
def test_mann_kendall_equals_scipy(of):
    record = daily_noise(years=20).round()
    record[400:800, 0] = np.nan
    test = record.chunk(time=999).extremes.mann_kendall(of).compute()
    years = record.groupby("time.year")
    for cell, values in enumerate(getattr(years, of)().where(years.count() > 292).T):
        values = values.dropna("year")
        expected = [
            *stats.kendalltau(values.year, values, method="asymptotic"),
            stats.theilslopes(values, values.year).slope,
            stats.linregress(values.year, values).slope,
        ]
        found = test[["tau", "pvalue", "sen_slope", "ols_slope"]].isel(cell=cell).to_dataarray()
        np.testing.assert_allclose(found, expected, atol=1e-10)


def test_fdr_mask():
    pvalues = xr.DataArray([[0.02, np.nan, 0.021], [0.9, 0.0001, 0.06]]).chunk(1)
    assert pvalues.extremes.fdr_mask().values.tolist() == [
        [True, False, True],
        [False, True, False],
    ]


def test_the_record_check_needs_its_simulated_reference():
    record = series(np.random.default_rng(0).gumbel(size=(12_784, 400)), "D")
    check = record.extremes.record_check(dist="gumbel", method="pwm")
    chosen = check.dx[check.independent]
    assert chosen.std() == pytest.approx(0.91, abs=0.12)
    assert check.published_pvalue < 0.01 < check.pvalue
    days = np.sort(record.argmax("time")[check.independent])
    assert np.diff(days).min() > 5
    assert days.size == check.storms > 300
    assert np.exp(record / 3).extremes.record_check(dist="gumbel").pvalue < 1e-6


def test_wide_storms_do_not_mislead_the_record_check():
    rng = np.random.default_rng(0)
    checks = [
        series(logistic(rng, 3653, 200, 0.6), "D").extremes.record_check(dist="gumbel")
        for _ in range(40)
    ]
    assert np.mean([check.pvalue < 0.05 for check in checks]) <= 0.1
    # These records must be ones on which the published line loses its size.
    rejected = sum(bool(check.published_pvalue < 0.05) for check in checks)
    assert stats.binomtest(rejected, len(checks), 0.05, alternative="greater").pvalue < 1e-6


def counting(record):
    reads = []

    def read(block):
        reads.append(1)
        return block

    lazy = record.chunk(time=2000)
    return lazy.copy(data=lazy.data.map_blocks(read, meta=lazy.data._meta)), reads


def test_scans_equal_separate_fits_and_read_once(no_compute):
    record = daily_noise()
    lazy, reads = counting(record)
    with no_compute():
        scans = (
            lazy.extremes.threshold_scan([14, 16]),
            lazy.extremes.separation_scan(["1D", "10D"], threshold=16, decluster="runs"),
            lazy.extremes.threshold_scan(dist="exponential", rules=()),
        )
    by_threshold, by_separation, default = dask.compute(*scans)
    assert len(reads) == 3
    for scan, options in [
        (by_threshold.isel(candidate=1), {}),
        (by_separation.sel(separation=240), {"separation": "10D", "decluster": "runs"}),
    ]:
        fit = record.extremes.fit("gpd", threshold=16, **options)
        np.testing.assert_allclose(scan.level, fit.extremes.return_level(100))
        np.testing.assert_allclose(scan.mean_excess, fit.value.mean("event") - 16)
        np.testing.assert_allclose(scan.modified_scale, fit.sigma - 16 * fit.xi)
    assert default.n[[0, -1], 0].values.tolist() == [120, 10]


@pytest.mark.parametrize(
    "options", [{"dist": "gumbel"}, {"dist": "exponential", "threshold": 15, "separation": None}]
)
def test_record_length_scan(options):
    record = daily_noise()
    scan = record.extremes.record_length_scan(**options)
    expected = record.sel(time=slice("2002", "2006")).extremes.return_level(50, **options)
    np.testing.assert_allclose(scan.level.sel(length=5, start=2002), expected)
    assert scan.level.count("start")[0].values.tolist() == list(range(10, 0, -1))
    whole = record.extremes.return_level(50, 0.95, interval="delta", **options)
    np.testing.assert_allclose(
        scan.standard_error.sel(length=3), (whole[2] - whole[0]) / 0.98, 1e-4
    )


@pytest.mark.parametrize("calendar", ["standard", "noleap"])
def test_month_shares(calendar):
    record = series(np.zeros(1461), "D").convert_calendar(calendar)
    record[[40, 405, 740, 1450]] = 1
    assert record.extremes.month_shares().values.tolist() == [0.25, 0.5, *[0] * 9, 0.25]


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ({"dist": "gumbel", "power": 1}, {"power": 3}),
        ({"shape": 0.1}, {"shape": -0.1, "trend": "linear"}),
        (
            {"dist": "exponential", "fraction": 0.05},
            {"dist": "log-gw", "fraction": 0.05, "method": "mle"},
        ),
    ],
)
def test_fits_that_are_not_nested_are_refused(one, other):
    record = daily_noise(years=60, cells=1)
    with pytest.raises(ValueError, match="different samples or powers|special case"):
        record.extremes.fit(**one).extremes.likelihood_ratio(record.extremes.fit(**other))


def test_a_covariate_is_averaged_over_the_season():
    record = daily_noise(years=40, cells=1)
    index = series(np.random.default_rng(1).normal(size=480), "MS")
    summer = index.sel(time=index.time.dt.month.isin([6, 7, 8])).resample(time="YS").mean()
    options = {"months": [6, 7, 8], "trend": "linear"}
    found, expected = (
        record.extremes.fit("gumbel", covariate=c, **options) for c in (index, summer)
    )
    np.testing.assert_allclose(found.mu_1, expected.mu_1)
    by_month = record.extremes.fit("gumbel", freq="MS", covariate=summer, trend="linear")
    np.testing.assert_allclose(by_month.trend_at[0], summer.values.repeat(12))


def test_samples_that_differ_only_in_a_gap_are_not_compared():
    record = daily_noise(years=60, cells=1)
    with_gap = record.where(record.time.dt.year != 2010).extremes.fit("gumbel")
    with pytest.raises(ValueError, match="different samples"):
        with_gap.extremes.likelihood_ratio(record.extremes.fit())
