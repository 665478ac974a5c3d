"""Advice on tables, ragged arrays and forecasts."""

from unittest import mock

import numpy as np
import pandas as pd
import xarray as xr
from advice.by_hand import during, gumbel_of, maxima, maxima_of, pot, pot_of
from advice.harness import Case, following, number_after
from advice.records import daily, level

from xr_extremes.record.layouts import spread

A, B = (during(daily(seed), 1981, 1992) for seed in (0, 1))
BOTH = np.array([maxima_of(A), maxima_of(B)])


def rows(*series, label="station"):
    """A long table, as pandas holds it."""
    parts = [one.to_dataframe().reset_index().assign(**{label: n}) for n, one in enumerate(series)]
    return pd.concat(parts, ignore_index=True)


def later(data, minutes):
    return data.assign_coords(time=data.time + np.timedelta64(minutes, "m"))


def at_random_hours(data, seed):
    """Each day's value at some time of that day, and a calm at another."""
    minutes = np.random.default_rng(seed).integers(720, size=(2, data.size)).astype("m8[m]")
    calm = later(0 * data, 720).assign_coords(time=lambda own: own.time + minutes[1])
    return xr.concat([data.assign_coords(time=data.time + minutes[0]), calm], "time").sortby("time")


def by_fields(calendar):
    """Rows with a year, a month and a day, and the dates that these stand for."""
    dates = xr.date_range("1981", "1993", calendar=calendar, use_cftime=True, inclusive="left")
    fields = {name: ("row", getattr(dates, name)) for name in ("year", "month", "day")}
    table = xr.Dataset({"wind": ("row", daily().values[: dates.size])}, fields)
    return table, ("row", dates.values), table["wind"].values.reshape(12, -1).max(axis=1)


def forecasts(leads):
    """A start on every second day, whose leads are the days of A."""
    values = np.lib.stride_tricks.sliding_window_view(np.append(A, A[:9]), leads)[: A.size : 2]
    coords = {"time": A.time.values[::2], "step": pd.to_timedelta(np.arange(leads), "D")}
    return xr.DataArray(values, coords, ("time", "step"), name="wind")


def by_lead(data):
    return np.array([maxima_of(data.isel(step=n, drop=True)) for n in range(data.step.size)])


def in_little_memory(data):
    with mock.patch.multiple(spread, _MOST_BYTES=0, _MOST_GROWTH=0):
        return maxima(data)


def record(data):
    return data.extremes.as_record()


TABLE = rows(A, B)
DAYS_360, DATES_360, MAXIMA_360 = by_fields("360_day")
DAYS_366, DATES_366, MAXIMA_366 = by_fields("all_leap")
TWICE = rows(xr.concat([A, A[-30:]], "time"), B)
OFFSET = rows(later(A, 10), later(B, 130))
UNEVEN = rows(at_random_hours(A, 0), at_random_hours(B, 1))
SEAMLESS, OVERLAPPING = forecasts(2), forecasts(4)
SPLIT = xr.concat(
    [SEAMLESS[:99], SEAMLESS[99:100].where(SEAMLESS.step == SEAMLESS.step[0]),
     SEAMLESS[99:100].where(SEAMLESS.step == SEAMLESS.step[1]), SEAMLESS[100:]], "time",
)  # fmt: skip
RAGGED = xr.Dataset(
    {"wind": ("obs", TABLE.wind), "size": ("station", [A.size] * 2, {"sample_dimension": "obs"})},
    {"time": ("obs", TABLE.time), "station": [0, 1]},
)
INDEXED = RAGGED.drop_vars("size").assign(
    index=("obs", TABLE.station, {"instance_dimension": "station"})
)
UNDECODED = RAGGED.assign_coords(
    time=("obs", np.tile(np.arange(A.size), 2), {"units": "days since 1981-01-01"})
)
TWO_DATES = RAGGED.rename(time="seen").assign_coords(sent=RAGGED.time.variable)
PROFILES = xr.Dataset(
    {
        "wind": ("obs", np.outer(TABLE.wind, [1, 2]).ravel()),
        "size": ("profile", np.full(len(TABLE), 2), {"sample_dimension": "obs"}),
        "index": ("profile", TABLE.station, {"instance_dimension": "station"}),
    },
    {"time": ("profile", TABLE.time)},
)
TAKING_TURNS = RAGGED.assign_coords(
    time=("obs", np.append(A.time, B.time - np.timedelta64(4383, "D")))
)
MOVED = A.assign_coords(station=("time", np.where(A.time.dt.year < 1987, "old", "new")))
MEMBERS = rows(A, B, label="member").to_xarray()


def first_level(data):
    columns = {"wind": data["wind"][::2], "time": data["time"], "station": data["index"]}
    return pd.DataFrame({name: column.values for name, column in columns.items()}).to_xarray()


