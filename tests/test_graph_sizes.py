"""A lazy call computes nothing, and its graph follows the chunks of the record, not its steps."""

from functools import cache

import cloudpickle
import dask.array
import numpy as np
import pytest
import xarray as xr

import xr_extremes as xe
from xr_extremes import spatial, tails, water, wind
from xr_extremes.record.layouts import spread

pytestmark = pytest.mark.filterwarnings("ignore::xr_extremes.ExtremesWarning")

SITES = 24
MODEL = xr.Dataset({"range": 80.0, "smooth": 1.0})
# As (chunks, days in each): a record, one with longer chunks, and one with more of them.
BASE, LONGER, MORE = (6, 365), (6, 730), (12, 365)
# The tasks that a call may have for each chunk, and those that it may have beside these.
TASKS_A_CHUNK, TASKS_BESIDE = 20, 250


@cache
def record(chunks, days):
    time = xr.date_range("1980", periods=chunks * days, freq="D")
    coords = {
        "time": time,
        "lat": ("site", np.linspace(50, 53, SITES), {"units": "degrees_north"}),
        "lon": ("site", np.arange(SITES) % 5.0, {"units": "degrees_east"}),
    }
    values = dask.array.ones((time.size, SITES), chunks=(days, -1))
    return xr.DataArray(values, coords, ("time", "site"), "w", {"units": "m s-1"})


def labelled(da, units):
    return (da + 1).assign_attrs(units=units)


def vane(da):
    """One direction for all sites, in memory."""
    return xr.DataArray(np.arange(da.time.size) % 360.0, {"time": da.time})


def without_leap_days(da):
    time = xr.date_range("1980", periods=da.time.size, freq="D", calendar="noleap")
    return da.assign_coords(time=time)


def files_out_of_order(da):
    by_chunk = da.time.values.reshape(len(da.chunks[0]), -1)
    return da.assign_coords(time=np.random.default_rng(0).permutation(by_chunk).ravel())


def forecasts(da):
    lead = np.arange(SITES).astype("m8[h]").astype("m8[ns]")
    return xr.DataArray(da.data, {"time": da.time.values, "step": lead}, name="w")


