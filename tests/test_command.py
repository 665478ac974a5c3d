"""The command gives what the library gives, in every format, and fails in one line."""

import csv
import inspect
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import geopandas
import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray as xr
from command_files import IDS, grid, levels_of, run, stations, winds, write_grib
from hypothesis import given
from hypothesis import strategies as st

import xr_extremes as xe
from xr_extremes.cli import commands, console
from xr_extremes.cli.advice import with_flags
from xr_extremes.cli.options import OPTIONS, Step
from xr_extremes.export.csv import inert, to_csv
from xr_extremes.export.statuses import with_statuses
from xr_extremes.models.table import MODELS
from xr_extremes.report import write

ROOT = Path(__file__).parents[1]
GRID, STATIONS = grid(), stations()
GUMBEL = "--dist gumbel --periods 50 100"


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("inputs")
    wind = xe.wind.speed_and_direction(*winds().values())
    for name, data in {"grid": GRID, "stations": STATIONS, "uv": winds(), "wind": wind}.items():
        data.to_netcdf(folder / f"{name}.nc")
    return folder


@pytest.fixture(autouse=True)
def in_a_folder(inputs, tmp_path, monkeypatch):
    for file in inputs.iterdir():
        os.link(file, tmp_path / file.name)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(console, "_HELD_SECONDS", 30)  # on a busy machine no failure is quick


def fit(name, *args, **options):
    return xr.load_dataset(f"{name}.nc").extremes.fit(*args, **options)


def by_sector():
    return fit("wind", "gumbel", power=2, direction="wind_direction", sectors=4)


CALLS = {
    "stations.nc --method pwm": lambda: fit("stations", method="pwm"),
    "grid.nc --model gumbel --months 12 1 2": lambda: fit("grid", "gumbel", months=[12, 1, 2]),
    "stations.nc --dist gumbel --minima": lambda: fit("stations", "gumbel", minima=True),
    "wind.nc --dist exponential --rate 2 --separation 48h": lambda: fit(
        "wind", "exponential", rate=2, separation="48h"
    ),
    "wind.nc --dist exponential --threshold 18": lambda: fit("wind", "exponential", threshold=18),
    "uv.nc --u u10 --v v10 --dist gumbel --power 2": lambda: fit("wind", "gumbel", power=2),
    "uv.nc --u u10 --v v10 --dist gumbel --power 2 --sectors 4": by_sector,
    "wind.nc --dist gumbel --power 2 --direction wind_direction --sectors 4 --smooth --combine": (
        lambda: by_sector().extremes.smooth_sectors().extremes.combine_sectors()
    ),
    "stations.nc --regional": lambda: fit("stations", regional=True),
    "stations.nc --regional 80 --site 'de bilt'": lambda: fit("stations", regional=80).isel(
        station=2
    ),
    "stations.nc --dist gumbel --site 010 --site Beek": lambda: fit("stations", "gumbel").isel(
        station=[1, 4]
    ),
    "grid.nc --dist gumbel --near 5.2 52.9": lambda: fit("grid", "gumbel").sel(lon=5, lat=53),
    "stations.nc --dist gumbel --interpolate 40000": (
        lambda: fit("stations", "gumbel").extremes.interpolate(resolution=40_000)
    ),
}


@pytest.mark.parametrize("line", CALLS)
def test_levels_equal_those_of_the_library(line):
    right = CALLS[line]().extremes.return_level([50, 100])
    xr.testing.assert_allclose(levels_of(f"{line} --periods 50 100"), right, rtol=1e-12)


def test_bounds_equal_those_of_the_library():
    options = {"interval": "bootstrap", "replicates": 100, "seed": 7}
    right = STATIONS.gust.extremes.return_level([50, 100], 0.9, dist="gumbel", **options)
    line = f"stations.nc {GUMBEL} --ci 0.9 --interval bootstrap --replicates 100 --seed 7"
    xr.testing.assert_allclose(levels_of(line), right, rtol=1e-12)


@pytest.mark.parametrize("name", ["target.tif", "target.nc", "target.gpkg"])
def test_interpolation_to_a_file(name):
    small = GRID.assign_coords(lat=[51.8, 52.2], lon=[4.8, 5.0, 5.2])
    field = small.gust.isel(time=0, drop=True)
    write = {
        "tif": field.extremes.to_geotiff,
        "nc": small.to_netcdf,
        "gpkg": field.extremes.to_vector,
    }
    write[name.partition(".")[2]](name)
    right = fit("stations", "gumbel").extremes.interpolate(field).extremes.return_level([50, 100])
    found = levels_of(f"stations.nc {GUMBEL} --interpolate {name}")
    np.testing.assert_allclose(np.sort(found, axis=None), np.sort(right, axis=None))


