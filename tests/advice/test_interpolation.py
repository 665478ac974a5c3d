"""Advice from `interpolate` and `interpolation_scores`."""

import ast
import io
import re
from unittest import mock

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from advice.harness import Case, despite, following, number_after
from advice.records import (
    DAILY_GAUGES,
    DIRECTION,
    GAUGES,
    LEVEL,
    bare,
    fit,
    in_plane,
    in_utm,
    of,
    peak_fit,
    placed,
    truth,
)

import xr_extremes as xe

# The level rises by 1 for each degree east, so an answer from a wrong place is a wrong answer.
SLOPED = GAUGES + (GAUGES.lon - 5)
HERE = xr.Dataset(coords={"lon": ("place", [4.5, 5.5]), "lat": ("place", [52.2, 52.4])})
THERE = {"right": [LEVEL - 0.5, LEVEL + 0.5], "atol": 0.25}
POINTS = gpd.GeoDataFrame(geometry=gpd.points_from_xy(HERE.lon, HERE.lat), crs=4326)
AREAS = POINTS.set_geometry(POINTS.to_crs(32631).buffer(500).to_crs(4326))
TABLE = pd.DataFrame({"lon": HERE.lon, "lat": HERE.lat})
BEYOND = xr.Dataset(coords={"lon": ("place", [4.5, 15]), "lat": ("place", [52.2, 52.4])})

# And here by 1 for each 100 m of height.
HEIGHT = xr.DataArray(100.0 * (np.arange(12) * 5 % 7), dims="station", attrs={"units": "m"})
HILLY = (GAUGES + HEIGHT / 100).assign_coords(height=HEIGHT)
HILLS = HERE.assign_coords(height=("place", [100.0, 500.0], {"units": "m"}))
BANDS = HERE.assign(height=HILLS.height.variable.set_dims({"band": 2, "place": 2}))
UP_THERE = {"right": [LEVEL + 1, LEVEL + 5], "atol": 0.25}
SEA = HEIGHT > 250
COAST = (GAUGES + 3 * SEA).assign_coords(sea=SEA.astype(int))

ODD = SLOPED * xr.where(GAUGES.station == 50, 3.6, 1)
ODD_GRID = ODD.drop_vars("station").set_index(station=["lat", "lon"]).unstack()
PEAK = (SLOPED + 30 * (GAUGES.station == 50)).assign_coords(top=GAUGES.station == 50)
WORLD = GAUGES.assign_coords(lon=180 * (GAUGES.lon.variable - 5))
WORLD = WORLD.assign_coords(lat=100 * (GAUGES.lat.variable - 52.3))
SIGNS = GAUGES - 23 + 60 * (GAUGES.lon - 5)


def mapped(data=SLOPED, target=HERE, covariates=None, **options):
    return of(fit(data).extremes.interpolate(target, covariates, **options))


def by_height(data=HILLY, target=HILLS):
    return mapped(data, target, "height")


def grid(resolution, data=SLOPED):
    return mapped(data, None, resolution=resolution).median()


def pixel(resolution):
    return mapped(SLOPED, None, resolution=resolution).x.diff("x")


def scores(data=SLOPED, **options):
    return fit(data).extremes.interpolation_scores(**{"period": 50} | options).level


def numbers_in(text):
    return ast.literal_eval(re.search(r"numbers (\[.*?\])", text)[1])


def masked_by_number(text):
    number = xr.DataArray(np.arange(12).reshape(3, 4), dims=["lat", "lon"])
    return mapped(ODD_GRID.where(~number.isin(numbers_in(text))))


def inside_only():
    result = despite(xe.SpatialWarning, lambda: fit(SLOPED).extremes.interpolate(BEYOND))
    return of(result.where(result.extrapolated == 0))


def with_room_for(cells, function):
    with mock.patch("xr_extremes.inference.interpolation.run.MOST_CELLS", cells):
        return function()


