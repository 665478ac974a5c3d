"""A near-Gaussian random field, smooth in time and correlated in space.

Noise at knots half a day apart drives a few dozen plane waves, and a bell-shaped kernel spreads
each knot over the hours around it. Both steps are matrix products of whole numbers whose sums stay
below 2**24. Those are exact in float32, so the order in which BLAS adds, which changes with the
shape of a chunk, cannot change a value.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

_WAVES = 32
_CORRELATION_KM = 500.0
_KNOT_HOURS = 12
# The standard deviation of the bell, and how many knots it reaches.
_KERNEL_HOURS = 9.0
_KERNEL_KNOTS = 6

# The scales at which noise, waves, knots and kernel are rounded to whole numbers.
_NOISE_LIMIT = 127
_NOISE_SD = np.sqrt(_NOISE_LIMIT * (_NOISE_LIMIT + 1) / 3)  # of a uniform whole number
_WAVE_AMPLITUDE = 1024
_KNOT_SD = 1024
_KERNEL_NORM = 512


def draw_noise(rng: np.random.Generator, hours: int, fields: int) -> np.ndarray:
    """All the randomness of some independent fields, as (field, knot, wave)."""
    shape = (hours // _KNOT_HOURS + _KERNEL_KNOTS, fields, 2 * _WAVES)
    # Uniform bytes are quick to draw and small to ship; their sum over waves is nearly normal.
    return rng.integers(-_NOISE_LIMIT, _NOISE_LIMIT + 1, shape, dtype=np.int8).swapaxes(0, 1)


def plane_waves(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """The spatial patterns at sites given in km, as (wave, site)."""
    index = np.arange(_WAVES)[:, None]
    # Quantiles of the spectrum of an exponential covariance, fanned out by the golden angle.
    wavenumber = np.sqrt((_WAVES / (index + 0.5)) ** 2 - 1) / _CORRELATION_KM
    heading = index * np.pi * (3 - np.sqrt(5))
    phase = wavenumber * (np.cos(heading) * x + np.sin(heading) * y)
    waves = np.concatenate([np.cos(phase), np.sin(phase)])
    return np.rint(_WAVE_AMPLITUDE * waves).astype(np.float32)


def evaluate(noise: np.ndarray, waves: np.ndarray, start: int, stop: int) -> np.ndarray:
    """One field from hour `start` up to `stop`, as (hour, site), with mean 0 and variance 1."""
    first, skip = divmod(start, _KNOT_HOURS)
    knots = noise[first : (stop - 1) // _KNOT_HOURS + _KERNEL_KNOTS].astype(np.float32) @ waves
    # Scale down and round, so that the second product is exact too.
    knots *= np.float32(_KNOT_SD / (_NOISE_SD * _WAVE_AMPLITUDE * np.sqrt(_WAVES)))
    np.rint(knots, out=knots)
    windows = sliding_window_view(knots, _KERNEL_KNOTS, axis=0).swapaxes(1, 2)
    hourly = (_KERNEL @ windows).reshape(-1, waves.shape[1])
    return hourly[skip : skip + stop - start]


def _kernel() -> np.ndarray:
    """Weights as (hour since the last knot, knot), scaled to the same variance at every hour."""
    knot_hours = _KNOT_HOURS * (np.arange(_KERNEL_KNOTS) - _KERNEL_KNOTS // 2 + 1)
    lag = np.arange(_KNOT_HOURS)[:, None] - knot_hours
    weights = np.exp(-0.5 * (lag / _KERNEL_HOURS) ** 2)
    weights /= np.linalg.norm(weights, axis=1, keepdims=True)
    # Dividing by a power of two keeps the sums exact.
    return np.rint(_KERNEL_NORM * weights).astype(np.float32) / (_KNOT_SD * _KERNEL_NORM)


_KERNEL = _kernel()