def test_a_geotiff_has_a_band_for_each_period():
    holed = GRID.where(GRID.lon < 6)
    holed.to_netcdf("holed.nc")
    ran = run(f"levels holed.nc {GUMBEL} --output map.tif")
    assert re.fullmatch(r"Wrote \S+map.tif: gust at 50, 100 years. 2 of 6 cells .*\n", ran.out)
    assert ran.err.startswith("Sampling and fitting gust")
    right = holed.gust.extremes.return_level([50, 100], dist="gumbel")
    with rasterio.open("map.tif") as file:
        assert (file.descriptions, file.crs.to_epsg()) == (("gust_rp50", "gust_rp100"), 4326)
        np.testing.assert_allclose(file.read(), right[:, ::-1])


@pytest.mark.parametrize(
    ("suffix", "field"), [("gpkg", "gust_rp50"), ("geojson", "gust_rp50"), ("shp", "gust_50")]
)
def test_vector_files(suffix, field):
    assert run(f"levels stations.nc {GUMBEL} -o out.{suffix} --quiet") == (0, "", "")
    table = geopandas.read_file(f"out.{suffix}")
    assert (table.station.tolist(), set(table.status)) == (IDS, {"ok"})
    np.testing.assert_allclose(table[field], STATIONS.gust.extremes.return_level(50, dist="gumbel"))
    np.testing.assert_allclose(table.geometry.x, STATIONS.lon)


def test_csv_of_two_variables_in_a_projection():
    data = STATIONS.drop_vars(["lon", "lat"]).assign(twice=lambda ds: 2 * ds.gust)
    data = data.assign_coords(x=("station", np.arange(8) * 1e4 + 155e3), y=("station", [463e3] * 8))
    data["twice"][:, 1] = 5.0
    data.to_netcdf("rd.nc")
    ran = run(f"levels rd.nc --var gust --var twice {GUMBEL} --ci --crs EPSG:28992 -o out.csv")
    assert ran.err.count("warning: 1 of 8 cells of 'twice'") == 1
    table = pd.read_csv("out.csv", dtype={"station": str})
    table = table.set_index(["variable", "station", "return_period"]).sort_index()
    right = data.gust.extremes.return_level(100, ci=0.95, dist="gumbel").sel(station="007")
    row = table.loc["gust", "007", 100]
    np.testing.assert_allclose(row[["level", "lower", "upper"]].astype(float), right)
    # The origin of the Dutch grid is in Amersfoort.
    np.testing.assert_allclose([row.lon, row.lat], [5.3872, 52.1552], atol=1e-3)
    assert (len(table), row["name"], row.units, row.status) == (32, "Den Helder", "m s-1", "ok")
    assert table.loc["twice", "010", 50].status == "constant"


def test_no_text_in_a_csv_is_a_formula():
    names = ["=1+1", "+31", "-x", "@SUM(A1)", "\t=1", "  =1", "a;=1", "Süd"]
    data = (-STATIONS).assign_coords(name=("station", names), **{"=top": ("station", [-1.5] * 8)})
    data = data.rename(gust="-low")
    data["-low"].attrs["units"] = "=m"
    made = data.extremes.fit("gumbel", minima=True)
    to_csv(with_statuses(made.extremes.return_level([50]), made), "out.csv")
    with open("out.csv", encoding="utf-8-sig", newline="") as file:
        header, *rows = csv.reader(file, quoting=csv.QUOTE_NONNUMERIC)
    texts = [cell for row in (header, *rows) for cell in row if isinstance(cell, str)]
    assert not [cell for cell in texts if cell.lstrip(" ").startswith(tuple("=+-@\t\r"))]
    assert all(row[header.index("level")] < 0 for row in rows)
    assert (rows[0][header.index("'=top")], rows[-1][header.index("name")]) == (-1.5, "Süd")


