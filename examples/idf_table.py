"""How much rain in how long: an intensity-duration-frequency table from an hourly gauge."""

import argparse
from pathlib import Path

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


def read_gauge(path):
    try:
        # Only the hours without a row become zero. Empty values stay missing.
        ds = xe.open_table(path, absent=0, step="1h")
    except (FileNotFoundError, ValueError) as reason:
        parser.error(str(reason))
    rain = next(one for one in ds.values() if one.dtype == float)
    if rain.attrs.setdefault("units", "mm") != "mm":
        parser.error(f"the values in {path} are in {rain.units}, and must be in mm")
    return rain.squeeze().rename("rain")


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
