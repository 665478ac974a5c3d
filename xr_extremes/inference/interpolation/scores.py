"""How well a network predicts its own stations when they are left out."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import xarray as xr

from xr_extremes.cells import Arrays, Outputs, is_lazy, map_cells, matched
from xr_extremes.declared import Units, declare
from xr_extremes.inference.arguments import read_periods
from xr_extremes.inference.batch import Batch
from xr_extremes.inference.fitted import Fitted
from xr_extremes.inference.interpolation.blas import one_blas_thread
from xr_extremes.inference.interpolation.places import Places, covariate_names
from xr_extremes.inference.interpolation.source import COVARIATE, STATION, Source, read_source
from xr_extremes.inference.variables import described
from xr_extremes.kernels.threads import progress
from xr_extremes.models.table import model_of
from xr_extremes.record.calendar_blocks import blocks_per_year
from xr_extremes.schema import PERIOD, SAMPLE_DIMS
from xr_extremes.units import numbers_in

# The loss is the mean over the levels of these return periods, which a record can still check.
_PERIODS = np.array([2.0, 5.0, 10.0, 20.0, 50.0])
_OF_ANY_FIT = (
    declare("level", "return level from the other stations", Units.DATA),
    declare("difference", "difference from the station's own level", Units.DATA),
)
_OF_SAMPLE = (
    declare("loss", "quantile loss of the levels of 2 to 50 years", Units.DATA),
    declare("exceeded", "observed blocks with a value beyond the level"),
    declare("expected", "expected blocks with a value beyond the level"),
)


def _against_sample(stations: Batch, rates: np.ndarray, levels: np.ndarray) -> Arrays:
    """Hold the `levels` (station, rate) against each block's extreme; the last is the user's.

    The quantile loss is least, on average, for the true level. Unlike a log density it is finite
    for a value beyond a fitted end point, and it needs no values below a threshold.
    """
    sample, settings = stations.sample, stations.settings
    share = sample.block_shares().astype(float)
    # Of a block without a value it is only known that it stayed below this.
    floor = np.fmin.reduce(settings.sign * sample.lower_edge(), axis=1)[:, None]
    highest = floor + 0 * share
    if not sample.random_count:
        floor[sample.count() >= sample.exposure()] = -np.inf
    rows = np.arange(len(share))[:, None]
    np.fmax.at(highest, (rows, sample.block_of_values()), settings.sign * sample.value)
    above = highest[..., None] - np.maximum(settings.sign * levels, floor)[:, None]
    chance = -np.expm1(-share[..., None] * rates / blocks_per_year(settings.freq, settings.months))
    beyond = (above > 0) & (share > 0)[..., None]
    loss = ((beyond - chance) * above)[..., :-1].sum(axis=1).mean(axis=1) / share.sum(axis=1)
    checkable = np.where(settings.sign * levels[:, -1] >= floor[:, 0], 1.0, np.nan)
    return {
        "loss": loss,
        "exceeded": beyond[..., -1].sum(axis=1) * checkable,
        "expected": chance[..., -1].sum(axis=1) * checkable,
    }


def _score_lane(
    source: Source, folds: np.ndarray, period: float, outputs: Outputs, lazy: bool, arrays: Arrays
) -> Arrays:
    lane, model = source.lane(arrays), model_of(source.settings)
    used = source.usable(lane)
    rates = model.exceedance_rate(np.append(_PERIODS, period))
    levels = np.full((folds.size, rates.size), np.nan)
    common = lane.updated(power=lane["common_power"]) if source.settings.power else lane
    labels = np.unique(folds[used])
    with progress(labels.size, "folds", shown=not lazy) as step:
        for label in labels:
            out = used[folds[used] == label]
            if climate := source.learn(lane, used[folds[used] != label]):
                curve = climate.at(source.points[out], lane["covariates"][out, 1:])[0]
                found = curve.level(rates)
                # For the loss, a level below the common threshold counts as that threshold.
                found[:, :-1] = np.where(np.isnan(found), curve.location[:, None], found)[:, :-1]
                levels[out] = common.take(out).working.to_data(found)
            step()
    own = lane.working.to_data(lane.curve(model).level(rates[-1:]))[:, 0]
    scores = {"level": levels[:, -1], "difference": levels[:, -1] - own}
    if "loss" in outputs:
        scores |= _against_sample(lane, rates, levels)
    return {name: array[None] for name, array in scores.items()}


def _read_folds(folds: int | xr.DataArray, stations: Places, source: Source) -> np.ndarray:
    """The number of each station's fold."""
    if isinstance(folds, xr.DataArray) and set(folds.dims) <= set(stations.sizes):
        labels = stations.flat(matched("folds", folds, stations.data).variable, STATION)
        numbers = np.unique(labels.values, return_inverse=True)[1]
    elif isinstance(folds, int | np.integer) and folds >= 2:
        # By position: so not by the stations' order, and no station is predicted from its twin.
        places = np.unique(np.nan_to_num(source.points), axis=0, return_inverse=True)[1]
        numbers = places.ravel() % folds
    else:
        raise ValueError(
            "folds= must be a whole number from 2, or a DataArray with a label for each station."
        )
    placed = numbers[np.isfinite(source.points).all(axis=1)]
    if (left := placed.size - np.bincount(placed).max()) < source.fewest:
        raise ValueError(source.too_few(f"leaving out a fold keeps {left}; more folds keep more"))
    return np.asarray(numbers)


def interpolation_scores(
    fit: Fitted, covariates: str | Sequence[str] | None, folds: int | xr.DataArray, period: float
) -> xr.Dataset:
    """Scores at each station, from an interpolation that its fold took no part in."""
    period = numbers_in("period", period, "year")
    axis = read_periods(period)
    if axis.ndim or period <= 1:
        raise ValueError(f"period={period!r} must be one number of years, over 1.")
    source, stations, inputs = read_source(fit, covariate_names(covariates))
    declared = (*_OF_ANY_FIT, *(_OF_SAMPLE if fit.has_sample else ()))
    fit.reserve(PERIOD, *(one.name for one in declared))
    outputs: Outputs = {one.role: ({STATION: len(source.points)}, float) for one in declared}
    lazy = any(map(is_lazy, inputs.values()))
    run = partial(_score_lane, source, _read_folds(folds, stations, source), period, outputs, lazy)
    with one_blas_thread():
        found = map_cells(run, inputs, outputs, [STATION, COVARIATE, *SAMPLE_DIMS], batch=1)
    if not lazy and found["level"].isnull().all():
        raise ValueError(source.too_few(f"no fold has them, or {period:g} years is too short"))
    by_role = {role: stations.unflat(variable, STATION) for role, variable in found.items()}
    return xr.Dataset(
        described(declared, by_role, fit.source_attrs),
        fit.coords.assign({PERIOD: axis}),
        {"covariates": ", ".join(source.covariates)},
    )
