"""Stacked dimensions and indexes other than plain labels."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from layout_builders import assert_same_levels, level, stations, year_by_day

import xr_extremes as xe

PLAIN = stations()
DAILY = stations(freq="D")
MEMBERS = PLAIN.gust.drop_vars(["lon", "lat"]).rename(station="member")
GRID = xr.DataArray(
    stations(n=4, freq="D").gust.values.reshape(-1, 2, 2),
    {"time": DAILY.time, "lat": [52.0, 53.0], "lon": [4.0, 5.0]},
    name="gust",
)


def test_a_stacked_calendar():
    assert_same_levels(year_by_day(PLAIN), PLAIN)
    # Unstacking adds a day 366 to every year.
    assert_same_levels(year_by_day(PLAIN).unstack().stack(t=["day", "year", "hour"]), PLAIN)
    by_hour = PLAIN.assign_coords(date=PLAIN.time.dt.floor("D"), hour=PLAIN.time.dt.hour)
    assert_same_levels(by_hour.drop_vars("time").set_index(time=["date", "hour"]), PLAIN)


def test_values_on_days_that_do_not_exist():
    full = year_by_day(DAILY).unstack().fillna(1).stack(t=["year", "day", "hour"])
    with pytest.raises(ValueError, match="do not exist"):
        level(full)
    with pytest.raises(ValueError, match="360 days"):
        level(full.isel(t=full.day.values <= 360))


def test_stations_stacked_with_time():
    assert_same_levels(PLAIN.stack(row=["time", "station"]), PLAIN)
    found = level(GRID.stack(row=["time", "lat", "lon"]))
    np.testing.assert_allclose(found, level(GRID).sel(lat=found.lat, lon=found.lon))


def test_stacked_cells():
    stacked = GRID.stack(cell=["lat", "lon"])
    for options in ({}, {"ci": 0.9}, {"dist": "exponential", "threshold": 16.0}):
        found = level(stacked.to_dataset(), **options).unstack()
        xr.testing.assert_allclose(found, level(GRID, **options))
    assert len(level(stacked).extremes.to_geodataframe()) == 4


@pytest.mark.parametrize(
    "ensemble",
    [
        MEMBERS.stack(row=["member", "time"]),
        MEMBERS.stack(row=["time", "member"]).to_dataset(),
        xr.concat([MEMBERS[:, 0], MEMBERS[:, 1]], "time", coords="all"),
    ],
)
def test_an_ensemble_along_time(ensemble):
    with pytest.raises(ValueError, match="pool='member'.*as_record") as error:
        level(ensemble)
    assert "drop_duplicates" not in str(error.value)
    assert_same_levels(ensemble, MEMBERS, pool="member")
    assert_same_levels(ensemble.extremes.as_record(), MEMBERS)


def test_periods_and_intervals():
    days = DAILY.indexes["time"]
    spans = pd.IntervalIndex.from_arrays(days, days + pd.Timedelta("1D"))
    for index in (days.to_period(), spans):
        found = DAILY.assign_coords(time=index.rename(None)).extremes.block_maxima()
        xr.testing.assert_equal(found, DAILY.extremes.block_maxima())


@pytest.mark.skipif(not hasattr(xr.indexes, "NDPointIndex"), reason="needs a newer xarray")
def test_custom_indexes():
    points = PLAIN.set_xindex(["lat", "lon"], xr.indexes.NDPointIndex)
    assert_same_levels(points, PLAIN)
    levels = level(points.gust).set_xindex(["lat", "lon"], xr.indexes.NDPointIndex)
    assert levels.extremes.to_geodataframe().geometry.x.tolist() == [4, 5]
    found, expected = (
        level(
            ds.gust,
            dist="exponential",
            threshold=2.2 * ds.gust.mean("time"),
            direction=(ds.gust * 997 % 360).drop_attrs(),
            sectors=2,
        )
        for ds in (points, PLAIN)
    )
    xr.testing.assert_allclose(found, expected)
    xr.testing.assert_allclose(*(xe.spatial.extremal_coefficient(d.gust) for d in (points, PLAIN)))
    assert_same_levels(xe.wind.speed_and_direction(points.gust, 0.0).wind_speed, PLAIN)
    index = xr.indexes.RangeIndex.arange(4.0, 6.0, 1.0, dim="lon")
    ranged = GRID.drop_vars("lon").assign_coords(xr.Coordinates.from_xindex(index))
    xr.testing.assert_allclose(level(ranged.to_dataset()), level(GRID))


def test_annual_maxima_of_members_along_the_years():
    values = np.random.default_rng(0).gumbel(size=(6, 20))
    maxima = xr.DataArray(values, {"year": np.arange(1990, 1996), "member": np.arange(20)})
    joined = xr.concat(list(maxima.T), "year", coords="all")
    for rows in (joined, maxima.stack(row=["year", "member"])):
        with pytest.raises(ValueError, match="pool='member'"):
            level(rows)
        assert level(rows, pool="member") == level(maxima, pool="member")


def test_a_stacked_time_without_dates():
    undated = DAILY.gust.drop_vars("time")
    stacked = undated.coarsen(time=2).construct(time=("a", "b")).stack(time=["a", "b"])
    with pytest.raises(ValueError, match="step="):
        level(stacked)
    assert_same_levels(stacked, undated, step="1D")
