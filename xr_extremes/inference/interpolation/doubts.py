"""Warnings about stations that would bend a map without showing in it."""

import numpy as np

from xr_extremes.inference.batch import Batch
from xr_extremes.inference.curve import Curve
from xr_extremes.inference.interpolation.network import tree_of
from xr_extremes.inference.interpolation.stations import Basis, Stations
from xr_extremes.inference.rounding import is_rounded, warn_if_moved
from xr_extremes.kernels.fitting.newton import LOCATION, SCALE
from xr_extremes.models.table import model_of
from xr_extremes.warning import SpatialWarning, warn

_NEIGHBOURS = 8
# A station is odd if even the most similar of its neighbours is this far off: in the location, as
# a number of scales; in the scale, as a factor; and in both, next to the network's usual contrast.
_ODD_SCALES, _ODD_FACTOR, _ODD_CONTRASTS = 4.0, 4.0, 6.0
_MOST_NAMED = 10


def _stands_out(
    values: np.ndarray, neighbours: np.ndarray, least: np.ndarray | float
) -> np.ndarray:
    """Where a value is further than `least` from those of all its `neighbours` (station, any)."""
    apart = np.abs(values[:, None] - values[neighbours])
    return np.asarray(apart.min(axis=1) > np.maximum(least, _ODD_CONTRASTS * np.median(apart)))


def warn_of_odd_stations(
    subject: str, stations: Stations, points: np.ndarray, covariates: np.ndarray, index: np.ndarray
) -> None:
    """Name, by `index`, those unlike all their neighbours. They stay: a summit may well be so."""
    nearest = tree_of(points).query(points, min(_NEIGHBOURS + 1, len(points)))[1]
    # Among stations at one position, a station need not be its own nearest.
    is_self = nearest == np.arange(len(points))[:, None]
    neighbours = np.take_along_axis(nearest, np.argsort(is_self, axis=1, kind="stable"), 1)[:, :-1]
    standard = (covariates - covariates.mean(axis=0)) / covariates.std(axis=0)
    values = stations.value - stations.value.mean(axis=0)
    left = values - standard @ np.linalg.lstsq(standard, values)[0]
    scale = np.exp(np.median(stations.value[neighbours, SCALE], axis=1))
    odd = _stands_out(left[:, LOCATION], neighbours, _ODD_SCALES * scale)
    odd |= _stands_out(left[:, SCALE], neighbours, np.log(_ODD_FACTOR))
    if odd.any():
        warn(
            SpatialWarning,
            f"Some stations of {subject} are far unlike all their neighbours, and bend the map "
            f"round them: numbers {index[odd][:_MOST_NAMED].tolist()}, counted from 0 (on a grid, "
            f"row by row). Check their units and records. Leave them out with `.drop_isel` (on a "
            f"grid, `.where`), or if they are right, add a covariate that explains them.",
        )


def warn_of_rounded_peaks(batch: Batch, stations: Stations, basis: Basis) -> None:
    """If the `stations`, estimated anew, have left the curves of the fit in `batch`."""
    model = model_of(batch.settings)
    if not (model.over_threshold and "value" in batch.arrays and is_rounded(batch.sample)):
        return
    location, log_scale, shape = stations.value.T
    depth = None if basis.depth is None else np.full(location.size, basis.depth)
    anew = Curve(model, location, np.exp(log_scale), shape, np.full(shape.size, basis.rate), depth)
    warn_if_moved(batch.sample, batch.curve(model), anew)