def by_sector(stations):
    """Only the first `stations` ever have wind from the north."""
    elsewhere = (DIRECTION > 0) | (DAILY_GAUGES.station < 10 * stations)
    direction = DIRECTION.where(elsewhere, 90).transpose(*DAILY_GAUGES.dims)
    fitted = peak_fit(DAILY_GAUGES, direction=direction, sectors=4)
    return of(fitted.extremes.interpolate(HERE.isel(place=[0]))).sel(sector=0)


def short_of_years(stations, data=SLOPED):
    """Only the first `stations` have more than one year."""
    short = data.where((data.station < 10 * stations) | (data.time == data.time[0]))
    return despite(xe.FitWarning, lambda: fit(short))


def published(power):
    own = fit(SLOPED, power=power)
    return xe.from_parameters("gumbel", mu=own.mu, sigma=own.sigma, power=own.power)


def in_km(data):
    return in_plane(data.rename(place="station") if "place" in data.dims else data, units="km")


SOURCE = "inference.interpolation."
CASES = [
    Case(SOURCE + "doubts.warn_of_odd_stations", "`.drop_isel`", lambda: mapped(ODD),
         lambda text: mapped(ODD.drop_isel(station=numbers_in(text))), **THERE),
    Case(SOURCE + "doubts.warn_of_odd_stations", "row by row", lambda: mapped(ODD_GRID),
         masked_by_number, **THERE),
    Case(SOURCE + "doubts.warn_of_odd_stations", "add a covariate", lambda: mapped(PEAK),
         lambda: mapped(PEAK, HERE.assign_coords(top=("place", [0, 0])), "top"), **THERE),
    Case(SOURCE + "grid._crs_round", "grid in degrees", lambda: grid(100_000, WORLD),
         lambda: mapped(WORLD, xr.Dataset(coords={"lat": [-10.0, 10.0], "lon": [-45.0, 45.0]})),
         LEVEL, 0.01),
    Case(SOURCE + "grid._read_resolution", "such as 5000", lambda: grid("5km"),
         lambda: pixel(5000), 5000),
    Case(SOURCE + "grid._read_resolution", "positive", lambda: grid(-5000),
         lambda: grid(5000), LEVEL, 0.01),
    Case(SOURCE + "grid._read_resolution", "not degrees", lambda: grid(0.25),
         lambda text: pixel(number_after("about resolution=", text)), 0.25 * 111_195, 0.01),
    Case(SOURCE + "grid._read_resolution", "km resolution=", lambda: grid(5),
         lambda text: pixel(number_after("km resolution=", text)), 5000),
    Case(SOURCE + "grid.grid_round", "coarser", lambda: grid(10),
         [lambda: grid(10_000), lambda: mapped().mean()], LEVEL, 0.01),
    Case(SOURCE + "grid.grid_round", "wider than", lambda: grid(5000, in_plane(SLOPED, units="m")),
         lambda: grid(5000, in_plane(SLOPED, units="km")), LEVEL, 0.01),
    Case(SOURCE + "places.of", "needs positions", lambda: mapped(bare(SLOPED)),
         [lambda: mapped(placed(bare(SLOPED), GAUGES)), lambda: mapped(in_km(SLOPED), in_km(HERE))],
         **THERE),
    Case(SOURCE + "places.of", "have no CRS", lambda: mapped(in_utm(SLOPED)),
         lambda: of(fit(in_utm(SLOPED)).rio.write_crs(32631).extremes.interpolate(HERE)), **THERE),
    Case(SOURCE + "places.of", "have no CRS",
         lambda: mapped(target=in_utm(HERE.rename(place="station"))),
         lambda: mapped(target=in_utm(HERE.rename(place="station")).rio.write_crs(32631)), **THERE),
    Case(SOURCE + "places.require_covariates", "does not have", lambda: by_height(target=HERE),
         [lambda: by_height(target=HERE.assign_coords(height=HILLS.height)),
          lambda: by_height(target=HERE.assign(z=HILLS.height.variable).rename(z="height"))],
         **UP_THERE),
    Case(SOURCE + "places.covariate", "0 and 1",
         lambda: mapped(COAST.assign_coords(sea=xr.where(SEA, "sea", "land")), HERE, "sea"),
         lambda: mapped(COAST, HERE.assign_coords(sea=("place", [0, 1])), "sea"),
         [LEVEL, LEVEL + 3], 0.01),
    Case(SOURCE + "places.covariate", "take the mean",
         lambda: by_height(target=BANDS),
         [lambda: by_height(target=BANDS.isel(band=0)),
          lambda: by_height(target=BANDS.mean("band"))], **UP_THERE),
    Case(SOURCE + "places.covariate_names", "takes names", lambda: mapped(HILLY, HILLS, HEIGHT),
         lambda: mapped(HILLY, HILLS, ["height"]), **UP_THERE),
    Case(SOURCE + "places.in_units_of", "Convert one",
         lambda: by_height(target=HILLS.assign_coords(
             height=(9.81 * HILLS.height).assign_attrs(units="m2 s-2"))),
         lambda: by_height(), **UP_THERE),
    Case(SOURCE + "places.in_units_of", "State its units",
         lambda: by_height(HILLY.assign_coords(height=("station", HEIGHT.values / 1000))),
         lambda: by_height(HILLY.assign_coords(
             height=("station", HEIGHT.values / 1000, {"units": "km"}))), **UP_THERE),
    Case(SOURCE + "places._from_table", "points only", lambda: mapped(target=AREAS),
         lambda: mapped(target=AREAS.set_geometry(AREAS.representative_point())), **THERE),
    Case(SOURCE + "places._from_table", "no CRS",
         lambda: mapped(target=POINTS.set_crs(None, allow_override=True)),
         [lambda: mapped(target=POINTS), lambda: mapped(in_km(SLOPED), in_km(HERE))], **THERE),
    Case(SOURCE + "places._from_table", "no such column", lambda: by_height(target=POINTS),
         lambda: by_height(target=POINTS.assign(height=[100, 500])), **UP_THERE),
    Case(SOURCE + "places.read_target", "target= must be", lambda: mapped(target=POINTS.geometry),
         lambda: mapped(target=POINTS.geometry.to_frame("geometry")), **THERE),
    Case(SOURCE + "places.read_target", "target= must be", lambda: mapped(target=TABLE),
         lambda: mapped(target=TABLE.to_xarray()), **THERE),
    Case(SOURCE + "places.read_target", "target= must be", lambda: mapped(target=5000),
         lambda: pixel(5000), 5000),
    Case(SOURCE + "places.read_target", "target= must be",
         lambda: mapped(target=pd.DataFrame(POINTS)),
         lambda: mapped(target=gpd.GeoDataFrame(pd.DataFrame(POINTS), crs=4326)), **THERE),
    Case(SOURCE + "places.read_target", "cannot be compared",
         lambda: mapped(target=utm_metres()),
         lambda: mapped(target=utm_metres().rio.write_crs(32631)), **THERE),
    Case(SOURCE + "run.__call__", "fewer have enough",
         lambda: short_of_years(4).extremes.interpolate(HERE),
         lambda: of(short_of_years(11).extremes.interpolate(HERE)), **THERE),
    Case(SOURCE + "run.__call__", "some sectors", lambda: by_sector(4),
         lambda: by_sector(6), truth(share=1 / 4), 0.03),
    Case(SOURCE + "run.interpolate_lanes", "fewer have enough",
         lambda: short_of_years(4, SLOPED.expand_dims(run=2)).extremes.interpolate(HERE),
         lambda: mapped(SLOPED.expand_dims(run=2))[1], **THERE),
    Case(SOURCE + "run.interpolate_lanes", "parts join up", lambda: with_room_for(1, mapped),
         lambda: with_room_for(1, lambda: xr.concat(
             [mapped(target=HERE.isel(place=[i])) for i in (0, 1)], "place")), mapped),
    Case(SOURCE + "run._report", "fit.where", lambda: mapped(target=BEYOND), inside_only,
         [LEVEL - 0.5, np.nan], 0.01),
    Case(SOURCE + "run.places_for", "Give either", lambda: mapped(target=None),
         [lambda: grid(5000), lambda: mapped().mean()], LEVEL, 0.01),
    Case(SOURCE + "run.places_for", "terrain",
         lambda: mapped(HILLY, None, "height", resolution=5000),
         lambda: by_height(), **UP_THERE),
    Case(SOURCE + "scores._read_folds", "folds= must be", lambda: scores(folds=1),
         [lambda: scores(folds=4), lambda: scores(folds=GAUGES.lat)], LEVEL + GAUGES.lon - 5,
         0.025),
    Case(SOURCE + "scores._read_folds", "more folds", lambda: scores(GAUGES[:8], folds=2),
         lambda: scores(GAUGES[:8], folds=8), LEVEL, 0.01),
    Case(SOURCE + "scores.interpolation_scores", "one number", lambda: scores(period=[10, 50]),
         lambda: scores(GAUGES, period=50), LEVEL, 0.01),
    Case(SOURCE + "scores.interpolation_scores", "too short",
         lambda: peak_fit(DAILY_GAUGES, threshold=24).extremes.interpolation_scores(period=2),
         lambda: peak_fit(DAILY_GAUGES,
         threshold=24).extremes.interpolation_scores(period=50).level,
         LEVEL, 0.02),
    Case(SOURCE + "source.usable", "Fill that in",
         lambda: by_height(HILLY.assign_coords(height=HEIGHT.where(GAUGES.station > 0))),
         [lambda: by_height(), lambda: by_height(HILLY[1:])], **UP_THERE),
    Case(SOURCE + "source.learn", "Leave it out",
         lambda: by_height(SLOPED.assign_coords(height=0 * HEIGHT)), lambda: mapped(), **THERE),
    Case(SOURCE + "source._on_one_scale", "dist='pearson3'",
         lambda: fit(SIGNS, "log-pearson3").extremes.interpolate(HERE),
         lambda: of(fit(SIGNS, "pearson3").extremes.interpolate(HERE)),
         [LEVEL - 53, LEVEL + 7], atol=1),
    Case(SOURCE + "source._on_one_scale", "different powers",
         lambda: published(1 + GAUGES.station / 500).extremes.interpolate(HERE),
         [lambda: of(published(1.0).extremes.interpolate(HERE)),
          lambda: of(fit(SLOPED, power=1 + GAUGES.station / 500).extremes.interpolate(HERE))],
         **THERE),
    Case(SOURCE + "source.read_source", "fewer covariates", lambda: by_height(HILLY[:5]),
         [lambda: mapped(GAUGES[:5], HERE[{"place": [0]}]), lambda: by_height()[0] - 1,
          lambda: of(fit(HILLY[0]))], LEVEL, 0.01),
    Case(SOURCE + "source._on_one_scale", "all values are positive",
         lambda: fit(SIGNS, "log-pearson3").extremes.interpolate(HERE),
         lambda: of(fit(SIGNS + 273, "log-pearson3").extremes.interpolate(HERE)) - 273,
         [LEVEL - 53, LEVEL + 7], atol=1),
    Case(SOURCE + "places.read_target", "target= must be", lambda: mapped(target="sites.geojson"),
         lambda: mapped(target=gpd.read_file(io.StringIO(POINTS.to_json()))), **THERE),
]  # fmt: skip


def utm_metres():
    target = in_utm(HERE.rename(place="station"))
    return target.assign_coords({name: target[name].assign_attrs(units="m") for name in "xy"})


test_advice = following(CASES)


def test_latitude_is_not_proposed_for_altitude():
    stations = HILLY.rename(height="altitude")
    with pytest.raises(ValueError, match="does not have") as caught:
        mapped(stations, HERE.rename(lat="latitude", lon="longitude"), "altitude")
    assert "Did you mean" not in str(caught.value)
