import json
import os

import geopandas
import numpy as np
import pytest
import shapely
import xarray as xr

from xr_extremes.export.vector import to_geodataframe, to_vector
from xr_extremes.warning import ExtremesWarning

FORMATS = ["shp", "gpkg", "geojson"]


def numbered(**coords):
    shape = [len(values) for values in coords.values()]
    return xr.DataArray(np.arange(np.prod(shape), dtype=float).reshape(shape), coords, name="wind")


def stations(**coords):
    return numbered(station=[277, 240], **coords).assign_coords(
        lon=("station", [6.2, 355.0]),
        lat=("station", [53.4, 52.3]),
        name=("station", ["Lauwersoog-Süd", "=1+1"]),
    )


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}


@pytest.mark.parametrize("suffix", FORMATS)
def test_case_p_digits_and_text_come_back(tmp_path, suffix):
    da = stations(return_period=[10, 100, 50]).rename("return_level")
    da.values = [[1.234567e-12, -3.3e-200, np.nan], [1e30, 40.3, -123456789.125]]
    table = geopandas.read_file(to_vector(da, tmp_path / f"a.{suffix}"))
    stem = "retlev_" if suffix == "shp" else "return_level_rp"
    np.testing.assert_allclose(table[[f"{stem}{p}" for p in (10, 100, 50)]], da, rtol=1e-14)
    assert list(table["name"]) == ["Lauwersoog-Süd", "=1+1"]
    assert list(table.station) == [277, 240]
    assert table.crs == "EPSG:4326"
    np.testing.assert_allclose(table.get_coordinates(), [[6.2, 53.4], [-5, 52.3]], rtol=1e-12)


@pytest.mark.parametrize(
    "coords",
    [
        {"return_period": [2.5, 25, 1e7]},
        {"return_period": [10, 1e4], "sector": [0, 330], "bound": ["estimate", "lower", "upper"]},
        {"modèle": ["a very long label", "A", "a"], "sector": [22.5], "return_period": [1250]},
    ],
)
def test_case_p_the_key_leads_to_each_value(tmp_path, coords):
    da = stations(**coords).assign_attrs(units="m s-1")
    ds = xr.Dataset({"wind speed": da, "wind_speed": da + 100, "Wind_Spéed": da + 200})
    table = geopandas.read_file(to_vector(ds, tmp_path / "a.shp"))
    key = json.loads((tmp_path / "a.fields.json").read_text(encoding="utf-8"))
    assert list(key) == list(table.columns[:-1])
    fields = {field: entry for field, entry in key.items() if entry["variable"] in ds.data_vars}
    assert len(fields) == 3 * da[0].size
    for field, entry in fields.items():
        place = {dim: ds[dim].dtype.type(entry[dim]) for dim in coords}
        np.testing.assert_array_equal(table[field], ds[entry["variable"]].sel(place))


@pytest.mark.parametrize("suffix", FORMATS)
def test_flags_infinity_and_reserved_names(tmp_path, suffix):
    da = stations()
    ds = xr.Dataset(
        {"fid": da > 0, "geometry": da.astype("int8"), "years": da.where(da > 0, np.inf)}
    )
    if suffix == "gpkg":
        to_vector(ds, tmp_path / "a.gpkg")
    else:
        with pytest.warns(ExtremesWarning, match="infinity.*years"):
            to_vector(ds, tmp_path / f"a.{suffix}")
    values = geopandas.read_file(tmp_path / f"a.{suffix}").iloc[:, -4:-1].astype(float)
    np.testing.assert_array_equal(values, [[0, 0, np.inf if suffix == "gpkg" else np.nan], [1] * 3])
    assert np.isinf(ds.years[0])


def test_a_fit_is_exported_without_its_sample():
    variables = {"mu": stations(), "value": stations(block=[1, 2]), "settings_id": 7}
    fit = xr.Dataset(variables, attrs={"extremes_kind": "fit"})
    for part in (fit, fit.isel(station=0)):
        assert set(to_geodataframe(part)) == {"station", "lon", "lat", "name", "mu", "geometry"}


def test_an_unnamed_stacked_array():
    da = numbered(lat=[1, 2], lon=[3, 4]).stack(site=["lat", "lon"]).rename(None)
    table = to_geodataframe(da.assign_coords(return_period=50))
    assert list(table) == ["lat", "lon", "value_rp50", "geometry"]
    assert list(table.geometry.x) == [3, 4, 3, 4]


