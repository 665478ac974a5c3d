"""Station networks with known extremal dependence."""

import numpy as np
import xarray as xr
from scipy.ndimage import gaussian_filter
from scipy.signal import lfilter
from scipy.special import log_ndtr


def as_network(values, freq="D"):
    time = xr.date_range("1980", periods=len(values), freq=freq, unit="s")
    return xr.DataArray(values, {"time": time}, ("time", "station"), name="wind")


def logistic(rng, steps, sites, r):
    """Standard Gumbel values whose pairs have the extremal coefficient 2^r (Stephenson 2003)."""
    angle, exponential = rng.uniform(0, np.pi, (steps, 1)), rng.exponential(size=(steps, 1))
    stable = (np.sin((1 - r) * angle) / exponential) ** ((1 - r) / r)
    stable *= np.sin(r * angle) / np.sin(angle) ** (1 / r)
    return r * np.log(stable / rng.exponential(size=(steps, sites)))


def persistent(rng, steps, sites, memory):
    """Gaussian values, half of whose variance is common, with this correlation between steps."""
    noise = rng.normal(size=(steps + 500, sites)) + rng.normal(size=(steps + 500, 1))
    return lfilter([1], [1, -memory], noise, axis=0)[500:]


def smooth_grid(rng, steps, side, width, memory):
    """Standard Gaussian values at the cells of a square, smoothed over `width` cells."""
    noise = rng.standard_normal((steps + 100, side, side), dtype="f4")
    field = lfilter([1], [1, -memory], gaussian_filter(noise, (0, width, width), mode="wrap"), 0)
    return field[100:].reshape(steps, -1) / field.std()


def staggered(values):
    """The same, with records that start one after another over the first half."""
    steps, sites = values.shape
    return np.where(np.arange(steps)[:, None] >= np.linspace(0, steps / 2, sites), values, np.nan)


def coastal(rng, steps, ratio=1.0, side=6):
    """Standard exponential values on a square of sites, and the distance inland from 0 to 1.

    Their dependence reaches `ratio` times as far along the coast, which runs north, as inland.
    """
    x, y = (axis.ravel() for axis in np.meshgrid(*[np.linspace(0, 200, side)] * 2))
    distance = np.hypot(x - x[:, None], (y - y[:, None]) / ratio)
    scores = rng.normal(size=(steps, x.size)) @ np.linalg.cholesky(np.exp(-distance / 600)).T
    coords = {name: ("station", km, {"units": "km"}) for name, km in (("x", x), ("y", y))}
    return as_network(-log_ndtr(-scores)).assign_coords(coords), x / 200
