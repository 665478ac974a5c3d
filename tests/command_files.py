"""Small records for the tests of the command, and a way to run it in this process."""

import io
import shlex
from contextlib import redirect_stderr, redirect_stdout
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from xr_extremes.cli.main import main

IDS = ["007", "010", "06260", "A1", "B2", "C3", "D4", "E5"]
NAMES = ["Den Helder", "Texel", "De Bilt", "Eelde", "Beek", "Twente", "Hoek", "Vlissingen"]


class Ran(NamedTuple):
    status: int
    out: str
    err: str


def run(line):
    with redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()) as err:
        status = main(shlex.split(line))
    return Ran(status, out.getvalue(), err.getvalue())


def levels_of(line):
    """The levels that a command writes to NetCDF."""
    ran = run(f"levels {line} --output levels.nc --debug")
    assert ran.status == 0
    data = xr.load_dataset("levels.nc", decode_coords="all")
    return data[next(iter(data.data_vars))]


def _values(shape, seed):
    return np.random.default_rng(seed).gumbel(15, 2, shape)


def grid():
    """30 years of monthly gusts."""
    time = pd.date_range("1990", periods=360, freq="MS")
    coords = {"time": time, "lat": [52.0, 53.0], "lon": [4.0, 5.0, 6.0]}
    return xr.Dataset(
        {"gust": (tuple(coords), _values((360, 2, 3), 1), {"units": "m s-1"})}, coords
    )


def stations():
    """30 annual maxima at each of eight stations."""
    places = np.random.default_rng(0).uniform((4, 51), (6, 53), (8, 2)).round(2)
    coords = {
        "time": pd.date_range("1990", periods=30, freq="YS"),
        "station": IDS,
        "name": ("station", NAMES),
        "lon": ("station", places[:, 0]),
        "lat": ("station", places[:, 1]),
    }
    return xr.Dataset(
        {"gust": (("time", "station"), _values((30, 8), 2), {"units": "m s-1"})}, coords
    )


def winds():
    """12 years of daily wind components in two cells."""
    coords = {"time": pd.date_range("2000", "2011-12-31"), "lat": [52.0], "lon": [4.0, 5.0]}
    u, v = np.random.default_rng(3).normal(0, 6, (2, len(coords["time"]), 1, 2))
    attrs = {"units": "m s-1"}
    return xr.Dataset({"u10": (tuple(coords), u, attrs), "v10": (tuple(coords), v, attrs)}, coords)


def write_grib(path, data, **keys):
    """Add a message for each time of the grid's gusts."""
    import eccodes

    message = eccodes.codes_grib_new_from_samples("regular_ll_sfc_grib2")
    layout = {"Ni": 3, "Nj": 2, "jScansPositively": 1, "packingType": "grid_ieee"}
    for end, lat, lon in (("First", 52.0, 4.0), ("Last", 53.0, 6.0)):
        layout[f"latitudeOf{end}GridPointInDegrees"] = lat
        layout[f"longitudeOf{end}GridPointInDegrees"] = lon
    layout |= {"iDirectionIncrementInDegrees": 1.0, "jDirectionIncrementInDegrees": 1.0}
    for key, value in {**layout, "shortName": "gust", **keys}.items():
        eccodes.codes_set(message, key, value)
    with open(path, "ab") as file:
        for time, field in zip(data.indexes["time"], data.gust.values, strict=True):
            eccodes.codes_set(message, "dataDate", int(f"{time:%Y%m%d}"))
            eccodes.codes_set(message, "dataTime", 0)
            eccodes.codes_set_values(message, field.ravel())
            eccodes.codes_write(message, file)
    eccodes.codes_release(message)
