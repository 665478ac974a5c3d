"""The same storms give the same level, however they are stored."""

import layout_builders as build
import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

LAYOUTS = {
    "plain": lambda ds: ds,
    "array": lambda ds: ds.gust,
    "renamed": lambda ds: ds.rename(time="valid_time", station="site"),
    "absent rows": lambda ds: ds.dropna("time", how="all"),
    "cftime": lambda ds: ds.convert_calendar("proleptic_gregorian", use_cftime=True),
    "ragged cftime": lambda ds: build.contiguous(ds.convert_calendar("julian", use_cftime=True)),
    "periods": lambda ds: ds.assign_coords(time=ds.indexes["time"].to_period()),
    "forecasts": lambda ds: build.forecasts(ds, 3),
    "forecast array": lambda ds: build.forecasts(ds, 2).gust.drop_vars("valid_time"),
    "stacked forecasts": lambda ds: build.forecasts(ds, 3).stack(row=["time", "step"]),
    "year by day": build.year_by_day,
    "stacked stations": lambda ds: ds.stack(row=["station", "time"]),
    "stacked cells": lambda ds: ds.drop_vars("station").set_index(station=["lat", "lon"]),
    "orthogonal": build.orthogonal,
    "incomplete": build.incomplete,
    "contiguous": build.contiguous,
    "indexed": build.indexed,
    "long table": build.long_table,
}


@st.composite
def records(draw):
    """Eight years at up to three stations, with an outage at each and one at all."""
    ds = build.stations(draw(st.integers(0, 999)), draw(st.integers(1, 3)), freq="D")
    for station in [*range(ds.station.size), slice(None)]:
        start = draw(st.integers(0, ds.time.size))
        ds.gust[start : start + draw(st.integers(0, 300)), station] = np.nan
    return ds


def reordered(data, draw):
    """Any order of dimensions and of rows, but for the rows that a count assigns to stations."""
    rng = np.random.default_rng(draw(st.integers(0, 99)))
    rows = max(data.dims, key=data.sizes.get)
    size = data.sizes[rows]
    if "row_size" not in getattr(data, "data_vars", ()):
        orders = [slice(None), slice(None, None, -1), rng.permutation(size)]
        data = data.isel({rows: orders[draw(st.integers(0, 2))]})
    data = data.transpose(*draw(st.permutations(list(data.dims))))
    return data.chunk({rows: size // 2 + 1}) if draw(st.booleans()) else data


@pytest.mark.parametrize("name", LAYOUTS)
@settings(max_examples=3)
@given(plain=records(), in_tree=st.booleans(), choices=st.data())
def test_every_layout_gives_the_same_level(name, plain, in_tree, choices):
    data = reordered(LAYOUTS[name](plain), choices.draw)
    for options in ({"dist": "gumbel"}, {"dist": "exponential", "rate": 3}):
        if in_tree and isinstance(data, xr.Dataset):
            tree = xr.DataTree.from_dict({"a/b": data})
            found = tree.extremes.return_level(50, **options)["a/b"].gust
        else:
            found = build.level(data, **options)
        expected = build.level(plain, **options)
        assert np.isfinite(expected).all()
        np.testing.assert_allclose(found.values.ravel(), expected, rtol=1e-9)