@given(st.text(" \t\r\n;=+-@a", max_size=6))
def test_inert_text_loses_nothing(text):
    assert inert(text).replace("'", "") == text
    assert not inert(text).lstrip(" ").startswith(tuple("=+-@\t\r"))
    assert not re.search(r"[;\t\r\n]\s*[=+\-@]", inert(text))


FAILURES = {
    "": "required",
    "level grid.nc": "invalid choice",
    "levels grid.nc -o a.tif": "--periods 50 100",
    "levels --periods 50 gird.nc -o a.tif": "'gird.nc' is not a number",
    "levels grid.nc --periods 10,000 -o a.tif": "not a number",
    "levels grid.nc --periods 0.5 -o a.tif": "period",
    "levels grid.nc --periods 50 -o a.tif --ci 95": "--ci",
    "levels grid.nc --periods 50 -o a.tif --interval delta": "such as --ci 0.95",
    "levels grid.nc --periods 50 -o a.tif --resolution 5": "--rounding or --interpolate or --pixel",
    "levels grid.nc --periods 50 -o a.tif --title x": "the other command",
    "levels grid.nc --periods 50 -o a.tif --dist gumble": "Did you mean 'gumbel'",
    "levels grid.nc --periods 50 -o a.tif --var gusts": "--var gusts is not available",
    "levels grid.nc --periods 50 -o a.tif --rate 3": "--dist gpd",
    "levels grid.nc --periods 50 -o a.png": "must end in .tif",
    "levels grid.nc --periods 50 -o no/a.tif": "does not exist",
    "levels grid.nc --periods 50 -o ./grid.nc": "overwrite the input",
    "levels stations.nc --periods 50 --interpolate grid.nc -o grid.nc": "overwrite the input",
    "levels 'no*.nc' --periods 50 -o a.tif": "no file",
    "levels uv.nc --periods 50 -o a.tif": "--u u10 --v v10",
    "levels uv.nc --periods 50 -o a.tif --u u10": "needs --v",
    "levels stations.nc --periods 50 -o a.tif": "--interpolate",
    "levels stations.nc --periods 50 -o a.csv --site helder": "Did you mean 'Den Helder'",
    "levels grid.nc --periods 50 -o a.tif --to-crs rd": "--to-crs rd is not",
    "report grid.nc -o a.pdf": "must end in .html",
}


@pytest.mark.parametrize("line", FAILURES)
def test_a_failure_is_one_line_and_writes_nothing(line, tmp_path):
    before = set(tmp_path.iterdir())
    ran = run(line)
    assert ran.status in (1, 2)
    assert re.fullmatch(r"error: .*\n", ran.err)
    assert FAILURES[line] in ran.err
    assert (ran.out, set(tmp_path.iterdir())) == ("", before)


