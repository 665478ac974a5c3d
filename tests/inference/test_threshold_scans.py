"""A scan's bands, picks and selection, its powers, and the record check against the threshold."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

from xr_extremes.inference.checks.candidates import RULES, _with_picks

TIME = xr.date_range("1991", "2010-12-31")
WIND = xr.DataArray(
    9 * np.random.default_rng(0).weibull(2, (TIME.size, 3)),
    {"time": TIME, "station": ["a", "b", "c"]},
    name="wind",
    attrs={"units": "m s-1"},
)
SITE = WIND.sel(station="a")


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.fixture(scope="module")
def own():
    return WIND.where(WIND.station != "c").extremes.threshold_scan()


def test_hoek_van_holland(shared):
    with xr.open_dataset(shared / "data/stations/nl_water_levels_hourly.nc") as file:
        level = file.water_level.sel(station="HOEKVHLD").load()
    scan = level.extremes.threshold_scan(periods=[100, 10_000], ci=0.95)
    picks = [level.extremes.peaks(threshold=rule).threshold.item() for rule in RULES]
    assert [scan[f"threshold_{rule}"] for rule in RULES] == picks
    assert scan.sel(threshold=picks).n.values.tolist() == [229, 262, 54]
    assert (scan.threshold.diff("candidate") > 0).all()
    assert scan.sel(threshold=2.2, method="nearest").threshold == pytest.approx(2.2, abs=0.01)
    rate, mean_excess, shape, levels = scan.extremes.plot.threshold_scan()
    assert [line.get_xdata()[0] for line in rate.lines[1:]] == picks
    assert [len(panel.collections) for panel in (mean_excess, shape, levels)] == [1, 1, 2]
    np.testing.assert_array_equal(levels.lines[1].get_ydata(), scan.level[:, 1, 0])


@pytest.mark.parametrize("sign", [1, -1])
def test_bands_against_scipy(sign):
    scan = (sign * SITE).extremes.threshold_scan([sign * 18], ci=0.9, rules=(), minima=sign < 0)
    scan = scan.isel(candidate=0)
    excess = SITE.extremes.peaks(threshold=18).value.dropna("event").values - 18
    logs = stats.t.interval(0.9, excess.size - 1, 0, stats.sem(excess) / excess.mean())
    np.testing.assert_allclose(scan.mean_excess_band[1:], excess.mean() * np.exp(logs))

    def nll(modified, xi):
        return stats.genpareto.nnlf((xi, 0, modified + 18 * xi), excess)

    best = np.array([scan.modified_scale, scan.xi])
    for xi in scan.xi_band.values[1:]:
        bounds = np.array([max(-xi * excess.max(), 0) + 1e-6, 9]) - 18 * xi
        profile = optimize.minimize_scalar(nll, bounds=bounds, args=(xi,)).fun
        assert 2 * (profile - nll(*best)) == pytest.approx(stats.chi2.ppf(0.9, 1), 0.01)
    steps = 1e-5 * np.eye(2)
    hessian = [
        [sum(s * t * nll(*best + s * a + t * b) for s in (1, -1) for t in (1, -1)) for a in steps]
        for b in steps
    ]
    error = np.sqrt(np.linalg.inv(np.array(hessian) / 4e-10)[0, 0])
    expected = stats.norm.interval(0.9, best[0], error)
    np.testing.assert_allclose(scan.modified_scale_band[1:], expected, 0.002)
    assert scan.xi.dims == ()


def test_bootstrapped_bands_against_resampled_l_moments():
    scan = SITE.extremes.threshold_scan([20], ci=0.9, rules=(), method="pwm").isel(candidate=0)
    excess = SITE.extremes.peaks(threshold=20).value.dropna("event").values - 20
    draws = np.sort(np.random.default_rng(0).choice(excess, (4000, excess.size)))
    l1, l2 = draws.mean(axis=1), (draws * np.linspace(-1, 1, excess.size)).mean(axis=1)
    xi = 2 - l1 / l2
    for band, found in [(scan.xi_band, xi), (scan.modified_scale_band, l1 * (1 - xi) - 20 * xi)]:
        expected = np.quantile(found - found.mean(), [0.05, 0.95])
        np.testing.assert_allclose(band[1:] - band[0], expected, 0.15)


def test_each_cell_scans_through_its_picks(own):
    for rule in RULES:
        fit = WIND.sel(station="b").extremes.fit("gpd", threshold=rule)
        row = own.sel(station="b").sel(threshold=fit.threshold.item())
        assert row[f"threshold_{rule}"] == fit.threshold
        np.testing.assert_allclose(row.level, fit.extremes.return_level(100))
    assert own.threshold.sel(station="c").isnull().all()
    assert own.sel(station="a", threshold=99, method="nearest").n == 10


def test_lazy_minima_mirror_the_maxima(own, no_compute):
    with no_compute():
        scan = (-SITE).chunk(time=4000).extremes.threshold_scan(minima=True)
    scan, maxima = scan.compute(), own.sel(station="a")
    for name in ("threshold", "level", "threshold_ks"):
        np.testing.assert_allclose(-scan[name], maxima[name])
    row = scan.sel(threshold=-20, method="nearest")
    assert row.n == maxima.sel(threshold=20, method="nearest").n


def test_common_thresholds_select_in_any_order_and_save(tmp_path):
    scan = WIND.extremes.threshold_scan([20, 16, 18], rules="min_annual_max")
    assert scan.threshold.dims == ("candidate", "station")
    xr.testing.assert_identical(scan.sel(threshold=16.4, method="nearest"), scan.isel(candidate=1))
    xr.testing.assert_identical(scan.sel(threshold=slice(17, 21)), scan.isel(candidate=[2, 0]))
    with pytest.raises(KeyError):
        scan.sel(threshold=17)
    scan.to_netcdf(tmp_path / "scan.nc")
    xr.testing.assert_allclose(xr.load_dataset(tmp_path / "scan.nc").level, scan.level)
    tree = xr.DataTree.from_dict({"coast": WIND.to_dataset()})
    found = tree.extremes.threshold_scan([20, 16, 18], rules=())["coast"]
    xr.testing.assert_allclose(found["level"], scan.level)


def test_a_sample_knows_its_own_rule():
    sample = SITE.extremes.peaks(threshold="min_annual_max")
    scan = sample.extremes.threshold_scan([25])
    assert scan.threshold_min_annual_max == sample.threshold
    assert "threshold_ks" not in scan


@settings(derandomize=True, max_examples=50)
@given(st.lists(st.floats(-2, 25), min_size=3, max_size=3))
def test_picks_join_the_range_without_shrinking_it(picks):
    found = _with_picks(np.arange(20.0)[None], [np.array([pick]) for pick in picks])[0]
    assert {pick for pick in picks if pick >= 0} <= set(found)
    assert found[0] == 0
    assert found[-1] >= 19


@pytest.mark.parametrize("power", [2, xr.DataArray([3, 1, 2], {"station": list("cab")}), "weibull"])
def test_scans_with_a_power(power):
    if isinstance(power, str):
        exponent = stats.weibull_min.fit(WIND.sel(station="b"), floc=0)[0]
    else:
        exponent = 2
    peaks = WIND.sel(station="b").extremes.peaks(threshold=20).value.dropna("event").values
    mean = (peaks**exponent - 20**exponent).mean()
    level = (20**exponent + mean * np.log(100 * peaks.size / 20)) ** (1 / exponent)
    options, wind = {"dist": "exponential", "power": power}, WIND.extremes
    scans = [
        wind.threshold_scan([18, 20], rules=(), **options),
        wind.fit(threshold=18, **options).extremes.threshold_scan([20], dist="exponential"),
        wind.separation_scan(["96h"], threshold=20, **options),
    ]
    for scan in (one.sel(station="b") for one in scans):
        np.testing.assert_allclose([scan.level[-1], scan.mean_excess[-1]], [level, mean], 1e-3)
        assert scan.mean_excess.units != scan.level.units
    lengths = wind.record_length_scan([20], period=100, threshold=20, **options)
    np.testing.assert_allclose(lengths["mean"].sel(station="b"), level, 1e-3)
    top = {"dist": "exponential", "extremal_index": 1, "ci": None}
    raised = (WIND.sel(station="b") ** exponent).extremes.fraction_scan([0.05], **top).level
    found = wind.fraction_scan([0.05], power=power, **top).level.sel(station="b")
    np.testing.assert_allclose(found, raised ** (1 / exponent), 1e-3)


def test_several_periods_of_a_fraction_scan_plot():
    scan = SITE.extremes.fraction_scan([0.03, 0.05], periods=[10, 100], extremal_index=1)
    lines = scan.extremes.plot.fraction_scan()[1].lines
    np.testing.assert_allclose([line.get_ydata() for line in lines], scan.level[:, :, 0].T)


@pytest.mark.parametrize(("name", "values"), [("rate", [3, 1]), ("threshold", [22, 24])])
@pytest.mark.parametrize("sign", [1, -1])
def test_the_record_check_equals_separate_checks(name, values, sign, no_compute):
    record, options = sign * WIND, {"dist": "exponential", "power": 2, "minima": sign < 0}
    values = [sign * value for value in values] if name == "threshold" else values
    with no_compute():
        scan = record.chunk(station=2).extremes.record_check(**{f"{name}s": values}, **options)
    scan = scan.compute()
    for value in values:
        single = record.extremes.record_check(**{name: value}, **options)
        xr.testing.assert_allclose(scan.sel({name: value}, drop=True)[list(single)], single)
    pvalues = scan.extremes.plot.record_check()[1].lines[0].get_ydata()
    np.testing.assert_array_equal(pvalues, scan.pvalue.sortby(name))
    with pytest.raises(ValueError, match="Select one"):
        scan.extremes.plot.record_maxima()


def test_the_record_check_finds_where_the_tail_starts():
    rng = np.random.default_rng(0)
    values = rng.exponential(size=(TIME.size, 60))
    values = np.where(values < 6, values, 6 + 2 * (values - 6))
    record = xr.DataArray(values, {"time": TIME}, ["time", "cell"])
    check = record.extremes.record_check(thresholds=[4, 6, 99], dist="exponential")
    assert check.pvalue[0] < 0.001 < 0.05 < check.pvalue[1]
    assert check.pvalue[2].isnull()
    assert np.isnan(check.extremes.plot.record_check()[0].lines[0].get_ydata()[2])
