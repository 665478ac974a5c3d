"""The return period of an area: its intervals, the density of sites, speed, and plain counting.

Run `python -m studies.areal` with `coverage [trials] [cases]`, `density` or `counts <folder>`, for
a folder that holds the Swiss and Dutch networks of the R package SpatialExtremes as CSV files.
"""

import sys
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from scipy.spatial.distance import cdist
from scipy.special import boxcox

import xr_extremes as xe

MODELS = {"rough": (95.0, 0.3), "middling": (60.0, 1.0), "weak": (8.0, 1.0)}
# The range and smooth that SpatialExtremes fits to its two networks.
REFERENCES = {"swiss_rain": (35.916, 0.6229), "dutch_gusts": (95.115, 0.3021)}
MU, SIGMA, YEARS, SITES, SIDE_KM = 25.0, 3.0, 40, 20, 200
# The true shape, and the options of the fit.
FITS = {
    "gumbel": (0.0, {"dist": "gumbel"}),
    "gev": (0.05, {"dist": "gev", "fallback": "pwm"}),
    "regional": (0.05, {"regional": True}),
}
CASES = [
    ("rough", "gumbel", None),
    ("weak", "gev", None),
    ("middling", "gev", None),
    ("rough", "regional", None),
    ("middling", "gumbel", 0.5),
]
# The intervals were tuned on seed 0. Whoever tunes them on this seed must measure on another.
COVERAGE_SEED = 7741


def by_hand(length, smooth):
    return xr.Dataset({"range": length, "smooth": smooth})


def on_plane(values, km, dims=("site",)):
    x, y = (("site", one, {"units": "km"}) for one in np.transpose(km))
    return xr.DataArray(values, {"x": x, "y": y}, dims, name="value")


def exact_years(rng, km, length, smooth, years):
    """Unit Frechet maxima (year, site) by extremal functions (Dombry, Engelke, Oesting 2016)."""
    gamma = (cdist(km, km) / length) ** smooth
    variances, axes = np.linalg.eigh(gamma[0] + gamma[0][:, None] - gamma)
    root, maxima = axes * np.sqrt(variances.clip(0)), np.zeros((years, len(km)))
    for site in range(len(km)):
        arrival = rng.exponential(size=years)
        while (open_ := np.flatnonzero(1 / arrival > maxima[:, site])).size:
            field = rng.normal(size=(open_.size, len(km))) @ root.T
            storm = np.exp(field - field[:, [site]] - gamma[site]) / arrival[open_, None]
            new = (storm[:, :site] < maxima[open_, :site]).all(axis=1)
            maxima[open_[new]] = np.maximum(maxima[open_[new]], storm[new])
            arrival[open_] += rng.exponential(size=open_.size)
    return maxima


def record(rng, km, model, xi=0.0, years=YEARS):
    values = MU + SIGMA * boxcox(exact_years(rng, km, *model, years), xi)
    return on_plane(values, km, ("year", "site")).assign_coords(year=1980 + np.arange(years))


def trial(rng, model, kind, share=None, sites=SITES):
    """The bounds over the truth (question, bound): by period, at a fixed level, at a fitted map."""
    km, (xi, options) = rng.uniform(0, SIDE_KM, (sites, 2)), FITS[kind]
    data = record(rng, km, model, xi)
    true_fit = xe.from_parameters("gev", mu=on_plane(np.full(sites, MU), km), sigma=SIGMA, xi=xi)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", xe.ExtremesWarning)
        fit, fitted = data.extremes.fit(**options), xe.spatial.fit_max_stable(data)
        both = [one.extremes.return_level(100) for one in (true_fit, fit)]
        levels = xr.DataArray([one.values for one in both], dims=("question", "site"))
        found = [
            xe.spatial.areal_return_period(fitted, fit, share=share, ci=0.95, **asked)
            / xe.spatial.areal_return_period(by_hand(*model), true_fit, share=share, **asked)
            for asked in ({"period": 100}, {"level": levels})
        ]
    return np.vstack([one.transpose(..., "bound").values for one in found])


