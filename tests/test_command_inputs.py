"""However a record is stored and split, the command gives the levels of the whole."""

import numpy as np
import pytest
import xarray as xr
from command_files import grid, levels_of, run, stations, winds, write_grib

import xr_extremes as xe
from xr_extremes.cli import records

GRID, STATIONS = grid(), stations()
OPTIONS = "--periods 50 --dist gumbel"


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def as_if_large(monkeypatch):
    """The files then go through dask. Other tests, and the manual's, join them in memory."""
    monkeypatch.setattr(records, "SMALL_BYTES", 0)


def expected(data, **options):
    return data.extremes.return_level([50], dist="gumbel", **options)


def saved(parts):
    for number, part in enumerate(parts):
        part.to_netcdf(f"part{number}.nc")
    return "'part*.nc'"


def rows(data, *slices):
    return [data.isel(time=slice(*ends)) for ends in slices]


def with_gap(data, row):
    data = data.copy(deep=True)
    data["gust"][row] = np.nan
    return data


GRID_SPLITS = {
    "out of order": rows(GRID, (200, 360), (0, 100), (100, 200)),
    "interleaved": rows(GRID, (1, None, 2), (0, None, 2)),
    "overlapping": rows(GRID, (0, 200), (150, 360)),
    "each with a gap in the overlap": [
        with_gap(GRID.isel(time=slice(0, 200)), slice(170, None)),
        with_gap(GRID.isel(time=slice(150, None)), slice(0, 20)),
    ],
    "one step in a file": [GRID.isel(time=0), GRID.isel(time=slice(1, None))],
    "two names for time": [
        GRID.isel(time=slice(99)),
        GRID.isel(time=slice(99, None)).rename(time="valid_time"),
    ],
    "transposed": [GRID.isel(time=slice(99)), GRID.isel(time=slice(99, None)).transpose()],
}


@pytest.mark.usefixtures("as_if_large")
@pytest.mark.parametrize("split", GRID_SPLITS)
def test_a_grid_split_by_time(split):
    found = levels_of(f"{saved(GRID_SPLITS[split])} {OPTIONS}")
    xr.testing.assert_allclose(found, expected(GRID.gust))


FEW = STATIONS.isel(station=[0, 1, 2])
STATION_SPLITS = {
    "in groups": [FEW.isel(station=[2]), FEW.isel(station=[0, 1])],
    "one each": [FEW.isel(station=i) for i in (1, 0, 2)],
    "one each, with positions as variables": [FEW.isel(station=i).reset_coords() for i in range(3)],
    "by time too": [p for i in range(3) for p in rows(FEW.isel(station=i), (9, 30), (0, 9))],
    "in another order": [FEW.isel(time=slice(9)), FEW.isel(time=slice(9, 30), station=[2, 0, 1])],
    "coming and going": [
        FEW.isel(time=slice(9), station=[0, 1]),
        FEW.isel(time=slice(9), station=[2]),
        FEW.isel(time=slice(9, 30)),
    ],
}


@pytest.mark.usefixtures("as_if_large")
@pytest.mark.parametrize("split", STATION_SPLITS)
def test_stations_split_over_files(split):
    found = levels_of(f"{saved(STATION_SPLITS[split])} {OPTIONS}")
    xr.testing.assert_allclose(found.sortby("station"), expected(FEW.gust))


@pytest.mark.usefixtures("as_if_large")
def test_components_split_by_variable_and_by_time():
    data = winds()
    files = saved([p[[name]] for p in rows(data, (900, None), (0, 900)) for name in ("v10", "u10")])
    wind = xe.wind.speed_and_direction(data.u10, data.v10)
    right = expected(wind, direction="wind_direction", sectors=4, power="weibull").wind_speed
    found = levels_of(f"{files} --u u10 --v v10 --sectors 4 --power weibull {OPTIONS}")
    xr.testing.assert_allclose(found, right)


@pytest.mark.usefixtures("as_if_large")
def test_the_default_fill_of_a_later_file_with_other_packing_is_a_gap():
    first, second = rows(GRID.copy(deep=True), (0, 180), (180, 360))
    second["gust"][5] = -32767 * -0.002
    first.to_netcdf("part0.nc")
    packing = {"dtype": "int16", "scale_factor": -0.002, "_FillValue": None}
    with pytest.warns(xr.SerializationWarning):
        second.to_netcdf("part1.nc", encoding={"gust": packing})
    found = levels_of(f"part0.nc part1.nc {OPTIONS}")
    xr.testing.assert_allclose(found, expected(with_gap(GRID, 185).gust), rtol=1e-3)


