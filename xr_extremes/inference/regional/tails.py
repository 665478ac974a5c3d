"""A regional fit of a Generalized Weibull tail: share its shape, and refit each site's scale."""

from dataclasses import replace

import numpy as np

from xr_extremes.cells import Arrays
from xr_extremes.inference.batch import Batch
from xr_extremes.inference.curve import Curve
from xr_extremes.inference.estimation import Estimates, estimate
from xr_extremes.inference.refit import Draws, refit
from xr_extremes.inference.regional.errors import with_errors
from xr_extremes.inference.regional.freaks import freak_shapes
from xr_extremes.inference.regional.moments import Field, group_of_blocks
from xr_extremes.inference.regional.sharing import Sharing
from xr_extremes.kernels import status
from xr_extremes.kernels.fitting.newton import SCALE, SHAPE
from xr_extremes.kernels.threads import progress, run_all
from xr_extremes.models.model import Model

# Values of refits held at once.
_VALUES = 2**21
# Half the step of the central difference that gives the slope of the scale to the shape.
_STEP = 1e-3


def _index(model: Model, scale: np.ndarray, shape: np.ndarray) -> np.ndarray:
    """What says how heavy the tail is. A Weibull tail has no shape, and its scale does that."""
    return shape if model.has_shape else scale


def _own_index(model: Model, batch: Batch, unknown: np.ndarray, parallel: bool) -> Field:
    """Each site's own, with the deviations of a jackknife over years."""
    group, groups = group_of_blocks(batch.sample)
    without_each = 1 - np.eye(groups, dtype=np.uint8)
    left_out = np.empty((len(unknown), groups))
    size = max(_VALUES // (groups * batch.sample.value.shape[1]), 1)
    starts = range(0, len(unknown), size)

    def run(start: int) -> None:
        sites = np.arange(start, min(start + size, len(unknown)))
        draws = Draws(without_each, np.tile(group, (sites.size, 1)))
        found = refit(batch.settings, batch.take(sites), draws)[1]
        changed = found.n < batch["n"][sites, None]
        left_out[sites] = np.where(changed, _index(model, found.scale, found.shape), np.nan)
        step()

    with progress(len(starts), "years", shown=parallel) as step:
        run_all(run, starts, parallel=parallel)
    years = np.count_nonzero(~np.isnan(left_out), axis=1)[:, None]
    mean = np.nansum(left_out, axis=1, keepdims=True) / years
    deviations = np.nan_to_num(np.sqrt((years - 1) / years) * (mean - left_out))
    deviations[unknown] = 0
    value = _index(model, batch["scale"], batch["shape"])
    return Field(np.where(unknown, np.median(value[~unknown]), value), deviations)


def _given_shape(model: Model, batch: Batch, shape: np.ndarray) -> tuple[Estimates, np.ndarray]:
    """The fit with this shape, and the slope of its ln scale to the shape."""
    ordered = np.sort(batch.fitted_values(model))
    low, at, high = (
        estimate(batch.settings, ordered, shape + change, batch["depth"])
        for change in (-_STEP, 0, _STEP)
    )
    return at, np.log(high.scale / low.scale) / (2 * _STEP)


def fit_tails(model: Model, batch: Batch, sharing: Sharing, parallel: bool) -> Arrays:
    """The variables of a regional fit by role, for sites that all have values."""
    unknown = batch["status"] != status.OK
    own, known = _own_index(model, batch, unknown, parallel), ~unknown
    features = own.value[known], own.variance()[known]
    sites = sharing.standing(batch["n"], unknown, lambda near: freak_shapes(near, *features))
    index = sharing.shape(sites.quantity(own, 1.0))
    variance = replace(own, deviations=index.deviations(own.deviations)).variance()

    # How (location, ln scale, shape) move with the index, and their error for a given index.
    moves, given = np.zeros((len(unknown), 3)), np.zeros((len(unknown), 3, 3))
    if model.has_shape:
        found, moves[:, SCALE] = _given_shape(model, batch, index.value)
        moves[:, SHAPE] = 1
        given[:, SCALE, SCALE] = batch.sample.inflation() / batch.sample.events(batch["n"])
        scale, shape, outcome = found.scale, found.shape, found.status
    else:
        moves[:, SCALE] = 1 / index.value
        scale, shape, outcome = index.value, np.zeros(unknown.shape), np.zeros(unknown.shape, int)
    together, alone = (
        given + of_index[:, None, None] * moves[:, :, None] * moves[:, None]
        for of_index in (variance + index.squared_bias, np.where(known, own.variance(), np.nan))
    )
    threshold = batch.working.from_data(batch.peaks.threshold)
    curve = Curve(
        model, threshold, scale, shape, batch["rate"], batch["depth"], **batch.index_rule()
    )
    return with_errors(curve, batch, together, alone) | {
        "scale": scale,
        "shape": shape,
        "status": np.where(outcome, outcome, unknown * status.FROM_NEIGHBOURS),
        "lends": sites.lends,
        "bandwidth_location": np.zeros(()),
        "bandwidth_spread": np.zeros(()),
        "bandwidth_shape": np.asarray(index.bandwidth),
    }
