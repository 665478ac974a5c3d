"""Advice on max-stable models, their places, and simulated fields."""

from unittest import mock

import geopandas
import numpy as np
import xarray as xr
from advice.harness import Case, following, number_after
from advice.records import DAILY_GAUGES, GAUGES, LOCATION, SCALE, SECTORS, YEAR
from scipy import stats

from benchmarks.cases.max_stable_fields import grid
from xr_extremes.spatial import simulate, simulation, simulation_plan

MODEL = xr.Dataset({"range": 40.0, "smooth": 1.0})
SKEW = MODEL.assign(range=3000.0, angle=0.5, ratio=4.0)
TABLE = geopandas.GeoSeries(geopandas.points_from_xy([1e5, 2e5], [4e5, 4e5]))
EMPTY = xr.full_like(GAUGES, np.nan)
LOST = GAUGES.assign_coords(lon=GAUGES.lon.where(GAUGES.station > 0))
MEDIAN = stats.gumbel_r(LOCATION, SCALE).median()


def degrees(width, side=4):
    steps = np.linspace(-0.5, 0.5, side) * width
    return xr.Dataset(coords={"lat": 45 + steps, "lon": steps})


def mean(model=MODEL, like=GAUGES, n=2000, **options):
    """Of the reciprocal, which is 1 for unit Frechet values."""
    return (1 / simulate(model, like, n, **options).values).mean()


def median(fit, **options):
    return np.median(simulate(MODEL, fit, 2000, **options))


def by_sector():
    return DAILY_GAUGES.extremes.fit("gumbel", **SECTORS)


def peaks():
    return DAILY_GAUGES.extremes.fit("exponential", rate=2)


def limited(module, name, limit, call):
    with mock.patch.object(module, name, limit):
        return call()


def in_little_time(**options):
    return limited(simulation_plan, "_MOST_SECONDS", 0.005, lambda: mean(**options))


def in_little_memory(**options):
    return limited(simulation, "_MOST_VALUES", 20_000, lambda: mean(**options))


def frechet(source, says, mistake, cure):
    return Case(f"spatial.{source}", says, mistake, cure, 1, 0.1)


CASES = [
    frechet("read_model.read_model", "must be a Dataset", lambda: mean({"range": 30}),
            lambda: mean(xr.Dataset({"range": 30.0, "smooth": 1.0}))),
    frechet("read_model.read_model", "needs both", lambda: mean(MODEL.assign(angle=1)),
            [mean, lambda: mean(MODEL.assign(angle=1, ratio=1.5))]),
    frechet("read_model._number", "must be one number", lambda: mean(MODEL.expand_dims(run=2)),
            lambda: mean(MODEL.expand_dims(run=2).isel(run=0))),
    frechet("read_model._number", "Correct it", lambda: mean(MODEL.assign(angle=30, ratio=2)),
            lambda: mean(MODEL.assign(angle=np.radians(30), ratio=2))),
    frechet("places._from_table", "points only", lambda: mean(like=TABLE.buffer(10)),
            lambda: mean(like=TABLE.buffer(10).set_crs(28992).representative_point())),
    frechet("places._labelled", "The places must be", lambda: mean(like=np.ones((2, 2))),
            lambda: mean(like=xr.Dataset(coords={"lon": [4.0, 5.0], "lat": [52.0, 53.0]}))),
    frechet("increments.checked_misfit", "Select a smaller region", lambda: mean(SKEW, degrees(60)),
            [lambda: mean(SKEW, degrees(2)), lambda: mean(SKEW[["range", "smooth"]], degrees(60))]),
    frechet("increments.checked_misfit", "For a closer match", lambda: mean(SKEW, degrees(10)),
            [lambda: mean(SKEW, degrees(2)), lambda: mean(SKEW[["range", "smooth"]], degrees(10))]),
    frechet("increments.refuse_too_many_sites", "thin them", lambda: mean(like=degrees(2, 120)),
            lambda: mean(like=degrees(2, 120).thin(30))),
    frechet("simulation.simulate", "whole number of fields", lambda: mean(n=1e3),
            lambda: mean(n=1000)),
    frechet("simulation._prepare", "at every place", lambda: mean(like=EMPTY),
            lambda: mean(like=EMPTY.coords.to_dataset())),
    frechet("simulation._prepare", "have no position", lambda: mean(like=LOST),
            [lambda: mean(like=LOST[1:]), lambda: mean(like=LOST.assign_coords(lon=GAUGES.lon))]),
    frechet("simulation._in_memory", "for a lazy result", in_little_memory,
            [lambda: in_little_memory(like=GAUGES.chunk()), lambda: in_little_memory(n=1500)]),
    frechet("simulation_plan._refuse_slow", "in several calls",
            lambda: mean(MODEL.assign(range=10), grid(130), 10**4 * 2),
            lambda: mean(MODEL.assign(range=10), grid(130).thin(40), 10**4 * 2)),
    frechet("simulation_plan._refuse_slow", "at most", lambda: in_little_time(n=10**5),
            lambda text: in_little_time(n=int(number_after("at most", text)))),
    frechet("simulation_margins.read_margins", "leave at= out", lambda: mean(at=2000), mean),
    Case("spatial.simulation_margins.read_margins", "fit with a trend", lambda: mean(at=1990),
         lambda: median((GAUGES + (YEAR - 1990) / 10).extremes.fit("gumbel", trend="linear"),
                        at=1990), MEDIAN, 0.02),
    Case("spatial.simulation_margins.read_margins", "combine_sectors", lambda: median(by_sector()),
         lambda: median(by_sector().extremes.combine_sectors()), MEDIAN, 0.02),
    Case("spatial.simulation_margins.read_margins", "Select one", lambda: median(by_sector()),
         lambda: median(by_sector().isel(sector=0)), MEDIAN - SCALE * np.log(4), 0.02),
    Case("spatial.simulation_margins._annual_extremes", "annual_gev", lambda: median(peaks()),
         [lambda: median(peaks().extremes.annual_gev()),
          lambda: median(DAILY_GAUGES.extremes.fit("gumbel"))], MEDIAN, 0.02),
]  # fmt: skip

test_advice = following(CASES)
