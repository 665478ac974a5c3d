"""Which tail gives the ten-million-year surge? After de Valk and van den Brink (2023)."""

import argparse

import numpy as np
import xarray as xr

import xr_extremes as xe

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("path", nargs="?", help="NetCDF: one site's surge at each high tide")
parser.add_argument("--var", default="surge", help="default: surge")
parser.add_argument("--step", default="745min", help="the time between values (default: 745min)")
parser.add_argument("--runs", type=int, default=50, help="simulations (default: 50)")
args = parser.parse_args()

if args.path:
    surge = xr.open_dataset(args.path)[args.var].squeeze(drop=True)
else:  # 5,800 years with a Weibull tail
    values = 0.35 * np.random.default_rng(0).weibull(1.2, 5800 * 706)
    surge = xr.DataArray(values, dims="time", name="surge", attrs={"units": "m"})

full = surge.extremes.fit("gw", step=args.step)
scan = surge.extremes.fraction_scan(step=args.step, periods=1e7)
print("Shape and 1e7-year level of the whole record, by sample fraction")
print(scan[["rho", "level"]].reset_coords(drop=True).to_dataframe().unstack().round(2))

part_years = min(78, int(full.years.item() / 2.1))
plot = xe.tails.transformed_maxima(full, part_years=part_years)
inside = ((plot.lower < plot.variate) & (plot.variate < plot.upper)).mean()
print(f"Under the one fit, {inside:.0%} of the {part_years}-year maxima lie within bounds")

parts = xe.tails.split_record(surge, part_years, step=args.step)
for name, shape in (("their own shape", None), ("the whole record's shape", full)):
    fits = parts.extremes.fit("gw", shape=shape)
    plot = xe.tails.transformed_maxima(fits)
    inside = ((plot.lower < plot.variate) & (plot.variate < plot.upper)).mean()
    spread = fits.extremes.return_level(1e7).std()
    print(f"Parts with {name}: levels spread by {spread:.2f}; {inside:.0%} of maxima within bounds")
print(
    "Effect of a shape error:", full.extremes.shape_sensitivity(1e7).to_series().round(2).to_dict()
)

tail = xe.tails.plausible_tail(surge, step=args.step)
table = xe.tails.compare_tails(tail, full.years.item(), 78, fractions=[0.003, 0.01], runs=args.runs)
print(f"Simulated from a plausible tail whose level is {table.true_level:.2f}")
print(table[["bias", "rmse"]].reset_coords(drop=True).to_dataframe().unstack().round(2))
print(f"Serial dependence raises these variances by up to {table.variance_factor.max():.2f} times")
