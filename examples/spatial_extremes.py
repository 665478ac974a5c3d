"""How extremes vary and hang together in a region: scedasis, tests, dependence, variogram."""

import argparse
from pathlib import Path

import xarray as xr

import xr_extremes as xe

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("path", nargs="?", help="a NetCDF file (default: synthetic wind)")
parser.add_argument("--var", default="wind_speed", help="default: wind_speed")
parser.add_argument("--months", type=int, nargs="+", default=[10, 11, 12, 1, 2, 3])
parser.add_argument("--output", type=Path, default=Path("output"), help="default: ./output")
args = parser.parse_args()
ds = (
    xr.open_dataset(args.path, decode_coords="all")
    if args.path
    else xe.synthetic.wind_stations(16, 15)
)
if args.var not in ds:
    parser.error(f"there is no variable {args.var}; choose from {list(ds)} with --var")
record, season = ds[args.var].load(), {"months": args.months}

scedasis = xe.spatial.scedasis(record, **season)
space, time = xe.spatial.space_test(record, **season), xe.spatial.time_test(record, **season)
sites = scedasis[["share", "relative_rate"]].assign(verdict=space.verdict, changes=time.significant)
print(sites.to_dataframe().round(3))
print(f"Above {scedasis.threshold:.2f}: xi = {scedasis.xi:.3f} +- {scedasis.xi_se:.3f}")
print(f"Equal shares at all sites: p = {space.global_pvalue:.2g}")

# The verdicts split the region, for a second analysis of each part.
for part, verdict in (("windy", 1), ("calm", -1)):
    if (space.verdict == verdict).any():
        again = xe.spatial.scedasis(record.where(space.verdict == verdict), **season)
        print(f"{part}, above {again.threshold:.2f}: xi = {again.xi:.3f} +- {again.xi_se:.3f}")

pseudo = xe.spatial.pseudo_observations(record, scedasis)
pairs = xe.spatial.extremal_coefficient(pseudo)
print(pairs.theta.groupby_bins("distance", 4).mean().to_series().round(2))
further_out = xe.spatial.extremal_coefficient(pseudo, fraction=[0.1, 0.05, 0.01], ci=0.95)
print(further_out.theta.mean("pair").to_pandas().round(2))
model = xe.spatial.fit_variogram(xe.spatial.variogram(pseudo))
print(model.to_pandas().round(4).to_string())

args.output.mkdir(parents=True, exist_ok=True)
sites.extremes.to_vector(args.output / "sites.gpkg")
pairs.extremes.to_vector(args.output / "pairs.gpkg")
