"""Design wind at stations, after Deltares (2009): a table of levels by sector for each station.

An exponential tail on 96-hour storm peaks, over the stability threshold, in 12 sectors.
This repeats the published method, whose far levels run high on wind: see docs/choosing.md.
"""

import argparse
from pathlib import Path

import pandas as pd

import xr_extremes as xe

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("folder", nargs="?", type=Path, help="KNMI etmgeg files (default: synthetic)")
parser.add_argument("--output", type=Path, default=Path("output"), help="default: ./output")
args = parser.parse_args()
try:
    ds = xe.open_table(args.folder) if args.folder else xe.synthetic.wind_stations(n=4)
except (FileNotFoundError, ValueError) as reason:
    parser.error(str(reason))

method = {"dist": "exponential", "threshold": "stability", "separation": "96h"}
by_sector = ds.wind_speed.extremes.fit(direction=ds.wind_direction, sectors=12, **method)
overall = ds.wind_speed.extremes.fit(**method)


def table(fit):
    columns = fit[["n", "threshold", "sigma", "rate"]]
    for period in (10, 100, 1000, 10_000):
        columns[f"level_{period}"] = fit.extremes.return_level(period).reset_coords(drop=True)
    return columns.reset_coords(drop=True).to_dataframe()


sectors, omni = table(by_sector).rename(index=int, level="sector"), table(overall)
args.output.mkdir(parents=True, exist_ok=True)
for station in omni.index:
    rows = pd.concat([sectors.xs(station, level="station"), omni.loc[[station]].set_axis(["all"])])
    rows = rows.rename_axis("sector").round(2)
    print(f"\nStation {station}, m/s\n{rows}")
    rows.to_csv(args.output / f"station_{station}.csv")
