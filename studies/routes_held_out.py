"""The main routes on years they have not seen: `python -m studies.routes_held_out FOLDER`.

FOLDER holds the station files that the tests use. Each route is fitted to two thirds of the years,
and its 50-year level is scored on the maxima of the others.
"""

import argparse
from pathlib import Path

import numpy as np
import xarray as xr

from studies.records import print_table
from studies.route_table import DIRECTION, ROUTES, Sampled
from xr_extremes.warning import collected

PERIOD, FOLDS, SHUFFLES = 50, 3, 5
RECORDS = {
    "MERRA-2 wind": ("merra2_hourly.nc", "wind_speed"),
    "KNMI wind": ("knmi_daily.nc", "wind_speed"),
    "KNMI gusts": ("knmi_daily.nc", "wind_gust"),
    "KNMI rain": ("knmi_daily.nc", "precipitation"),
    "water level": ("nl_water_levels_hourly.nc", "water_level"),
}


def scores(record, routes):
    """For each route, the share of unseen maxima above its level, and the quantile loss."""
    maxima = record.extremes.block_maxima().value
    years, rng = maxima.block.dt.year, np.random.default_rng(0)
    excesses = [[] for _ in routes]
    for _ in range(SHUFFLES):
        for unseen in np.array_split(rng.permutation(years.values), FOLDS):
            seen = Sampled(record.where(~record.time.dt.year.isin(unseen)))
            tested = maxima.isel(block=years.isin(unseen).values)
            for found, route in zip(excesses, routes, strict=True):
                excess = (tested - seen.levels(route, PERIOD)) / maxima.std("block")
                found.append(excess.values.ravel())
    excess = np.array([np.concatenate(found) for found in excesses])
    # All routes are scored on the same maxima.
    excess = excess[:, ~np.isnan(excess).any(axis=0)]
    return (excess > 0).mean(axis=1), (excess * ((excess > 0) - 1 / PERIOD)).mean(axis=1)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    routes = [route for route in ROUTES if route.main and DIRECTION not in route.sampling]
    columns = [[route.name for route in routes]]
    for file, name in RECORDS.values():
        with collected():
            above, loss = scores(xr.load_dataset(folder / file)[name], routes)
        pairs = zip(100 * above, loss / loss.min(), strict=True)
        columns.append([f"{share:.1f} / {ratio:.2f}" for share, ratio in pairs])
    print_table(["route", *RECORDS], zip(*columns, strict=True))