def coverage(trials=40, *cases):
    print("share covered, and median of upper/lower: by period, fixed level, fitted map")
    for case in [int(k) for k in cases] or range(len(CASES)):
        name, kind, share = CASES[case]
        rng = np.random.default_rng([COVERAGE_SEED, case])
        found = np.array([trial(rng, MODELS[name], kind, share) for _ in range(int(trials))])
        estimate, lower, upper = np.moveaxis(found, -1, 0)
        covered = ((lower <= 1) & (upper >= 1)).mean(axis=0)
        width, bias = np.median(upper / lower, axis=0), np.median(estimate, axis=0)
        print(name, kind, share, covered.round(2), width.round(1), "estimate/truth", bias.round(2))


def square(side, km=100.0):
    axis = km * (np.arange(side) + 0.5) / side
    coords = {name: (name, axis, {"units": "km"}) for name in "yx"}
    return xe.from_parameters("gumbel", mu=xr.DataArray(np.zeros((side, side)), coords), sigma=1)


def density():
    print("years (CPU seconds) for the 100-year level in a square of 100 km, by cells a side")
    for model in *REFERENCES.values(), (60.0, 1.5):
        for share in None, 0.25:
            row = []
            for side in 3, 10, 30, 55:
                start = time.process_time()
                years = xe.spatial.areal_return_period(
                    by_hand(*model), square(side), share=share, period=100
                )
                row.append(f"{side}: {years.item():.1f} ({time.process_time() - start:.1f})")
            print(model, share, *row, sep="  ")


def network(folder, name):
    """The annual maxima (year, site) of one of the networks of SpatialExtremes."""
    table = pd.read_csv(Path(folder, f"{name}.csv"))
    stations = pd.read_csv(Path(folder, f"{name}_stations.csv"), index_col="station")
    wide = table.pivot(index="year", columns="station", values=table.columns[-1])[stations.index]
    values = on_plane(wide.values, stations[["x_km", "y_km"]].values, ("year", "site"))
    return values.assign_coords(year=wide.index.values)


def _highest(values, period):
    """The number of each station's years that pass its level: the highest 1/period of them."""
    return np.maximum(np.round(np.isfinite(values).sum(axis=-2, keepdims=True) / period), 1)


def counted(values, period, share):
    """The years (..., year, site) in which it happened, each judged on the stations that it has."""
    untied = values + np.random.default_rng(0).uniform(0, 1e-6, values.shape)
    hit = np.argsort(np.argsort(-untied, axis=-2), axis=-2) < _highest(values, period)
    return (hit.sum(axis=-1) / np.isfinite(values).sum(axis=-1) >= (share or 1e-9)).sum(axis=-1)


def expected(data, model, period, share):
    """The same by `areal_return_period`, for the stations that each year has."""
    chance = _highest(data.values, period)[0] / data.count("year")
    level = -np.log(-np.log1p(-chance))
    fit, total = xe.from_parameters("gumbel", mu=0 * level, sigma=1), 0.0
    for present, years in zip(*np.unique(data.notnull(), axis=0, return_counts=True), strict=True):
        own = {"site": present}
        total += years / xe.spatial.areal_return_period(model, fit[own], level[own], share=share)
    return float(total)


def records_like(data, model, count=400):
    """Records (record, year, site) from the model, with the gaps of the data."""
    km, years = np.c_[data.x, data.y], count * data.sizes["year"]
    drawn = exact_years(np.random.default_rng(0), km, *model, years)
    return drawn.reshape(count, *data.shape) + 0 * data.values


def counts(folder):
    print("years counted / expected (95% of simulated records): anywhere, a quarter, a half")
    for name, model in REFERENCES.items():
        data = network(folder, name)
        simulated = records_like(data, model)
        for period in 5, 10, 20:
            row = [
                f"{counted(data.values, period, share)} / "
                f"{expected(data, by_hand(*model), period, share):.1f} "
                f"{np.quantile(counted(simulated, period, share), [0.025, 0.975]).round()}"
                for share in (None, 0.25, 0.5)
            ]
            print(name, data.sizes["year"], period, *row, sep="  ")


if __name__ == "__main__":
    {"coverage": coverage, "density": density, "counts": counts}[sys.argv[1]](*sys.argv[2:])
