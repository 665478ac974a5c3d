"""From a record to maps of its 10- and 100-year levels: a GeoTIFF, a shapefile and a PNG.

The files hold the regional fit. The PNG shows it beside the fit of each cell by itself.
"""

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
maps = {"cell by cell": ds.extremes.return_level([10, 100])}
try:
    maps["regional"] = ds.extremes.return_level([10, 100], regional=True)
except ValueError as reason:  # one or two sites have no neighbours to borrow from
    print(f"No regional fit: {reason}")
levels = maps.get("regional", maps["cell by cell"])
print(levels)

try:
    levels.extremes.to_geotiff(args.output / "levels.tif")
except ValueError as reason:  # stations and curvilinear grids are not rasters
    print(f"No GeoTIFF: {reason}")
levels.extremes.to_vector(args.output / "levels.shp")

name = next(iter(levels))
century = {title: one[name].sel(return_period=100) for title, one in maps.items()}
# One colour scale for both, which a few wild cells must not stretch.
low, high = century["cell by cell"].quantile([0.01, 0.99]).values
_, axes = plt.subplots(1, len(maps), figsize=(11, 4.4), layout="constrained", squeeze=False)
try:
    for ax, (title, level) in zip(axes[0], century.items(), strict=True):
        level.extremes.plot.map(ax=ax, vmin=low, vmax=high).set_title(f"100 years, {title}")
except ValueError as reason:  # an ensemble has more than one map
    parser.exit(message=f"No PNG: {reason}\n")
plt.savefig(args.output / "levels.png", dpi=150, bbox_inches="tight")
print(f"Wrote the maps to {args.output.resolve()}")
