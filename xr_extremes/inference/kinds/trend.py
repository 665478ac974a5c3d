"""A fit whose location and scale change with time or a covariate (Coles 2001, chapters 6 and 7).

Both are polynomials of at most the second degree in t, the time or covariate less `trend_origin`.
Peaks are fitted as a Poisson process, whose parameters are those of the annual maximum.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, ClassVar

import numpy as np
import xarray as xr

from xr_extremes.cells import Arrays, Outputs, is_lazy
from xr_extremes.declared import Declared, Per, declare
from xr_extremes.inference.arguments import Numbers, number_axis
from xr_extremes.inference.batch import Batch
from xr_extremes.inference.climates import Slopes
from xr_extremes.inference.working_scale import along
from xr_extremes.inference.curve import Curve
from xr_extremes.inference.dispersion import with_dispersion
from xr_extremes.inference.doubts.seasons import has_seasons, watch_seasons
from xr_extremes.inference.intervals.likelihood import DELTA, PROFILE
from xr_extremes.inference.intervals.request import Interval
from xr_extremes.inference.intervals.surface import Points, free_bits, is_free
from xr_extremes.inference.intervals.target import Target
from xr_extremes.inference.kinds.kind import NO_ANNUAL, NOT_PLAIN, Kind, Use
from xr_extremes.inference.kinds.stationary import Stationary
from xr_extremes.inference.statuses import report
from xr_extremes.inference.trend_times import trend_times
from xr_extremes.inference.variables import OUTCOME, described, outputs_for, parameters_of
from xr_extremes.kernels import status
from xr_extremes.kernels.fitting import trend
from xr_extremes.kernels.fitting.newton import SHAPE
from xr_extremes.kernels.fitting.profile import CONSTRAINT
from xr_extremes.models.model import Model
from xr_extremes.schema import BLOCK, NODE, Settings, labelled, only, result_order
from xr_extremes.units import attrs_of

if TYPE_CHECKING:
    from xr_extremes.inference.fitted import Fitted

# In the order of the kernel's parameters, after location, scale and shape.
TERMS = ("mu_1", "mu_2", "sigma_1", "sigma_2")
_NO_FIXED_SECTORS = "A fit with a trend has no fixed sectors to {what}. Fit without one."
# The values that each term needs, beyond those that the steady model does.
_VALUES_PER_TERM = 2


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
    def terms(self) -> list[str]:
        """From settings such as "mu=2,sigma=1"."""
        degrees = dict(part.split("=") for part in self.settings.trend.split(","))
        return [f"{name}_{i + 1}" for name, degree in degrees.items() for i in range(int(degree))]

    @property
    def _per(self) -> str:
        return self.settings.covariate or "year"

    def label(self, at: float | None) -> str:
        """When, if that is known."""
        return ", with a trend" if at is None else f", at {at:g}"

    def parameters(self) -> list[Declared]:
        """Also the terms, and their origin."""
        declared = parameters_of(self.model, self.settings)
        for term in self.terms:
            name, degree = term.split("_")
            per = f"{self._per} squared" if degree == "2" else self._per
            declared.append(declare(term, f"change of {name} per {per} from trend_origin", None))
        return [*declared, declare("trend_origin", self._per, None, Per.CELL)]

    def details(self) -> list[Declared]:
        """Also the t of each value, and of the nodes that integrate over the observed time."""
        return [
            *OUTCOME,
            declare("trend_at", self._per, None, Per.VALUE),
            declare("trend_nodes", self._per, None, Per.CELL, (BLOCK, NODE)),
        ]

    def conditions(self, at: Numbers | None) -> dict[str, xr.Variable]:
        """The times or covariate values."""
        if at is None:
            raise ValueError(
                f"With a trend, results depend on the {self._per}: choose one or more with at=."
            )
        return {"at": number_axis("at", at, "at", {"long_name": self._per})}

    def _polynomial(self, batch: Batch, name: str) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The change of "mu" or "sigma" from the origin to `at`, and its t and t^2 terms there."""
        t = batch["at"] - batch["trend_origin"]
        linear, square = (
            batch[term] if term in self.terms else np.zeros(t.shape)
            for term in (f"{name}_1", f"{name}_2")
        )
        return t * (linear + t * square), linear + 2 * t * square, square

    def lane_curve(self, batch: Batch) -> Curve:
        """The curve at the batch's `at`; none where the scale has run down to zero."""
        location = batch["location"] + self._polynomial(batch, "mu")[0]
        scale = batch["scale"] + self._polynomial(batch, "sigma")[0]
        moved = batch.updated(location=location, scale=np.where(scale > 0, scale, np.nan))
        return moved.curve(self.model)

    def parameter_names(self) -> list[str]:
        """The kernel has room for every term."""
        return [*super().parameter_names(), *TERMS]

    def location_terms(self) -> list[str]:
        """The location and its own terms."""
        return ["mu", "mu_1", "mu_2"]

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
        return [self.adapted(interval, target) for interval in (PROFILE, DELTA)]

    def adapted(self, interval: Interval, target: Target) -> Interval:
        """For peaks, with the error that stormy and quiet years add."""
        return with_dispersion(interval) if self.is_process and self.terms else interval

    def interval_inputs(self, fit: Fitted) -> dict[str, xr.Variable]:
        """Parameters are those at the origin, unless the caller adds another `at`."""
        return fit.inputs() | {"at": fit.variable("trend_origin")}

    def kernel_input(
        self, batch: Batch, origin: np.ndarray, location: np.ndarray, scale: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The kernel's standardised `x` and `extra`, and the span of t that it counts as 1."""
        x, t = batch.working.from_data(batch.sample.value), batch["trend_at"]
        density = weight = np.where(np.isnan(x), 0.0, 1.0)
        if self.is_process:  # integrate the rate above the threshold over the observed time
            peaks, nodes = batch.peaks, batch["trend_nodes"].reshape(len(x), -1)
            exposure = peaks.block_shares().repeat(2, axis=1).astype(float)
            exposure *= peaks.years[:, None] / exposure.sum(axis=1, keepdims=True)
            threshold = batch.working.from_data(peaks.threshold)[:, None] + 0 * exposure
            x, t = np.hstack([x, threshold]), np.hstack([t, nodes])
            density, weight = np.hstack([density, 0 * exposure]), np.hstack([0 * weight, exposure])
        used = (density + weight) > 0
        t = np.where(used, t - origin[:, None], 0.0)
        span = np.abs(t).max(axis=1)
        points = np.stack([t / span[:, None], density, weight], axis=-1).reshape(len(x), -1)
        x = np.where(used, (x - location[:, None]) / scale[:, None], 0.0)
        extra = np.pad(points, ((0, 0), (CONSTRAINT, 0)))
        return np.ascontiguousarray(x), np.ascontiguousarray(extra), span

    def likelihood_points(self, batch: Batch, curve: Curve) -> Points:
        """With t counted from `at`, so that the level there depends on the first three alone."""
        x, extra, span = self.kernel_input(batch, batch["at"], curve.location, curve.scale)
        of_location = [self.settings.sign * term for term in self._polynomial(batch, "mu")[1:]]
        terms = np.stack([*of_location, *self._polynomial(batch, "sigma")[1:]], axis=1)
        units = np.stack([curve.scale / span, curve.scale / span**2] * 2, axis=1)
        return Points.at_fit(curve, trend.likelihood, x, extra).with_terms(terms, units)

    def climate_likelihood(self, batch: Batch) -> "_Likelihood":
        """Standardised by the curve at the origin."""
        batch = batch.updated(at=batch["trend_origin"])
        curve = self.lane_curve(batch)
        return _Likelihood(self, batch, curve, self.likelihood_points(batch, curve))


class _Likelihood:
    def __init__(self, kind, batch, curve, points):
        self.batch, self.base, self.points = batch, curve, points
        self.theta, self.free = points.theta, is_free(kind)

    def slopes(self, theta, cells):
        n, p = theta.shape
        value, slopes = np.full(n, np.inf), np.zeros((n, p + 1, p))
        rows = map(np.ascontiguousarray, (self.points.x[cells], self.points.extra[cells], theta))
        trend.likelihood.information(*rows, value, slopes)
        upper = slopes[:, :p]
        return Slopes(value, slopes[:, p], upper + np.triu(upper, 1).transpose(0, 2, 1))

    def curve(self, theta, climate, cells):
        t = climate[..., 0]
        t = t - along(self.batch["trend_origin"][cells], t)
        base = self.base.map(lambda a: along(a[cells], t) + 0 * t)
        m, s, k, m1, m2, s1, s2 = (along(a, t) for a in (theta * self.points.units[cells]).T)
        scale = base.scale * np.exp(s) + t * (s1 + t * s2)
        location = base.location + m + t * (m1 + t * m2)
        scale = np.where(scale > 0, scale, np.nan)
        return replace(base, location=location, scale=scale, shape=k + 0 * t)

    def widening(self, gradient):
        return np.ones(len(gradient))


def _fit_cells(kind: Trend, warns: bool, batch: Batch) -> Arrays:
    start = kind.steady.lane_curve(batch)
    location, scale, rate = start.location, start.scale, start.rate
    if kind.is_process:
        (location, scale), rate = start.annual(), np.ones(rate.shape)
    x, extra, span = kind.kernel_input(batch, batch["trend_origin"], location, scale)
    theta, nll = np.zeros((len(x), trend.PARAMETERS)), np.empty(len(x))
    theta[:, SHAPE] = start.shape
    work = np.empty((2 * trend.PARAMETERS + 2, trend.PARAMETERS))
    trend.maximise(x, extra, theta, free_bits(kind), work, nll)

    few = batch["n"] < start.model.fewest + _VALUES_PER_TERM * len(kind.terms)
    outcome = np.select(
        [batch["status"] != status.OK, np.isnan(span), few, np.isnan(nll)],
        [batch["status"], status.MISSING_INPUT, status.TOO_FEW_VALUES, status.NO_MAXIMUM],
    )
    if warns:
        report(outcome, kind.settings, counted=False)
    theta[outcome != status.OK], nll[outcome != status.OK] = np.nan, np.nan

    # Back from the kernel's standardised values and times.
    shift, log_stretch, shape, *terms = theta.T
    sign = kind.settings.sign
    units = np.stack([sign / span, sign / span**2, 1 / span, 1 / span**2]) * scale
    return dict(zip(TERMS, terms * units, strict=True)) | {
        "location": sign * (location + scale * shift),
        "scale": scale * np.exp(log_stretch),
        "shape": shape,
        "rate": rate,
        "nll": nll + batch["n"] * np.log(scale),
        "status": outcome,
    }


def _residuals(kind: Trend, batch: Batch) -> Arrays:
    """The block maxima in scales above the location, both as they are in each block."""
    t = batch["trend_at"] - batch["trend_origin"][:, None]
    moved = {"mu": batch["location"][:, None], "sigma": batch["scale"][:, None]}
    for term in kind.terms:
        name, degree = term.split("_")
        moved[name] = moved[name] + batch[term][:, None] * t ** int(degree)
    above = batch.working.from_data(batch.sample.value) - kind.settings.sign * moved["mu"]
    return {"residual": above / moved["sigma"]}


def _watched_scale(kind: Trend, steady: Fitted, arrays: dict[str, xr.Variable]) -> xr.Variable:
    """The scale, with a warning if the covariate leaves seasons unexplained."""
    outputs: Outputs = {"residual": ({BLOCK: steady.dataset.sizes[BLOCK]}, float)}
    residual = steady.map(partial(_residuals, kind), arrays, outputs)["residual"]
    return watch_seasons(arrays["scale"], residual, steady.dataset, kind.settings)


def add_trend(
    steady: Fitted, degrees: str, covariate: xr.DataArray | None, *, quiet: bool = False
) -> xr.Dataset:
    """Refit a maximum likelihood fit with a trend, starting from it."""
    name = "" if covariate is None else str(getattr(covariate, "name", None) or "covariate")
    kind = Trend(replace(steady.settings, trend=degrees, covariate=name))
    times = trend_times(steady, covariate)
    inputs = steady.inputs() | times
    lazy = any(map(is_lazy, inputs.values()))
    roles = ["location", "scale", "shape", "rate", "nll", "status", *kind.terms]
    refit = partial(_fit_cells, kind, lazy and not quiet)
    found = steady.map(refit, inputs, outputs_for(kind.variables(), roles))
    if not (lazy or quiet):
        report(found["status"].values, kind.settings)
    if covariate is not None and not quiet and has_seasons(kind.settings):
        found["scale"] = _watched_scale(kind, steady, inputs | found)
    # Every variable spans the cells, as `.rio.clip` requires.
    cells = xr.zeros_like(steady.variable("coverage").isel({BLOCK: 0}), float)
    found |= {role: (cells + t).transpose(*cells.dims, ...) for role, t in times.items()}
    variables = described(kind.variables(), found | only(inputs, "n", "power"), steady.source_attrs)
    variables["trend_origin"].attrs |= only(attrs_of(covariate), "units", "units_metadata")
    variables |= {name: result_order(variable) for name, variable in steady.sample().items()}
    return labelled("fit", kind.settings, variables, steady.dataset.coords)
