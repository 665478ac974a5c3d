"""The command's advice on files that do not fit together, followed on the command line."""

import geopandas
import pytest
import rasterio
from advice.harness import Case, following
from command_files import grid, levels_of, run, stations, winds

import xr_extremes as xe
from xr_extremes.cli.joining import Part
from xr_extremes.cli.parser import parse
from xr_extremes.cli.records import sources

ASK = "--dist gumbel --periods 50"
POINTS = geopandas.GeoDataFrame(geometry=geopandas.points_from_xy([5, 5.5], [52, 52.2]), crs=4326)
EARLY, LATE = grid().isel(time=slice(180)), grid().isel(time=slice(180, None))
U, V = winds()[["u10"]], winds()[["v10"]]
REGIONS = stations().assign_coords(region=("station", list("aaaabbbb")))


@pytest.fixture(scope="module", autouse=True)
def in_a_folder(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(tmp_path_factory.mktemp("slips"))
        for name, data in {"s": stations(), "early": EARLY, "late": LATE, "u": U, "v": V}.items():
            data.to_netcdf(f"{name}.nc")
        table = REGIONS.to_dataframe().reset_index()
        table[["time", "station", "gust"]].to_csv("s.csv", index=False)
        places = table[["station", "lon", "lat", "region"]].drop_duplicates()
        places.to_csv("places.csv", index=False)
        POINTS.to_file("points.gpkg")
        for layer in "ab":
            POINTS.to_file("layers.gpkg", layer=layer)
        POINTS.set_geometry(POINTS.to_crs(28992).buffer(99).to_crs(4326)).to_file("areas.gpkg")
        POINTS.to_crs(28992).get_coordinates().to_csv("xy.csv", index=False)
        POINTS.get_coordinates().set_axis(["lon", "lat"], axis=1).to_csv("lonlat.csv", index=False)
        yield


def level(data, **options):
    return data.extremes.return_level([50], dist="gumbel", **options)


def at_points():
    fit = stations().extremes.fit("gumbel").extremes.interpolate(POINTS)
    return fit.extremes.return_level([50])


def gathered(options, *datasets):
    """Short of the console, which would turn the warning into a line."""
    job = parse(f"levels a.nc -o a.csv {ASK} {options}".split())
    return lambda: sources([Part(str(i), data) for i, data in enumerate(datasets)], job)


def quiet(line):
    def cure():
        assert not run(f"levels {line} {ASK} -q -o a.csv").err
        return levels_of(f"{line} {ASK}")

    return cure


def failing(line):
    return lambda: run(f"levels {line} {ASK} -o a.csv --debug")


def pixels(size):
    run(f"levels early.nc {ASK} --pixel-size {size} -o map.tif --debug")
    with rasterio.open("map.tif") as file:
        return file.read(1)[::-1]  # a raster starts in the north


CASES = [
    Case(
        "export.raster.reprojected",
        "no pixel shows a cell",
        lambda: pixels(5000),
        lambda: pixels(1),
        lambda: level(EARLY.gust).squeeze(),
    ),
    *(
        Case(
            "cli.targets._refuse",
            "cannot use",
            failing(f"s.nc --interpolate {wrong}"),
            quiet(f"s.nc --interpolate {right}"),
            at_points,
        )
        for wrong, right in {
            "layers.gpkg": "points.gpkg",
            "areas.gpkg": "points.gpkg",
            "xy.csv": "lonlat.csv",
            "s.csv": "lonlat.csv",
        }.items()
    ),
    Case(
        "cli.places.require_label",
        "add it as a",
        failing("s.nc --regional region"),
        lambda: levels_of(f"s.csv --stations places.csv --regional region {ASK}"),
        lambda: level(REGIONS.gust, regional=REGIONS.region),
    ),
    Case(
        "cli.records._doubt_unused",
        "are not used",
        gathered("--var gust", EARLY, LATE.rename(gust="fg10")),
        quiet("early.nc late.nc --var gust"),
        lambda: level(grid().gust),
    ),
    Case(
        "cli.joining._check_times",
        "count as gaps",
        gathered("--u u10 --v v10", U, V.isel(time=slice(2500))),
        quiet("u.nc v.nc --u u10 --v v10"),
        lambda: level(xe.wind.speed_and_direction(U.u10, V.v10).wind_speed),
    ),
]

test_advice = following(CASES)
