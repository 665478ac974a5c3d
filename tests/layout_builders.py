"""One record of stations, stored in each of the layouts that are accepted."""

import numpy as np
import pandas as pd
import xarray as xr


def stations(seed=0, n=2, years=8, freq="6h", start="2001-01-01"):
    time = pd.date_range(start, f"{int(start[:4]) + years}", freq=freq, inclusive="left")
    rng = np.random.default_rng(seed)
    gust = rng.weibull(2, (time.size, n)) * (8 + np.arange(n))
    return xr.Dataset(
        {"gust": (("time", "station"), gust, {"units": "m s-1"})},
        {
            "time": time,
            "station": [f"s{i}" for i in range(n)],
            "lon": ("station", 4.0 + np.arange(n)),
            "lat": ("station", 52.0 + np.arange(n)),
        },
    )


def table(ds):
    """A row for each value that is there, one station after another."""
    return ds.to_dataframe(["station", "time"]).dropna(subset="gust").reset_index()


def _described(ds):
    return {
        "name": ("station", ds.station.values.astype("S"), {"cf_role": "timeseries_id"}),
        "lon": ("station", ds.lon.values, {"standard_name": "longitude"}),
        "lat": ("station", ds.lat.values, {"standard_name": "latitude"}),
    }


def _rows(ds, rows):
    values = {name: ("obs", rows[name].to_numpy(), ds[name].attrs) for name in ds.data_vars}
    return xr.Dataset(values | _described(ds), {"time": ("obs", rows["time"].to_numpy())})


def orthogonal(ds):
    return ds.drop_vars(["station", "lon", "lat"]).assign(_described(ds)).transpose()


def contiguous(ds):
    counts = ds.gust.count("time").values
    return _rows(ds, table(ds)).assign(row_size=("station", counts, {"sample_dimension": "obs"}))


def indexed(ds):
    rows = table(ds).sort_values("time")
    index = ds.indexes["station"].get_indexer(rows["station"])
    return _rows(ds, rows).assign(which=("obs", index, {"instance_dimension": "station"}))


def incomplete(ds):
    rows = table(ds)
    rows["obs"] = rows.groupby("station").cumcount()
    padded = rows.set_index(["station", "obs"])[["time", *ds.data_vars]].to_xarray()
    return padded.drop_vars(["station", "obs"]).set_coords("time").assign(_described(ds))


def long_table(ds):
    return table(ds).to_xarray()


def forecasts(ds, steps=4):
    """Each start has the next `steps` values."""
    step = ds.time.values[1] - ds.time.values[0]
    folded = ds.coarsen(time=steps).construct(time=("start", "step"))
    folded = folded.rename(time="valid_time").rename(start="time")
    starts = folded.valid_time.values[:, 0] - step
    return folded.assign_coords(time=starts, step=pd.to_timedelta(step * np.arange(1, steps + 1)))


def year_by_day(ds):
    days = {"year": ds.time.dt.year, "day": ds.time.dt.dayofyear, "hour": ds.time.dt.hour}
    return ds.assign_coords(days).drop_vars("time").set_index(time=list(days))


def level(data, **options):
    found = data.extremes.return_level(50, **{"dist": "gumbel"} | options)
    return found if isinstance(found, xr.DataArray) else found["gust"]


def assert_same_levels(data, plain, **options):
    for dist in ("gumbel", "exponential"):
        found, expected = (level(one, dist=dist, **options) for one in (data, plain))
        assert np.isfinite(expected).all()
        np.testing.assert_allclose(found, expected, rtol=1e-9)
