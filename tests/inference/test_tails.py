import numpy as np
import pandas as pd
import pytest
import xarray as xr
from builders import daily_noise, series
from scipy import ndimage

import xr_extremes as xe

pytestmark = pytest.mark.filterwarnings("ignore:Some tails:xr_extremes.ExtremesWarning")
INDEPENDENT = {"extremal_index": 1, "variance_factor": 1}
DISTS = {"gw": "gw", "loggw": "log-gw", "weibull": "weibull-tail", "gp": "gpd"}


def steps(values):
    return xr.DataArray(values, dims=("run", "time")[-np.ndim(values) :])


def reference_fits(shared, file):
    samples, cases = (pd.read_csv(shared / "reference" / f) for f in ("tail_input.csv", file))
    for case in cases[cases.method != "ihill_raw"].itertuples():
        options = {} if np.isnan(case.fixed_shape) else {"shape": case.fixed_shape}
        options |= {
            "method": {"ml": "mle", "ihill": "hill"}[case.method],
            "fraction": case.k / case.N,
        }
        fit = steps(samples[case.sample].values).extremes.fit(
            DISTS[case.model], step="1Y", **options, **INDEPENDENT
        )
        yield case, fit, fit.rho if "rho" in fit else fit.xi


def test_matches_evtools(shared):
    for case, fit, shape in reference_fits(shared, "tail_evtools.csv"):
        loose = case.method == "ihill" and np.isnan(case.fixed_shape)
        assert shape == pytest.approx(case.shape, abs=0.005 if loose else 1e-4), case
        levels = fit.extremes.return_level([1e4, 1e7])
        np.testing.assert_allclose(
            levels, [case.q_1em4, case.q_1em7], 4e-3 if loose else 2e-4, err_msg=str(case)
        )


def test_standard_errors_match_the_specification(shared):
    for case, fit, shape in reference_fits(shared, "tail_spec.csv"):
        assert shape == pytest.approx(case.shape, abs=1e-5), case
        assert fit.extremes.standard_errors().get("rho", 0) == pytest.approx(
            case.shape_se, rel=1e-3
        ), case
        level, _, upper = fit.extremes.return_level(1e7, ci=0.95, interval="delta").values
        error = (upper - level if case.model == "gw" else level * np.log(upper / level)) / 1.959964
        np.testing.assert_allclose(
            [level, error], [case.q_1em7, case.q_1em7_se], 1e-3, err_msg=str(case)
        )
        assert fit.extremes.return_period(level) == pytest.approx(1e7)


@pytest.mark.parametrize("form", ["plain", "gaps", "lazy grid with gaps", "by sector"])
def test_serial_dependence_matches_evtools(shared, form):
    samples = pd.read_csv(shared / "reference/serial_input.csv")
    for case in pd.read_csv(shared / "reference/serial_evtools.csv")[::4].itertuples():
        values = samples[case.sample].values
        values = values if form == "plain" else np.insert(values, np.arange(0, 8000, 7), np.nan)
        record = (
            series(np.column_stack([values] * 2), "D").chunk(1500)
            if "lazy" in form
            else series(values, "D")
        )
        options = {"direction": xr.zeros_like(record), "sectors": 1} if "sector" in form else {}
        sample = record.extremes.top_values(case.k / 8000, **options)
        np.testing.assert_allclose(
            sample["variance_factor" if case.stat == "r11" else "extremal_index"],
            case.value,
            atol=1e-8,
        )


def test_a_weibull_tail_is_recovered_and_covered_and_borrowing_helps():
    record = steps(np.random.default_rng(0).weibull(2, 5800 * 706))
    truth, full = np.log(1e7 * 705.99) ** 0.5, record.extremes.fit("gw", step="745min")
    assert full.extremes.return_level(1e7) == pytest.approx(truth, rel=0.03)
    parts = xe.tails.split_record(record, 78, step="745min")
    own, borrowed = (
        parts.extremes.return_level(1e7, 0.95, dist="gw", shape=s) for s in (None, full)
    )
    errors = [np.sqrt(((levels[0] - truth) ** 2).mean()) for levels in (own, borrowed)]
    assert 2.3 < errors[0] / errors[1] < 5
    fixed = parts.extremes.return_level(1e7, 0.95, dist="gw", shape=full.rho)
    assert (borrowed[2] > fixed[2]).all()
    plot = xe.tails.transformed_maxima(parts.extremes.fit("gw", shape=full))
    assert ((plot.lower < plot.variate) & (plot.variate < plot.upper)).mean() > 0.9
    tail = xe.tails.plausible_tail(record, step="745min")
    assert xe.tails.plausible_level(tail, 1e7) == pytest.approx(truth, rel=0.05)
    table = xe.tails.compare_tails(
        tail, 1000, 78, dists=["gw", "exponential"], fractions=[0.01], runs=40
    )
    assert table.rmse.sel(dist="gw").argmax("case") == 1
    assert (table.bias.sel(dist="exponential") > 0.5).all()


@pytest.mark.parametrize("method", ["hill", "mle"])
def test_coverage(method):
    records = steps(
        np.random.default_rng(0).standard_exponential((1000, 55_000), np.float32) ** 0.5
    )
    levels = records.extremes.return_level(1e4, 0.95, dist="gw", method=method, step="745min")
    truth = np.log(1e4 * 705.99) ** 0.5
    assert ((levels[1] < truth) & (truth < levels[2])).mean() >= 0.92


