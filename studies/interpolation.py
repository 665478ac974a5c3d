"""The skill and the coverage of fits at places without a gauge.

    python -m studies.interpolation coverage [networks] [seed]
    python -m studies.interpolation held-out FOLDER

FOLDER holds swiss_rain.csv and dutch_gusts.csv, each with its *_stations.csv.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from scipy.stats import genextreme

import xr_extremes  # noqa: F401
from studies import maps
from xr_extremes.warning import quietly

FOLDS, PERIOD = 8, 100


def read_network(folder, name):
    """Annual maxima (year, station) in the order of the station table, in a plane in km."""
    sites = pd.read_csv(folder / f"{name}_stations.csv")
    table = pd.read_csv(folder / f"{name}.csv")
    values = table.pivot(index="year", columns="station", values=table.columns[-1])[sites.station]
    coords = {axis: ("station", sites[f"{axis}_km"], {"units": "km"}) for axis in "xy"}
    coords |= {"year": values.index.values, "altitude": ("station", sites.alt_m, {"units": "m"})}
    return xr.DataArray(values.values, coords, ("year", "station"), name=name)


def held_out(record, covariates=None, dist="gev"):
    """The fit at each station from the stations of the other folds, by row modulo `FOLDS`."""
    rows = np.arange(record.sizes["station"])
    record, parts = record.assign_coords(station=rows), []
    with quietly():  # the highest station is outside the range of the others
        for fold in range(FOLDS):
            fit = record.isel(station=rows % FOLDS != fold).extremes.fit(dist)
            parts.append(fit.extremes.interpolate(record[:, fold::FOLDS], covariates))
    return xr.concat(parts, "station").sortby("station")


def log_score(record, fit):
    """The mean negative log density of the maxima."""
    density = genextreme.logpdf(record.values, -fit.xi.values, fit.mu.values, fit.sigma.values)
    return -density[record.notnull().values].mean()


def gauges(rng, dependence, stations, steps):
    """Random cells with a gauge; the other cells; and `maps.unit_frechet`, NaN without a gauge.

    Simulating the other cells too would take most of the study's time.
    """
    weights = maps.storm_weights(dependence)
    strength = 1 / rng.exponential(size=(steps, weights.shape[1]))
    gauged, others = np.split(rng.permutation(weights.shape[0]), [stations])
    frechet = np.full((steps, weights.shape[0]), np.nan)
    for cell in gauged:
        own = slice(*weights.indptr[cell : cell + 2])
        frechet[:, cell] = (strength[:, weights.indices[own]] * weights.data[own]).max(axis=1)
    return gauged, others, frechet


def network(rng, climate, dependence, stations):
    """Gauges in random cells of a map; the other cells; and their true levels."""
    truth = maps.CLIMATES[climate](rng)
    gauged, others, frechet = gauges(rng, dependence, stations, maps.YEARS)
    cells = maps.as_grid(truth.values(frechet)).stack(cell=("y", "x")).reset_index("cell")
    return cells[:, gauged], cells[0, others], truth.level(PERIOD).ravel()[others]


def peaks_network(rng, climate, dependence, stations):
    """The same with a storm a month, and thresholds that 1 to 6 storms a year exceed."""
    truth, months = maps.CLIMATES[climate](rng), 12 * maps.YEARS
    gauged, others, frechet = gauges(rng, dependence, stations, months)
    chance = -np.expm1(-1 / frechet)
    cells = maps.as_grid(truth.values(1 / (12 * chance))).stack(cell=("y", "x")).reset_index("cell")
    cells = cells.rename(year="time").assign_coords(time=xr.date_range("1980", None, months, "MS"))
    threshold = xr.DataArray(
        truth.values(1 / rng.uniform(1, 6, truth.mu.size))[gauged], dims="cell"
    )
    sample = cells[:, gauged].extremes.peaks(threshold=threshold, separation=None)
    return sample, cells[0, others], truth.values(PERIOD)[others]


def coverage(climate, dependence, networks, stations=50, draw=network, seed=0):
    """At new places: the shares of truths inside, below and above the 95% interval, and more."""
    rng, rows = np.random.default_rng(seed), []
    for _ in range(networks):
        record, places, truth = draw(rng, climate, dependence, stations)
        with quietly():
            fit = record.extremes.fit(method="pwm").extremes.interpolate(places)
        level, lower, upper = fit.extremes.return_level(PERIOD, ci=0.95).values
        inside = (lower <= truth) & (truth <= upper)
        error = level / truth - 1
        found = [inside, truth < lower, truth > upper, error, error**2, (upper - lower) / truth]
        rows.append(np.mean(found, axis=1))
    names = ["covered", "below", "above", "bias", "rmse", "width"]
    result = dict(zip(names, np.mean(rows, axis=0), strict=True))
    return result | {"rmse": np.sqrt(result["rmse"])}


def print_coverage(networks="200", seed="2026"):
    cases = [(c, d, 50, network) for c in maps.CLIMATES for d in maps.DEPENDENCE]
    cases += [(c, "middling", 12, network) for c in ("wind", "rain")]
    cases += [(c, "middling", 50, peaks_network) for c in ("wind", "rain")]
    print("climate dependence stations sample covered below above bias rmse width")
    for climate, dependence, stations, draw in cases:
        found = coverage(climate, dependence, int(networks), stations, draw, int(seed))
        sample, figures = (
            "maxima" if draw is network else "peaks",
            map("{:.3f}".format, found.values()),
        )
        print(climate, dependence, stations, sample, *figures, flush=True)


def print_held_out(folder):
    for name in ("swiss_rain", "dutch_gusts"):
        record = read_network(Path(folder), name)
        for dist, covariates in [(d, c) for d in ("gev", "gumbel") for c in (None, "altitude")]:
            fit = held_out(record, covariates, dist)
            levels = fit.extremes.return_level([10, 50]).drop_vars(["station", "x", "y"])
            shares = (record > levels).sum(["year", "station"]) / record.count()
            print(
                f"{name}, {dist}, covariates={covariates}: log score {log_score(record, fit):.4f}; "
                f"over the 10- and 50-year levels {shares.values.round(3)}"
            )
        pooled = record.values[record.notnull().values]
        alike = genextreme.fit(pooled, 0, loc=np.median(pooled), scale=pooled.std())
        print(f"{name}, one GEV for all: {-genextreme.logpdf(pooled, *alike).mean():.4f}")


if __name__ == "__main__":
    {"coverage": print_coverage, "held-out": print_held_out}[sys.argv[1]](*sys.argv[2:])
