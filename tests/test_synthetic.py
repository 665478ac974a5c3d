import sys

import numpy as np
import pytest
import rioxarray  # noqa: F401
import xarray as xr
from lmoments3 import distr

from xr_extremes.synthetic import wind_grid, wind_stations
from xr_extremes.synthetic.storms import from_direction


@pytest.fixture(scope="module")
def grid():
    return wind_grid(ny=4, nx=5)


def test_grid_is_hourly_float32_with_time_first(grid):
    np.testing.assert_array_equal(grid.time, np.arange("1991", "2021", dtype="datetime64[h]"))
    for variable in grid.data_vars.values():
        assert variable.dims == ("time", "lat", "lon")
        assert variable.dtype == np.float32
        assert variable.data.flags.c_contiguous
    assert grid.wind_speed.attrs["units"] == "m s-1"
    assert grid.wind_direction.attrs["standard_name"] == "wind_from_direction"


def test_grid_is_georeferenced(grid):
    assert grid.wind_speed.rio.crs.to_epsg() == 4326
    np.testing.assert_allclose(grid.rio.bounds(), (2.5, 50.75, 7.5, 54.5))


def test_stations_have_distinct_names_and_places():
    stations = wind_stations(n=40, years=1)
    assert stations.wind_speed.dims == ("time", "station")
    for coordinate in ("name", "lon", "lat"):
        assert np.unique(stations[coordinate]).size == 40


@pytest.mark.parametrize("generate", [wind_grid, wind_stations])
def test_survives_netcdf(generate, tmp_path):
    record = generate(years=1)
    record.to_netcdf(tmp_path / "wind.nc")
    xr.testing.assert_identical(xr.load_dataset(tmp_path / "wind.nc", decode_coords="all"), record)


def test_starts_on_any_date_and_runs_past_2262():
    time = wind_stations(1, years=3, start="2260-07-01").time
    np.testing.assert_array_equal(time, np.arange("2260-07", "2263-07", dtype="datetime64[h]"))


@pytest.mark.parametrize("chunks", [None, "auto"])
def test_seed_picks_the_weather(chunks):
    first, again, other = (wind_stations(2, 1, seed=seed, chunks=chunks) for seed in (1, 1, 2))
    xr.testing.assert_identical(first, again)
    assert abs(first.wind_speed - other.wind_speed).mean() > 1


@pytest.mark.parametrize(
    "chunks",
    [
        "auto",
        {"time": 1001},
        {"time": (1, 7, 8751, 1), "lat": 2, "lon": 1},
        {"lat": -1, "lon": 3},
    ],
)
def test_values_do_not_depend_on_chunks(chunks, no_compute):
    with no_compute():
        lazy = wind_grid(3, 4, years=1, chunks=chunks)
    assert lazy.wind_speed.chunks is not None
    xr.testing.assert_identical(lazy.compute(), wind_grid(3, 4, years=1))


def test_a_larger_record_contains_a_smaller_one():
    small = wind_stations(n=280, years=1, chunks={"station": 100})
    large = wind_stations(n=300, years=2)
    xr.testing.assert_identical(large.isel(station=slice(280), time=slice(8760)), small.compute())


def test_a_large_record_is_lazy_by_default(no_compute):
    with no_compute():
        record = wind_stations(n=7589, years=35)
    assert record.nbytes > 18e9
    assert record.wind_speed.data.blocks[0].nbytes < 150e6


def test_only_lazy_records_need_dask(monkeypatch):
    monkeypatch.setitem(sys.modules, "dask.array", None)
    with pytest.raises(ImportError, match=r"xr_extremes\[dask\]"):
        wind_stations(1, years=1, chunks="auto")
    assert isinstance(wind_stations(1, years=1).wind_speed.data, np.ndarray)


def test_annual_maxima_are_stormy_and_weaken_inland(grid):
    typical = grid.wind_speed.resample(time="YS").max().mean("time")
    assert ((typical > 18) & (typical < 28)).all()
    sea, coast, inland = (
        typical.sel(lon=lon, lat=lat, method="nearest") for lon, lat in [(3, 54), (5, 53), (7, 51)]
    )
    assert sea > coast > inland


def test_tail_is_near_gumbel():
    speed = wind_stations(n=1, years=400).wind_speed.values
    maxima = speed[: 400 * 8760].reshape(400, 8760).max(axis=1)
    assert abs(distr.gev.lmom_fit(maxima.astype(float))["c"]) < 0.12


def test_winter_is_windier_than_summer(grid):
    mean = grid.wind_speed[:, 0, 0].groupby("time.season").mean()
    assert mean.sel(season="DJF") > 1.2 * mean.sel(season="JJA")


def test_storms_last_about_a_day(grid):
    speed = grid.wind_speed.values[:, 0, 0]
    hour, half_day, days = (np.corrcoef(speed[lag:], speed[:-lag])[0, 1] for lag in (1, 12, 96))
    assert hour > 0.95
    assert 0.3 < half_day < 0.7
    assert days < 0.15


def test_dependence_decays_with_distance(grid):
    correlation = np.corrcoef(grid.wind_speed.values[:, 0].T)[0]
    assert (np.diff(correlation) < 0).all()
    assert correlation[1] > 0.7
    assert correlation[-1] < 0.5


def test_wind_visits_every_sector_and_storms_come_from_the_west(grid):
    speed, direction = grid.wind_speed.values, grid.wind_direction.values
    assert 0 <= direction.min() < direction.max() < 360
    assert np.histogram(direction, 12, (0, 360))[0].min() > 0.02 * direction.size
    in_storms = direction[speed > 20]
    assert ((in_storms > 210) & (in_storms < 330)).mean() > 0.7


def test_direction_is_where_the_wind_comes_from():
    source = np.arange(0, 360, 0.25)
    east, north = -np.float32([np.sin(np.radians(source)), np.cos(np.radians(source))])
    direction = from_direction(east, north)
    assert direction.max() < 360
    assert np.abs((direction - source + 180) % 360 - 180).max() < 0.05


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"ny": 0}, ValueError, "ny=0 is too small"),
        ({"years": 2.5}, TypeError, "years=2.5 is not a whole number"),
        ({"seed": None}, TypeError, "seed=None"),
        ({"start": "winter"}, ValueError, "start='winter'"),
        ({"start": "1991-01-01T00:00Z"}, ValueError, "time zone"),
        ({"chunks": 100}, TypeError, "a dict such as"),
        ({"chunks": {"x": 2}}, ValueError, "'time', 'lat', 'lon'"),
        ({"chunks": {"time": 0}}, ValueError, "size of 0"),
    ],
)
def test_bad_arguments_are_explained(options, error, message):
    with pytest.raises(error, match=message):
        wind_grid(**options)
