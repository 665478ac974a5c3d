"""Forecast steps give the level of the series that they form."""

import eccodes
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from layout_builders import assert_same_levels, forecasts, level, stations

import xr_extremes as xe

PLAIN = stations()
FOLDED = forecasts(PLAIN)
NO_VALID = FOLDED.drop_vars("valid_time")
HOURS = ("step", [6, 12, 18, 24], {"units": "hours"})
VARIANTS = {
    "cfgrib": FOLDED,
    "array": FOLDED.gust,
    "transposed": FOLDED.transpose("step", "station", "time"),
    "valid time as a variable": FOLDED.reset_coords("valid_time"),
    "no valid time": NO_VALID,
    "lead_time": NO_VALID.rename(step="lead_time", time="init_time"),
    "undecoded hours": NO_VALID.assign_coords(step=HOURS),
    "cf": FOLDED.rename(time="forecast_reference_time", step="forecast_period").rename(
        valid_time="time"
    ),
    "stacked": FOLDED.stack(row=["time", "step"]),
    "stacked, no valid time": NO_VALID.stack(row=["step", "time"]),
}


@pytest.mark.parametrize("name", VARIANTS)
def test_steps_form_one_series(name):
    assert_same_levels(VARIANTS[name], PLAIN)


def test_nothing_is_copied_or_computed(no_compute):
    assert np.shares_memory(FOLDED.extremes.as_record().gust.values, FOLDED.gust.values)
    with no_compute():
        lazy = level(FOLDED.assign(gust=FOLDED.gust.variable.chunk({"time": 900, "step": 1})))
    np.testing.assert_allclose(lazy, level(PLAIN))


def test_other_calendars():
    model = NO_VALID.convert_calendar("noleap", use_cftime=True)
    found = model.extremes.as_record().valid_time
    assert (found.dt.calendar, found.size) == ("noleap", 4 * model.time.size)
    assert (np.diff(found.to_index().asi8) == 6 * 3600e6).all()


def test_one_lead_is_dated_by_its_valid_time():
    found = FOLDED.isel(step=3).extremes.block_maxima()
    xr.testing.assert_equal(
        found.time, PLAIN.isel(time=slice(3, None, 4)).extremes.block_maxima().time
    )


def test_directions_move_along():
    plain = PLAIN.assign(wind_direction=PLAIN.gust * 997 % 360)
    plain.wind_direction.attrs = {"units": "degree"}
    folded, expected = forecasts(plain), level(plain, direction="wind_direction", sectors=4)
    backwards = folded.wind_direction.isel(time=slice(None, None, -1)).T
    for data, direction in ((folded, "wind_direction"), (folded.gust, backwards)):
        np.testing.assert_allclose(level(data, direction=direction, sectors=4), expected)


def test_overlapping_steps_are_an_ensemble():
    later = NO_VALID.assign_coords(step=NO_VALID.step + np.timedelta64(1, "D")) * 1.1
    both = xr.concat([NO_VALID, later], "step")
    with pytest.warns(xe.RecordWarning, match=r"ensemble.*dim='time'.*slice\(4\).*pool='step'"):
        by_lead = level(both)
    np.testing.assert_array_equal(by_lead, level(both, dim="time"))
    assert_same_levels(both.isel(step=slice(4)), PLAIN)
    members = both.rename(step="member").drop_vars("member")
    np.testing.assert_allclose(level(both, dim="time"), level(members))
    with pytest.warns(xe.IntervalWarning, match="share their storms"):
        np.testing.assert_allclose(level(both, pool="step"), level(members, pool="member"))


def test_a_start_that_two_files_share():
    whole = NO_VALID.isel(time=slice(20))
    first, second = (whole.isel(time=part).copy(deep=True) for part in (slice(11), slice(10, 20)))
    first.gust[-1, 2:] = second.gust[0, :2] = np.nan
    joined = xr.concat([first, second], "time")
    with pytest.raises(ValueError, match=r"groupby\('time'\).first"):
        level(joined)
    found = joined.groupby("time").first().extremes.as_record()
    np.testing.assert_array_equal(found.gust, PLAIN.gust[:80])


def test_naming_the_starts_keeps_the_leads_apart():
    with pytest.warns(xe.RecordWarning, match="one series"):
        assert level(FOLDED, dim="time").sizes["step"] == 4


def test_durations_are_no_leads():
    assert level(NO_VALID.rename(step="duration")).sizes["duration"] == 4


def test_text_along_time_is_not_computed(no_compute):
    version = xr.Variable("time", np.full(PLAIN.time.size, "0001", object)).chunk()
    ds = PLAIN.chunk().assign_coords(expver=version).assign(station_id=version)
    with no_compute():
        assert level(ds).chunks


def test_the_other_modules_read_steps():
    folded, plain = FOLDED.gust, PLAIN.gust.rename(time="valid_time")
    calls = [
        xe.water.detrend,
        lambda da: xe.water.high_tides(da.isel(station=0), "12h"),
        lambda da: xe.tails.split_record(da, 2),
        lambda da: xe.spatial.pseudo_observations(da, xe.spatial.scedasis(da, bandwidth=0.5)),
        lambda da: xe.spatial.extremal_coefficient(da, other=2 * da).theta,
        lambda da: level(xe.wind.speed_and_direction(da, da).wind_speed),
    ]
    for call in calls:
        np.testing.assert_allclose(call(folded), call(plain))


def test_through_cfgrib(tmp_path):
    """Starts every 40 days with steps of 10, and none of the first and last start's outer steps."""
    time = pd.date_range("2001-01-01", "2005-12-31", freq="10D")
    gust = np.random.default_rng(1).integers(40, 4000, (time.size, 4)) / 64
    message = eccodes.codes_grib_new_from_samples("regular_ll_sfc_grib2")
    corners = {"latitudeOfFirstGridPointInDegrees": 53, "latitudeOfLastGridPointInDegrees": 52}
    corners |= {"longitudeOfFirstGridPointInDegrees": 4, "longitudeOfLastGridPointInDegrees": 5}
    corners |= {"iDirectionIncrementInDegrees": 1, "jDirectionIncrementInDegrees": 1}
    for key, value in {"Ni": 2, "Nj": 2, "bitsPerValue": 16, "dataTime": 0, **corners}.items():
        eccodes.codes_set(message, key, value)
    with open(tmp_path / "gusts.grib", "wb") as file:
        for i, (valid, values) in enumerate(zip(time, gust, strict=True)):
            days = 10 * ((i + 2) % 4 + 1)
            eccodes.codes_set(message, "dataDate", int(f"{valid - pd.Timedelta(days=days):%Y%m%d}"))
            eccodes.codes_set(message, "step", 24 * days)
            eccodes.codes_set_values(message, values)
            eccodes.codes_write(message, file)
    eccodes.codes_release(message)
    plain = xr.DataArray(gust.reshape(-1, 2, 2), {"time": time}, ("time", "y", "x"))
    with xr.open_dataset(tmp_path / "gusts.grib", engine="cfgrib", indexpath="") as ds:
        (name,) = ds.data_vars
        assert ds.valid_time.dims == ("time", "step")
        assert ds[name][0, 0].isnull().all()
        np.testing.assert_allclose(level(ds.rename({name: "gust"}).chunk(time=20)), level(plain))
        assert_same_levels(ds[name], plain)
