"""Advice on the time axis of a record, and on its blocks."""

import numpy as np
import pandas as pd
import xarray as xr
from advice.by_hand import MAXIMA, dated_maxima, during, gumbel_of, maxima, maxima_of, pot
from advice.harness import Case, following
from advice.records import ANNUAL, DAILY, GUMBEL_LEVEL, daily, level, peak_level

WINTER = DAILY[DAILY.time.dt.month.isin([1, 2, 3])]
WATER_YEARS = dated_maxima(during(DAILY, "1981-10", "2020-09"), "YS-OCT")
NUMBERED = ANNUAL.assign_coords(time=np.arange(1961, 2021))
WITH_GAP = NUMBERED.drop_sel(time=[1970, 1971])
AS_TEXT = DAILY.assign_coords(time=DAILY.time.dt.strftime("%Y-%m-%d").values)
UNDECODED = DAILY.assign_coords(
    time=("time", np.arange(DAILY.size), {"units": "days since 1981-01-01"})
)
UNSTAMPED = DAILY.assign_coords(time=DAILY.time.where(np.arange(DAILY.size) != 7))
ROWS = xr.DataArray(ANNUAL.values, dims="row")
OTHER = daily(1)
STACKED = xr.concat([DAILY, OTHER], "time")
WHICH = ("time", np.repeat([0, 1], DAILY.size))
OVERLAPPING = xr.concat([during(DAILY, 1981, 2000), during(DAILY, 2000, 2020)], "time")
RUNS = xr.concat([DAILY, OTHER], pd.Index(pd.date_range("1980", periods=2), name="run"))
BOTH = np.array([MAXIMA, maxima_of(OTHER)])
NORTH_FIRST = RUNS.rename(run="lat").assign_coords(lat=[53.0, 52.0])
# Two starts whose days are only numbered.
STARTS = xr.DataArray(RUNS.values, {"time": RUNS.run.values}, ("time", "day"))


def decoded_from_file(data):
    stored = data.to_netcdf(engine="scipy")
    with xr.open_dataset(bytes(stored), engine="scipy") as opened:
        return opened.load()