@pytest.mark.parametrize("form", ["NETCDF4", "NETCDF3_64BIT"])
def test_a_file_that_was_cut_short(form):
    GRID.to_netcdf("cut.nc", format=form)
    os.truncate("cut.nc", os.path.getsize("cut.nc") * 3 // 4)
    ran = run(f"levels cut.nc {GUMBEL} -o a.tif")
    assert (ran.status, ran.err.count("\n")) == (1, 1)
    assert "'cut.nc' cannot be read" in ran.err


def test_a_grib_file_that_was_cut_short():
    write_grib("cut.grib", GRID.isel(time=[0, 1]))
    os.truncate("cut.grib", os.path.getsize("cut.grib") - 20)
    assert re.fullmatch(
        "error: 'cut.grib' cannot .*\n", run(f"levels cut.grib {GUMBEL} -o a.tif").err
    )


def test_a_missing_extra(monkeypatch):
    Path("a.grib").write_bytes(b"GRIB")
    monkeypatch.setitem(sys.modules, "eccodes", None)
    assert 'pip install "xr_extremes[grib]"' in run(f"levels a.grib {GUMBEL} -o a.tif").err


@pytest.mark.parametrize(("error", "status"), [(KeyboardInterrupt, 130), (RuntimeError("HDF"), 1)])
def test_a_write_that_is_cut_short_leaves_the_earlier_file(error, status, monkeypatch, tmp_path):
    def fail(data, path, **options):
        Path(path).write_text("half")
        raise error

    Path("out.nc").write_text("earlier")
    before = set(tmp_path.iterdir())
    monkeypatch.setattr(xr.Dataset, "to_netcdf", fail)
    ran = run(f"levels grid.nc {GUMBEL} -o out.nc --quiet")
    assert (ran.status, ran.err.count("\n")) == (status, 1)
    assert (Path("out.nc").read_text(), set(tmp_path.iterdir())) == ("earlier", before)


def test_debug_shows_the_traceback(monkeypatch):
    monkeypatch.setattr(commands, "input_files", lambda job: {}["bug"])
    assert "KeyError: 'bug'" in run(f"levels grid.nc {GUMBEL} -o a.tif").err
    with pytest.raises(KeyError):
        run(f"levels grid.nc {GUMBEL} -o a.tif --debug")


def launch(code, **streams):
    start = "import sys, xr_extremes_launcher; status = xr_extremes_launcher.main(); "
    command = [sys.executable, "-c", start + code, "levels", "--help"]
    return subprocess.run(command, cwd=ROOT, text=True, stderr=subprocess.PIPE, **streams)


def test_the_help_needs_no_library():
    ran = launch("assert 'numpy' not in sys.modules", stdout=subprocess.PIPE)
    assert (ran.returncode, ran.stderr) == (0, "")
    assert "examples:" in ran.stdout


@pytest.mark.skipif(os.name == "nt", reason="needs POSIX pipes")
def test_a_closed_pipe():
    reading, writing = os.pipe()
    os.close(reading)
    ran = launch("sys.exit(status)", stdout=writing)
    os.close(writing)
    assert (ran.returncode, ran.stderr.count("\n")) == (141, 1)


def test_the_version():
    assert run("--version") == (0, f"xr-extremes {xe.__version__}\n", "")


def test_the_options_keep_up_with_the_library():
    by_flag = {option.flag: option for option in OPTIONS}
    assert {model.name for model in MODELS} <= set(re.findall(r"[\w-]+", by_flag["--dist"].help))
    of_tables = {one.keyword for one in OPTIONS if one.step is Step.TABLE} | {"path", "crs", "step"}
    assert of_tables == set(inspect.signature(xe.open_table).parameters)


@pytest.mark.parametrize(
    ("message", "step", "reworded"),
    [
        ("Give var='wind gust' or dim=.", Step.FIT, "Give --var 'wind gust' or --dim."),
        ("Use months=[12, 1, 2], minima=True.", Step.FIT, "Use --months 12 1 2, --minima."),
        ("It's regional=True, or zeros=False.", Step.FIT, "It's --regional, or --zeros no."),
        ("Use separation=None, power=2.", Step.FIT, "Use --separation none, --power 2."),
        ("Lower `min_coverage`; see `rate`.", Step.FIT, "Lower --min-coverage; see `rate`."),
        ("Give resolution=0.5.", Step.FIT, "Give --rounding 0.5."),
        ("Give resolution=0.5.", Step.EXPORT, "Give --pixel-size 0.5."),
        ("Give sep=';', span=('1', '2').", Step.TABLE, "Give --sep ';', --span 1 2."),
        ("Give var= or station=False.", Step.TABLE, "Give --columns or --station-column no."),
        ("See `.sel(time=1)`, 'a/var=1.nc', other=2.", Step.FIT, None),
    ],
)
def test_advice_names_flags(message, step, reworded):
    assert with_flags(message, step) == (reworded or message)


def test_a_report_gets_the_warnings_and_the_record_of_its_site(monkeypatch):
    asked = []
    monkeypatch.setattr(write, "write_report", lambda *given: asked.extend(given) or given[1])
    coded = STATIONS.copy(deep=True)
    coded["gust"][3, 1] = -9999
    coded.to_netcdf("a b;c.nc")
    ran = run("report 'a b;c.nc' --site Texel --dist gumbel --periods 25 -o site.html")
    made, _, request = asked
    assert (request.periods, request.ci, made.station.item()) == ([25], 0.95, "010")
    xr.testing.assert_equal(request.record, coded.isel(station=1))
    assert len(request.warnings) == ran.err.count("warning: ") == 1
    assert shlex.split(request.command)[:3] == ["xr-extremes", "report", "a b;c.nc"]


def test_a_site_by_its_number_along_any_dimension():
    data = STATIONS.rename(station="mast").assign_coords(mast=np.arange(100, 108))
    data.to_netcdf("masts.nc")
    right = data.gust.sel(mast=103).extremes.return_level([50, 100], dist="gumbel")
    xr.testing.assert_allclose(levels_of(f"masts.nc {GUMBEL} --site 103"), right)
