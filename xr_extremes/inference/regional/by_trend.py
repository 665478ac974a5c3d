"""A regional fit with a trend: share the slopes, remove them, and fit the steady rest."""

from dataclasses import dataclass, replace

import numpy as np

from xr_extremes.cells import Arrays
from xr_extremes.inference.batch import Batch
from xr_extremes.inference.curve import Curve
from xr_extremes.inference.intervals.covariance import CORRELATIONS, ERRORS
from xr_extremes.inference.regional.borrowing import Borrowing, Quantity, none_borrowed
from xr_extremes.inference.regional.by_moments import fit_by_moments
from xr_extremes.inference.regional.errors import covariance_of
from xr_extremes.inference.regional.possible import reaching
from xr_extremes.inference.regional.sharing import Sharing
from xr_extremes.inference.regional.slopes import Evidence, Form, FromMaxima, FromPeaks, Slopes
from xr_extremes.inference.regional.smoother import Guide
from xr_extremes.kernels import status
from xr_extremes.models.model import Model

# A guide is followed where its square differs by more than this over the length of the record:
# the location in scales, and the logarithm of the scale. Their noise is about 1.2 and 0.7.
_RIDGE = 3.0
# The variance of a slope is raised by this share where sharing has all but removed it, for the
# same reason as that of a shape. Set by the coverage in `studies/regional_trend.py`.
_WIDE_STORMS = 0.3
# One site's slope is so noisy that a false alarm widens its interval tenfold, which spots the map.
_FALSE_ALARMS = 0.1


@dataclass(frozen=True)
class SharedTrend:
    """The result for some sites. The curve is that of the annual maximum at the origin."""

    curve: Curve
    # On the working scale: (site, slope).
    slopes: np.ndarray
    # Of location, ln scale, shape and the slopes.
    covariance: np.ndarray
    # Status, bandwidths and the like, by role.
    summary: Arrays


def _whitening(design: np.ndarray) -> np.ndarray:
    """The matrix that makes covariates unrelated, and changes each as little as possible.

    Related covariates have slopes whose errors cancel, which smoothing each by itself would undo.
    """
    flat = design.reshape(-1, design.shape[-1])
    squares = flat.T @ flat / len(flat)
    size = np.sqrt(np.where(np.diag(squares) > 0, np.diag(squares), 1))
    values, vectors = np.linalg.eigh(squares / np.outer(size, size))
    root = np.sqrt(np.where(values > 1e-12, values, 1))
    return np.asarray((vectors / root) @ vectors.T / size[:, None])


def _curve_of(model: Model, batch: Batch, found: Arrays) -> Curve:
    location = batch.settings.sign * found["location"]
    return Curve(model, location, found["scale"], found["shape"], batch["rate"])


def _saved_covariance(found: Arrays) -> np.ndarray:
    error = np.stack([found[role] for role in ERRORS], axis=1)
    correlation = np.tile(np.eye(3), (len(error), 1, 1))
    for (i, j), role in CORRELATIONS.items():
        correlation[:, i, j] = correlation[:, j, i] = found[role]
    return np.asarray(correlation * error[:, :, None] * error[:, None])


def _to_common_units(batch: Batch, curve: Curve, form: Form) -> np.ndarray:
    """The factor on each site's slopes that makes them comparable, if the power differs by site."""
    power = batch.working.power
    if power is None or np.ptp(power) == 0:
        return np.ones(curve.scale.shape)
    level = batch.settings.sign * batch.working.to_data(curve.location)
    per_working = np.abs(level / (power * curve.location))
    return np.nan_to_num(per_working * np.abs(form.pull(curve.location) / form.pull(level)), nan=1)


def _guides(batch: Batch, curve: Curve) -> list[Guide]:
    """The level and the spread. One or the other shows where a coast is."""
    fitted, count = curve.is_fitted, np.maximum(batch["n"], 1)
    level = curve.at(np.log(curve.rate)[:, None])[:, 0]
    low, high = (batch.working.to_data(level + side * curve.scale) for side in (0, 1))
    spread = np.abs(high - low)

    def filled(values: np.ndarray) -> np.ndarray:
        return np.where(fitted, values, np.median(values[fitted]))

    return [
        Guide(filled(low), _RIDGE * filled(spread) ** 2 / count),
        Guide(filled(np.log(spread)), _RIDGE / count),
    ]


def _share(
    own: Slopes, index: int, lends: np.ndarray, sharing: Sharing, guides: list[Guide]
) -> Borrowing:
    """One slope. Its `leverage` takes the place of the length of a record."""
    field, leverage = own.field(index), own.leverage[:, index]
    unknown = leverage == 0
    if not (lends & ~unknown).any():
        return none_borrowed(np.where(unknown, np.nan, field.value))
    noise = np.sqrt(field.variance() * leverage)
    unit = np.where(unknown, np.median(noise[~unknown]), noise)
    count = np.where(unknown, leverage[~unknown].min(), leverage)
    quantity = Quantity(field, count, leverage * lends, unit, lends | unknown, unknown=unknown)
    return sharing.trend(replace(quantity, false_alarms=_FALSE_ALARMS), guides)


