"""A fit whose location and scale change with time or covariates (Coles 2001, chapters 6 and 7).

Both are polynomials of at most the second degree in the distance from `trend_origin`, or both grow
by one exponential factor. Peaks are fitted as a Poisson process, whose parameters are those of the
annual maximum.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, ClassVar

import numpy as np
import xarray as xr

from xr_extremes.declared import Declared, Per, declare
from xr_extremes.inference.batch import Batch
from xr_extremes.inference.climates import (
    ClimateLikelihood,
    climate_in,
    origin_as_climate,
    saved_as_climate,
)
from xr_extremes.inference.curve import Curve
from xr_extremes.inference.dispersion import with_dispersion
from xr_extremes.inference.intervals.likelihood import DELTA, TREND_PROFILE
from xr_extremes.inference.intervals.request import Interval
from xr_extremes.inference.intervals.surface import Points
from xr_extremes.inference.intervals.target import Target
from xr_extremes.inference.kinds.kind import NO_ANNUAL, NOT_PLAIN, Kind, Use
from xr_extremes.inference.kinds.stationary import Stationary
from xr_extremes.inference.trends.design import Design
from xr_extremes.inference.trends.likelihood import OwnLikelihood
from xr_extremes.inference.trends.points import KernelInput
from xr_extremes.inference.trends.requests import Conditions
from xr_extremes.inference.variables import OUTCOME, parameters_of
from xr_extremes.kernels.fitting import trend
from xr_extremes.models.model import Model
from xr_extremes.schema import BLOCK, NODE, TREND_YEAR, Settings

if TYPE_CHECKING:
    from xr_extremes.inference.fitted import Fitted

_NO_FIXED_SECTORS = "A fit with a trend has no fixed sectors to {what}. Fit without one."


class Trend(Kind):
    """Its saved location and scale are those at `trend_origin`."""

    refusals: ClassVar[Mapping[Use, str]] = {
        Use.INTERPOLATE: (
            "A fit with a trend cannot be interpolated. Fit without trend=, on the years whose "
            "climate you want to map."
        ),
        Use.REFIT: NOT_PLAIN,
        Use.COMPARE: NOT_PLAIN,
        Use.ANNUAL: NO_ANNUAL,
        Use.SMOOTH: _NO_FIXED_SECTORS,
        Use.COMBINE: _NO_FIXED_SECTORS,
    }
    takes_at = True
    shows_sample = False

    @staticmethod
    def describes(settings: Settings) -> bool:
        """Marked by `trend`."""
        return bool(settings.trend)

    @property
    def steady(self) -> Kind:
        """The same fit without the trend."""
        return Stationary(replace(self.settings, trend=""))

    @property
    def is_process(self) -> bool:
        """Whether it is a Poisson process of peaks."""
        return self.steady.model.over_threshold

    @property
    def model(self) -> Model:
        """A Poisson process has a location where its peaks had a threshold."""
        model = self.steady.model
        return replace(model, location="mu", annual_parameters=True) if self.is_process else model

    @property
    def design(self) -> Design:
        """Its covariates and terms."""
        return Design.of(self.settings)

    @property
    def terms(self) -> list[str]:
        """Such as "mu_1", or "mu_1_gmst" among several covariates."""
        return self.design.names

    @property
    def core(self) -> list[str]:
        """Also the years of the kept covariates."""
        return [*super().core, TREND_YEAR]

    def label(self, at: object) -> str:
        """When, if that is known."""
        if at is None:
            return ", with a trend"
        if isinstance(at, Mapping):
            return ", at " + ", ".join(f"{name} {_short(value)}" for name, value in at.items())
        return f", at {_short(at)}"

    def _for_each_covariate(self, stem: str, per: Per, *along: str) -> list[Declared]:
        design = self.design
        return [
            declare(design.saved(stem, name), name or "year", None, per, along)
            for name in design.covariates
        ]

    def parameters(self) -> list[Declared]:
        """Also the terms, and their origin."""
        declared, design = parameters_of(self.model, self.settings), self.design
        for term in design.terms:
            per = (term.covariate or "year") + (" squared" if term.degree == 2 else "")
            where = "at" if design.is_proportional else "from"
            origin = design.saved("trend_origin", term.covariate)
            about = f"change of {term.parameter} per {per} {where} {origin}"
            declared.append(declare(design.name_of(term), about, None))
        return [*declared, *self._for_each_covariate("trend_origin", Per.CELL)]

    def details(self) -> list[Declared]:
        """Also the climate of each value, and of the nodes that integrate over observed time."""
        return [
            *OUTCOME,
            *self._for_each_covariate("trend_at", Per.VALUE),
            *self._for_each_covariate("trend_nodes", Per.CELL, BLOCK, NODE),
        ]

    def summary(self) -> list[Declared]:
        """The covariates in all years for which they were given."""
        return self._for_each_covariate("trend_covariate", Per.CELL, TREND_YEAR)

    def conditions(self, at: Conditions | None) -> Conditions:
        """The times or covariate values."""
        if at is None:
            raise ValueError(
                f"With trend=, results depend on the {self.settings.covariate or 'year'}: choose "
                f"one or more with at=."
            )
        return at

    def _trend(self, batch: Batch) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The location and the terms on the working scale, and the climate less the origin."""
        design, sign = self.design, self.settings.sign
        terms = np.empty((len(batch["scale"]), len(design.terms)))
        for i, name in enumerate(design.names):
            terms[:, i] = batch[name]
        distance = climate_in(batch) - design.stacked(batch.arrays, "trend_origin")
        return sign * batch["location"], terms * design.signs(sign), distance

    def lane_curve(self, batch: Batch) -> Curve:
        """The curve in the batch's climate; none where the scale has run down to zero."""
        location, terms, distance = self._trend(batch)
        columns = self.design.columns(distance)
        location, scale = self.design.moved(location, batch["scale"], terms, columns)
        return batch.updated(location=self.settings.sign * location, scale=scale).curve(self.model)

    def parameter_names(self) -> list[str]:
        """The terms come last."""
        return [*super().parameter_names(), *self.terms]

    def location_terms(self) -> list[str]:
        """The location and its own terms."""
        design = self.design
        return ["mu", *(design.name_of(term) for term in design.terms if term.parameter == "mu")]

    def degrees_of_freedom(self) -> int:
        """The location of a process goes to its count, which `nll_of_values` leaves out."""
        return self.steady.degrees_of_freedom() + len(self.terms)

    def nll_of_values(self, batch: Batch) -> np.ndarray:
        """A Poisson process also models the count; that part is taken off."""
        if not self.is_process:
            return batch["nll"]
        return np.asarray(
            batch["nll"] - batch["n"] + batch["n"] * np.log(batch["n"] / batch["years"])
        )

    def intervals(self, target: Target) -> list[Interval]:
        """Those of the likelihood."""
        return [self.adapted(interval, target) for interval in (TREND_PROFILE, DELTA)]

    def adapted(self, interval: Interval, target: Target) -> Interval:
        """For peaks, with the error that stormy and quiet years add."""
        return with_dispersion(interval) if self.is_process and self.terms else interval

    def interval_inputs(self, fit: Fitted) -> dict[str, xr.Variable]:
        """Parameters are those at the origin, unless the caller adds another `at`."""
        inputs = fit.inputs()
        return inputs | origin_as_climate(self.design, inputs)

    def likelihood_points(self, batch: Batch, curve: Curve) -> Points:
        """Counted from the batch's climate, so that a level depends on the first three alone."""
        given = KernelInput.of(batch, climate_in(batch), curve.location, curve.scale)
        points = Points.at_fit(curve, trend.likelihood, given.x, given.extra)
        terms = self.design.recentred(*self._trend(batch))
        return points.with_terms(terms, curve.scale[:, None] / given.span)

    def climate_likelihood(self, batch: Batch) -> ClimateLikelihood:
        """Standardised by the curve at the origin, whatever climates the batch has."""
        batch = batch.updated(**saved_as_climate(self.design, batch.arrays, "trend_origin"))
        curve = self.lane_curve(batch)
        return OwnLikelihood(self, batch, curve, self.likelihood_points(batch, curve))


def _short(value: object) -> str:
    """One value of `at=`, for a legend."""
    item = np.asarray(value)
    return f"{item.item():g}" if item.dtype.kind in "iuf" and item.size == 1 else str(item)[:10]
