"""The command reads a line as it was meant, and takes points from the files of a GIS."""

from pathlib import Path

import geopandas
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from command_files import grid, levels_of, run, stations, winds

import xr_extremes as xe
from xr_extremes.cli.parser import UsageError, parse
from xr_extremes.cli.patterns import matches

ASK = "--dist gumbel --periods 50"
STATIONS = stations().assign_coords(alt=("station", [3.0, 9, 1, 20, 14, 6, 30, 11]))
POINTS = geopandas.GeoDataFrame(
    {"id": ["001", "=2"], "name": ["Farm", "Mast"], "status": ["built", "planned"], "alt": [4, 9]},
    geometry=geopandas.points_from_xy([5.0, 5.5], [52.0, 52.25]),
    crs=4326,
)


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def at(target, **options):
    fit = STATIONS.extremes.fit("gumbel").extremes.interpolate(target, **options)
    return fit.extremes.return_level([50])


@pytest.mark.parametrize(
    ("line", "flag", "value"),
    [
        ("levels --periods 50 100 a.csv -b.csv", "--periods", [50, 100]),
        ("--periods 50 levels a.csv -b.csv", "--periods", [50]),
        ("report a.csv --missing -999 -1e30 * . -b.csv", "--missing", ["-999", "-1e30", "*", "."]),
        ("report --regional a.csv -b.csv", "--regional", True),
        ("report --regional no a.csv -b.csv", "--regional", False),
        ("report --months 12 --months 1 2 a.csv -b.csv", "--months", [12, 1, 2]),
        ("report --near -3.5 -50 a.csv -b.csv", "--near", [-3.5, -50]),
        ("report --stations -b.csv a.csv -b.csv", "--stations", "-b.csv"),
        ("report --power=1.5 a.csv -ox.tif -- -b.csv", "--power", 1.5),
    ],
)
def test_files_may_stand_anywhere(line, flag, value):
    for name in ("a.csv", "-b.csv"):
        Path(name).touch()
    job = parse(line.split() + ([] if "-ox" in line else ["-o", "x.tif"]))
    assert (job.files, job.given[flag]) == (["a.csv", "-b.csv"], value)


@pytest.mark.parametrize(
    ("words", "says"),
    [
        ("--dist gev --model gumbel", "--dist is given twice"),
        ("--seed 1", "needs --ci"),
        ("--overwrite", "always replaced"),
        ("--out b.tif", "Did you mean --output"),
        ("--start 2000", "All years"),
    ],
)
def test_no_option_is_ignored_or_met_with_a_false_hint(words, says):
    with pytest.raises(UsageError, match=says):
        parse(f"levels a.nc --periods 50 -o a.tif {words}".split())


def test_brackets_in_a_pattern_are_first_a_name():
    for name in ("run [1] a.nc", "run 1 a.nc", "run 2 a.nc"):
        Path(name).touch()
    assert matches("run [1]*.nc") == [Path("run [1] a.nc")]
    assert matches("run [2-3]*.nc") == [Path("run 2 a.nc")]


@pytest.mark.parametrize("target", ["p.gpkg", "p.csv"])
def test_points_keep_their_ids(target):
    STATIONS.to_netcdf("s.nc")
    POINTS.to_file("p.gpkg")
    Path("p.csv").write_text(
        "id;Name;Latitude;Longitude;status;alt\n001;Farm;52;5;built;4\n=2;Mast;52,25;5,5;planned;9\n"
    )
    run(f"levels s.nc {ASK} --interpolate {target} --covariates alt -o out.csv --debug")
    table = pd.read_csv("out.csv")
    assert table[["id", "name", "status"]].to_numpy().tolist() == [
        ["001", "Farm", "ok"],
        ["'=2", "Mast", "ok"],
    ]
    np.testing.assert_allclose(table.level, at(POINTS, covariates="alt").values.ravel())


def test_x_and_y_of_a_table_are_in_the_crs_of_the_stations():
    own = geopandas.points_from_xy(STATIONS.lon, STATIONS.lat, crs=4326).to_crs(28992)
    planar = STATIONS.drop_vars(["lon", "lat"])
    planar.assign_coords(x=("station", own.x), y=("station", own.y)).to_netcdf("s.nc")
    POINTS.to_crs(28992).get_coordinates().to_csv("p.csv", index=False)
    levels = levels_of(f"s.nc {ASK} --interpolate p.csv --crs 28992")
    np.testing.assert_allclose(levels, at(POINTS), rtol=1e-5)


def test_a_raster_of_any_name_is_the_covariate_and_extrapolation_is_told():
    STATIONS.to_netcdf("s.nc")
    dem = xr.DataArray([[5.0, 8], [12, 90]], {"y": [52.5, 52], "x": [5, 5.5]}).rio.write_crs(4326)
    dem.rio.to_raster("dem.tif")
    ran = run(f"levels s.nc {ASK} --interpolate dem.tif --covariates alt -o map.tif --debug")
    assert "1 are extrapolated" in ran.out
    assert run(f"levels s.nc {ASK} --interpolate dem.tif --covariates lat -o no.tif").status == 1
    with xr.open_dataarray("map.tif", engine="rasterio") as written:
        with pytest.warns(xe.ExtremesWarning, match="outside the range"):
            right = at(dem.to_dataset(name="alt"), covariates="alt")
        np.testing.assert_allclose(written.squeeze(), right.squeeze(), rtol=1e-6)


def projected(crs):
    data = grid().rename(lon="x", lat="y").assign_coords(x=[1e5, 2e5, 3e5], y=[4e5, 5e5])
    return data.rio.write_crs(crs)


def test_files_in_other_crss_are_not_joined():
    projected(28992).isel(time=slice(180)).to_netcdf("a.nc")
    projected(32631).isel(time=slice(180, None)).to_netcdf("b.nc")
    assert "different CRSs" in run(f"levels a.nc b.nc {ASK} -o a.tif").err


def test_a_crs_that_overrules_the_file_is_doubted():
    projected(28992).to_netcdf("a.nc")
    assert "--to-crs" in run(f"levels a.nc {ASK} --crs 3857 -o a.tif -q").err
    assert run(f"levels a.nc {ASK} --crs 28992 -o a.tif -q") == (0, "", "")


@pytest.mark.parametrize(
    ("change", "says"),
    [
        (lambda v: v.assign_coords(height=100), "different 'height'"),
        (lambda v: v.convert_calendar("noleap"), "the calendar noleap"),
        (lambda v: v.assign_coords(time=v.time + pd.Timedelta("12h")), "no time in common"),
    ],
)
def test_components_that_do_not_belong_together(change, says):
    data = winds().assign_coords(height=10)
    data.u10.to_netcdf("u.nc")
    change(data.v10).to_netcdf("v.nc")
    ran = run(f"levels u.nc v.nc --u u10 --v v10 {ASK} -o a.csv")
    assert ran.status == 1
    assert says in ran.err


def test_components_may_name_time_differently():
    data = winds()
    data.u10.to_netcdf("u.nc")
    data.v10.rename(time="valid_time").to_netcdf("v.nc")
    speed = xe.wind.speed_and_direction(data.u10, data.v10).wind_speed
    right = speed.extremes.return_level([50], dist="gumbel")
    np.testing.assert_allclose(levels_of(f"u.nc v.nc --u u10 --v v10 {ASK}"), right)


def test_one_field_is_a_short_record():
    grid().isel(time=0).to_netcdf("a.nc")
    assert "--dim" not in run(f"levels a.nc {ASK} -o a.tif").err
