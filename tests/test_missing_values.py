"""Default fill values and valid ranges: hard cases U1 and U2."""

import warnings

import netCDF4
import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import xr_extremes as xe

INTEGERS = ["i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8"]
DEFAULT_FILL = "default fill value"


def winds(years=12, cells=2, seed=0):
    time = xr.date_range("1980", f"{1979 + years}-12-31", freq="D")
    values = 7 * np.random.default_rng(seed).weibull(2, (time.size, cells))
    return xr.DataArray(values, {"time": time}, ("time", "cell"), "wind")


def in_gap(da):
    return (da.time.dt.year == 1983) | (da.time.dt.dayofyear == 40)


def write(path, da, dtype, gap=None, fill_value=None, **attrs):
    """Write as other programs do, so that the library fills what is left unwritten."""
    da.coords.to_dataset().to_netcdf(path)
    stored = (da.values - attrs.get("add_offset", 0)) / attrs.get("scale_factor", 1)
    stored = np.rint(stored).astype("i8").astype(dtype)
    written = ~(in_gap(da) if gap is None else gap).values
    edges = np.flatnonzero(np.diff(written, prepend=False, append=False))
    with netCDF4.Dataset(path, "a") as file:
        file.createDimension("cell", da.shape[1])
        variable = file.createVariable("wind", dtype, da.dims, fill_value=fill_value)
        variable.setncatts(attrs)
        variable.set_auto_maskandscale(False)
        for start, stop in edges.reshape(-1, 2):
            variable[start:stop] = stored[start:stop]
    return path


def truth(path):
    da = xr.load_dataarray(path).astype(float).drop_attrs()
    return da.where(~in_gap(da))


def rate(da):
    sample = da.extremes.peaks().compute()
    return np.append(sample.years, sample.threshold)


@pytest.fixture(scope="module")
def packed(tmp_path_factory):
    """The fill unpacks to 52.8."""
    path = tmp_path_factory.mktemp("packed") / "wind.nc"
    return write(path, winds(), "i2", scale_factor=np.float32(-1e-3), add_offset=np.float32(20))


@pytest.mark.parametrize("decode", [True, False])
@pytest.mark.parametrize("attrs", [{}, {"scale_factor": 0.25, "add_offset": -1.0}])
@pytest.mark.parametrize("dtype", [*INTEGERS, "f4", "f8"])
def test_case_u1_the_default_fill_of_each_type_is_a_gap(tmp_path, dtype, attrs, decode):
    path = write(tmp_path / "wind.nc", winds(5), dtype, **attrs)
    with (
        xr.open_dataarray(path, mask_and_scale=decode) as da,
        pytest.warns(xe.RecordWarning, match="738 values.*fill"),
    ):
        found = da.extremes.block_maxima()
    xr.testing.assert_allclose(found, truth(path).extremes.block_maxima())


@pytest.mark.parametrize("dtype", ["i1", "i2", "i4"])
def test_unsigned_storage(tmp_path, dtype):
    path = write(tmp_path / "wind.nc", winds(5), dtype, _Unsigned="true", scale_factor=0.5)
    for decode in (True, False):
        with pytest.warns(xe.RecordWarning, match=DEFAULT_FILL):
            found = rate(xr.load_dataarray(path, mask_and_scale=decode))
        np.testing.assert_allclose(found, rate(truth(path)), 1e-6)


def northerly(da):
    return xr.zeros_like(da, float).drop_attrs()


CALLS = {
    "maxima": lambda da: da.extremes.return_level(50, dist="gumbel"),
    "minima": lambda da: da.extremes.block_maxima(minima=True).coverage,
    "peaks": rate,
    "tail": lambda da: da.extremes.return_level(50, dist="weibull-tail", resolution=0.001),
    "selected": lambda da: rate(da.isel(cell=0).sel(time=slice("1982", None))),
    "chunked": lambda da: rate(da.chunk(time=500, cell=1)),
    "dataset": lambda da: da.to_dataset().extremes.return_level(50, dist="gumbel").wind,
    "pooled": lambda da: da.extremes.peaks(pool="cell").years,
    "direction": lambda da: winds().extremes.peaks(direction=da, sectors=2).rate[:, 0],
    "components": lambda da: xe.wind.speed_and_direction(da, 1.0).wind_speed,
    "tides": lambda da: xe.water.high_tides(da[:, 0], "3D"),
    "detrend": xe.water.detrend,
    "scedasis": lambda da: xe.spatial.scedasis(da, bandwidth=0.3).sigma,
    "second": lambda da: xe.spatial.extremal_coefficient(winds(seed=1), da).theta,
    "bivariate": lambda da: xe.spatial.fit_bivariate(da, winds(), "logistic").threshold_1,
    "parts": lambda da: xe.tails.split_record(da, 4),
}