def long_table(da, by_time):
    time, station = np.meshgrid(da.time, np.arange(SITES), indexing="ij" if by_time else "xy")
    values = dask.array.ones(da.size, chunks=da.size // da.data.npartitions)
    coords = {"time": ("obs", time.ravel()), "station": ("obs", station.ravel())}
    return xr.DataArray(values, coords, "obs", "w")


def dates_by_station(da):
    time = ("station", "obs"), np.tile(da.time, (SITES, 1))
    return xr.DataArray(da.data.T, {"time": time}, ("station", "obs"), "w")


def members(da):
    return xr.concat([da, da + 1], "member")


def fit(da, *args, **options):
    return da.extremes.fit(*args, **options).extremes


def by_sector(da):
    return fit(da, "exponential", direction=labelled(da, "degree"))


def rain(da):
    return da.assign_attrs(units="mm").extremes


RECORD_SHAPED = {
    "detrend": water.detrend,
    "detrend, options": lambda da: water.detrend(da, 1982, bandwidth=5, dim="time"),
    "detrend, unsorted": lambda da: water.detrend(files_out_of_order(da)),
    "detrend, cftime": lambda da: water.detrend(without_leap_days(da)),
    "potential wind": lambda da: wind.potential_wind(da, 0.1),
    "Charnock": lambda da: wind.pseudo_wind_from_charnock(da, 0.02),
    "stress": lambda da: wind.pseudo_wind_from_stress(labelled(da, "Pa")),
    "roughness": lambda da: wind.roughness_from_stress(labelled(da, "Pa"), da),
    "components": lambda da: wind.speed_and_direction(da, da),
    "pseudo-observations": lambda da: spatial.pseudo_observations(da, spatial.scedasis(da)),
}
REDUCED = {
    "months": lambda da: da.extremes.block_maxima("MS"),
    "winter minima": lambda da: da.extremes.block_maxima(months=[12, 1, 2], minima=True),
    "sectors": lambda da: da.extremes.block_maxima(direction=labelled(da, "degree")),
    "one vane": lambda da: da.extremes.peaks(direction=vane(da)),
    "durations": lambda da: rain(da).block_maxima(durations=["1D", "3D"]),
    "reversed": lambda da: da[::-1].extremes.peaks(),
    "unsorted": lambda da: files_out_of_order(da).extremes.peaks(),
    "pool": lambda da: members(da).extremes.peaks(pool="member"),
    "lazy threshold": lambda da: da.extremes.peaks(da.isel(time=0, drop=True)),
    "named threshold": lambda da: da.extremes.peaks("ks", decluster="runs"),
    "forecasts": lambda da: forecasts(da).extremes.block_maxima(),
    "rows by station": lambda da: long_table(da, by_time=False).extremes.as_record(),
    "rows by time": lambda da: long_table(da, by_time=True).extremes.as_record(),
    "dates by station": lambda da: dates_by_station(da).extremes.as_record(),
    "tail": lambda da: fit(da, "gw").return_level(100, ci=0.9),
    "bootstrap": lambda da: fit(da).return_level(100, ci=0.9, interval="bootstrap"),
    "period": lambda da: fit(da, "gpd").return_period(3),
    "power": lambda da: da.extremes.fit("exponential", power="weibull"),
    "trend": lambda da: fit(da, trend="linear").return_level(100, at=1982),
    "regional": lambda da: da.extremes.fit(regional=True),
    "scaling": lambda da: rain(da).fit(durations=["1D", "2D", "4D"], scaling="simple"),
    "smoothed": lambda da: by_sector(da).smooth_sectors(),
    "combined": lambda da: by_sector(da).combine_sectors().extremes.return_level(100),
    "mixed": lambda da: xe.combine_fits([da.extremes.fit(), (da + 1).extremes.fit()]),
    "interpolated": lambda da: fit(da).interpolate(resolution=50_000),
    "goodness": lambda da: da.extremes.anderson_darling(),
    "record check": lambda da: da.extremes.record_check(),
    "threshold scan": lambda da: da.extremes.threshold_scan([2, 3]),
    "parts": lambda da: tails.split_record(da, 2),
    "plausible": tails.plausible_tail,
    "space test": spatial.space_test,
    "variogram": spatial.variogram,
    "max-stable": spatial.fit_max_stable,
    "fields": lambda da: spatial.simulate(MODEL, da.extremes.fit(), 10),
    "areal": lambda da: spatial.areal_return_period(MODEL, da.extremes.fit(), 3),
}
CALLS = RECORD_SHAPED | REDUCED


@pytest.mark.parametrize("name", CALLS)
def test_the_graph_follows_the_chunks(name, no_compute, monkeypatch):
    tasks = {}
    for chunks, days in (BASE, LONGER, MORE):
        # Tables are spread out in chunks as large as those of the record.
        monkeypatch.setattr(spread, "_CHUNK_BYTES", 8 * SITES * days)
        da = record(chunks, days)
        with no_compute():
            result = CALLS[name](da)
        tasks[chunks, days] = len(result.__dask_graph__())
        if name in RECORD_SHAPED:
            assert dict(result.chunksizes) == dict(da.chunksizes)
    assert tasks[BASE] <= TASKS_BESIDE + TASKS_A_CHUNK * BASE[0]
    assert tasks[MORE] - tasks[BASE] <= TASKS_A_CHUNK * (MORE[0] - BASE[0])
    assert tasks[LONGER] <= 1.1 * tasks[BASE]


@pytest.mark.parametrize("name", ["one vane", "detrend", "durations", "tail"])
def test_the_graph_holds_a_few_copies_of_the_time_axis_at_most(name):
    da = record(*MORE)
    graph = dict(CALLS[name](da).__dask_graph__())
    assert len(cloudpickle.dumps(graph)) < 6 * da.time.nbytes


def test_one_vane_serves_every_chunk_of_sites():
    da = record(*BASE)
    da = da.copy(data=np.random.default_rng(0).gumbel(size=da.shape))
    found = da.chunk(time=500, site=10).extremes.block_maxima(direction=vane(da), sectors=4)
    east = da.where((vane(da) >= 45) & (vane(da) < 135)).resample(time="YS").max()
    np.testing.assert_array_equal(found.value.sel(sector=90).transpose(..., "site"), east)


@pytest.mark.parametrize("chunks", [{"obs": 100}, {"station": 5}, {"obs": 300, "station": 7}])
def test_a_table_is_the_same_however_it_is_cut(chunks, monkeypatch):
    monkeypatch.setattr(spread, "_CHUNK_BYTES", 8 * SITES * 70)
    table = dates_by_station(record(2, 365))
    values = np.random.default_rng(0).random(table.shape)
    time = table.time.copy()
    time[3, 400:] = np.datetime64("NaT", "ns")
    lazy = xr.Variable(table.dims, values.copy()).chunk(chunks)
    found = xr.DataArray(lazy, {"time": time.variable}, name="w").extremes.as_record()
    values[3, 400:] = np.nan
    np.testing.assert_array_equal(found.transpose("station", "time"), values)
