"""Which blocks count as dry under `zeros=`."""

import numpy as np

from xr_extremes.schema import Settings

# The setting for `zeros=True`. Any other is the largest dry value, as text.
EXACT = "exact"
# Packing and single precision leave a zero within this share of a series' largest value.
_NOISE = 1e-6
# One wild value must not turn all others into noise.
_MOST_NOISE = 1e-4


def read_zeros(zeros: object) -> str:
    """The option in the form that settings hold: empty if zeros are ordinary values."""
    if zeros is None or isinstance(zeros, bool | np.bool_):
        return EXACT if zeros else ""
    if not isinstance(zeros, int | float | np.integer | np.floating) or not 0 <= zeros < np.inf:
        raise ValueError(
            "zeros= must be True, False, or the value up to which a block counts as dry: one "
            f"plain number, 0 or more, in the units of the data. It is {zeros!r}."
        )
    return repr(float(zeros))


def noise_of(value: np.ndarray) -> np.ndarray:
    """How far from 0 a zero among the values (cell, block) can be by rounding error alone."""
    largest = np.max(value, axis=-1, keepdims=True, initial=0.0, where=np.isfinite(value))
    return np.asarray(np.minimum(_NOISE * largest, _MOST_NOISE))


def is_dry(settings: Settings, value: np.ndarray) -> np.ndarray:
    """Which values (cell, block) are dry."""
    if settings.zeros == EXACT:
        return np.asarray(np.abs(value) <= noise_of(value))
    # A 0.1 that was stored in single precision is a little more than 0.1.
    return np.asarray(np.abs(value) <= float(settings.zeros) * (1 + _NOISE))


def fitted_part(settings: Settings, value: np.ndarray) -> np.ndarray:
    """The values that the model describes, with NaN for the dry ones."""
    return np.where(is_dry(settings, value), np.nan, value) if settings.zeros else value
