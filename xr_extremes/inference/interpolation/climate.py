"""The distribution of one lane as a function of place.

The errors of a station's three estimates are strongly correlated. So what is kriged are three
combinations whose errors are not, and which can be taken one at a time:

    shape;    spread = ln scale - a shape;    base = location - scale (b + c shape).

Where the extremes are larger they mostly vary more too, so the base is a covariate of the spread.
Unlike a ratio of scale to location, that does not depend on the datum.
"""

from dataclasses import dataclass, replace

import numpy as np

from xr_extremes.inference.curve import Curve
from xr_extremes.inference.interpolation.field import Field, fit_field, is_constant
from xr_extremes.inference.interpolation.kriging import krige
from xr_extremes.inference.interpolation.network import Network
from xr_extremes.inference.interpolation.noise import (
    Noise,
    doubt_of_shared,
    fit_noise,
    pooled_bias,
    pooled_covariance,
    without_freaks,
)
from xr_extremes.inference.interpolation.stations import Basis, Stations
from xr_extremes.kernels.fitting.newton import LOCATION, SCALE, SHAPE
from xr_extremes.models.model import Model

# The combinations take the places of the parameters that they stand for.
_BASE, _SPREAD = LOCATION, SCALE
# How much of the correlation between the stations' shapes is taken from that of their bases.
_FROM_BASE = 0.5


