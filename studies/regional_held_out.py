"""Regional fits on years that they have not seen: `python -m studies.regional_held_out FOLDER`.

Each real record is fitted on a random half of its years, many times over, and its 50-year level is
set against the annual maxima of the other half. FOLDER holds the files named in `records`.
"""

import sys
import warnings
from pathlib import Path

import numpy as np
import xarray as xr

import xr_extremes as xe
from studies.interpolation import read_network
from studies.records import print_table

PERIOD, SPLITS = 50, 20
OF_MAXIMA = {
    "GEV by ML, with fallback": {"fallback": "pwm"},
    "GEV by L-moments": {"method": "pwm"},
    "regional GEV": {"regional": True},
}
OF_PEAKS = {
    "GPD by ML, with fallback": {"dist": "gpd", "fallback": "pwm"},
    "regional GPD": {"dist": "gpd", "regional": True},
}


def records(folder):
    """Each record, with the fits that suit it."""

    def first(path):
        with xr.open_dataset(folder / path) as ds:
            return next(v for v in ds.data_vars.values() if v.ndim == 3).load()

    with xr.open_dataset(folder / "stations/knmi_daily.nc") as knmi:
        knmi = knmi.sel(time=slice(None, "2025")).load()
    return {
        "ERA5 monthly, 20 years": (first("grids/era5_monthly_valid_time.nc"), OF_MAXIMA),
        "CanESM5 daily rain, 20 years": (
            first("grids/canesm5_daily_noleap.nc"),
            OF_MAXIMA | OF_PEAKS,
        ),
        "Swiss rain, 47 years": (read_network(folder / "networks", "swiss_rain"), OF_MAXIMA),
        "Dutch gusts, 42 years": (read_network(folder / "networks", "dutch_gusts"), OF_MAXIMA),
        "KNMI daily rain, 40 years": (knmi.precipitation, OF_MAXIMA | OF_PEAKS),
        "KNMI daily gusts, 40 years": (knmi.wind_gust, OF_MAXIMA | OF_PEAKS),
    }


def scores(record, options, splits=SPLITS):
    """The quantile loss in standard deviations of the maxima, and the share of years above."""
    time = next(dim for dim in record.dims if "time" in dim or dim == "year")
    year = record[time] if time == "year" else record[time].dt.year
    maxima = record.extremes.block_maxima().value
    years, rng, found = np.unique(year), np.random.default_rng(0), []
    for _ in range(splits):
        used = rng.permutation(years)[: years.size // 2]
        level = record.where(year.isin(used)).extremes.return_level(PERIOD, **options)
        over = (maxima.isel(block=~np.isin(years, used)) - level) / maxima.std("block")
        loss = np.maximum(over * (1 - 1 / PERIOD), -over / PERIOD)
        found.append([loss.mean(), (over > 0).sum() / over.count()])
    return np.mean(found, axis=0).tolist()


if __name__ == "__main__":
    warnings.simplefilter("ignore", xe.ExtremesWarning)
    rows = (
        [name, fit, *scores(record, options)]
        for name, (record, fits) in records(Path(sys.argv[1])).items()
        for fit, options in fits.items()
    )
    print_table(["record", "fit", "loss", "years above (aim 0.02)"], rows)
