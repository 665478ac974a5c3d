"""Thresholds, warnings and noise for rounded records."""

import re

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import xr_extremes as xe
from studies import rounding
from xr_extremes.sampling.rounding_steps import descending, find_ladders, step_of

TIME = xr.date_range("1981", "2021", freq="D", inclusive="left")
EXACT = xr.DataArray(
    10 + np.random.default_rng(3).exponential(2, (6, TIME.size)),
    {"time": TIME},
    ("site", "time"),
    name="wind",
)
WHOLE = EXACT.round()
MIXED = [name for name in rounding.ROUNDINGS if "," in name]
RULES = [
    {},
    {"rate": 5, "decluster": "runs"},
    {"quantile": 0.985},
    {"threshold": "stability"},
    {"threshold": "ks", "decluster": "runs"},
    {"threshold": "min_annual_max"},
]


def off_midpoint(threshold):
    return np.abs(np.asarray(threshold) % 1 - 0.5)


@pytest.mark.parametrize("name", MIXED)
@pytest.mark.parametrize("rule", RULES, ids=str)
def test_picked_thresholds_lie_between_the_heavy_ties(name, rule):
    sample = rounding.rounded(EXACT, name).astype("f4").extremes.peaks(**rule)
    # A heavy tie of the finer step on the midpoint moves it by a quarter of that step.
    assert (off_midpoint(sample.threshold) < 0.13).all()
    assert (sample.value.min("event") > sample.threshold).all()


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.floats(1e-4, 1e3), st.floats(-300, 300), st.sampled_from([1, -1]))
def test_units_and_direction_do_not_matter(factor, offset, sign):
    mixed = rounding.rounded(EXACT[:2], "knots, 1")
    converted = (sign * factor * (mixed + offset)).astype("f4")
    found = converted.extremes.peaks(minima=sign < 0).threshold / (sign * factor) - offset
    np.testing.assert_allclose(found, mixed.extremes.peaks().threshold, atol=0.01)
    assert step_of(converted.extremes.peaks(minima=sign < 0).value.values * sign) == pytest.approx(
        factor, rel=0.01
    )


def test_years_that_were_packed_one_by_one_keep_their_ties_together():
    scale = 6e-4 * (1 + (TIME.year.values - 1981) / 97)
    packed = ((WHOLE / scale).round() * scale).astype("f4")
    assert (off_midpoint(packed.extremes.peaks(separation=None).threshold) < 0.01).all()


@pytest.mark.parametrize("name", ["none", "0.1", "knots", "1"])
def test_even_rounding_is_not_taken_for_mixed(name):
    values = xr.DataArray(np.random.default_rng(0).exponential(2, (300, 600)), dims=("a", "time"))
    top = descending(rounding.rounded(values + 10, name).values)[:, :217]
    assert find_ladders(top, mixed_only=True)[0].size == 0


@pytest.mark.parametrize("name", list(rounding.ROUNDINGS)[1:])
def test_the_step_is_found(name):
    peaks = rounding.rounded(EXACT, name).astype("f4").extremes.peaks(rate=10)
    assert step_of(peaks.value.values) == pytest.approx(rounding.ROUNDINGS[name][0], rel=0.03)


def test_knmi_stations(shared):
    knmi = xr.load_dataset(shared / "data/stations/knmi_daily.nc")
    for name in ("wind_speed", "wind_gust"):
        np.testing.assert_allclose(
            off_midpoint(knmi[name].extremes.peaks().threshold), 0, atol=1e-4
        )
    cabauw = knmi.wind_speed.isel(station=list(knmi.name.values).index("Cabauw Mast"))
    level = cabauw.extremes.return_level(10_000, dist="gpd")
    assert (level.item(), level.attrs["threshold"]) == pytest.approx((28.7, 14.5), abs=0.05)
    with pytest.warns(xe.RoundingWarning, match=r"steps of 1\..* 14\.5 or 15\.5"):
        cabauw.extremes.peaks(14.95)
    for threshold, right in ((14.5, 28.7), (15.5, 32.2)):
        found = cabauw.extremes.return_level(10_000, dist="gpd", threshold=threshold)
        assert found == pytest.approx(right, abs=0.05)


@pytest.mark.parametrize("name", ["1", "knots, 1", "0.1, 1", "0.5, 1"])
@pytest.mark.parametrize("threshold", [17.95, 18, 18.05])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_threshold_beside_a_tie_is_told_two_quiet_ones(name, threshold, sign):
    peaks = (sign * rounding.rounded(EXACT[0], name)).extremes.peaks
    with pytest.warns(xe.RoundingWarning, match="resolution=1,") as caught:
        peaks(sign * threshold, minima=sign < 0)
    good = [
        float(text) for text in re.search(r"at (\S+) or (\S+),", str(caught[0].message)).groups()
    ]
    np.testing.assert_allclose(np.sort(np.abs(good)), [17.5, 18.5], atol=0.13)
    for value in good:
        peaks(value, minima=sign < 0)


