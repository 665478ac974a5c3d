"""Advice on the values of a record: what is missing, what is no number, and which variable."""

import numpy as np
import pandas as pd
import xarray as xr
from advice.by_hand import MAXIMA, SECTOR_MAXIMA, maxima, maxima_of
from advice.harness import Case, following
from advice.records import ANNUAL, DAILY, DIRECTION

import xr_extremes as xe

SPOILT = xr.DataArray(np.arange(DAILY.size) % 1000 == 17, DAILY.coords)
CLEAN = maxima_of(DAILY.where(~SPOILT))
HUNDREDTHS = (100 * DAILY).round().astype("i2")
PACKED_CLEAN = maxima_of(HUNDREDTHS.where(~SPOILT) / 100)


def with_code(code, data=DAILY):
    return data.where(~SPOILT, code)


def opened(stored, **attrs):
    """As xarray gives a variable that a file holds in hundredths."""
    raw = stored.astype("i2").assign_attrs({"scale_factor": 0.01} | attrs)
    return xr.decode_cf(raw.to_dataset(name="wind"))["wind"]


def without_range(data):
    return data.drop_attrs().assign_attrs(units="m s-1")


def as_told(text, da):
    """Run the code that the message holds."""
    return eval(text.split("`")[1], {"da": da, "pd": pd})


UNWRITTEN = opened(with_code(-32767, HUNDREDTHS))
# Packed so that the highest value of all takes the default fill of the type.
EVERY_INTEGER = opened(HUNDREDTHS.max() - HUNDREDTHS - 32767, scale_factor=-0.01)
EVERY_INTEGER_TOPS = (maxima_of(HUNDREDTHS) - int(HUNDREDTHS.max()) + 32767) / 100
FLAGGED = with_code(77).assign_attrs(valid_range=[0.0, 60.0])
PACKED_FLAGGED = opened(with_code(7700, HUNDREDTHS), valid_range=np.array([0, 6000], "i2"))
JUST_OVER = opened(HUNDREDTHS, valid_range=np.array([0, 2800], "i2"))
IN_KNOTS = (2 * DAILY).assign_attrs(valid_max=45.0)
IN_CELSIUS = DAILY.assign_attrs(valid_range=[200.0, 350.0])
DATES = ANNUAL.copy(data=ANNUAL.time.values + np.arange(60).astype("m8[D]")).drop_attrs()
# Written in place, as xarray converts time spans that it is given.
SPANS = ANNUAL.drop_attrs().astype(object)
SPANS.values[:] = np.arange(60).astype("m8[D]").astype(object)
TEXT = DAILY.astype(str).where(~SPOILT, "n/a")
BOTH = xr.Dataset({"wind": DAILY, "gust": 2 * DAILY, "direction": DIRECTION})
TILT = DAILY.assign_attrs(units="degree").to_dataset(name="tilt")
GOING_TO = ((DIRECTION + 180) % 360).assign_attrs(standard_name="wind_to_direction")
EAST, NORTH = (-DAILY * part(np.radians(DIRECTION)) for part in (np.sin, np.cos))


def by_sector(direction=DIRECTION, data=DAILY, sectors=4):
    return maxima(data, direction=direction, sectors=sectors)


def lone_code(data, right):
    def cure(text):
        return maxima(as_told(text, data))

    return Case("record.lone_codes.warn_of_lone_codes", "mask", lambda: maxima(data), cure, right)


def from_components():
    wind = xe.wind.speed_and_direction(EAST.rename("u"), NORTH.rename("v"))
    return by_sector(wind["wind_direction"])


