"""Maps of annual maxima with a known truth, whose cells share storms."""

from dataclasses import dataclass
from functools import cache

import numpy as np
import xarray as xr
from scipy import sparse
from scipy.optimize import nnls
from scipy.special import boxcox, ndtr

SIDE, YEARS, CELL_KM = 24, 35, 10.0
# The extremal coefficient of cells that lie 1, 4 and 12 cells apart.
LAGS = np.array([1, 4, 12])
DEPENDENCE = {
    "weak": (1.38, 1.78, 1.96),
    "middling": (1.15, 1.47, 1.81),
    "strong": (1.0, 1.12, 1.38),
}
# The radii, in cells, of the storms that are mixed to get those coefficients.
RADII = np.array([0.6, 1.0, 1.5, 2.5, 4.0, 7.0, 12.0])
ROW, COLUMN = np.indices((SIDE, SIDE)).reshape(2, -1)


@cache
def storm_weights(dependence):
    """The share (cell, storm) of each cell's extremes that each Gaussian storm brings."""
    coefficients = 2 * ndtr(LAGS[:, None] / (2 * RADII))
    heavily = 100  # so that the shares add up to 1
    shares = nnls(
        np.vstack([coefficients, heavily + 0 * RADII]), [*DEPENDENCE[dependence], heavily]
    )
    columns = []
    for radius, share in zip(RADII, shares[0] / shares[0].sum(), strict=True):
        if share > 0:
            centres = np.arange(-3 * radius, SIDE + 3 * radius, 0.8 * radius)
            y, x = (grid.ravel() for grid in np.meshgrid(centres, centres))
            square = ((ROW[:, None] - y) ** 2 + (COLUMN[:, None] - x) ** 2) / radius**2
            footprint = np.where(square < 16, np.exp(-square / 2), 0)
            columns.append(share * footprint / footprint.sum(axis=1, keepdims=True))
    return sparse.csr_array(np.hstack(columns))


def unit_frechet(rng, dependence, years=YEARS, cells=slice(None)):
    """Max-stable fields (year, cell): each cell takes the strongest storm that reaches it."""
    weights = storm_weights(dependence)[cells]
    strength = 1 / rng.exponential(size=(years, weights.shape[1]))
    felt = strength[:, weights.indices] * weights.data
    return np.maximum.reduceat(felt, weights.indptr[:-1], axis=1)


@dataclass(frozen=True)
class Climate:
    """The GEV parameters of each cell."""

    mu: np.ndarray
    sigma: np.ndarray
    xi: np.ndarray

    def values(self, frechet):
        return self.mu + self.sigma * boxcox(frechet, self.xi)

    def level(self, period):
        return self.values(-1 / np.log1p(-1 / period)).reshape(SIDE, SIDE)


def _wave(rng):
    """A smooth field from -1 to 1, with about one wave across the map."""
    turn, phase = rng.uniform(0, 2 * np.pi, 2)
    return np.sin(5 * (ROW * np.cos(turn) + COLUMN * np.sin(turn)) / SIDE + phase)


def _slope(rng):
    """A field that rises evenly from -1 to 1 across the map."""
    turn = rng.uniform(0, 2 * np.pi)
    along = ROW * np.cos(turn) + COLUMN * np.sin(turn)
    return 2 * (along - along.min()) / np.ptp(along) - 1


def _land(rng):
    return SIDE / 2 + 3 * np.sin(ROW / 3 + rng.uniform(0, 2 * np.pi)) < COLUMN


def _texture(rng, size):
    return np.exp(size * rng.normal(size=ROW.size))


def wind(rng):
    mu = np.where(_land(rng), 20, 25) * _texture(rng, 0.03)
    return Climate(mu, 0.09 * mu * (1 + 0.05 * _wave(rng)), -0.07 + 0.05 * _slope(rng))


def rain(rng):
    y, x = rng.uniform(6, SIDE - 6, 2)
    hill = np.exp(-((ROW - y) ** 2 + (COLUMN - x) ** 2) / (2 * 3**2))
    mu = 30 * (1 + 0.6 * hill) * _texture(rng, 0.03)
    return Climate(mu, 0.3 * mu * (1 + 0.05 * _wave(rng)), 0.12 + 0.06 * _slope(rng))


def heat(rng):
    land = _land(rng)
    mu = 296 + 8 * land + _wave(rng) + 0.3 * rng.normal(size=ROW.size)
    return Climate(mu, np.where(land, 1.9, 0.8), -0.2 + 0.03 * _slope(rng))


def rough(rng):
    xi = np.where(_land(rng), 0.3, -0.15)
    return Climate(30 * _texture(rng, 0.15), 4 * _texture(rng, 0.3), xi)


CLIMATES = {"wind": wind, "rain": rain, "heat": heat, "rough": rough}


def as_grid(values):
    """Values (year, cell) as a record of annual maxima on a planar grid."""
    km = CELL_KM * np.arange(SIDE)
    coords = {
        "year": 1980 + np.arange(len(values)),
        "y": ("y", km, {"units": "km"}),
        "x": ("x", km, {"units": "km"}),
    }
    return xr.DataArray(values.reshape(-1, SIDE, SIDE), coords, name="value")