@pytest.mark.parametrize("call", CALLS)
def test_the_default_fill_is_a_gap_everywhere(packed, call):
    with xr.open_dataarray(packed) as da, pytest.warns(xe.RecordWarning, match=DEFAULT_FILL):
        found = np.asarray(CALLS[call](da))
    np.testing.assert_allclose(found, CALLS[call](truth(packed)), 1e-4, 1e-5)


def test_the_default_fill_in_zarr(packed, tmp_path, no_compute):
    raw = xr.load_dataset(packed, mask_and_scale=False)
    raw.to_zarr(tmp_path / "wind.zarr", zarr_format=2, consolidated=True)
    with no_compute():
        lazy = xr.open_zarr(tmp_path / "wind.zarr").wind.extremes.block_maxima().value
    with pytest.warns(xe.RecordWarning, match=DEFAULT_FILL):
        found = lazy.values
    np.testing.assert_allclose(found, truth(packed).extremes.block_maxima().value, 1e-6)


def test_files_that_are_packed_differently(tmp_path):
    halves = winds()[:2192], winds()[2192:]
    paths = [
        write(tmp_path / f"{i}.nc", half, "i2", scale_factor=-1e-3, add_offset=20.0 + 5 * i)
        for i, half in enumerate(halves)
    ]
    with xr.open_mfdataset(paths) as ds, pytest.warns(xe.RecordWarning) as caught:
        ds.wind.extremes.block_maxima().compute()
    assert any("57.767" in str(warning.message) for warning in caught)


def test_a_lost_encoding_leaves_a_value_that_recurs(packed):
    with pytest.warns(xe.RecordWarning, match="52.767 in 'wind' lies far beyond"):
        xr.load_dataarray(packed).drop_encoding().extremes.block_maxima()


@pytest.mark.parametrize("decode", [True, False])
def test_a_packer_that_uses_every_integer_loses_no_extreme_unnoticed(tmp_path, decode):
    da = winds(5)
    packing = {"scale_factor": -float(da.max()) / 65534, "add_offset": float(da.max()) / 2}
    nowhere = xr.zeros_like(da.time, bool)

    def highest(data):
        return data.extremes.block_maxima().value.max()

    path = write(tmp_path / "bare.nc", da, "i2", nowhere, **packing)
    bare = xr.load_dataarray(path, mask_and_scale=decode)
    with pytest.warns(xe.RecordWarning, match=r"1 values.*astype\(float\).drop_encoding\(\)"):
        highest(bare)
    np.testing.assert_allclose(highest(bare.astype(float).drop_encoding()), da.max())
    path = write(tmp_path / "declared.nc", da, "i2", nowhere, -32768, **packing)
    np.testing.assert_allclose(highest(xr.load_dataarray(path, mask_and_scale=decode)), da.max())


def test_bytes_that_come_from_no_file_are_all_data():
    da = (12 * winds(5)).clip(max=255).astype("u1")
    da[0] = 255
    assert da.extremes.block_maxima().value.max() == 255


@pytest.mark.parametrize("chunks", [None, 3000])
def test_case_u2_values_below_the_valid_minimum_are_not_observed(chunks):
    da = winds(40, 1)[:, 0]
    gap = da.time.dt.year >= 2005
    coded = da.where(~gap, -1).assign_attrs(valid_min=0)
    with pytest.warns(xe.RecordWarning, match=r"5478 values.*\(-1\).*valid range"):
        fit = (coded.chunk(chunks) if chunks else coded).extremes.fit("exponential").compute()
    np.testing.assert_allclose(fit.years, 25, 1e-3)
    expected = da.where(~gap).extremes.return_level(50, dist="exponential")
    np.testing.assert_allclose(fit.extremes.return_level(50), expected)
    assert coded.min() == -1