# fmt: off
CASES = [
    Case("record.calendar_blocks.season", "month numbers",
         lambda: maxima(months="DJF"), lambda: maxima(months=[12, 1, 2]),
         lambda: [np.nan, *maxima_of(DAILY[DAILY.time.dt.season == "DJF"], "YS-DEC")[1:-1],
                  np.nan]),
    *(Case("record.calendar_blocks.parse_freq", repr(freq),
           lambda: maxima(freq="W"),
           lambda freq=freq: maxima(freq=freq, min_coverage=0),
           lambda same=same: maxima_of(DAILY, same))
      for freq, same in [("YS", "YS"), ("YS-OCT", "YS-OCT"), ("5YS", "5YS"), ("6MS", "6MS"),
                         ("QS-DEC", "QS-DEC"), ("MS", "MS")]),
    Case("record.calendar_blocks.parse_freq", "'2QS-OCT'",
         lambda: maxima(freq="5MS"),
         lambda: maxima(during(DAILY, "1981-10", "2020-09"), freq="2QS-OCT"),
         lambda: maxima_of(during(DAILY, "1981-10", "2020-09"), "2QS-OCT")),
    Case("record.calendar_blocks._layout", "months= needs a record with dates",
         lambda: level(months=[1, 2]), level, GUMBEL_LEVEL, rtol=1e-5),
    Case("record.calendar_blocks._layout", "cannot fill",
         lambda: level(freq="MS"), level, GUMBEL_LEVEL, rtol=1e-5),
    Case("record.calendar_blocks._layout", "would join",
         lambda: maxima(WATER_YEARS, freq="YS-JAN"), lambda: maxima(WATER_YEARS),
         WATER_YEARS.values),
    Case("record.calendar_blocks.calendar_blocks", "Choose other months",
         lambda: maxima(WINTER, months=7), lambda: maxima(WINTER, months=[1, 2, 3]),
         lambda: maxima_of(WINTER)),
    Case("record.durations._positive", "longer than zero",
         lambda: pot(separation="0h"), pot, peak_level),
    Case("record.read_time._read", "Drop those steps",
         lambda: maxima(UNSTAMPED), lambda: maxima(UNSTAMPED[UNSTAMPED.time.notnull()]), MAXIMA),
    Case("record.read_time._read", "undecoded numbers",
         lambda: maxima(UNDECODED),
         [lambda: maxima(xr.decode_cf(UNDECODED.to_dataset())),
          lambda: maxima(decoded_from_file(UNDECODED))], MAXIMA),
    Case("record.read_time._counted", "Assign dates to it",
         lambda: maxima(AS_TEXT),
         lambda: maxima(AS_TEXT.assign_coords(time=pd.to_datetime(AS_TEXT.time))), MAXIMA),
    Case("record.read_time._counted", "give the time between values",
         lambda: pot(AS_TEXT), lambda: pot(AS_TEXT, step="1D"), peak_level, rtol=1e-4),
    Case("record.read_time._counted", "if it counts years",
         lambda: level(NUMBERED),
         [lambda: level(NUMBERED.rename(time="year")), lambda: level(NUMBERED, step="1YS")],
         GUMBEL_LEVEL, rtol=1e-5),
    Case("record.read_time._counted", "do not rise evenly",
         lambda: level(WITH_GAP, step="1YS"),
         [lambda: level(WITH_GAP.reindex(time=NUMBERED.time), step="1YS"),
          lambda: level(WITH_GAP.assign_coords(time=pd.to_datetime(WITH_GAP.time.astype(str))))],
         lambda: gumbel_of(WITH_GAP), rtol=1e-5),
    Case("record.read_time.read_time_axis", "too short",
         lambda: maxima(DAILY.sel(time=["1981-01-01"])),
         lambda: maxima(during(DAILY, 1981, 2020)), MAXIMA),
    Case("record.read_time.read_time_axis", "If files overlap",
         lambda: pot(OVERLAPPING), lambda: pot(OVERLAPPING.drop_duplicates("time")), peak_level),
    Case("record.read_time.read_time_axis", "or 'station'",
         lambda: maxima(STACKED), lambda: maxima(STACKED.assign_coords(station=WHICH)), BOTH),
    Case("record.read_time.read_time_axis", "further years",
         lambda: level(STACKED), lambda: level(STACKED.assign_coords(member=WHICH), pool="member"),
         lambda: gumbel_of(BOTH.ravel()), rtol=1e-5),
    Case("record.time_dim.find_time_dim", "is not a dimension",
         lambda: maxima(dim="date"), lambda: maxima(dim="time"), MAXIMA),
    Case("record.time_dim.find_time_dim", "Choose one with dim=",
         lambda: maxima(RUNS), lambda text: maxima(RUNS, dim=text.split("'")[-2]), BOTH),
    Case("record.time_dim.find_time_dim", "None of the dimensions",
         lambda: level(ROWS),
         [lambda: level(ROWS.assign_coords(row=ANNUAL.time.values)),
          lambda: level(ROWS.assign_coords(date=("row", ANNUAL.time.values))),
          lambda: level(ROWS, dim="row", step="1YS")], GUMBEL_LEVEL, rtol=1e-5),
    Case("record.read.read_record", "is the time dimension",
         lambda: pot(STARTS, pool="time"), lambda: pot(STARTS, pool="time", dim="day", step="1D"),
         peak_level, rtol=1e-4),
    Case("record.read.read_record", "a slice must run",
         lambda: maxima(NORTH_FIRST.sel(lat=slice(50, 55))),
         lambda: maxima(NORTH_FIRST.sel(lat=slice(55, 50))), BOTH),
]
# fmt: on

test_advice = following(CASES)
