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

# Map the first variable, and the first member of any ensemble.
name = next(iter(levels.data_vars))
level = levels[name].sel(return_period=100)
places = level.extremes.to_geodataframe()
column = next(column for column in places if column.startswith(name))
label = f"{name} ({level.units})" if "units" in level.attrs else name
axes = places.plot(column, legend=True, legend_kwds={"label": label})
axes.set_title("100-year level")
plt.savefig(args.output / "levels.png", dpi=150, bbox_inches="tight")
print(f"Wrote the maps to {args.output.resolve()}")
