"""Whether `fit_max_stable` recovers a planted model, and how often its 95% intervals cover.

Run with ``python -m studies.max_stable_fit [networks for each row]``.
"""

import sys
from dataclasses import dataclass

import numpy as np
import xarray as xr

import xr_extremes as xe
from studies.records import print_table
from xr_extremes.warning import quietly

SIDE_KM = 100
NAMES = ("range", "smooth", "angle", "ratio")


def unit_frechet(rng, points, years, reach, smooth, angle=0.0, ratio=1.0):
    """Exact Brown-Resnick fields (year, site), by extremal functions (Dombry and others 2016)."""
    turned = (points @ [1, 1j]) * np.exp(-1j * angle)
    turned = turned.real + 1j * ratio * turned.imag
    gamma = (np.abs(turned[:, None] - turned) / reach) ** smooth
    variances, axes = np.linalg.eigh(gamma[:1] + gamma[:, :1] - gamma)
    root = axes * np.sqrt(variances.clip(0))
    fields = np.zeros((years, len(points)))
    for site in range(len(points)):
        arrival = rng.exponential(size=years)
        while (rows := np.flatnonzero(1 / arrival > fields[:, site])).size:
            normal = rng.normal(size=(rows.size, len(points))) @ root.T
            storm = np.exp(normal - normal[:, [site]] - gamma[site]) / arrival[rows, None]
            new = (storm[:, :site] < fields[rows, :site]).all(axis=1)
            fields[rows[new]] = np.maximum(fields[rows[new]], storm[new])
            arrival[rows] += rng.exponential(size=rows.size)
    return fields


def as_stations(values, points):
    """Annual maxima (year, site) at points in planar km."""
    coords = {axis: ("site", km, {"units": "km"}) for axis, km in zip("xy", points.T, strict=True)}
    coords["year"] = 1900 + np.arange(len(values))
    return xr.DataArray(values, coords, ("year", "site"), name="gust")


@dataclass(frozen=True)
class Design:
    """Gumbel maxima with a scale of 3, like gusts in m/s, at random points of a square."""

    truth: tuple
    sites: int = 25
    years: int = 50
    # Sites start up to this share of the years late, and lack a third as many of the rest.
    late: float = 0.0
    resolution: float = 0.0

    def record(self, seed):
        rng = np.random.default_rng(seed)
        points = rng.uniform(0, SIDE_KM, (self.sites, 2))
        values = 25 + 3 * np.log(unit_frechet(rng, points, self.years, *self.truth))
        if self.resolution:
            values = self.resolution * np.round(values / self.resolution)
        starts = rng.uniform(0, self.late * self.years, self.sites).astype(int)
        values[np.arange(self.years)[:, None] < starts] = np.nan
        values[rng.random(values.shape) < self.late / 3] = np.nan
        return as_stations(values, points)


STRETCHED = (40, 1.0, 0.5, 2.0)
DESIGNS = {
    "isotropic": Design((30, 1.0)),
    "isotropic, 25 years": Design((30, 1.0), years=25),
    "rough, like gusts": Design((60, 0.4)),
    "weak": Design((8, 1.0)),
    "strong": Design((150, 1.0)),
    "smooth": Design((30, 1.8)),
    "anisotropic": Design(STRETCHED),
    "anisotropic, gaps": Design(STRETCHED, late=0.4),
    "anisotropic, rounded": Design(STRETCHED, resolution=1),
    "anisotropic, both": Design(STRETCHED, late=0.4, resolution=1),
    "ratio 1.2, angle 0": Design((30, 1.0, 0.0, 1.2)),
    "ratio 1": Design((30, 1.0, 0.0, 1.0)),
    "anisotropic, 100 sites": Design(STRETCHED, sites=100),
}


def measure(design, networks):
    """By parameter: the median estimate, and the coverage of ci=0.95 and of two standard errors.

    A fit without a model counts as a miss.
    """
    truth, fits = np.array(design.truth, float), []
    for seed in range(networks):
        with quietly():
            model = xe.spatial.fit_max_stable(design.record(seed), truth.size > 2, ci=0.95)
        fits.append([[*model[n].values, model[f"{n}_se"].item()] for n in NAMES[: truth.size]])
    found = np.array(fits)
    if truth.size > 2:  # angles that differ by half a turn are the same
        found[:, 2, :3] -= np.pi * np.round((found[:, 2, :1] - truth[2]) / np.pi)
    estimate, lower, upper, error = found.transpose(2, 0, 1)
    return {
        "median": np.nanmedian(estimate, axis=0),
        "covered": ((lower <= truth) & (truth <= upper)).mean(axis=0),
        "within 2 se": (np.abs(estimate - truth) <= 2 * error).mean(axis=0),
    }


def rows(networks):
    for name, design in DESIGNS.items():
        columns = (design.truth, *measure(design, networks).values())
        yield name, *(", ".join(f"{one:.2f}" for one in column) for column in columns)


def main(networks=100):
    header = ["network", ", ".join(NAMES), "median", "covered", "within 2 se"]
    print_table(header, rows(networks))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