def test_too_fine_a_resolution_does_not_silence_the_warning():
    with pytest.warns(xe.RoundingWarning, match="resolution=1,"):
        WHOLE.extremes.peaks(18, resolution=0.1)


@pytest.mark.parametrize("sampler", ["block_maxima", "peaks"])
@pytest.mark.parametrize("sign", [1, -1])
def test_noise_changes_the_values_and_nothing_else(sampler, sign):
    take = getattr((sign * WHOLE).extremes, sampler)
    plain, noisy = take(minima=sign < 0), take(minima=sign < 0, resolution=1)
    others = ["value", "settings_id"]
    xr.testing.assert_equal(noisy.drop_vars(others), plain.drop_vars(others))
    noise = (noisy.value - plain.value).values.ravel()
    assert stats.kstest(noise[~np.isnan(noise)], stats.uniform(-0.5).cdf).pvalue > 0.001


@pytest.mark.parametrize("options", [{"dist": "gev"}, {"threshold": 18}, *RULES[:3]], ids=str)
def test_noise_does_not_depend_on_chunks(options):
    options = {"dist": "gpd", "resolution": 1} | options
    mixed = rounding.rounded(EXACT[:2], "0.1, 1")
    lazy = mixed.chunk(time=4000, site=1).extremes.return_level(100, **options)
    assert lazy.chunks
    xr.testing.assert_allclose(lazy.compute(), mixed.extremes.return_level(100, **options))


@pytest.mark.parametrize("name", ["1", "0.1, 1"])
@pytest.mark.parametrize("threshold", [14, 14.05, 14.5, 14.9])
def test_with_noise_any_threshold_gives_the_true_rate_and_scale(name, threshold):
    fit = rounding.rounded(EXACT, name).extremes.fit(
        "exponential", threshold=threshold, separation=None, resolution=1
    )
    assert fit.sigma.mean() == pytest.approx(2, rel=0.03)
    assert fit.rate.mean() == pytest.approx(365.25 * np.exp((10 - threshold) / 2), rel=0.04)


def test_noise_reaches_sectors_and_scans():
    direction = xr.DataArray(np.arange(TIME.size) * 47.0 % 360, {"time": TIME})
    for dist in ("gumbel", "exponential"):
        fit = WHOLE[0].extremes.fit(dist, direction=direction, sectors=2, resolution=1)
        assert (fit.value % 1 != 0).all()
    scan = WHOLE.extremes.threshold_scan([16, 17], separation=None, resolution=1)
    np.testing.assert_allclose(scan.mean_excess.mean("site"), 2, rtol=0.05)
    assert "threshold" not in scan.level.attrs


def test_noise_leaves_dry_years_dry():
    maxima = WHOLE.where(WHOLE.time.dt.year > 1985, 0).extremes.block_maxima(resolution=1)
    assert (maxima.value[:, :5] == 0).all()


def test_noise_hides_no_code():
    coded = WHOLE[0].copy()
    coded[5000] = 9999
    for take in (coded.extremes.block_maxima, coded.extremes.peaks):
        with pytest.warns(xe.ExtremesWarning, match="9999"):
            take(resolution=1)


def test_levels_name_a_threshold_only_if_all_cells_share_it():
    def attrs(data, **options):
        return data.extremes.return_level(50, **options).attrs

    assert attrs(EXACT, dist="gpd", threshold=18)["threshold"] == 18
    assert attrs(EXACT.chunk(), dist="gpd", threshold=18)["threshold"] == 18
    assert attrs(-EXACT, dist="gpd", threshold=-18, minima=True)["threshold"] == -18
    assert attrs(EXACT, dist="exponential", threshold=18, power=2)["threshold"] == 18
    assert "threshold" not in attrs(EXACT, dist="gpd") | attrs(EXACT, dist="gev")


def test_the_study_in_small():
    mixed = rounding.rounded(rounding.winds(40), "0.1, 1")
    _, coverage = rounding.judged(mixed.extremes.peaks(), "gpd", ci=0.95)
    assert (coverage >= 0.8).all()
    pwm = rounding.judged(mixed.extremes.peaks(resolution=1), "gpd", method="pwm")[0]
    with pytest.warns(xe.RoundingWarning, match="resolution=1,"):
        assert rounding.judged(mixed.extremes.peaks(), "gpd", method="pwm")[0][1] < pwm[1] - 2