MISSING, NUMBERS = "record.missing.report", "record.quantities.real_numbers"
# fmt: off
CASES = [
    lone_code(with_code(999.9), CLEAN),
    lone_code(with_code(999.9).astype("f4"), CLEAN),
    lone_code(opened(with_code(9999, HUNDREDTHS)), PACKED_CLEAN),
    Case(MISSING, "undeclared fill values",
         lambda: maxima(with_code(-9999)),
         lambda: maxima(with_code(-9999).where(lambda da: da != -9999)), CLEAN),
    Case(MISSING, "netCDF's default",
         lambda: maxima(UNWRITTEN), lambda: maxima(UNWRITTEN.where(UNWRITTEN > -300)),
         PACKED_CLEAN),
    Case(MISSING, "If they are true values",
         lambda: maxima(EVERY_INTEGER), lambda: maxima(EVERY_INTEGER.astype(float).drop_encoding()),
         EVERY_INTEGER_TOPS),
    Case(MISSING, "the range no longer holds",
         lambda: maxima(JUST_OVER), lambda: maxima(without_range(JUST_OVER)),
         maxima_of(HUNDREDTHS) / 100),
    Case(MISSING, "were taken as data",
         lambda: maxima(IN_KNOTS), lambda: maxima(without_range(IN_KNOTS)), 2 * MAXIMA),
    Case(MISSING, "it does, mask them",
         lambda: maxima(FLAGGED), lambda: maxima(FLAGGED.where(FLAGGED <= 60)), CLEAN),
    Case(MISSING, "it does, mask them",
         lambda: maxima(PACKED_FLAGGED), lambda: maxima(PACKED_FLAGGED.where(PACKED_FLAGGED <= 60)),
         PACKED_CLEAN),
    Case(MISSING, "to floats in the units of the data",
         lambda: maxima(IN_CELSIUS),
         [lambda: maxima(IN_CELSIUS.assign_attrs(valid_range=[-73.0, 77.0])),
          lambda: maxima(without_range(IN_CELSIUS))], MAXIMA),
    Case(NUMBERS, ".dt.dayofyear",
         lambda: maxima(DATES), lambda: maxima(DATES.dt.dayofyear), np.arange(1, 61)),
    Case(NUMBERS, "subtract a starting date",
         lambda: maxima(DATES), lambda: maxima(DATES - DATES.time), np.arange(60)),
    Case(NUMBERS, "Fit the quantity that was compared", lambda: maxima(DAILY > 18), maxima, MAXIMA),
    Case(NUMBERS, "count the steps",
         lambda: maxima(DAILY > 18), lambda: maxima((DAILY > 18).resample(time="YS").sum()),
         np.bincount(DAILY.time.dt.year - 1981, DAILY > 18)),
    Case(NUMBERS, "Take their size",
         lambda: maxima(DAILY * 1j),
         [lambda: maxima(abs(DAILY * (0.6 + 0.8j))), lambda: maxima((DAILY + 1j).real),
          lambda: maxima((DAILY * 1j).imag)], MAXIMA),
    Case(NUMBERS, "timedelta64[us]",
         lambda: maxima(SPANS), lambda: maxima(SPANS.astype("timedelta64[us]")), np.arange(60)),
    Case(NUMBERS, "If they stand for numbers",
         lambda: maxima(TEXT), lambda text: maxima(as_told(text, TEXT)), CLEAN),
    Case("record.variables.records_in", "var=",
         lambda: maxima(TILT), lambda: maxima(TILT, var="tilt"), MAXIMA),
    Case("record.variables.one_record", "does not apply to a DataArray",
         lambda: maxima(var="wind"), [maxima, lambda: maxima(BOTH, var="wind")], MAXIMA),
    Case("record.variables.one_record", "Choose one",
         lambda: maxima(BOTH), lambda text: maxima(BOTH, var=text.split("'")[-2]), MAXIMA),
    Case("record.variables.direction_in", "must be a DataArray",
         lambda: by_sector(DIRECTION.values),
         [by_sector, lambda: by_sector("direction", BOTH.drop_vars("gust"))], SECTOR_MAXIMA),
    Case("record.variables.direction_in", "A DataArray has no variable",
         lambda: by_sector("direction"),
         [lambda: by_sector(BOTH["direction"]),
          lambda: by_sector("direction", BOTH.drop_vars("gust"))], SECTOR_MAXIMA),
    Case("record.read.read_record", "sectors= needs direction=",
         lambda: maxima(sectors=4), by_sector, SECTOR_MAXIMA),
    Case("record.read._direction_beside", "rename",
         lambda: by_sector(DIRECTION.rename(time="date")),
         lambda: by_sector(DIRECTION.rename(time="date").rename(date="time")), SECTOR_MAXIMA),
    Case("record.read._direction_beside", "select first",
         lambda: by_sector(DIRECTION.expand_dims(height=[10, 100])),
         lambda: by_sector(DIRECTION.expand_dims(height=[10, 100]).sel(height=10)), SECTOR_MAXIMA),
    Case("record.directions._edges", "[0, 90, 180, 270, 360]",
         lambda: by_sector(sectors=22.5),
         [by_sector, lambda: by_sector(sectors=[0, 90, 180, 270, 360])], SECTOR_MAXIMA),
    Case("record.directions._in_radians", "'degree' or 'radian'",
         lambda: by_sector(EAST.assign_attrs(units="m s-1")),
         [lambda: by_sector(DIRECTION.assign_attrs(units="degree")),
          lambda: by_sector(np.radians(DIRECTION).assign_attrs(units="radian")), from_components],
         SECTOR_MAXIMA),
    Case("record.directions.read_sectors", "add 180 degrees",
         lambda: by_sector(GOING_TO),
         lambda: by_sector((GOING_TO + 180).assign_attrs(standard_name="wind_from_direction")),
         SECTOR_MAXIMA),
]
# fmt: on

test_advice = following(CASES)
