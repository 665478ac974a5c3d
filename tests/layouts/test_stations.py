"""CF's time series layouts and long tables give one result a station."""

import geopandas as gpd
import layout_builders as build
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from layout_builders import assert_same_levels, level, stations

import xr_extremes as xe
from xr_extremes.record.layouts import spread

PLAIN = stations(n=3)
PLAIN.gust[:2920, 1] = PLAIN.gust[-1460:, 2] = np.nan
RAGGED = [build.contiguous, build.indexed, build.incomplete, build.long_table]


def alone(ds, **options):
    """The level of each station from its own values only."""
    each = (ds.gust.sel(station=name).dropna("time") for name in ds.station.values)
    return [float(level(series, **options)) for series in each]


def joined(*series):
    parts = [one.assign_coords(station=[f"s{i}"]) for i, one in enumerate(series)]
    return xr.concat(parts, "station", join="outer").transpose("time", ...)


@pytest.mark.parametrize("layout", [build.orthogonal, *RAGGED])
def test_from_a_file_to_a_map(layout, tmp_path):
    layout(PLAIN).to_netcdf(tmp_path / "in.nc")
    with xr.open_dataset(tmp_path / "in.nc") as ds:
        np.testing.assert_allclose(level(ds, dist="exponential"), alone(PLAIN, dist="exponential"))
        np.testing.assert_allclose(level(ds.chunk()), alone(PLAIN))
        ds.extremes.fit("gumbel").extremes.return_level(50).extremes.to_vector(tmp_path / "a.gpkg")
    found = gpd.read_file(tmp_path / "a.gpkg")
    assert found["name" if "name" in found else "station"].tolist() == ["s0", "s1", "s2"]
    assert found.geometry.x.tolist() == [4, 5, 6]
    np.testing.assert_allclose(found.filter(like="gust").squeeze(), alone(PLAIN), rtol=1e-6)


def test_a_single_series_keeps_its_id():
    for one in (build.orthogonal(PLAIN).isel(station=0), build.long_table(PLAIN.isel(station=[0]))):
        found = level(one).extremes.to_geodataframe()
        assert found.geometry.x.tolist() == [4]
        assert "s0" in found.iloc[0].tolist()


@pytest.mark.parametrize("layout", RAGGED[:3])
def test_values_stay_lazy_and_come_a_few_stations_at_a_time(layout, no_compute, monkeypatch):
    monkeypatch.setattr(spread, "_CHUNK_BYTES", 2 * PLAIN.time.size * 8)
    ds = layout(PLAIN)
    ds["gust"] = ds.gust.variable.chunk({"obs": 5000})
    with no_compute():
        record, lazy = ds.extremes.as_record(), level(ds)
    assert record.chunksizes["station"] == (2, 1)
    np.testing.assert_allclose(lazy, alone(PLAIN))


def test_a_table_too_large_for_memory(monkeypatch):
    monkeypatch.setattr(spread, "_MOST_BYTES", 0)
    monkeypatch.setattr(spread, "_MOST_GROWTH", 1)
    with pytest.raises(ValueError, match=r"\.chunk\(\)"):
        level(build.contiguous(PLAIN))
    np.testing.assert_allclose(level(build.contiguous(PLAIN).chunk()), alone(PLAIN))


@pytest.mark.parametrize("layout", RAGGED)
def test_stations_that_report_at_other_minutes(layout):
    ds = joined(stations(1, 1), stations(2, 1, start="2001-01-01 00:10"))
    for dist in ("gumbel", "exponential"):
        with pytest.warns(xe.RecordWarning, match="00:10:00 at most"):
            found = level(layout(ds), dist=dist)
        np.testing.assert_allclose(found, alone(ds, dist=dist))
    rounded = layout(ds)
    rounded["time"] = rounded.time.dt.floor("6h")
    np.testing.assert_allclose(level(rounded), alone(ds))


def test_stations_with_other_steps_share_an_even_axis():
    ds = joined(stations(1, 1, 1, "2h"), stations(2, 1, 1, "3h"))
    record = build.contiguous(ds).extremes.as_record()
    assert (record.time.diff("time") == np.timedelta64(1, "h")).all()
    np.testing.assert_array_equal(record.gust.dropna("time", how="all"), ds.gust)


def test_dated_peaks_of_water_years():
    rng = np.random.default_rng(0)
    starts = pd.date_range("1980-10-01", periods=30, freq="YS-OCT")
    flows = rng.gumbel(100, 20, (2, 30))
    days = [starts + pd.to_timedelta(rng.integers(0, 365, 30), "D") for _ in flows]
    rows = {"site_no": np.repeat([7, 9], 30), "date": np.concatenate(days), "gust": flows.ravel()}
    with pytest.warns(xe.RecordWarning, match="stamps of its own"):
        found = level(pd.DataFrame(rows).to_xarray())
    np.testing.assert_allclose(
        found, level(xr.DataArray(flows, {"year": starts.year}, ("a", "year")))
    )


