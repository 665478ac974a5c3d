"""Case T5: missing times and units of duration come through a file."""

import netCDF4
import numpy as np
import pytest
import shapely
import xarray as xr
from builders import daily_noise

import xr_extremes as xe

pytestmark = pytest.mark.filterwarnings("ignore:Consolidated metadata")

MADE = {
    "maxima": lambda record: record.extremes.block_maxima(),
    "peaks": lambda record: record.extremes.peaks(threshold=20, max_events=40),
    "fit": lambda record: record.extremes.fit("gumbel"),
    "refit": lambda record: record.extremes.block_maxima().drop_encoding().extremes.fit("gumbel"),
}


def gappy(shift="7h"):
    record = daily_noise()
    record[:400, 1] = np.nan
    return record.assign_coords(time=record.indexes["time"].as_unit("ns").shift(1, shift))


def save(data, path, engine):
    data.to_zarr(path) if engine == "zarr" else data.to_netcdf(path, engine=engine)


def check_missing_times(data, path, engine):
    save(data, path, engine)
    missing = data.time.isnull().values
    assert missing.any()
    with xr.open_dataset(path, engine=engine, decode_cf=False) as raw:
        filled = np.isclose(raw.time, raw.time.attrs["_FillValue"], rtol=0, equal_nan=True)
        np.testing.assert_array_equal(filled, missing)
    if engine != "zarr":
        with netCDF4.Dataset(path) as file:
            np.testing.assert_array_equal(np.ma.getmaskarray(file["time"][:]), missing)
    np.testing.assert_array_equal(xr.load_dataset(path, engine=engine).time, data.time)


@pytest.mark.parametrize("engine", ["netcdf4", "scipy", "zarr"])
@pytest.mark.parametrize(("made", "lazy"), [*((name, False) for name in MADE), ("fit", True)])
def test_other_tools_see_missing_times(made, lazy, engine, tmp_path):
    data = MADE[made](gappy().chunk(cell=1) if lazy else gappy())
    check_missing_times(data, tmp_path / "saved", engine)


@pytest.mark.parametrize("engine", ["netcdf4", "zarr"])
@pytest.mark.parametrize("made", ["maxima", "fit"])
def test_stamps_finer_than_a_second_stay_exact(made, engine, tmp_path):
    check_missing_times(MADE[made](gappy("123456789ns")), tmp_path / "saved", engine)


@pytest.mark.parametrize("start", ["0800", "2255"])
def test_times_beyond_nanoseconds_are_not_lost(start, tmp_path):
    record = gappy()
    record["time"] = xr.date_range(start, periods=len(record), unit="s")
    sample = record.extremes.block_maxima()
    sample.to_netcdf(path := tmp_path / "sample.nc")
    with netCDF4.Dataset(path) as file:
        assert file["time"].dtype.kind == "i"
        np.testing.assert_array_equal(file["time"][:].mask, sample.time.isnull())
    saved = xr.load_dataset(path, decode_times=xr.coders.CFDatetimeCoder(time_unit="s"))
    np.testing.assert_array_equal(saved.time, sample.time)


@pytest.mark.filterwarnings("ignore:invalid value encountered in cast", "ignore:Use `@`")
def test_a_reopened_fit_can_be_clipped_and_saved_again(tmp_path):
    fit = xe.synthetic.wind_grid(ny=3, nx=4, years=12).extremes.fit("gumbel")
    fit.to_netcdf(tmp_path / "fit.nc")
    triangle = [shapely.Polygon([(2, 50), (8, 50), (2, 55)])]
    clipped = xr.load_dataset(tmp_path / "fit.nc", decode_coords="all").rio.clip(triangle)
    expected = fit.extremes.return_level(50).rio.clip(triangle)
    np.testing.assert_allclose(clipped.extremes.return_level(50), expected)
    check_missing_times(clipped, tmp_path / "clipped.nc", "netcdf4")


def reopened(data, path, **options):
    """As xarray 2025.1.2 opens a file by default."""
    data.to_netcdf(path)
    return xr.load_dataset(path, **{"decode_timedelta": True, **options})


@pytest.mark.parametrize(
    ("units", "dist", "lazy"),
    [
        ("days", "gumbel", False),
        ("days", "exponential", True),
        ("hours", "exponential", False),
        ("minutes", "gumbel", True),
        ("seconds", "gumbel", False),
        ("milliseconds", "gumbel", False),
        ("s", "gumbel", False),
    ],
)
def test_a_fit_of_durations_gives_the_same_levels(units, dist, lazy, tmp_path):
    fit = gappy().assign_attrs(units=units).extremes.fit(dist)
    saved = reopened(fit, tmp_path / "fit.nc").isel(cell=[0, 1, 2])
    found = (saved.chunk() if lazy else saved).extremes.return_level(50, ci=0.9)
    xr.testing.assert_allclose(found, fit.extremes.return_level(50, ci=0.9), rtol=1e-6)
    assert found.attrs["units"] == units
    assert saved.sigma.dtype.kind == ("f" if units == "s" else "m")


def test_a_sample_of_durations(tmp_path):
    places = {"lon": ("cell", [3.0, 4, 5]), "lat": ("cell", [52.0, 53, 52])}
    sample = gappy().assign_attrs(units="days").assign_coords(places).extremes.block_maxima()
    saved = reopened(sample, tmp_path / "sample.nc")
    for call in (
        lambda data: data.extremes.fit("gumbel").sigma,
        lambda data: data.extremes.fit("gumbel", power=2).extremes.return_level(50),
        lambda data: xe.spatial.extremal_coefficient(data).theta,
    ):
        xr.testing.assert_allclose(call(saved), call(sample))


def test_durations_are_exported_as_numbers(tmp_path):
    places = {"lon": ("cell", [3.0, 4, 5]), "lat": ("cell", [52.0, 53, 52])}
    fit = gappy().assign_attrs(units="days").assign_coords(places).extremes.fit("gumbel")
    table = reopened(fit, tmp_path / "fit.nc").extremes.to_geodataframe()
    np.testing.assert_allclose(table["sigma"], fit.sigma)


@pytest.mark.parametrize(("units", "masked"), [("days", True), ("nanoseconds", False)])
def test_durations_that_cannot_be_restored(units, masked, tmp_path):
    fit = gappy().assign_attrs(units=units).extremes.fit("gumbel")

    def levels(**options):
        saved = reopened(fit, tmp_path / "fit.nc", **options)
        return (saved.drop_encoding() if masked else saved).extremes.return_level(50)

    with pytest.raises(ValueError, match="decode_timedelta=False"):
        levels()
    xr.testing.assert_identical(levels(decode_timedelta=False), fit.extremes.return_level(50))


def test_a_users_own_timedeltas_are_left_alone():
    fit = gappy().extremes.fit("gumbel")
    with_lead = fit.assign(lead=np.timedelta64(3, "h").astype("m8[ns]"))
    xr.testing.assert_identical(with_lead.extremes.return_level(50), fit.extremes.return_level(50))
