"""Codes for "missing" that nothing declares: hard case U1."""

import re
import warnings

import numpy as np
import pytest
import xarray as xr
from scipy import stats

import xr_extremes as xe

CODES = [9999, 999.9, 999, 99.9, 32767, 65535, 3276.7, 1e6 + 17]
SAMPLES = {
    "maxima": lambda da, **options: da.extremes.block_maxima(**options),
    "peaks": lambda da, **options: da.extremes.peaks(**options),
    "tail": lambda da, **options: da.extremes.fit("weibull-tail", **options),
}


def winds(cells=6):
    time = xr.date_range("1980", "1999-12-31", freq="D")
    values = 7 * np.random.default_rng(0).weibull(2, (time.size, cells))
    return xr.DataArray(values.astype("f4"), {"time": time}, ("time", "cell"), "wind")


def codes_named(call, *args, **options):
    with warnings.catch_warnings(record=True, action="always") as caught:
        call(*args, **options)
    text = "\n".join(str(warning.message) for warning in caught)
    return re.findall(r"The value (\S+) in .* far beyond .* `(.*)`", text)


@pytest.mark.parametrize("rows", [[100], slice(50, None, 400)], ids=["once", "often"])
@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("sample", SAMPLES)
def test_a_code_in_one_cell_is_named_and_the_cure_works(sample, sign, rows):
    for code in CODES:
        if sign * code in (-9999, -999, -32767):  # these are gaps
            continue
        da = sign * winds(3)
        da[rows, 1] = sign * code
        [(named, cure)] = codes_named(SAMPLES[sample], da, minima=sign < 0)
        assert float(named) == pytest.approx(sign * code)
        xr.testing.assert_equal(eval(cure), da.where(abs(da) < 50))


@pytest.mark.parametrize("chunks", [None, {"time": 1000, "cell": 4}])
@pytest.mark.parametrize("sample", SAMPLES)
def test_a_code_at_the_end_that_is_not_sampled(sample, chunks):
    da = winds()
    da[1000:1500, 2] = -99.9
    found = codes_named(lambda: SAMPLES[sample](da.chunk(chunks) if chunks else da).compute())
    assert [named for named, _ in found] == ["-99.9"]


def test_99_takes_a_minus_or_repeats():
    da = winds()
    da[100, 0] = 99
    assert not codes_named(da.extremes.block_maxima)
    assert codes_named((-da).extremes.block_maxima, minima=True)[0][0] == "-99"
    da[100:1000:400, 0] = 99
    assert codes_named(da.extremes.block_maxima)[0][0] == "99"


def test_one_step_that_is_the_same_in_all_cells():
    da = winds(12)
    da[100] = 52.5
    assert codes_named(da.extremes.block_maxima)[0][0] == "52.5"


@pytest.mark.parametrize(
    "call",
    [
        lambda da: xe.wind.speed_and_direction(da, 1.0),
        lambda da: xe.water.high_tides(da[:, 0], "3D"),
        lambda da: xe.spatial.extremal_coefficient(da),
    ],
)
def test_codes_are_named_outside_sampling(call):
    da = winds()
    da[100, 0] = 999.9
    assert codes_named(call, da)[0][0] == "999.9"


@pytest.mark.parametrize("decimals", [0, 1, 6])
@pytest.mark.parametrize("shape", [-0.2, 0.2, 0.4])
def test_heavy_tailed_maps_are_quiet(shape, decimals):
    maxima = stats.genextreme.rvs(-shape, 30, 10, (40, 20_000), random_state=0).round(decimals)
    da = xr.DataArray(maxima, {"year": np.arange(1980, 2020)}, ("year", "cell"))
    assert not codes_named(da.extremes.block_maxima)


def test_one_storm_in_copied_cells_and_steps_is_no_repeat():
    da = winds(1)
    da[100:110] = 60
    assert not codes_named(da[:, [0] * 5].extremes.peaks, separation=None)


@pytest.mark.parametrize("sample", ["maxima", "peaks"])
def test_real_stations_are_quiet(shared, sample):
    knmi = xr.load_dataset(shared / "data/stations/knmi_daily.nc")
    for name in ("wind_gust", "precipitation"):
        assert not codes_named(SAMPLES[sample], knmi[name])
