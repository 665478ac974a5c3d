"""Advice from `xe.tails`, `xe.wind`, `xe.water` and `xe.synthetic`."""

from functools import cache

import numpy as np
import pandas as pd
import xarray as xr
from advice.harness import Case, following, number_after
from advice.records import ANNUAL, DAILY, DAILY_GAUGES, LEVEL, fit, of, peak_fit, truth

from xr_extremes import synthetic, tails, water, wind

NOON = DAILY.assign_coords(time=DAILY.time + np.timedelta64(12, "h"))
WINTERS = NOON.sel(time=NOON.time.dt.month <= 3)
WINTER_DAYS = 90.25

HOURS = np.arange(240)
TIDE = xr.DataArray(
    np.cos(2 * np.pi * (HOURS - 3) / 12),
    {"time": pd.date_range("2000", periods=240, freq="h")},
    attrs={"units": "m"},
)
SEA_LEVEL = ANNUAL.copy(data=0.01 * np.arange(60))

U = xr.DataArray([3.0, 3, 3], {"lat": [52.1, 52.2, 52.3]}, attrs={"units": "m s-1"})
V = U.copy(data=[4.0, 4, 4])
ROUNDED_V = V.assign_coords(lat=[52.1, *np.float32([52.2, 52.3])])
FROM_SOUTH_WEST = [[5] * 3, [180 + np.degrees(np.arctan(3 / 4))] * 3]


@cache
def tail():
    return tails.plausible_tail(DAILY)


def true_level(of_tail, fraction=0.03):
    options = {"period": 50, "dists": ["exponential"], "fractions": [fraction], "runs": 20}
    found = tails.compare_tails(of_tail, 40, 10, **options)
    return found.true_level + found.bias.sel(case="full")


def part_level(data, **options):
    parts = tails.split_record(data, 20, **options)
    return of(peak_fit(parts, threshold=16)).mean()


def from_components(u=U, v=V):
    return wind.speed_and_direction(u, v).to_dataarray()


def named(data, name):
    return data.assign_attrs(standard_name=name)


def made(n=1, years=1, **options):
    return synthetic.wind_stations(n, years, **options).wind_speed


def in_kmh(data):
    return (3.6 * data).assign_attrs(units="km/h")


CASES = [
    Case("tails.comparison.compare_tails", "one site",
         lambda: true_level(tails.plausible_tail(DAILY_GAUGES[:2])),
         lambda: true_level(tails.plausible_tail(DAILY_GAUGES[:2]).isel(station=0)), LEVEL, 0.03),
    # Rounded to the nearest, the limit in the message could lie beyond the limit itself.
    Case("tails.comparison.compare_tails", "at most", lambda: true_level(tail(), 0.2),
         lambda text: true_level(tail(), number_after("at most", text)), LEVEL, 0.03),
    Case("tails.plausible._fit_cells", "distinct top values",
         lambda: tails.plausible_tail(DAILY, 0.002),
         lambda: tails.plausible_level(tail(), 50), LEVEL, 0.03),
    Case("tails.plausible.plausible_tail", "negate its levels",
         lambda: tails.plausible_tail(40 - DAILY, minima=True),
         lambda: -tails.plausible_level(tails.plausible_tail(-(40 - DAILY)), 50), 40 - LEVEL,
         atol=1),
    # By default `resample` starts at midnight, and `asfreq` then finds none of these values.
    Case("tails.subsamples.split_record", "origin='start'", lambda: part_level(WINTERS),
         lambda: tails.split_record(WINTERS.resample(time="24h", origin="start").asfreq(), 10)
         .count("time"), 10 * WINTER_DAYS, 0.01),
    Case("tails.subsamples.split_record", "end to end", lambda: part_level(WINTERS),
         lambda: part_level(WINTERS.drop_vars("time"),
         step=pd.Timedelta(days=365.25 / WINTER_DAYS)),
         truth(share=WINTER_DAYS / 365.25), 0.03),
    Case("tails.subsamples.split_record", "two or more parts",
         lambda: tails.split_record(DAILY, 30),
         lambda: part_level(DAILY), LEVEL, 0.01),
    Case("tails.subsamples.transformed_maxima", "`record_check`",
         lambda: tails.transformed_maxima(fit()), lambda: fit().extremes.record_check().dx,
         -np.log(60 * -np.log(59.5 / 60)), atol=0.1),
    Case("water.high_tides", "Select one", lambda: water.high_tides(TIDE.expand_dims(site=[1, 2])),
         lambda: water.high_tides(TIDE.expand_dims(site=[1, 2]).sel(site=1)), np.ones(20)),
    Case("water.high_tides", "longer", lambda: water.high_tides(TIDE[:12]),
         lambda: water.high_tides(TIDE), np.ones(20)),
    Case("water.detrend", "among them", lambda: water.detrend(SEA_LEVEL, 2050),
         lambda text: water.detrend(SEA_LEVEL, int(number_after(" to", text))), 0.59),
    Case("wind.fields._factor", "Convert it", lambda: from_components(U.assign_attrs(units="Bft")),
         lambda: from_components(), FROM_SOUTH_WEST),
    Case("wind.fields.check_components", "same points",
         lambda: from_components(U, V.rename(lat="lat_v")),
         lambda: from_components(U, V.rename(lat="lat_v").interp(lat_v=U.lat)), FROM_SOUTH_WEST),
    Case("wind.fields.check_components", "eastward one first",
         lambda: from_components(named(V, "northward_wind"), named(U, "eastward_wind")),
         lambda: from_components(named(U, "eastward_wind"), named(V, "northward_wind")),
         FROM_SOUTH_WEST),
    Case("wind.conversions._warn_of_one_label", "State its units",
         lambda: from_components(in_kmh(U), (3.6 * V).drop_attrs()),
         lambda: from_components(in_kmh(U), in_kmh(V)), FROM_SOUTH_WEST),
    Case("wind.fields._require_one_grid", "`xr.align`", lambda: from_components(U, V[1:]),
         lambda: from_components(*xr.align(U, V[1:])), np.array(FROM_SOUTH_WEST)[:, 1:]),
    # Plain `xr.align` would keep only the one latitude that is equal to the last bit.
    Case("wind.fields._require_one_grid", "join='override'", lambda: from_components(U, ROUNDED_V),
         lambda: from_components(*xr.align(U, ROUNDED_V, join="override")), FROM_SOUTH_WEST),
    Case("synthetic.record.check_whole", "pass an int", lambda: made(years=1.0),
         lambda: made(years=1).time.size, 8760),
    Case("synthetic.record.check_whole", "too small", lambda: made(0),
         lambda: made(1).shape, (8760, 1)),
    Case("synthetic.record.hourly_times", "pass, say", lambda: made(start="spring"),
         [lambda: made(start=1991).time.dt.year[0],
          lambda: made(start="1991-07-01").time.dt.year[0]],
         1991),
    Case("synthetic.record._chunk_sizes", "not understood", lambda: made(chunks=8760),
         [lambda: made(chunks="auto"), lambda: made(chunks={"time": 8760})], made),
    Case("synthetic.record._chunk_sizes", "record lacks", lambda: made(chunks={"lat": 1}),
         lambda: made(chunks={"station": 1}), made),
    Case("synthetic.record._chunk_sizes", "or -1", lambda: made(chunks={"time": 0}),
         lambda: made(chunks={"time": -1}), made),
]  # fmt: skip

test_advice = following(CASES)
