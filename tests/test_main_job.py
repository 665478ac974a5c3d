import geopandas
import numpy as np
import pytest
import rasterio
import xarray as xr
from builders import daily_noise
from scipy import stats

import xr_extremes as xe

unfitted_cells_allowed = pytest.mark.filterwarnings("ignore:.*cells of:xr_extremes.ExtremesWarning")


def scipy_level(maxima, period):
    maxima = np.asarray(maxima, float)
    centre, spread = np.nanmean(maxima), np.nanstd(maxima)
    standard = (maxima[~np.isnan(maxima)] - centre) / spread
    parameters = stats.genextreme.fit(standard, 0.1, loc=-0.4, scale=0.8)
    return centre + spread * stats.genextreme.isf(1 / period, *parameters)


@unfitted_cells_allowed
@pytest.mark.parametrize(
    ("file", "name", "time", "lon", "lat"),
    [
        ("a1b_annual_360day.nc", "air_temperature", "time", 262.5, 40),
        ("era5_monthly_valid_time.nc", "tp", "valid_time", 105, 20),
    ],
)
def test_from_a_grid_to_a_map(shared, tmp_path, file, name, time, lon, lat):
    with xr.open_dataset(shared / "data/grids" / file) as ds:
        levels = ds.extremes.return_level([10, 100])
        cell = ds[name].sel(longitude=lon, latitude=lat)
        expected = scipy_level(cell.groupby(f"{time}.year").max(), 100)
    assert list(levels.data_vars) == [name]
    levels.extremes.to_geotiff(tmp_path / "levels.tif")
    levels.extremes.to_vector(tmp_path / "levels.shp")
    with rasterio.open(tmp_path / "levels.tif") as raster:
        (values,) = raster.sample([((lon + 180) % 360 - 180, lat)])
    assert values[1] == pytest.approx(expected, rel=1e-4)
    assert len(geopandas.read_file(tmp_path / "levels.shp")) == levels[name][0].size


@unfitted_cells_allowed
@pytest.mark.parametrize("file", ["knmi_daily.nc", "nl_annual_gusts.nc"])
def test_from_stations_to_a_shapefile(shared, tmp_path, file):
    ds = xr.load_dataset(shared / "data/stations" / file)
    levels = ds.extremes.return_level([10, 100])
    assert "wind_direction" not in levels
    levels.extremes.to_vector(tmp_path / "levels.shp")
    table = geopandas.read_file(tmp_path / "levels.shp")
    np.testing.assert_allclose(table.geometry.x, ds.lon)
    expected = levels.wind_gust.sel(return_period=100)
    numbers = table.select_dtypes(float)
    assert any(np.allclose(numbers[field], expected, equal_nan=True) for field in numbers)


def test_levels_describe_themselves_and_work_with_rio(tmp_path):
    wind = xe.synthetic.wind_grid(ny=2, nx=3, years=12).wind_speed
    levels = wind.extremes.return_level([10, 100], dist="gumbel")
    assert (levels.name, levels.units, levels.dist) == ("wind_speed", "m s-1", "gumbel")
    assert levels.rio.crs == wind.rio.crs is not None
    levels.rio.to_raster(tmp_path / "plain.tif")
    xr.testing.assert_identical(levels[1], wind.extremes.return_level(100, dist="gumbel"))


def test_case_n_packing_does_not_reach_a_result(tmp_path):
    packing = {"dtype": "int16", "scale_factor": 0.001, "add_offset": 0, "_FillValue": -32767}
    daily_noise().to_netcdf(tmp_path / "in.nc", encoding={"wind": packing})
    levels = xr.load_dataset(tmp_path / "in.nc").extremes.return_level(1e6, dist="gumbel")
    assert levels.wind.min() > 32.768
    levels.to_netcdf(tmp_path / "out.nc")
    xr.testing.assert_identical(xr.load_dataset(tmp_path / "out.nc"), levels)


@pytest.mark.parametrize("decode_coords", [True, "all"])
def test_case_o_a_rotated_pole_survives(shared, tmp_path, decode_coords):
    files = sorted((shared / "data/grids").glob("racmo*"))
    with xr.open_mfdataset(files, decode_coords=decode_coords, data_vars="minimal") as ds:
        ds.extremes.block_maxima().to_netcdf(tmp_path / "sample.nc")
        lon, lat = ds.lon.values.ravel(), ds.lat.values.ravel()
    sample = xr.load_dataset(tmp_path / "sample.nc", decode_coords=decode_coords)
    levels = sample.extremes.return_level(10, dist="gumbel").drop_vars(["lon", "lat"])
    points = levels.extremes.to_geodataframe(to_crs=4326).geometry
    np.testing.assert_allclose(points.x % 360, lon % 360, atol=1e-3)
    np.testing.assert_allclose(points.y, lat, atol=1e-3)


@pytest.mark.parametrize("calendar", ["standard", "noleap"])
@pytest.mark.parametrize("store", ["netcdf", "zarr"])
@pytest.mark.filterwarnings("ignore:Consolidated metadata")
@pytest.mark.filterwarnings("ignore:.*have negative levels")
def test_a_saved_fit_answers_the_same(tmp_path, calendar, store):
    record = daily_noise().convert_calendar(calendar)
    record[:400, 0] = record[:, 1] = np.nan
    fit = record.extremes.fit("gumbel", months=[12, 1], minima=True)
    getattr(fit, f"to_{store}")(tmp_path / "fit")
    reopened = xr.load_dataset(tmp_path / "fit", engine="zarr" if store == "zarr" else None)
    xr.testing.assert_identical(reopened, fit)
    xr.testing.assert_identical(reopened.extremes.return_level(50), fit.extremes.return_level(50))


def test_dask_in_dask_out(no_compute):
    ds = xe.synthetic.wind_grid(ny=2, nx=3, years=12)
    with no_compute():
        lazy = ds.chunk(time=5000, lat=1).extremes.return_level([10, 100], dist="gumbel")
    assert lazy.wind_speed.chunks
    xr.testing.assert_identical(lazy.compute(), ds.extremes.return_level([10, 100], dist="gumbel"))


def test_a_lazy_failure_warns_when_computed():
    levels = xr.ones_like(daily_noise()).chunk().extremes.return_level(10)
    with pytest.warns(xe.ExtremesWarning, match="all values equal"):
        assert levels.compute().isnull().all()


def test_a_dataset_warns_once_and_needs_var_for_a_fit():
    ds = xr.Dataset({"a": xr.ones_like(daily_noise()), "b": xr.ones_like(daily_noise())})
    with pytest.warns(xe.ExtremesWarning, match="(?s)'a'.*'b'") as caught:
        ds.extremes.return_level(10)
    assert len(caught) == 1
    with pytest.raises(ValueError, match="var='a'"):
        ds.extremes.fit()
