import re
import subprocess
import sys
from pathlib import Path

import geopandas as gpd
import matplotlib.image
import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray as xr

from xr_extremes import synthetic

EXAMPLES = Path(__file__).parents[1] / "examples"


def run_example(name, *arguments, cwd, status=0):
    command = [sys.executable, EXAMPLES / f"{name}.py", *arguments]
    result = subprocess.run(command, cwd=cwd, capture_output=True, text=True)
    assert result.returncode == status, result.stderr
    return result


def has_colour(path):
    rgb = matplotlib.image.imread(path)[..., :3]
    return (np.ptp(rgb, axis=-1) > 0.2).mean() > 0.01


def test_quickstart_maps_synthetic_wind(tmp_path):
    run_example("quickstart", cwd=tmp_path)

    with rasterio.open(tmp_path / "output/levels.tif") as raster:
        assert raster.crs.to_epsg() == 4326
        ten, hundred = raster.read()
        at_sea, inland = (hundred[raster.index(*place)] for place in [(3, 54), (7, 51)])
    assert ((ten > 15) & (hundred > ten) & (hundred < 60)).all()
    assert at_sea > inland
    assert len(gpd.read_file(tmp_path / "output/levels.shp")) == ten.size
    assert has_colour(tmp_path / "output/levels.png")


def test_quickstart_maps_a_file_of_stations_without_a_geotiff(tmp_path):
    stations = synthetic.wind_stations(n=5)
    stations.to_netcdf(tmp_path / "stations.nc")

    result = run_example("quickstart", "stations.nc", "--output", "maps/wind", cwd=tmp_path)

    assert "No GeoTIFF" in result.stdout
    assert not (tmp_path / "maps/wind/levels.tif").exists()
    points = gpd.read_file(tmp_path / "maps/wind/levels.shp").geometry
    np.testing.assert_allclose([points.x, points.y], [stations.lon, stations.lat])
    assert has_colour(tmp_path / "maps/wind/levels.png")


def test_quickstart_names_a_missing_file(tmp_path):
    result = run_example("quickstart", "absent.nc", cwd=tmp_path, status=2)
    assert "no file absent.nc" in result.stderr


def test_design_wind_grid(tmp_path):
    run_example("design_wind_grid", cwd=tmp_path)
    with rasterio.open(tmp_path / "output/design_wind.tif") as raster:
        combined = raster.read(1)
    with rasterio.open(tmp_path / "output/design_wind_sectors.tif") as raster:
        assert raster.count == 12
        assert ((combined >= raster.read().max(axis=0)) & (combined < 70)).all()


def test_design_wind_stations(tmp_path):
    run_example("design_wind_stations", cwd=tmp_path)
    table = pd.read_csv(tmp_path / "output/station_0.csv", index_col="sector")
    assert table.level_10000.idxmax() in ("240", "270", "300", "all")
    assert (table.level_10000 > table.level_10).all()


def test_design_wind_stations_reads_knmi_files(shared, tmp_path):
    run_example("design_wind_stations", shared / "data/stations/knmi_raw", cwd=tmp_path)
    table = pd.read_csv(tmp_path / "output/station_251.csv", index_col="sector")
    speed = xr.load_dataset(shared / "data/stations/knmi_daily.nc").wind_speed.sel(station=251)
    expected = speed.extremes.return_level(100, dist="exponential", threshold="stability")
    assert table.level_100["all"] == pytest.approx(expected.item(), abs=0.01)


def test_spatial_extremes(tmp_path):
    run_example("spatial_extremes", cwd=tmp_path)
    sites, pairs = (gpd.read_file(tmp_path / f"output/{name}.gpkg") for name in ("sites", "pairs"))
    assert sites.share.sum() == pytest.approx(1)
    assert set(pairs.geom_type) == {"LineString"}
    assert pairs.theta.corr(pairs["distance"]) > 0.5


def test_sea_level_tails(tmp_path):
    printed = run_example("sea_level_tails", "--runs", "5", cwd=tmp_path).stdout
    own, borrowed = map(float, re.findall(r"spread by ([\d.]+)", printed))
    assert own > 2 * borrowed


def idf_table(tmp_path, *arguments):
    run_example("idf_table", *arguments, cwd=tmp_path)
    table = pd.read_csv(tmp_path / "output/idf_table.csv", index_col=[0, 1])
    depth = table.depth_mm.unstack().loc[table.index.unique(0)]
    assert (np.diff(depth, axis=0) > 0).all()
    assert (np.diff(depth, axis=1) > 0).all()
    assert ((table.lower_mm < table.depth_mm) & (table.depth_mm < table.upper_mm)).all()
    np.testing.assert_allclose(table.intensity_mm_h["24 h"], depth.loc["24 h"] / 24, atol=0.01)
    assert has_colour(tmp_path / "output/idf.png")
    return depth


def test_idf_table_of_generated_rain(tmp_path):
    assert idf_table(tmp_path).loc["24 h", 2] == pytest.approx(50, rel=0.15)


def test_idf_table_of_potsdam(shared, tmp_path):
    path = shared / "data/series/potsdam_hourly_rain.csv"
    rain = pd.read_csv(path, index_col=0, parse_dates=True).rain_mm
    median = rain.groupby(rain.index.year).max().median()
    assert idf_table(tmp_path, path).loc["1 h", 2] == pytest.approx(median, rel=0.15)


def anywhere(tmp_path, *arguments):
    run_example("dutch_gusts_anywhere", *arguments, cwd=tmp_path)
    row = gpd.read_file(tmp_path / "output/anywhere.gpkg").iloc[0]
    assert row.geometry.geom_type == "Polygon"
    assert 1 < row.cell_rp100_estimate < row.station_rp100_estimate < row.quarter_rp100_estimate
    assert row.station_rp100_lower < row.station_rp100_estimate < row.station_rp100_upper < 100


def test_gusts_anywhere(tmp_path):
    anywhere(tmp_path)


def test_dutch_gusts_anywhere(shared, tmp_path):
    anywhere(tmp_path, shared / "data/stations/nl_annual_gusts.nc")
