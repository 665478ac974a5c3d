"""The terms of a trend, and how they move the location and the scale."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from xr_extremes.schema import Settings

# The `trend` of a fit whose location and scale grow by one factor.
SCALE_TREND = "scale"


@dataclass(frozen=True)
class Term:
    """A power of the distance of one covariate from its origin, times a parameter."""

    # "mu", "sigma", or `SCALE_TREND` for both.
    moves: str
    degree: int
    # Empty for time.
    covariate: str

    @property
    def parameter(self) -> str:
        """The parameter of which it is a slope."""
        return "sigma" if self.moves == "sigma" else "mu"


def with_trend(settings: Settings, trend: str, covariates: list[str]) -> Settings:
    """The settings of a fit with this trend, in these covariates or else in time."""
    several = len(covariates) if len(covariates) > 1 else 0
    return replace(settings, trend=trend, covariate=",".join(covariates), covariates=several)


@dataclass(frozen=True)
class Design:
    """A trend. In arrays, covariates and terms run along the last axis."""

    # For a trend in time, one empty name.
    covariates: tuple[str, ...]
    # In the order of the kernel: those of the location first.
    terms: tuple[Term, ...]

    @staticmethod
    def of(settings: Settings) -> Design:
        """That of a fit."""
        return _design(settings.trend, settings.covariate, bool(settings.covariates))

    @property
    def in_time(self) -> bool:
        """Whether it has no covariates."""
        return self.covariates == ("",)

    @property
    def is_proportional(self) -> bool:
        """Whether location and scale grow by one factor."""
        return any(term.moves == SCALE_TREND for term in self.terms)

    @property
    def shifts(self) -> int:
        """The number of terms that are added to the location."""
        return sum(term.moves == "mu" for term in self.terms)

    @property
    def distinct(self) -> list[int]:
        """The position of one term for each column, as location and scale may share these."""
        return list({(one.covariate, one.degree): i for i, one in enumerate(self.terms)}.values())

    def saved(self, stem: str, covariate: str) -> str:
        """The name of a variable that a fit has for each covariate."""
        return f"{stem}_{covariate}" if len(self.covariates) > 1 else stem

    def name_of(self, term: Term) -> str:
        """Such as "mu_1"."""
        return self.saved(f"{term.parameter}_{term.degree}", term.covariate)

    @property
    def names(self) -> list[str]:
        """Those of the terms."""
        return [self.name_of(term) for term in self.terms]

    def stacked(self, arrays: Mapping[str, np.ndarray], stem: str) -> np.ndarray:
        """The arrays that a fit has under `stem`, for all covariates."""
        return np.stack([arrays[self.saved(stem, name)] for name in self.covariates], axis=-1)

    def columns(self, distance: np.ndarray) -> np.ndarray:
        """What the terms multiply, at this distance of the covariates from their origins."""
        columns = np.empty((*distance.shape[:-1], len(self.terms)))
        for i, term in enumerate(self.terms):
            columns[..., i] = distance[..., self.covariates.index(term.covariate)] ** term.degree
        return columns

    def moved(
        self, location: np.ndarray, scale: np.ndarray, terms: np.ndarray, columns: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The location, counted from the true zero, and the scale; NaN if that is not positive."""
        changes = terms * columns
        if self.is_proportional:
            factor = np.exp(changes.sum(axis=-1) / location)
            return location * factor, scale * factor
        scale = scale + changes[..., self.shifts :].sum(axis=-1)
        location = location + changes[..., : self.shifts].sum(axis=-1)
        return location, np.where(scale > 0, scale, np.nan)

    def recentred(self, location: np.ndarray, terms: np.ndarray, by: np.ndarray) -> np.ndarray:
        """The terms (cell, term) of the same trend, if the origins are moved `by` so much."""
        if self.is_proportional:
            return np.asarray(terms * np.exp((terms * by).sum(axis=-1) / location)[:, None])
        found = terms.copy()
        for i, term in enumerate(self.terms):
            if term.degree == 2:
                distance = by[:, self.covariates.index(term.covariate)]
                found[:, self.terms.index(replace(term, degree=1))] += 2 * distance * terms[:, i]
        return found

    def signs(self, sign: float) -> np.ndarray:
        """The factor on each term between the data and the working scale."""
        return np.array([sign if term.parameter == "mu" else 1.0 for term in self.terms])


@cache
def _design(trend: str, covariate: str, several: bool) -> Design:
    """From a `trend` such as "mu=2,sigma=1"."""
    names = tuple(covariate.split(",")) if several else (covariate,)
    text = f"{SCALE_TREND}=1" if trend == SCALE_TREND else trend
    degrees = dict(part.split("=") for part in text.split(",") if part)
    terms = (
        Term(moves, degree, name)
        for moves, highest in degrees.items()
        for degree in range(1, int(highest) + 1)
        for name in names
    )
    return Design(names, tuple(terms))
