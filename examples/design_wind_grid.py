"""Design wind on a grid, after KNMI and Deltares (2015): GeoTIFFs of the 10,000-year level.

Stress becomes pseudo-wind; a Gumbel is fitted per sector; the sectors are smoothed and combined.
This repeats the published method, whose far levels run high on wind: see docs/choosing.md.
"""

import argparse
from pathlib import Path

import xarray as xr

import xr_extremes as xe

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument(
    "path", nargs="?", help="NetCDF with stress, wind_direction (default: synthetic)"
)
parser.add_argument("--output", type=Path, default=Path("output"), help="default: ./output")
args = parser.parse_args()

if args.path:
    ds = xr.open_dataset(args.path, decode_coords="all")
    if missing := {"stress", "wind_direction"} - set(ds):
        parser.error(f"{args.path} lacks the variables {sorted(missing)}; it has {list(ds)}")
else:
    ds = xe.synthetic.wind_grid(ny=8, nx=10, years=35)
    drag = 0.0008 + 0.000065 * ds.wind_speed
    ds["stress"] = (1.21 * drag * ds.wind_speed**2).assign_attrs(units="Pa")

wind = xe.wind.pseudo_wind_from_stress(ds.stress)
fit = wind.extremes.fit("gumbel", direction=ds.wind_direction, sectors=12, separation="48h")
smooth = fit.extremes.smooth_sectors()
levels = smooth.extremes.combine_sectors().extremes.return_level(10_000)

args.output.mkdir(parents=True, exist_ok=True)
levels.extremes.to_geotiff(args.output / "design_wind.tif")
smooth.extremes.return_level(10_000).extremes.to_geotiff(args.output / "design_wind_sectors.tif")
print(f"10,000-year pseudo-wind: {levels.min():.1f} to {levels.max():.1f} m/s")
print(f"A storm tops {fit.extremes.sector_factor().mean():.2f} sectors on average")
print(f"Wrote the maps to {args.output.resolve()}")