@pytest.mark.parametrize("suffix", FORMATS)
@pytest.mark.parametrize("lon", [[0, 1, 2, 10], [358, 359, 0, 1], [179, 180, -179], [0, 120, 240]])
def test_cases_l_and_m_cells_hold_their_centres(tmp_path, suffix, lon):
    da = numbered(lon=lon, lat=[80, 88, 84])
    cells = geopandas.read_file(to_vector(da, tmp_path / f"a.{suffix}", geometry="polygon"))
    assert cells.is_valid.all()
    assert np.abs(cells.total_bounds).max() <= 180
    assert shapely.area(cells.geometry.values).sum() == pytest.approx(cells.union_all().area)
    for value in da.stack(cell=["lon", "lat"]):
        centre = shapely.Point((value.lon.item() + 180) % 360 - 180, value.lat.item())
        assert list(cells.wind[cells.intersects(centre)]) == [value.item()]


@pytest.mark.parametrize("curvilinear", [False, True])
def test_cells_over_the_pole_and_the_date_line(curvilinear):
    da = numbered(y=np.arange(-2, 3) * 1e5, x=np.arange(-2, 3) * 1e5 + 1e4).rio.write_crs(3413)
    points = to_geodataframe(da, to_crs=4326).geometry
    if curvilinear:
        lon, lat = (v.to_numpy().reshape(5, 5) for v in (points.x, points.y))
        da = xr.DataArray(da.values, {"lon": (da.dims, lon), "lat": (da.dims, lat)}, da.dims)
    cells = to_geodataframe(da, geometry="polygon", to_crs=4326)
    assert cells.is_valid.all()
    assert cells.intersects(points).all()
    assert shapely.area(cells.geometry.values).sum() == pytest.approx(cells.union_all().area)


def test_geojson_is_in_degrees(tmp_path):
    da = numbered(y=[463_000], x=[155_000])
    path = to_vector(da, tmp_path / "a.geojson", crs=28992)
    (feature,) = json.loads(path.read_text())["features"]
    assert feature["geometry"]["coordinates"] == pytest.approx([5.3872, 52.1552], abs=1e-4)
    with pytest.raises(ValueError, match="always in WGS 84"):
        to_vector(da, path, crs=28992, to_crs=28992)


def test_a_shapefile_refuses_a_rotated_pole(tmp_path):
    rotated = "+proj=ob_tran +o_proj=longlat +o_lat_p=39.25 +lon_0=18 +datum=WGS84"
    da = numbered(rlat=[0], rlon=[0])
    table = geopandas.read_file(to_vector(da, tmp_path / "a.shp", crs=rotated))
    np.testing.assert_allclose(table.get_coordinates(), [[18, 50.75]])
    with pytest.raises(ValueError, match="cannot hold the CRS"):
        to_vector(da, tmp_path / "a.shp", crs=rotated, to_crs=rotated)


def test_a_station_without_a_position_keeps_its_row():
    with pytest.warns(ExtremesWarning, match="1 of 2 sites"):
        table = to_geodataframe(stations().assign_coords(lat=("station", [np.nan, 52])))
    assert list(table.geometry.isna()) == [True, False]


@pytest.mark.parametrize(
    ("da", "file", "options", "message"),
    [
        (stations(run=range(252)), "a.shp", {}, "252 fields.*251"),
        (stations(run=range(1995)), "a.gpkg", {}, "1,995 fields"),
        (stations(run=[]), "a.shp", {}, "empty"),
        (stations(), "a.csv", {}, "must end in"),
        (stations(), "a.shp", {"geometry": "polygon"}, "no cells"),
        (stations(), "a.shp", {"geometry": "points"}, "Did you mean 'point'"),
        (stations(), "a.shp", {"to_crs": "EPSG:0"}, "to_crs="),
    ],
)
def test_refusals_come_before_any_work(tmp_path, no_compute, da, file, options, message):
    lazy = da.copy(data=da.chunk().data)
    with no_compute(), pytest.raises(ValueError, match=message):
        to_vector(lazy, tmp_path / file, **options)
    assert not contents(tmp_path)


@pytest.mark.parametrize("failing_move", [0, 3, 8])
def test_a_failed_move_leaves_the_earlier_files(tmp_path, monkeypatch, failing_move):
    path = to_vector(stations(), tmp_path / "a.shp")
    before, replace, moves = contents(tmp_path), os.replace, iter(range(100))

    def flaky(source, destination):
        if next(moves) == failing_move:
            raise PermissionError("in use")
        replace(source, destination)

    monkeypatch.setattr(os, "replace", flaky)
    with pytest.raises(PermissionError):
        to_vector(stations(run=[1, 2]), path)
    assert contents(tmp_path) == before


def test_only_a_good_write_replaces_the_sidecars(tmp_path):
    path = to_vector(stations(), tmp_path / "a.shp")
    for name in ("a.qix", "a.tif"):
        (tmp_path / name).write_text("earlier")
    before = contents(tmp_path)
    with pytest.raises(ValueError, match="254 bytes"):
        to_vector(stations().assign_coords(note=("station", ["é" * 200, ""])), path)
    assert contents(tmp_path) == before
    to_vector(stations(), path)
    assert set(contents(tmp_path)) == set(before) - {"a.qix"}
