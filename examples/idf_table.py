"""How much rain in how long: an intensity-duration-frequency table from an hourly gauge."""

import argparse
from pathlib import Path

import pandas as pd
import xarray as xr

import xr_extremes as xe

HOURS = [1, 2, 3, 6, 12, 24, 48, 72]
PERIODS = [2, 10, 50, 100]

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument(
    "path",
    nargs="?",
    type=Path,
    help="a CSV file of times and mm in each hour, where an hour without a row was dry and an "
    "empty value is missing (default: generated rain)",
)
parser.add_argument("--output", type=Path, default=Path("output"), help="default: ./output")
args = parser.parse_args()
if args.path and not args.path.exists():
    parser.error(f"there is no file {args.path}")


def read_gauge(path):
    listed = pd.read_csv(path, index_col=0, parse_dates=True).iloc[:, 0]
    hours = pd.date_range(listed.index.min(), listed.index.max(), freq="h", name="time")
    if not listed.index.isin(hours).all():
        parser.error(f"the times in {path} are not whole hours apart; add them up by hour first")
    # Only the hours without a row become zero. Empty values stay missing.
    hourly = listed.reindex(hours, fill_value=0.0)
    return xr.DataArray(hourly, name="rain", attrs={"units": "mm"})


rain = read_gauge(args.path) if args.path else xe.synthetic.rain_stations(n=1).rain.squeeze()

fit = rain.extremes.fit("gev", durations=[f"{hours}h" for hours in HOURS], scaling="curved")
depth = fit.extremes.return_level(PERIODS, ci=0.95)

depth = depth.assign_coords(duration=[f"{hours} h" for hours in HOURS])
estimate, lower, upper = (depth.sel(bound=bound, drop=True) for bound in depth.bound.values)
columns = {
    "depth_mm": estimate,
    "lower_mm": lower,
    "upper_mm": upper,
    "intensity_mm_h": estimate / xr.DataArray(HOURS, dims="duration"),
}
table = xr.Dataset(columns).to_dataframe(["duration", "return_period"])[list(columns)]
print("Depth in mm, by duration and return period in years:")
print(estimate.transpose("duration", ...).to_pandas().round(1))

args.output.mkdir(parents=True, exist_ok=True)
table.round(2).to_csv(args.output / "idf_table.csv")
ax = fit.extremes.plot.idf([2, 10, 100], ci=0.95)
ax.figure.savefig(args.output / "idf.png", dpi=120)
print("Wrote", args.output / "idf_table.csv", "and", args.output / "idf.png")
