"""A fit whose lanes share their trend with other sites too. `inference.regional` makes it.

Its errors are taken as normal in the location, ln scale, shape and slopes on the working scale. The
slopes of a proportional trend are relative ones, which are saved times the location.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import combinations
from typing import TYPE_CHECKING, ClassVar

import numpy as np
import xarray as xr

from xr_extremes.cells import Arrays
from xr_extremes.declared import Declared, declare
from xr_extremes.inference.batch import Batch
from xr_extremes.inference.climates import (
    Cells,
    ClimateLikelihood,
    Slopes,
    climate_in,
    origin_as_climate,
)
from xr_extremes.inference.curve import Curve
from xr_extremes.inference.intervals.covariance import COVARIANCE, as_saved, lengthened
from xr_extremes.inference.intervals.request import Bounds, Interval, Request
from xr_extremes.inference.intervals.target import Target
from xr_extremes.inference.kinds.kind import Use
from xr_extremes.inference.kinds.regional import Regional
from xr_extremes.inference.kinds.trend import Trend
from xr_extremes.inference.trends.design import Design
from xr_extremes.inference.working_scale import along
from xr_extremes.kernels.fitting.newton import LOCATION, SCALE, SHAPE, STATIONARY
from xr_extremes.schema import Settings

if TYPE_CHECKING:
    from xr_extremes.inference.fitted import Fitted

# Added to the diagonal of a correlation matrix, so that rounding cannot make it singular.
_JITTER = 1e-9


class RegionalTrend(Trend, Regional):
    """Its curves are those of any trend, and its errors are those of a regional fit."""

    refusals: ClassVar[Mapping[Use, str]] = {**Trend.refusals, **Regional.refusals}

    @staticmethod
    def describes(settings: Settings) -> bool:
        """Marked by both."""
        return Trend.describes(settings) and Regional.describes(settings)

    def label(self, at: object) -> str:
        """Say so, and when."""
        return ", regional" + super().label(at)

    def error_roles(self) -> tuple[list[str], dict[tuple[int, int], str]]:
        """Those of the standard errors, and of the correlation of each pair."""
        names = ["location", "scale", "shape", *self.terms]
        pairs = combinations(range(len(names)), 2)
        correlations = {(i, j): f"{names[i]}_{names[j]}_correlation" for i, j in pairs}
        return [f"{name}_error" for name in names], correlations

    def covariance(self) -> list[Declared]:
        """Also that of the terms."""
        correlations = self.error_roles()[1].items()
        return [
            *super().covariance(),
            *(declare(f"{term}_error", f"standard error of {term}", None) for term in self.terms),
            *(
                declare(role, role.replace("_", " "))
                for (_, last), role in correlations
                if last >= STATIONARY
            ),
        ]

    def details(self) -> list[Declared]:
        """The covariance, too."""
        return [*super().details(), *self.covariance()]

    def sharing(self) -> list[Declared]:
        """Also that of the trend."""
        return [
            *super().sharing(),
            declare("bandwidth_trend", "distance over which the trend was shared", "km"),
            declare("gain_trend", "factor by which the squared error of the trend fell"),
            declare("tail_raised", "scales by which the tail was raised to hold all values"),
        ]

    def summary(self) -> list[Declared]:
        """That of a trend, and of a regional fit."""
        return [*super().summary(), *self.sharing()]

    def _to_terms(self, location: np.ndarray, slopes: np.ndarray) -> np.ndarray:
        """How the saved parameters change with those whose errors are normal: (cell, p, p)."""
        jacobian = np.tile(np.eye(STATIONARY + slopes.shape[1]), (len(location), 1, 1))
        if self.design.is_proportional:
            jacobian[:, STATIONARY:] *= location[:, None, None]
            jacobian[:, STATIONARY:, LOCATION] = slopes
        return jacobian

    def as_saved(self, location: np.ndarray, slopes: np.ndarray, covariance: np.ndarray) -> Arrays:
        """The variables of `covariance`, by role."""
        jacobian = self._to_terms(location, slopes)
        covariance = jacobian @ covariance @ jacobian.swapaxes(1, 2)
        error, (errors, correlations) = (
            np.sqrt(np.einsum("cii->ci", covariance)),
            self.error_roles(),
        )
        saved = dict(zip(errors, error.T, strict=True))
        for (i, j), role in correlations.items():
            both = error[:, i] * error[:, j]
            saved[role] = covariance[:, i, j] / np.where(both == 0, 1.0, both)
        return saved

    def climate_likelihood(self, batch: Batch) -> ClimateLikelihood:
        """The quadratic form of the saved covariance."""
        return self.normal_errors(batch)

    def normal_errors(self, batch: Batch) -> NormalErrors:
        """The parameters of a batch, with their covariance."""
        curve, (errors, correlations) = batch.curve(self.model), self.error_roles()
        error = np.stack([batch[role] for role in errors], axis=1)
        covariance = np.tile(np.eye(len(errors)), (len(error), 1, 1))
        for (i, j), role in correlations.items():
            covariance[:, i, j] = covariance[:, j, i] = batch[role]
        covariance *= error[:, :, None] * error[:, None]
        slopes = self.settings.sign * np.stack([batch[term] for term in self.terms], axis=1)
        if self.design.is_proportional:
            slopes = slopes / curve.location[:, None]
            back = self._to_terms(1 / curve.location, -slopes / curve.location[:, None])
            covariance = back @ covariance @ back.swapaxes(1, 2)
        free = np.isin(self.parameter_names(), self.estimated())
        origin = self.design.stacked(batch.arrays, "trend_origin")
        return NormalErrors.of(self.design, origin, curve, slopes, covariance, free)

    def intervals(self, target: Target) -> list[Interval]:
        """No other knows of the other sites."""
        return [_IN_CLIMATE]

    def adapted(self, interval: Interval, target: Target) -> Interval:
        """Stormy and quiet years are in the covariance already."""
        return interval

    def interval_inputs(self, fit: Fitted) -> dict[str, xr.Variable]:
        """The sample plays no part."""
        inputs = Regional.interval_inputs(self, fit)
        return inputs | origin_as_climate(self.design, inputs)


@dataclass(frozen=True)
class NormalErrors:
    """A `ClimateLikelihood` whose parameters count standard errors from the fitted ones."""

    design: Design
    origin: np.ndarray
    at_origin: Curve
    # On the working scale, and relative if the trend is proportional: (cell, term).
    terms: np.ndarray
    covariance: np.ndarray
    free: np.ndarray
    # The standard errors (cell, p), and the inverse of their correlations.
    error: np.ndarray
    precision: np.ndarray
    theta: np.ndarray

    @classmethod
    def of(
        cls,
        design: Design,
        origin: np.ndarray,
        curve: Curve,
        terms: np.ndarray,
        covariance: np.ndarray,
        free: np.ndarray,
    ) -> NormalErrors:
        """From the covariance (cell, p, p)."""
        error, unit = np.sqrt(np.einsum("cii->ci", covariance)), np.eye(len(free))
        known = curve.is_fitted & np.isfinite(covariance).all(axis=(1, 2))
        both = error[:, :, None] * error[:, None]
        counts = known[:, None, None] & (both > 0)
        correlation = np.where(counts, covariance / np.where(counts, both, 1), unit)
        precision = np.linalg.inv(correlation + _JITTER * unit)
        theta = np.where(known[:, None], np.zeros(error.shape), np.nan)
        return cls(design, origin, curve, terms, covariance, free, error, precision, theta)

    def slopes(self, theta: np.ndarray, cells: Cells) -> Slopes:
        """Half the squared distance from the fit."""
        precision = self.precision[cells]
        gradient = np.einsum("cij,cj->ci", precision, theta)
        value = (gradient * theta).sum(axis=1) / 2
        return Slopes(np.where(np.isnan(value), np.inf, value), gradient, precision.copy())

    def _columns(self, climate: np.ndarray, cells: Cells) -> np.ndarray:
        between = tuple(range(1, climate.ndim - 1))
        return self.design.columns(climate - np.expand_dims(self.origin[cells], between))

    def curve(self, theta: np.ndarray, climate: np.ndarray, cells: Cells) -> Curve:
        """The curves in these climates."""
        step, like = theta * self.error[cells], climate[..., 0]
        terms = self.terms[cells] + step[:, STATIONARY:]
        change = np.einsum("c...k,ck->c...", self._columns(climate, cells), terms)
        base = self.at_origin.map(lambda array: along(array[cells], like) + 0 * change)
        location = base.location + along(step[:, LOCATION], like)
        scale = base.scale * np.exp(along(step[:, SCALE], like))
        if self.design.is_proportional:
            location, scale = location * np.exp(change), scale * np.exp(change)
        else:
            location = location + change
        shape = base.shape + along(step[:, SHAPE], like)
        return replace(base, location=location, scale=scale, shape=shape)

    def for_level(self, theta: np.ndarray) -> np.ndarray:
        """Further out towards a heavier tail, as the bound of a return level goes."""
        return lengthened(self.at_origin, theta * self.error) / np.where(self.error, self.error, 1)

    def widening(self, gradient: np.ndarray) -> np.ndarray:
        """The covariance allows for stormy and quiet years already."""
        return np.ones(len(gradient))

    def covariance_in(self, climate: np.ndarray) -> np.ndarray:
        """That of location, ln scale and shape (cell, 3, 3), in one climate for each cell."""
        columns = self._columns(climate, slice(None))
        jacobian = np.tile(np.eye(STATIONARY, len(self.free)), (len(columns), 1, 1))
        jacobian[:, LOCATION, STATIONARY:] = columns
        if self.design.is_proportional:
            jacobian[:, LOCATION, STATIONARY:] *= self.at_origin.location[:, None]
            jacobian[:, LOCATION] *= np.exp((columns * self.terms).sum(axis=1))[:, None]
            jacobian[:, SCALE, STATIONARY:] = columns
        return np.asarray(jacobian @ self.covariance @ jacobian.swapaxes(1, 2))


def _of_parameters(kind: RegionalTrend, request: Request, batch: Batch) -> Bounds:
    """So many standard errors either way; for the scale, in its logarithm."""
    curve = batch.curve(kind.model)
    terms = kind.settings.sign * np.stack([batch[term] for term in kind.terms], axis=1)
    estimate = np.hstack([curve.parameters(), terms])
    error = np.stack([batch[role] for role in kind.error_roles()[0]], axis=1)
    reach = error[..., None] * request.normal
    sides = estimate[..., None] + reach
    sides[:, SCALE] = curve.scale[:, None] * np.exp(reach[:, SCALE])
    error[:, SCALE] *= curve.scale
    return Bounds(sides, error)


def _bounds(request: Request, batch: Batch) -> Bounds:
    """In one climate, the fit is a steady regional one."""
    kind = request.kind
    assert isinstance(kind, RegionalTrend)
    if not request.target.is_level:
        return _of_parameters(kind, request, batch)
    covariance = kind.normal_errors(batch).covariance_in(climate_in(batch))
    return COVARIANCE.find(request, batch.updated(**as_saved(covariance)))


_IN_CLIMATE = replace(COVARIANCE, find=_bounds)