def test_stamps_at_the_end_of_their_bounds_count_for_the_year_before():
    starts = GRID.indexes["time"]
    ended = GRID.assign_coords(time=starts.shift(1, "MS"))
    ended["time_bnds"] = ("time", "bnds"), np.c_[starts, ended.time]
    ended.time.attrs["bounds"], ended.time.encoding["units"] = "time_bnds", "days since 1990-01-01"
    found = levels_of(f"{saved(rows(ended, (100, 360), (0, 100)))} {OPTIONS}")
    xr.testing.assert_allclose(found, expected(GRID.gust))


SECOND = GRID.isel(time=slice(180, None))


@pytest.mark.parametrize(
    ("other", "says"),
    [
        (SECOND.assign(gust=SECOND.gust.assign_attrs(units="kt")), "the units"),
        (SECOND.assign_coords(lon=SECOND.lon + 1e-3), "different 'lon'"),
        (SECOND.convert_calendar("noleap"), "calendar noleap"),
        (SECOND.assign_coords(height=100), "different 'height'"),
        (SECOND.isel(lat=0), "the dimensions"),
        (GRID.assign(gust=GRID.gust.copy(data=GRID.gust + 1)), "other values for the same times"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_files_of_different_records_are_refused(other, says):
    files = saved([GRID.isel(time=slice(180)).assign_coords(height=10), other])
    ran = run(f"levels {files} {OPTIONS} -o out.csv")
    assert ran.status == 1
    assert all(words in ran.err for words in (says, "part0.nc", "part1.nc"))


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
def test_zarr():
    GRID.to_zarr("gust.zarr")
    xr.testing.assert_allclose(levels_of(f"gust.zarr {OPTIONS}"), expected(GRID.gust))
    assert "overwrite the input" in run(f"levels gust.zarr {OPTIONS} -o gust.zarr/a.nc").err


def test_grib_with_several_kinds_of_message_leaves_no_index(tmp_path):
    annual = GRID.isel(time=slice(0, 144, 12))
    for name, part in zip(("b", "a.grib"), rows(annual, (0, 11), (11, 12)), strict=True):
        write_grib(name, part)
        write_grib(name, part.isel(time=[0]), shortName="t", typeOfLevel="isobaricInhPa", level=500)
        write_grib(name, part.isel(time=[0]), shortName="t", typeOfLevel="tropopause")
    found = levels_of(f"a.grib b --var gust {OPTIONS}")
    np.testing.assert_allclose(found, expected(annual.gust), rtol=1e-5)
    assert {path.name for path in tmp_path.iterdir()} == {"a.grib", "b", "levels.nc"}


def test_a_saved_fit_or_sample():
    GRID.extremes.fit("gumbel").to_netcdf("fit.nc")
    GRID.extremes.block_maxima().to_netcdf("sample.nc")
    xr.testing.assert_allclose(levels_of("fit.nc --periods 50"), expected(GRID.gust))
    xr.testing.assert_allclose(levels_of(f"sample.nc {OPTIONS}"), expected(GRID.gust))
    assert "--dist does not apply" in run(f"levels fit.nc {OPTIONS} -o out.csv").err


def test_a_site_of_a_saved_fit():
    STATIONS.extremes.fit("gumbel").to_netcdf("fit.nc")
    found = levels_of("fit.nc --site Texel --periods 50")
    xr.testing.assert_allclose(found, expected(STATIONS.gust).sel(station="010"))


def test_tables_with_their_stations(tmp_path):
    table = STATIONS.gust.to_dataframe().reset_index().assign(remark="calm")
    table.iloc[:99][["time", "station", "gust"]].to_csv("b.csv", index=False, sep=";", decimal=",")
    table.iloc[99:][["time", "station", "gust"]].to_csv("a.csv", index=False)
    table[["station", "lon", "lat"]].drop_duplicates().to_csv("places.txt", index=False)
    found = levels_of(f"'*.csv' --stations places.txt --var gust {OPTIONS}").sortby("station")
    np.testing.assert_allclose(found, expected(STATIONS.gust))
    np.testing.assert_array_equal(found.lon, STATIONS.lon)
    assert found.station.values.tolist() == STATIONS.station.values.tolist()


def test_real_files_on_a_rotated_grid(shared):
    files = sorted((shared / "data/grids").glob("racmo_rotated_*.nc"))
    found = levels_of(f"'{files[1]}' '{files[0]}' {OPTIONS}")
    whole = xr.concat([xr.load_dataset(f, decode_coords="all").sfcWind for f in files], "time")
    np.testing.assert_allclose(found, expected(whole))
    assert found.rio.crs == whole.rio.crs