@dataclass(frozen=True)
class _Combinations:
    """The a, b and c of the module's formulas, with the shape counted from `usual_shape`."""

    a: float
    b: float
    c: float
    usual_shape: float

    @classmethod
    def of(cls, stations: Stations) -> "_Combinations":
        """By regressing the error of each parameter on those of the later ones."""
        covariance, usual = pooled_covariance(stations), float(stations.value[:, SHAPE].mean())
        (a,) = np.linalg.pinv(covariance[SHAPE:, SHAPE:]) @ covariance[SHAPE:, SCALE]
        b, c = np.linalg.pinv(covariance[SCALE:, SCALE:]) @ covariance[SCALE:, LOCATION]
        return cls(a, b, c, usual)

    def errors(self, errors: np.ndarray) -> np.ndarray:
        """Those of the combinations from those of the parameters, the first of each in scales."""
        return errors @ np.array([[1, 0, 0], [-self.b, 1, 0], [-self.c, -self.a, 1]])

    def from_parameters(self, value: np.ndarray) -> np.ndarray:
        """(any, 3) from location, ln scale and shape."""
        location, log_scale, shape = value.T
        apart = shape - self.usual_shape
        base = location - np.exp(log_scale) * (self.b + self.c * apart)
        return np.column_stack([base, log_scale - self.a * apart, shape])

    def to_parameters(self, value: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The inverse, and its slopes (any, parameter, combination)."""
        base, spread, shape = value.T
        apart = shape - self.usual_shape
        log_scale = spread + self.a * apart
        height = np.exp(log_scale) * (self.b + self.c * apart)
        slopes = np.tile(np.eye(3), (len(value), 1, 1))
        slopes[:, SCALE, SHAPE] = self.a
        slopes[:, LOCATION, _SPREAD] = height
        slopes[:, LOCATION, SHAPE] = self.a * height + self.c * np.exp(log_scale)
        return np.column_stack([base + height, log_scale, shape]), slopes


def _steady_scale(log_scale: np.ndarray, noise: Noise) -> np.ndarray:
    """The scales drawn towards their mean, lest a short record seem precise by chance."""
    if not noise.error.any():
        return np.asarray(np.exp(log_scale))
    true = max(log_scale.var() - np.mean(noise.error**2), 0)
    kept = true / (true + noise.error**2)
    return np.asarray(np.exp(kept * log_scale + (1 - kept) * log_scale.mean()))


class Climate:
    """Learnt from `stations` at `points`, with `covariates` (station, any) that vary."""

    def __init__(
        self,
        model: Model,
        basis: Basis,
        stations: Stations,
        points: np.ndarray,
        covariates: np.ndarray,
    ) -> None:
        # An order of our own, so that the caller's decides no tie.
        order = np.lexsort((*stations.value.T, *points.T))
        stations, excess = without_freaks(stations.take(order))
        self.model, self.basis, self.network = model, basis, Network(points[order])
        self.covariates = covariates[order]
        self._borrowed = np.nan_to_num(stations.borrowed).mean(axis=0)
        self._combinations = _Combinations.of(stations)

        bias = pooled_bias(stations)
        bias[:, LOCATION] *= np.exp(stations.value[:, SCALE])
        values = self._combinations.from_parameters(stations.value - bias)
        self._means = values.mean(axis=0)
        self._fields: dict[int, Field] = {}
        noises = [noise.with_own(excess) for noise in self._noises(stations)]
        self._doubt = doubt_of_shared(self.network, noises[SHAPE])
        for k, noise in enumerate(noises):
            size = np.exp(stations.value[:, SCALE]).mean() if k == _BASE else 1.0
            if noise.error.any() or not is_constant(values[:, k], size):
                drift = self._drift(k, self.covariates, values[:, _BASE])
                self._fields[k] = fit_field(self.network, values[:, k], drift, noise)

    def _noises(self, stations: Stations) -> list[Noise]:
        deviations = self._combinations.errors(stations.deviations)
        base, spread, shape = (
            fit_noise(self.network, deviations[..., k], stations.size[:, k], stations.observed)
            for k in range(3)
        )
        scale = _steady_scale(stations.value[:, SCALE], spread)
        # How far errors of the shape are shared shows in the few largest storms alone. A record
        # that lacks these seems to have both a light tail and independent stations. The base shows
        # the reach of storms in every year, if somewhat too far for the tail.
        shares = shape.shares + _FROM_BASE * (base.shares - shape.shares)
        return [replace(base, error=base.error * scale), spread, replace(shape, shares=shares)]

    def _drift(self, k: int, covariates: np.ndarray, base: np.ndarray) -> np.ndarray:
        """The standardised covariates of the combination `k`."""
        standard = (covariates - self.covariates.mean(axis=0)) / self.covariates.std(axis=0)
        if k != _SPREAD or _BASE not in self._fields:
            return np.asarray(standard)
        field = self._fields[_BASE]
        return np.column_stack([standard, (base - field.centre) / field.unit])

    def at(self, places: np.ndarray, covariates: np.ndarray) -> tuple[Curve, np.ndarray]:
        """The curve at each place, and the covariance of its location, ln scale and shape."""
        count, fields = len(places), self._fields
        values, covariance = np.tile(self._means, (count, 1)), np.zeros((count, 3, 3))
        for k, kriged in zip(fields, krige(self.network, [*fields.values()], places), strict=True):
            drift = self._drift(k, covariates, values[:, _BASE])
            values[:, k], covariance[:, k, k] = kriged.given(drift)
        covariance[:, SHAPE, SHAPE] += self._doubt
        if _BASE in fields and _SPREAD in fields:  # the spread takes on the error of the base
            slope = fields[_SPREAD].drift.slopes[-1] * fields[_SPREAD].unit / fields[_BASE].unit
            shared = slope * covariance[:, _BASE, _BASE]
            covariance[:, _BASE, _SPREAD] = covariance[:, _SPREAD, _BASE] = shared
            covariance[:, _SPREAD, _SPREAD] += slope * shared

        parameters, slopes = self._combinations.to_parameters(values)
        location, scale, shape = parameters.T[0], np.exp(parameters.T[1]), parameters.T[2]
        # All stations may have borrowed the same shape, so its error does not average out.
        borrowed = np.tile(self._borrowed, (count, 1))
        borrowed[:, LOCATION] *= scale
        covariance = slopes @ covariance @ slopes.mT + borrowed[..., None] * borrowed[:, None]
        depth = None if self.basis.depth is None else np.full(count, self.basis.depth)
        curve = Curve(self.model, location, scale, shape, np.full(count, self.basis.rate), depth)
        return curve, covariance
