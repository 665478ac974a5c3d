"""The files of agencies as they are served, and real tables."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from table_files import opened

import xr_extremes as xe

KNMI_HOURS = """# SOURCE: ROYAL NETHERLANDS METEOROLOGICAL INSTITUTE (KNMI)
# STN         LON(east)   LAT(north)  ALT(m)      NAME
# 260         5.180       52.100      1.90        De Bilt
# STN,YYYYMMDD,   HH,   DD,   FH,   RH,    T
  260,20231231,   22,  360,   50,   -1,   -1
  260,20231231,   23,  990,   10,   12,   15
  260,20231231,   24,    0,    0,     ,   20
"""
USGS_DAYS = """#    USGS 01594440 PATUXENT RIVER NEAR BOWIE, MD
agency_cd\tsite_no\tdatetime\t68478_00060_00003\t68478_00060_00003_cd
5s\t15s\t20d\t14n\t10s
USGS\t01594440\t2020-01-01\t250\tA
USGS\t01594440\t2020-01-02\tIce\tP
# Data provided for site 01646500
agency_cd\tsite_no\tdatetime\t11_00065_00003\t11_00065_00003_cd\t12_00060_00003\t12_00060_00003_cd
5s\t15s\t20d\t14n\t10s\t14n\t10s
USGS\t01646500\t2020-01-02\t3.125\tA\t9000\tA:e
"""


def test_knmi_hours():
    ds = opened(KNMI_HOURS * 2).sel(station="260")
    np.testing.assert_array_equal(ds.time, pd.date_range("2023-12-31 21:00", periods=3, freq="h"))
    np.testing.assert_array_equal(ds.wind_direction, [360, np.nan, np.nan])
    np.testing.assert_array_equal(ds.wind_speed, [5, 1, 0])
    np.testing.assert_array_equal(ds.precipitation, [0, 1.2, np.nan])
    np.testing.assert_array_equal(ds.temperature, [-0.1, 1.5, 2])
    assert (ds.lon, ds.lat, ds.alt, ds["name"]) == (5.18, 52.1, 1.9, "De Bilt")
    assert list(opened(KNMI_HOURS, var=["fh", "temperature"])) == ["wind_speed", "temperature"]


def test_knmi_days_equal_the_netcdf_file(shared):
    ds = xe.open_table(shared / "data/stations/knmi_raw/etmgeg_251.txt.gz").sel(station="251")
    expected = xr.load_dataset(shared / "data/stations/knmi_daily.nc").sel(station=251)
    for name, values in expected.dropna("time", how="all").items():
        np.testing.assert_allclose(ds[name].reindex(time=values.time), values, rtol=1e-6)
        assert ds[name].units == values.units


def test_usgs_days_of_two_sites():
    ds = opened(USGS_DAYS)
    np.testing.assert_array_equal(ds.discharge, [[250, np.nan], [np.nan, 9000]])
    assert ds.gage_height.sel(station="01646500").max() == 3.125
    assert ds["name"].values.tolist() == ["PATUXENT RIVER NEAR BOWIE, MD", ""]
    assert ds.discharge_cd.values.tolist() == [["A", ""], ["P", "A:e"]]


def test_usgs_partial_dates_stay_in_their_water_year():
    text = "site_no\tpeak_dt\tpeak_va\n01\t1920-00-00\t900\n01\t1920-11-00\t800\n"
    np.testing.assert_array_equal(opened(text).time, pd.to_datetime(["1920-04-01", "1920-11-01"]))


def test_usgs_peaks(shared):
    with pytest.warns(xe.RecordWarning, match="code 8"):
        ds = xe.open_table(shared / "data/series/usgs_annual_peaks.txt")
    assert (ds.peak_va.count(), ds.station.item()) == (20, "01594440")
    assert ds.extremes.return_level(100).peak_va.item() == pytest.approx(20_493, abs=1)


def test_potsdam_with_its_dry_hours(shared):
    path = shared / "data/series/potsdam_hourly_rain.csv"
    rain = xe.open_table(path, absent=0, span=("1996", "2017")).rain_mm
    assert (rain.size, rain.isnull().sum(), rain.units) == (192_864, 1499, "mm")
    assert rain.sum() == pytest.approx(12_766.3)


def test_durations_become_a_dimension(shared):
    ds = xe.open_table(shared / "data/series/potsdam_annual_maxima.csv")
    assert ds.intensity_mm_h.sel(year=1997, duration=pd.Timedelta("1h")) == 12.5


def test_a_network_with_its_second_table(shared):
    folder = shared / "data/networks"
    ds = xe.open_table(folder / "swiss_rain.csv", stations=folder / "swiss_rain_stations.csv")
    site = ds.rain_mm.sel(station="7", year=1963)
    assert dict(ds.sizes) == {"year": 47, "station": 79}
    assert (site, site.x, site.y, site.alt, site.x.units) == (27.2, 661.13, 233.825, 511, "km")


def test_maxima_without_years(shared):
    path = shared / "data/networks/maxwind.csv"
    expected = pd.read_csv(path).groupby("site").speed.sum()
    found = xe.open_table(path, step="1YS").speed.sum("year")
    np.testing.assert_array_equal(np.sort(found), np.sort(expected))
