"""The fields of levels by duration and of probability ratios, read back from each format."""

import json

import geopandas
import numpy as np
import pandas as pd
import pyogrio
import pytest
import rasterio
import xarray as xr

import xr_extremes as xe

PLACES = {"lat": [52.0, 51.0], "lon": [4.0, 5.0]}
BOUNDS = ["estimate", "lower", "upper"]


def numbered(name, attrs, **coords):
    coords |= PLACES
    shape = [len(labels) for labels in coords.values()]
    values = 1.0 + np.arange(np.prod(shape)).reshape(shape)
    return xr.DataArray(values, coords, list(coords), name, attrs)


DURATIONS = pd.to_timedelta(["10min", "90min", "150min", "24h", "2D", "10D"])
LEVELS = numbered(
    "rain",
    {"units": "mm", "statistic": "sum"},
    return_period=[2.5, 100, 1000, 10_000],
    bound=BOUNDS,
    duration=DURATIONS,
)


def read_back(data, path):
    """The values and the key of each field, by its name."""
    if path.suffix == ".tif":
        with rasterio.open(data.extremes.to_geotiff(path)) as file:
            bands = list(enumerate(file.descriptions, 1))
            values = {name: file.read(i).ravel() for i, name in bands}
            return values, {name: file.tags(i) for i, name in bands}
    table = geopandas.read_file(data.extremes.to_vector(path))
    if path.suffix == ".shp":
        key = json.loads(path.with_suffix(".fields.json").read_text())
    elif path.suffix == ".gpkg":
        (key,) = map(json.loads, pyogrio.read_info(path)["layer_metadata"].values())
    else:
        key = json.loads(path.read_text(), parse_constant=pytest.fail)["field_key"]
    key = {name: entry for name, entry in key.items() if name not in PLACES}
    return {name: table[name].to_numpy(float) for name in key}, key


@pytest.mark.parametrize("suffix", ["tif", "gpkg", "geojson", "shp"])
def test_each_field_holds_what_its_key_says(tmp_path, suffix):
    values, key = read_back(LEVELS, tmp_path / f"a.{suffix}")
    assert len(values) == LEVELS.size // 4
    for name, entry in key.items():
        place = {"duration": pd.Timedelta(entry["duration"]), "bound": entry["bound"]}
        expected = LEVELS.sel(place).sel(return_period=float(entry["return_period"]))
        np.testing.assert_array_equal(values[name], expected.values.ravel())
        assert entry["units"] == "mm"
    full = {"rain_10min_rp2.5_lower", "rain_90min_rp1000_upper", "rain_240h_rp100_estimate"}
    short = {"ra10m2p5L", "ra90m1e3U", "ra10d100", "ra150m1e4U", "ra24h100"}
    assert (short if suffix == "shp" else full) <= set(values)


def test_a_selected_duration_stays_in_the_name(tmp_path):
    one = LEVELS.sel(duration="24h", return_period=100).sel(bound="estimate", drop=True)
    assert list(read_back(one, tmp_path / "a.tif")[0]) == ["rain_24h_rp100"]
    assert list(read_back(one, tmp_path / "a.shp")[0]) == ["ra_24h_100"]
    assert "rain_24h_rp100" in one.isel(lat=0, lon=0).extremes.to_geodataframe()
    assert "rain_rp100" in one.assign_coords(duration=24).extremes.to_geodataframe()


@pytest.mark.parametrize("suffix", ["tif", "gpkg", "geojson", "shp"])
def test_an_infinite_ratio_is_kept_or_reported(tmp_path, suffix):
    names = ["ratio", "change", "relative_change", "return_period", "reference_return_period"]
    result = xr.Dataset({name: numbered(name, {}, bound=BOUNDS) for name in names})
    result["ratio"][2, 0] = [np.inf, np.nan]
    path, keeps = tmp_path / f"a.{suffix}", suffix in ("tif", "gpkg")
    if keeps:
        values, key = read_back(result, path)
    else:
        with pytest.warns(xe.ExportWarning, match="infinity.*ratio_up"):
            values, key = read_back(result, path)
    upper = values["ratio_up" if suffix == "shp" else "ratio_upper"]
    np.testing.assert_array_equal(upper, [np.inf if keeps else np.nan, np.nan, 11, 12])
    assert [entry["variable"] for entry in key.values()] == list(np.repeat(names, 3))
    if suffix == "shp":
        assert list(values)[1::3] == [
            "ratio_lo",
            "change_lo",
            "rel_chg_lo",
            "period_lo",
            "ref_per_lo",
        ]