AXIS = "record.layouts.common_axis.common_axis"
FORECASTS, LONG, STATIONS = (f"record.layouts.{m}" for m in ("forecasts", "long_table", "stations"))
# fmt: off
CASES = [
    Case("record.layouts.columns._dates", "their own calendar",
         lambda: maxima(DAYS_360), lambda: maxima(DAYS_360.assign_coords(time=DATES_360)),
         MAXIMA_360),
    Case("record.layouts.columns._dated", "and hold values",
         lambda: maxima(DAYS_366), lambda: maxima(DAYS_366.assign_coords(time=DATES_366)),
         MAXIMA_366),
    Case("record.layouts.columns._dated", "were left out",
         lambda: maxima(DAYS_366.chunk()),
         lambda: maxima(DAYS_366.chunk().assign_coords(time=DATES_366)), MAXIMA_366),
    Case(AXIS, "as when files overlap",
         lambda: maxima(TWICE.to_xarray()),
         lambda: maxima(TWICE.drop_duplicates(["station", "time"]).to_xarray()), BOTH),
    Case(AXIS, "Round the stamps yourself",
         lambda: maxima(OFFSET.to_xarray()),
         lambda: maxima(OFFSET.assign(time=OFFSET.time.dt.round("D")).to_xarray()), BOTH),
    Case(AXIS, "lists of storms",
         lambda: pot(UNEVEN.to_xarray()), lambda: pot(UNEVEN.to_xarray(), years=12)["wind"],
         [pot_of(A, 12), pot_of(B, 12)]),
    Case(AXIS, "to one step first",
         lambda: maxima(UNEVEN.to_xarray()),
         lambda: maxima(UNEVEN.set_index("time").groupby("station").wind.resample("D").max()
                        .to_xarray()), BOTH),
    Case(f"{FORECASTS}._report_overlap", "Join the parts",
         lambda: maxima(SPLIT), lambda: maxima(SPLIT.groupby("time").first())[:12], BOTH[0]),
    Case(f"{FORECASTS}._report_overlap", "confirms that",
         lambda: maxima(OVERLAPPING), lambda: maxima(OVERLAPPING, dim="time"),
         lambda: by_lead(OVERLAPPING)),
    Case(f"{FORECASTS}._report_overlap", "For one series",
         lambda: maxima(OVERLAPPING),
         lambda text: maxima(OVERLAPPING.isel(step=slice(int(number_after("slice(", text)))))[:12],
         BOTH[0]),
    Case(f"{FORECASTS}._report_overlap", "further years",
         lambda: level(OVERLAPPING), lambda: level(OVERLAPPING, pool="step"),
         lambda: gumbel_of(by_lead(OVERLAPPING).ravel()), rtol=1e-5),
    Case(f"{FORECASTS}.forecast_steps", "join up into one series",
         lambda: maxima(SEAMLESS, dim="time"), lambda: maxima(SEAMLESS)[:12], BOTH[0]),
    Case(f"{LONG}._doubt_one_series", "nothing says which series",
         lambda: maxima(RAGGED["wind"]),
         [lambda: maxima(RAGGED, var="wind"), lambda: maxima(record(RAGGED)["wind"])], BOTH),
    Case(f"{LONG}._doubt_one_series", "If it is an ensemble",
         lambda: level(RAGGED["wind"]),
         lambda: level(RAGGED["wind"].assign_coords(member=("obs", TABLE.station)), pool="member"),
         lambda: gumbel_of(BOTH.ravel()), rtol=1e-5),
    Case(f"{LONG}._doubt_one_series", "leave out the duplicate rows",
         lambda: maxima(RAGGED["wind"][np.r_[: A.size, :30]]),
         lambda: maxima(RAGGED["wind"][: A.size]), BOTH[0]),
    Case(f"{LONG}._doubt_one_series", "may hold several stations",
         lambda: level(TAKING_TURNS["wind"]),
         [lambda: level(TAKING_TURNS, var="wind")["wind"],
          lambda: level(record(TAKING_TURNS)["wind"])],
         lambda: [gumbel_of(BOTH[0]), gumbel_of(BOTH[1])], rtol=1e-5),
    Case(f"{LONG}._doubt_one_series", "If it is one series",
         lambda: maxima(TAKING_TURNS["wind"]), lambda: maxima(TAKING_TURNS["wind"], dim="obs"),
         BOTH[::-1].ravel()),
    Case(f"{LONG}.long_table", "Confirm that with dim=",
         lambda: maxima(MOVED), lambda: maxima(MOVED, dim="time"), BOTH[0]),
    Case(f"{LONG}.long_table", "select the rows of one",
         lambda: maxima(MOVED), lambda: maxima(MOVED[MOVED.station == "new"]), BOTH[0, 6:]),
    Case(f"{LONG}.long_table", "count its members as further years",
         lambda: level(MEMBERS), lambda: level(MEMBERS, pool="member")["wind"],
         lambda: gumbel_of(BOTH.ravel()), rtol=1e-5),
    Case(f"{LONG}.long_table", "For a result for",
         lambda: maxima(MEMBERS), lambda: maxima(record(MEMBERS)), BOTH),
    Case("record.layouts.spread.of", "Check the selection",
         lambda: maxima(RAGGED.assign_coords(time=RAGGED.time.where(False))),
         lambda: maxima(RAGGED), BOTH),
    Case("record.layouts.spread._spread", ".chunk()",
         lambda: in_little_memory(RAGGED), lambda: in_little_memory(RAGGED.chunk()), BOTH),
    Case(f"{STATIONS}._ragged", "decode_times=False",
         lambda: maxima(UNDECODED), lambda: maxima(xr.decode_cf(UNDECODED)), BOTH),
    Case(f"{STATIONS}._ragged", "Call that variable 'time'",
         lambda: maxima(TWO_DATES), lambda: maxima(TWO_DATES.rename(seen="time")), BOTH),
    Case(f"{STATIONS}.contiguous_ragged", "profiles within stations",
         lambda: maxima(PROFILES), lambda: maxima(first_level(PROFILES)), BOTH),
    Case(f"{STATIONS}.contiguous_ragged", "Select stations or times after",
         lambda: maxima(RAGGED.sel(station=1)), lambda: maxima(record(RAGGED).sel(station=1)),
         BOTH[1]),
    Case(f"{STATIONS}.indexed_ragged", "Select stations or times after",
         lambda: maxima(INDEXED.sel(station=[1])), lambda: maxima(record(INDEXED).sel(station=1)),
         BOTH[1]),
]
# fmt: on

test_advice = following(CASES)
