"""Small records, and readers of the outside reference numbers."""

import numpy as np
import pandas as pd
import xarray as xr


def annual(values, **attrs):
    """One value a year; a 2-D input is (cell, year)."""
    values = np.asarray(values, float)
    time = xr.date_range("1800", periods=values.shape[-1], freq="YS", unit="s")
    dims = ("cell", "time")[-values.ndim :]
    return xr.DataArray(values, {"time": time}, dims, name="level", attrs=attrs)


def series(values, freq="h", start="2000"):
    """A regular record; a 2-D input is (time, cell)."""
    values = np.asarray(values)
    time = pd.date_range(start, periods=len(values), freq=freq)
    return xr.DataArray(values, {"time": time}, ("time", "cell")[: values.ndim], name="wind")


def daily_noise(years=12, cells=3, seed=0):
    days = pd.date_range("2000", f"{1999 + years}-12-31").size
    return series(8 * np.random.default_rng(seed).weibull(2, (days, cells)), "D")


def reference_case(shared, file, case):
    table = pd.read_csv(shared / "reference" / file)
    return table[table.case == case].set_index("name")


def reference_maxima(shared, column):
    if column == "portpirie":
        table = pd.read_csv(shared / "reference/portpirie.csv")
        return annual(table.level), annual(table.t)
    table = pd.read_csv(shared / "reference/gev_input.csv")
    return annual(table[column]), annual(table.t)


def reference_daily(shared, column):
    """Twenty years of 365 values, each at the middle of its day."""
    values = pd.read_csv(shared / "reference/pot_input.csv")[column].values
    time = xr.date_range("1990-01-01T12", periods=values.size, calendar="noleap")
    return xr.DataArray(values, {"time": time}, name=column)