def test_clusters_count_once():
    values = np.random.default_rng(0).weibull(2, 100_000)
    once, thrice = steps(values), steps(values.repeat(3) + np.tile([0, -1e-9, -2e-9], values.size))
    options = {"dist": "gw", "method": "mle"}
    expected = once.extremes.return_level(100, 0.9, step="3h", **options)
    found = thrice.extremes.return_level(100, 0.9, step="1h", **options)
    np.testing.assert_allclose(found, expected, 0.005)


def test_dithering_undoes_rounding_whatever_the_chunks():
    exact = steps(8 * np.random.default_rng(0).weibull(2, (60, 55_000)))
    rounded, options = (2 * exact).round() / 2, {"dist": "gw", "step": "12h"}
    with pytest.warns(xe.ExtremesWarning, match="heavily tied"):
        rounded.extremes.fit(**options)
    fit = rounded.extremes.fit(resolution=0.5, **options)
    assert fit.rho.mean() == pytest.approx(
        exact.extremes.fit(**options).rho.mean().item(), abs=0.03
    )
    xr.testing.assert_allclose(
        rounded.chunk(run=20, time=9999).extremes.fit(resolution=0.5, **options).rho, fit.rho
    )


@pytest.mark.parametrize("interval", ["profile", "bootstrap"])
def test_other_intervals_and_sectors(interval):
    record = daily_noise(60, 2)
    fit = record.extremes.fit("gw", method="mle", fraction=0.05)
    found, expected = (
        fit.extremes.return_level(50, 0.9, interval=i) for i in (interval, "log-delta")
    )
    np.testing.assert_allclose(found, expected, 0.03)
    fit = record.extremes.fit(
        "gw", fraction=0.05, direction=record.time.dt.day % 3 * 120, sectors=3
    )
    combined = fit.extremes.smooth_sectors().extremes.combine_sectors()
    np.testing.assert_allclose(
        combined.extremes.return_level(50, 0.9, replicates=100), expected, 0.06
    )


def test_a_shape_error():
    fit = daily_noise(30).extremes.fit("gw")
    expected = fit.extremes.fit("gw", shape=fit.rho + 0.1).extremes.return_level(
        1e4
    ) - fit.extremes.return_level(1e4)
    np.testing.assert_allclose(fit.extremes.shape_sensitivity(1e4).sel(error=0.1), expected)


@pytest.mark.parametrize("lazy", [False, True])
def test_pooled_members_are_further_years(lazy):
    members = daily_noise(10, 4)
    members[-1, 0], members[0, 1] = 50, 49  # end to end, these would be one storm
    given = members.chunk(time=999, cell=2) if lazy else members
    for sampler, options in [
        ("block_maxima", {}),
        ("peaks", {"threshold": 15}),
        ("peaks", {"threshold": 15, "decluster": "runs"}),
    ]:
        pooled, apart = (
            getattr(d.extremes, sampler)(**options, **p)
            for d, p in ((given, {"pool": "cell"}), (members, {}))
        )
        for name in ("value", "time"):
            np.testing.assert_array_equal(
                *(s[name].values[s[name].notnull().values] for s in (pooled, apart))
            )
    top = given.extremes.top_values(pool="cell").compute()
    assert (top.years, top.threshold) == (40, np.sort(members, axis=None)[-146])


@pytest.mark.parametrize("dtype", ["f4", "f8"])
@pytest.mark.parametrize("minima", [False, True])
def test_top_values_equal_a_sort_in_every_layout(dtype, minima):
    rng = np.random.default_rng(0)
    values = rng.normal(size=(3000, 131)).cumsum(axis=0).astype(dtype)
    values[:, ::2][rng.random((3000, 66)) < 0.002] = np.nan
    first, last = (
        series(np.array(values, order=order), "D").extremes.top_values(0.02, minima=minima)
        for order in "CF"
    )
    xr.testing.assert_identical(first, last)
    sign = -1 if minima else 1
    np.testing.assert_array_equal(np.sort(-sign * first.value), np.sort(-sign * values.T)[:, :59])


def test_the_extremal_index_of_a_moving_maximum():
    rng = np.random.default_rng(0)
    steady = ndimage.maximum_filter1d(rng.exponential(size=(400_000, 5)), 10, axis=0)
    found = series(steady + 1e-9 * rng.random(steady.shape)).extremes.fit("gw", shape=1)
    np.testing.assert_allclose(found.extremal_index, 0.1, 0.15)


def test_the_likelihood_ratio_allows_for_clusters():
    rng = np.random.default_rng(0)
    values = rng.exponential(size=(8000, 200)).repeat(6, axis=0)
    record = series(values + 1e-6 * rng.random(values.shape), "D")
    fits = [record.extremes.fit(dist, fraction=0.02) for dist in ("exponential", "gpd")]
    assert (fits[0].extremes.likelihood_ratio(fits[1]).pvalue < 0.05).mean() < 0.1


def test_a_record_with_absent_seasons_is_not_split():
    record = series(np.zeros(20_000), "D")
    with pytest.raises(ValueError, match="absent"):
        xe.tails.split_record(record[record.time.dt.month < 4], 2)


@pytest.mark.parametrize("kind", ["plain", "tied", "misleading"])
def test_the_top_of_a_long_series_equals_a_sort(kind):
    values = np.random.default_rng(0).weibull(2, 1_000_000)
    if kind == "misleading":  # every value that a pilot sample sees is high
        values[::127] += 10
    values = values.round(4) if kind == "tied" else values
    sample = steps(values).extremes.top_values(0.008, step="1h")
    np.testing.assert_array_equal(np.sort(sample.value), np.sort(values)[-7999:])
