"""How often a 100-year gust comes somewhere in a polygon, from the annual maxima of stations."""

import argparse
from pathlib import Path

import geopandas as gpd
import numpy as np
import xarray as xr
from shapely import Polygon

import xr_extremes as xe

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("path", nargs="?", type=Path, help="a NetCDF file (default: generated gusts)")
parser.add_argument("--var", default="wind_gust", help="default: wind_gust")
parser.add_argument("--regions", type=Path, help="polygons (default: the west of the Netherlands)")
parser.add_argument("--output", type=Path, default=Path("output"), help="default: ./output")
args = parser.parse_args()
for path in filter(None, [args.path, args.regions]):
    if not path.exists():
        parser.error(f"there is no file {path}")


def generated_gusts():
    lon, lat = np.random.default_rng(0).uniform([3.6, 51.2], [6.8, 53.3], (35, 2)).T
    mu = xr.DataArray(32 - lon, {"lon": ("station", lon), "lat": ("station", lat)}, "station")
    climate = xe.from_parameters("gumbel", mu=mu, sigma=3, units="m/s")
    years = xe.spatial.simulate(xr.Dataset({"range": 95.0, "smooth": 0.5}), climate, 42)
    years = years.rename(realisation="year").assign_coords(year=np.arange(1971, 2013))
    return years.to_dataset(name="wind_gust")


ds = xr.load_dataset(args.path, decode_coords="all") if args.path else generated_gusts()
if args.var not in ds:
    parser.error(f"there is no variable {args.var}; choose from {list(ds)} with --var")
west = Polygon([(4.0, 51.8), (5.3, 51.8), (5.3, 52.6), (4.55, 52.6), (4.4, 52.25)])
regions = gpd.read_file(args.regions) if args.regions else gpd.GeoSeries({"west": west}, crs=4326)

model = xe.spatial.fit_max_stable(ds[args.var])
print(f"Range {model.range:.0f} km, smooth {model.smooth:.2f}")
stations = ds[args.var].extremes.fit("gumbel")
grid = stations.extremes.interpolate(resolution=10_000)

print("Years between those with a 100-year gust, and their 95% interval:")
questions = [
    ("station", "at some station", stations, None),
    ("cell", "in some cell of 10 km", grid, None),
    ("quarter", "over a quarter of the area", grid, 0.25),
]
results = {}
for name, where, fit, share in questions:
    years = xe.spatial.areal_return_period(model, fit, None, regions, share, period=100, ci=0.95)
    results[name] = years.drop_vars(["n_sites", "simulation_error", "share"], errors="ignore")
    for region in years.region.values:
        estimate, lower, upper = years.sel(region=region).values
        print(f"  {region}, {where}: {estimate:.0f} ({lower:.0f} to {upper:.0f})")

args.output.mkdir(parents=True, exist_ok=True)
print("Wrote", xr.Dataset(results).extremes.to_vector(args.output / "anywhere.gpkg"))
