"""The advice of the command, followed on the command line."""

import os
import re
import tempfile
from pathlib import Path
from unittest import mock

import pytest
import rasterio
from advice.harness import Case, following
from command_files import grid, levels_of, run, stations, winds, write_grib

import xr_extremes as xe
from xr_extremes.cli.arguments import key_and_value, number

ASK = "--dist gumbel --periods 50"
ANNUAL = grid().isel(time=slice(0, 120, 12))


@pytest.fixture(scope="module", autouse=True)
def in_a_folder(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(tmp_path_factory.mktemp("command"))
        data = stations()
        data.to_netcdf("s.nc")
        data.assign(other=data.gust, flat=0 * data.gust).to_netcdf("many.nc")
        data.assign_coords(name=("station", ["Twin"] * 8)).to_netcdf("twins.nc")
        data.extremes.fit("gumbel").to_netcdf("fit.nc")
        grid().to_netcdf("grid.nc")
        winds().to_netcdf("uv.nc")
        table = data.to_dataframe().reset_index()
        table[["time", "station", "gust"]].to_csv("s.csv", index=False)
        table[["station", "lon", "lat"]].drop_duplicates().to_csv("places.csv", index=False)
        write_grib("two.grib", ANNUAL, shortName="t", typeOfLevel="tropopause")
        write_grib("two.grib", ANNUAL.isel(time=[0]), shortName="t", typeOfLevel="surface")
        Path("cut.nc").write_bytes(Path("s.nc").read_bytes()[:999])
        os.mkdir("locked")
        yield


def level(data, **options):
    return data.extremes.return_level([50], dist="gumbel", **options)


def all_stations():
    return level(stations().gust)


def second_station():
    return all_stations().isel(station=1)


def wind_speed(**options):
    return level(xe.wind.speed_and_direction(*winds().values()), **options).wind_speed


def combined():
    wind = xe.wind.speed_and_direction(*winds().values())
    fit = wind.extremes.fit("gumbel", power=2, direction="wind_direction", sectors=4)
    return fit.extremes.combine_sectors().extremes.return_level([50])


def interpolated():
    fit = stations().extremes.fit("gumbel").extremes.interpolate(resolution=40_000)
    return fit.extremes.return_level([50])


def raster(line):
    run(f"levels {line} {ASK} -o map.tif --debug")
    with rasterio.open("map.tif") as file:
        return file.read()[:, ::-1]  # a raster starts in the north


def in_a_locked_folder():
    # Modes do not bind every user, so the refusal is staged.
    with mock.patch.object(tempfile, "mkdtemp", side_effect=PermissionError(13, "Denied")):
        run(f"levels s.nc {ASK} -o locked/a.nc --debug")


def case(source, says, mistake, cure, right=all_stations, **tolerance):
    """A mistake or a cure that is text is a command line, less the model and the period."""

    def mistaken():
        command = mistake if mistake.startswith("report") else f"levels {mistake}"
        run(f"{command} {ASK} --debug" + ("" if " -o " in mistake else " -o out.nc"))

    cured = cure if callable(cure) else lambda: levels_of(f"{cure} {ASK}")
    made = mistake if callable(mistake) else mistaken
    return Case(f"cli.{source}", says, made, cured, right, **tolerance)


def proposed(line, pattern):
    return lambda text: levels_of(f"{line} {re.search(pattern, text)[0]} {ASK}")


UV = "uv.nc --u u10 --v v10"
GRIB = {"right": lambda: level(ANNUAL.gust), "rtol": 1e-5}
TROPOPAUSE = "two.grib --grib-filter typeOfLevel=tropopause"
CASES = [
    case("parser.error", "needs --v", "uv.nc --u u10", UV, wind_speed),
    case("parser.parse", "Did you mean --var", "many.nc --vra gust", "many.nc --var gust"),
    case("arguments.number", "is not a number", lambda: number("1,0"), "s.nc --power 1.0"),
    case("arguments.key_and_value", "KEY=VALUE", lambda: key_and_value("a"), TROPOPAUSE, **GRIB),
    case("paths._existing", "no file", "z.nc", "s.nc"),
    case("paths.output_file", "would overwrite", "s.nc -o s.nc", "s.nc"),
    case("paths.output_file", "Nothing can be written", in_a_locked_folder, "s.nc"),
    case("formats.open_file", "cannot be read", "cut.nc", "s.nc"),
    case("inputs._refuse_unused", "Leave it out", "s.nc --sep ,", "s.nc"),
    case("joining._refuse", "cannot be joined", "s.nc grid.nc", "s.nc"),
    case("records.sources", "no variable", "two.grib --grib-filter level=9", TROPOPAUSE, **GRIB),
    case("records._one_kind_a_file", "typeOfLevel=tropopause", "two.grib", TROPOPAUSE, **GRIB),
    case(
        "records._the_variable",
        "several",
        "uv.nc",
        proposed("uv.nc", r"--u \w+ --v \w+"),
        wind_speed,
    ),
    case("records._the_variable", "var='gust'", "many.nc", "many.nc --var gust"),
    case("records._wind", "the same variable", "uv.nc --u u10 --v u10", UV, wind_speed),
    case(
        "records._saved", "Give it alone", "fit.nc s.nc", lambda: levels_of("fit.nc --periods 50")
    ),
    case("places.sites_of", "no positions", "s.csv -o a.gpkg", "s.csv --stations places.csv"),
    case(
        "places._find_site",
        "are called",
        "twins.nc --site Twin",
        "twins.nc --site 010",
        second_station,
    ),
    case(
        "places._find_site",
        "has no station",
        "s.nc --site Texl",
        "s.nc --site Texel",
        second_station,
    ),
    case(
        "places._nearest",
        "in degrees",
        "grid.nc --near 155000 463000",
        "grid.nc --near 5.4 52.2",
        lambda: level(grid().gust).sel(lon=5, lat=52),
    ),
    case(
        "analysis.analyse",
        "needs sectors",
        f"{UV} --combine",
        f"{UV} --power 2 --sectors 4 --combine",
        combined,
    ),
    case(
        "targets.open_target",
        "in metres",
        "s.nc --interpolate 40km",
        "s.nc --interpolate 40000",
        interpolated,
    ),
    case(
        "writers._needs_grid",
        "--interpolate",
        "s.nc -o a.tif",
        lambda: raster("s.nc --interpolate 40000"),
        interpolated,
    ),
    case("writers.writer_for", "does not apply", "s.nc --layer a", "s.nc"),
    case("commands._require_level", "all values equal", "many.nc --var flat", "many.nc --var gust"),
    case(
        "commands._report",
        "one variable",
        "report many.nc --var gust --var other -o a.html",
        "many.nc --var gust",
    ),
]

test_advice = following(CASES)
