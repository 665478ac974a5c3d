"""From a record to maps of its 10- and 100-year levels: a GeoTIFF, a shapefile and a PNG."""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt
import xarray as xr

import xr_extremes as xe

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("path", nargs="?", type=Path, help="a NetCDF file (default: synthetic wind)")
parser.add_argument("--output", type=Path, default=Path("output"), help="default: ./output")
args = parser.parse_args()
if args.path and not args.path.is_file():
    parser.error(f"there is no file {args.path}; give a NetCDF file, or none for synthetic wind")
args.output.mkdir(parents=True, exist_ok=True)

ds = xr.open_dataset(args.path) if args.path else xe.synthetic.wind_grid(ny=15, nx=15)
levels = ds.extremes.return_level([10, 100])
print(levels)

try:
    levels.extremes.to_geotiff(args.output / "levels.tif")
except ValueError as reason:  # stations and curvilinear grids are not rasters
    print(f"No GeoTIFF: {reason}")
levels.extremes.to_vector(args.output / "levels.shp")

try:
    next(iter(levels.values())).sel(return_period=100).extremes.plot.map()
except ValueError as reason:  # an ensemble has more than one map
    parser.exit(message=f"No PNG: {reason}\n")
plt.savefig(args.output / "levels.png", dpi=150, bbox_inches="tight")
print(f"Wrote the maps to {args.output.resolve()}")
