"""Whether a CRS, as a file gives it back, still puts the data where they belong."""

import numpy as np
from pyproj import CRS, Geod
from pyproj.exceptions import ProjError

from xr_extremes.geo.crs import WGS84, transform

_SAME_METRES = 10.0  # above what the choice among a datum's shifts makes
_GEOD = Geod(ellps="WGS84")


def stays_in_place(x: np.ndarray, y: np.ndarray, meant: CRS, stored: CRS | None) -> bool:
    """Whether `x` and `y` are the same places on Earth in both systems.

    Formats drop or garble prime meridians, datum shifts, units and whole projections unannounced.
    """
    if stored is None:
        return False
    try:
        there, back = (transform(x, y, crs, WGS84) for crs in (meant, stored))
    except ProjError:
        return stored == meant
    on_earth = np.isfinite(there[0])
    apart = _GEOD.inv(*there, *back)[2]
    return bool((apart[on_earth] <= _SAME_METRES).all())
