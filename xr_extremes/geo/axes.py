"""The geometry of one axis of a grid."""

import numpy as np

# Gaussian latitudes stray up to 2% of a cell from even spacing.
_STRAY = 0.05
# The most, in cells, that is put down to coordinates stored in single precision.
_STRAY_FROM_ROUNDING = 0.25
_SAME_DEGREES = 1e-4


def unbroken_longitudes(lon: np.ndarray) -> np.ndarray:
    """Shift longitudes by whole turns so that they form one run, starting within -180..180.

    The run starts east of the widest gap, and at the date line if it circles the globe.
    """
    wrapped = lon - 360 * np.floor((lon + 180) / 360)
    ordered = np.unique(wrapped)
    gaps = np.diff(ordered, prepend=ordered[-1] - 360)
    # If no gap stands out, the one at the date line is taken.
    widest = 0 if gaps[0] * (1 + _STRAY) >= gaps.max() else gaps.argmax()
    return np.where(wrapped < ordered[widest], wrapped + 360, wrapped)


def cyclic_copies(lon: np.ndarray) -> np.ndarray:
    """Mark the longitudes that repeat the westernmost one a full turn later."""
    return np.abs(lon - lon.min() - 360) < _SAME_DEGREES


def tolerance(values: np.ndarray, step: float) -> float:
    """How far a centre may lie from its place on an even axis."""
    rounding = 2 * float(np.spacing(np.float32(np.abs(values).max())))
    return max(_STRAY * abs(step), min(rounding, _STRAY_FROM_ROUNDING * abs(step)))


def even_step(ordered: np.ndarray, stored: np.ndarray) -> float | None:
    """The spacing of two or more ascending centres, or None if it is uneven.

    The `stored` values, before any shift by whole turns, set the size of rounding errors.
    """
    step = float(ordered[-1] - ordered[0]) / (ordered.size - 1)
    stray = np.abs(ordered - ordered[0] - step * np.arange(ordered.size)).max()
    return step if step > 0 and stray <= tolerance(stored, step) else None


def cell_edges(centres: np.ndarray, lone_width: float) -> tuple[np.ndarray, np.ndarray]:
    """The low and high edge of each cell, halfway to its neighbours."""
    ordered, place = np.unique(centres, return_inverse=True)
    if ordered.size == 1:
        return centres - lone_width / 2, centres + lone_width / 2
    # An odd reflection continues the outermost spacing by one more cell.
    padded = np.pad(ordered, 1, mode="reflect", reflect_type="odd")
    edges = (padded[:-1] + padded[1:]) / 2
    return edges[place], edges[place + 1]