PACKED = {"dtype": "i2", "scale_factor": 0.01, "_FillValue": -32768}
LIMITS = {
    "floats": ({"valid_range": [0.0, 75.0]}, {}),
    "two attributes": ({"valid_min": 0, "valid_max": 75}, {}),
    "packed": ({"valid_range": np.array([0, 7500], "i2")}, PACKED),
    "packed, as in Zarr": ({"valid_range": [0, 7500]}, PACKED),
    "unpacked": ({"valid_range": np.array([0, 75], "f4")}, PACKED),
    "reversed": ({"valid_range": np.array([-7500, 0], "i2")}, PACKED | {"scale_factor": -0.01}),
    "unsigned": (
        {"valid_range": np.array([500, -28000], "i2")},
        PACKED | {"scale_factor": 0.002, "add_offset": -1.0, "_Unsigned": "true"},
    ),
}


@pytest.mark.parametrize("code", [-1, 80])
@pytest.mark.parametrize("limits", LIMITS)
def test_limits_packed_or_not(limits, code):
    clean = winds(5).round(2)
    da = clean.copy()
    da.attrs, da.encoding = LIMITS[limits]
    rate(da)
    da[in_gap(da).values] = code
    with pytest.warns(xe.RecordWarning, match="738 values.*valid range.*as missing"):
        found = rate(da)
    np.testing.assert_allclose(found, rate(clean.where(~in_gap(clean))))


@pytest.mark.parametrize("call", CALLS)
def test_invalid_values_are_gaps_everywhere(call):
    gap = in_gap(winds())
    with pytest.warns(xe.RecordWarning, match="valid range"):
        found = np.asarray(CALLS[call](winds().where(~gap, -1).assign_attrs(valid_min=0.0)))
    np.testing.assert_allclose(found, CALLS[call](winds().where(~gap)), 1e-9)


def test_a_stale_range_is_pointed_out_and_the_cure_works():
    stale = (3.6 * winds()).assign_attrs(valid_max=60.0)
    with pytest.warns(xe.RecordWarning, match="taken as data.*delete"):
        np.testing.assert_allclose(rate(stale)[2:], 3.6 * rate(winds())[2:])
    stale.encoding = {"dtype": "f8"}  # as if it had been saved and opened
    with pytest.warns(xe.RecordWarning, match="true extremes may have been cut off.*delete"):
        rate(stale)
    del stale.attrs["valid_max"]
    np.testing.assert_allclose(rate(stale)[2:], 3.6 * rate(winds())[2:])


@pytest.mark.parametrize(
    ("limits", "encoding"),
    [
        ([0, 75], PACKED),
        (np.array([0, 15], "i2"), {}),
        ([185.0, 331.0], {}),
        (np.array([-32767, 32767], "i2"), PACKED | {"scale_factor": 2e-4, "add_offset": 6.0}),
    ],
    ids=["packed or not", "encoding lost", "other units", "packing of the first file"],
)
def test_limits_that_may_not_apply_cut_nothing(limits, encoding):
    da = winds().assign_attrs(valid_range=limits)
    da.encoding = encoding
    with pytest.warns(xe.RecordWarning, match="valid range.*taken as data"):
        np.testing.assert_array_equal(rate(da), rate(winds()))
    np.testing.assert_array_equal(rate(da.assign_attrs(valid_range=[0.0, 75.0])), rate(winds()))


@given(st.floats(-1, 1), st.floats(16, 30), st.integers(200, 1500))
def test_a_range_equals_masking_by_hand(low, high, chunk):
    da = winds(3)
    da.encoding = {"dtype": "f8"}  # as from a file, whose range is not stale
    with warnings.catch_warnings(action="ignore", category=xe.RecordWarning):
        ranged = da.assign_attrs(valid_range=[low, high]).chunk(time=chunk)
        found = ranged.extremes.block_maxima().compute()
    xr.testing.assert_equal(found, da.where((da >= low) & (da <= high)).extremes.block_maxima())