def test_lists_of_storms_are_not_given_a_length_silently():
    with pytest.warns(xe.RecordWarning, match="years="):
        level(build.contiguous(PLAIN.where(PLAIN.gust > 19)), dist="exponential")


@pytest.mark.parametrize("layout", [build.contiguous, build.indexed, build.long_table])
def test_an_array_that_lost_its_stations(layout):
    ds = layout(PLAIN).set_coords("time")
    with pytest.raises(ValueError, match="on the Dataset with var=.*as_record"):
        level(ds.gust)
    assert_same_levels(ds.extremes.as_record().gust, PLAIN)
    np.testing.assert_allclose(level(ds, var="gust"), alone(PLAIN))


def test_lost_stations_without_a_shared_stamp(tmp_path):
    late, early = stations(1, 1, 4, start="2005-01-01"), stations(2, 1, 4)
    with pytest.warns(xe.RecordWarning, match="jumps back"):
        level(build.contiguous(joined(late, early)).gust)
    build.contiguous(joined(early, late)).set_coords(["lon", "lat"]).to_netcdf(tmp_path / "a.nc")
    with xr.open_dataset(tmp_path / "a.nc") as ds:
        ds.gust.encoding["coordinates"] = "time lon lat"
        with pytest.warns(xe.RecordWarning, match="lost its positions"):
            level(ds.gust)
        assert level(ds.gust, dim="obs").ndim == 0


@pytest.mark.parametrize("layout", [build.contiguous, build.indexed])
@pytest.mark.parametrize("station", [1, [1]])
def test_a_selection_that_breaks_a_ragged_array(layout, station):
    with pytest.raises(ValueError, match="after `.extremes.as_record"):
        level(layout(PLAIN).isel(station=station))
    found = level(layout(PLAIN).extremes.as_record().isel(station=station))
    np.testing.assert_allclose(found, alone(PLAIN)[1])


def test_long_tables_of_other_shapes():
    rows = build.table(PLAIN)
    for ds in (
        rows.set_index("time").to_xarray(),
        rows.sample(frac=1, random_state=0).to_xarray(),
        rows.rename(columns={"station": "town"}).drop(columns=["lon", "lat"]).to_xarray(),
        rows.drop(columns="station").to_xarray(),
        rows.astype({"station": "category"}).to_xarray(),
        rows.assign(time=rows.time.dt.tz_localize("UTC")).to_xarray(),
        rows.to_xarray().set_coords(["time", "station"]).gust,
    ):
        np.testing.assert_allclose(level(ds), alone(PLAIN))


def test_packed_whole_numbers():
    ds = build.contiguous(PLAIN)
    packed = (100 * ds.gust).round().astype("i2").assign_attrs(scale_factor=0.01)
    np.testing.assert_allclose(level(ds.assign(gust=packed)), alone(PLAIN.round(2)), rtol=1e-5)


def test_a_row_that_occurs_twice():
    rows = build.table(PLAIN)
    twice = pd.concat([rows, rows[:3]], ignore_index=True)
    with pytest.raises(ValueError, match="One station has two values at 2001-01-01"):
        level(twice.to_xarray())
    assert_same_levels(twice.drop_duplicates(["station", "time"]).to_xarray(), PLAIN)


def test_a_mast_that_was_moved_stays_one_series():
    one = PLAIN.gust.isel(station=0, drop=True)
    moved = one.assign_coords(station=xr.where(one.time.dt.year < 2005, "old", "new"))
    with pytest.warns(xe.RecordWarning, match="dim='time'"):
        assert level(moved) == level(one)
    assert level(moved, dim="time") == level(one)


def test_columns_that_only_look_like_stations():
    one = PLAIN.gust.isel(station=0, drop=True)
    assert level(xr.Dataset({"gust": one, "gauge": one.round(1), "id": one.astype(int)})) == level(
        one
    )
    highest = PLAIN.gust.isel(station=PLAIN.gust.argmax("station")).drop_vars(["lon", "lat"])
    with pytest.warns(xe.RecordWarning, match="one series"):
        assert level(highest) == level(PLAIN.gust.max("station"))


def test_a_real_table_of_annual_maxima(shared):
    rows = pd.read_csv(shared / "data/networks/swiss_rain.csv")
    site, year, value = (rows.columns[0], "year", rows.columns[-1])
    wide = rows.set_index([year, site])[value].to_xarray()
    np.testing.assert_allclose(level(rows.rename(columns={value: "gust"}).to_xarray()), level(wide))