def _slope_errors(own: Slopes, shared: list[Borrowing]) -> tuple[np.ndarray, np.ndarray]:
    """The covariance of the shared slopes with the bias in, and the factor by which it fell."""
    alone = covariance_of(*own.deviations.swapaxes(0, 1))
    together = covariance_of(
        *(
            one.deviations(np.ascontiguousarray(own.deviations[:, i]))
            for i, one in enumerate(shared)
        )
    )
    left = np.nan_to_num(np.einsum("sii->s", together) / np.einsum("sii->s", alone))
    together *= 1 + _WIDE_STORMS * np.clip(1 - left, 0, 1)[:, None, None]
    for i, one in enumerate(shared):
        together[:, i, i] += one.squared_bias
    gain = np.einsum("sii->s", alone) / np.einsum("sii->s", together)
    return together, np.where(gain > 0, gain, np.nan)


def _joined(
    curve: Curve, form: Form, slopes: np.ndarray, centre: np.ndarray, *parts: np.ndarray
) -> tuple[Curve, np.ndarray]:
    """The curve of the annual maximum, and the covariance of all parameters.

    `parts` are the covariances of the steady fit and of the slopes. These are unrelated in the
    middle of the site's own record, its `centre`, which gaps put away from the origin.
    """
    sites, count = slopes.shape
    covariance, step = np.zeros((sites, 3 + count, 3 + count)), np.eye(3 + count)
    covariance[:, :3, :3], covariance[:, 3:, 3:] = parts
    step = np.tile(step, (sites, 1, 1))
    step[:, 0, 3:] = -centre * form.pull(curve.location)[:, None]
    step[:, 1, 3:] = -centre * form.stretch
    if curve.model.over_threshold:
        # Counts tell a slope in scales, so it shares the error of the scale.
        step[:, 3:, 1] = slopes
        w = np.log(curve.rate)[:, None]
        annual = np.tile(np.eye(3 + count), (sites, 1, 1))
        annual[:, 0, 1] = curve.scale * curve.growth(w)[:, 0]
        annual[:, 0, 2] = (
            curve.scale * (curve.growth(w, 1e-5) - curve.growth(w, -1e-5))[:, 0] / 2e-5
        )
        annual[:, 1, 2] = w[:, 0]
        step, (location, scale) = annual @ step, curve.annual()
        curve = replace(curve, location=location, scale=scale, rate=np.ones(sites))
    return curve, step @ covariance @ step.swapaxes(1, 2)


def _carried(
    curve: Curve, covariance: np.ndarray, form: Form, slopes: np.ndarray, by: np.ndarray
) -> tuple[Curve, np.ndarray]:
    """The curve and the covariance, once the covariates (site, slope) have moved `by` so much."""
    change = np.nan_to_num((slopes * by).sum(axis=1))
    location, factor = form.removed(curve.location, -change), np.exp(form.stretch * change)
    step = np.tile(np.eye(covariance.shape[1]), (len(change), 1, 1))
    step[:, 0, 0] = factor
    step[:, 0, 3:], step[:, 1, 3:] = by * form.pull(location)[:, None], by * form.stretch
    curve = replace(curve, location=location, scale=curve.scale * factor)
    return curve, step @ covariance @ step.swapaxes(1, 2)


def fit_with_trend(
    model: Model, batch: Batch, sharing: Sharing, parallel: bool, design: np.ndarray, form: Form
) -> SharedTrend:
    """For sites that all have values. `design` (site, block, slope) is 0 at the origin."""
    white = _whitening(design)
    of_sample: type[Evidence] = FromPeaks if model.over_threshold else FromMaxima
    base = of_sample(batch, design, form).best_origin() @ white
    evidence = of_sample(batch, design @ white - base[:, None], form)
    steady = evidence.roughly_steady()
    found = fit_by_moments(model, steady, sharing, parallel)
    # The first fit of peaks still has the trend in it, so they go round once more.
    for _ in range(1 + model.over_threshold):
        curve = _curve_of(model, steady, found)
        own, common = evidence.slopes(curve), _to_common_units(batch, curve, form)
        factor = (common * (batch["status"] == status.OK))[:, None]
        own = Slopes(
            own.value * factor,
            own.deviations * factor[..., None],
            own.leverage * (factor > 0),
            own.centre,
        )
        guides = _guides(batch, curve)
        shared = [_share(own, i, found["lends"], sharing, guides) for i in range(len(white))]
        slopes = np.stack([one.value for one in shared], axis=1) / common[:, None]
        steady = evidence.steady(curve, np.nan_to_num(slopes))
        found = fit_by_moments(model, steady, sharing, parallel)

    of_steady, (of_slopes, gain) = _saved_covariance(found), _slope_errors(own, shared)
    of_slopes /= common[:, None, None] ** 2
    largest = evidence.standing_out(slopes)
    curve, of_steady, raised = reaching(
        _curve_of(model, steady, found), of_steady, largest, batch["n"]
    )
    curve, covariance = _joined(curve, form, slopes, own.centre, of_steady, of_slopes)
    curve, covariance = _carried(curve, covariance, form, slopes, -base)
    back = np.eye(3 + len(white))
    back[3:, 3:] = white
    kept = ["status", "lends", "gain", "bandwidth_location", "bandwidth_spread", "bandwidth_shape"]
    summary = {role: found[role] for role in kept} | {
        "bandwidth_trend": np.max([one.bandwidth for one in shared]),
        "gain_trend": gain,
        "tail_raised": raised,
    }
    return SharedTrend(curve, slopes @ white.T, back @ covariance @ back.T, summary)
