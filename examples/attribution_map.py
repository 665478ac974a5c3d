"""Map how much likelier the last year's maximum has become: a PNG and a GeoPackage.

The covariate is the smoothed mean of the map itself. For real work, use the global temperature.
"""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr
from scipy.stats import genextreme

import xr_extremes  # noqa: F401 (registers .extremes)

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("path", nargs="?", type=Path, help="a NetCDF file (default: generated heat)")
parser.add_argument("--var", help="the variable, if the file has several")
parser.add_argument(
    "--year", type=int, help="of the event, and the last to fit (default: the last)"
)
parser.add_argument("--reference", type=int, help="the year to compare with (default: the first)")
parser.add_argument("--output", type=Path, default=Path("output"), help="default: ./output")
args = parser.parse_args()
if args.path and not args.path.is_file():
    parser.error(f"there is no file {args.path}; give a NetCDF file, or none for generated heat")
args.output.mkdir(parents=True, exist_ok=True)


def generated_heat():
    """The hottest day of 75 years, which warms most in the east, with a heat wave in the last."""
    time = xr.date_range("1950", periods=75, freq="YS")
    lat, lon = np.linspace(44, 54, 21), np.linspace(0, 15, 31)
    warming = np.linspace(0, 1, time.size)[:, None, None] ** 2
    location = 34 - 0.4 * (lat[:, None] - 44) + warming * (0.5 + lon / 6)
    chance = np.random.default_rng(0).uniform(size=location.shape)
    chance[-1] = 1 - 0.4 * 0.1 ** np.exp(-((lat[:, None] - 48) ** 2 + (lon - 8) ** 2) / 20)
    values = genextreme.ppf(chance, 0.15, location, 1.5)
    coords = {"time": time, "lat": lat, "lon": lon}
    return xr.DataArray(values, coords, name="heat", attrs={"units": "degC"}).to_dataset()


record = xr.open_dataset(args.path) if args.path else generated_heat()
maxima = record.extremes.block_maxima(var=args.var)
if args.year:
    maxima = maxima.sel(block=maxima.block.dt.year <= args.year)
years = maxima.block.dt.year.values
year, reference = years[-1], args.reference or years[0]

cells = [dim for dim in maxima.value.dims if dim != "block"]
warming = maxima.value.mean(cells).rolling(block=21, center=True, min_periods=1).mean()
warming = warming.reset_coords(drop=True).rename("warming").rename(block="time")
event = maxima.value.isel(block=-1)

found = {}
for title, regional in {"cell by cell": None, "regional": True}.items():
    fit = maxima.extremes.fit(trend="linear", covariate=warming, regional=regional)
    found[title] = fit.extremes.probability_ratio(
        event, at={"year": year}, reference={"year": reference}, ci=0.95
    )
    ratio = found[title].ratio
    print(
        f"{title}: the median ratio is {ratio.sel(bound='estimate').median().item():.3g}, and the "
        f"lower bound is above 1 in {(ratio.sel(bound='lower') > 1).mean().item():.0%} of the cells"
    )
found["regional"].extremes.to_vector(args.output / "attribution.gpkg")

figure, axes = plt.subplots(2, 2, figsize=(11, 8), layout="constrained")
for row, (title, result) in zip(axes, found.items(), strict=True):
    for ax, bound in zip(row, ["estimate", "lower"], strict=True):
        result.ratio.sel(bound=bound).extremes.plot.map(ax=ax, vmin=0.01, vmax=100)
        ax.set_title(f"{title}, {bound}")
figure.suptitle(f"The maximum of {year}: how much likelier than in the climate of {reference}")
figure.savefig(args.output / "attribution.png", dpi=150)
print(f"Wrote the maps to {args.output.resolve()}")
