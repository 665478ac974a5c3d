"""All the questions about one region, answered on the same simulated storms."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from xr_extremes.spatial.areal.interval import (
    dependence_error,
    error_scores,
    joined_bounds,
    margin_bounds,
    models_at_bounds,
)
from xr_extremes.spatial.areal.rate import Anywhere, Event, Share, Storms, estimate_rate, mean_rate
from xr_extremes.spatial.areal.sites import SiteTable
from xr_extremes.spatial.brown_resnick import BrownResnick
from xr_extremes.spatial.increments import checked_misfit, flat_points

# Differences between models need fewer draws than the rate itself, as the draws are the same.
_COMPARED_BATCHES = 2


@dataclass(frozen=True)
class Uncertainty:
    """What an interval rests on. A part that is None is taken as exact."""

    ci: float
    # (year, parameter)
    left_out: np.ndarray | None
    # (question, site, score)
    rates_by_score: np.ndarray | None
    shared_errors: bool


class _Question(NamedTuple):
    row: int
    column: int
    event: Event
    rates: np.ndarray


@dataclass(frozen=True)
class Region:
    """The flat index of the questions put to it (`rows`) and of its `sites`, and their weights."""

    table: SiteTable
    rows: np.ndarray
    sites: np.ndarray
    weights: np.ndarray

    def _questions(self, shares: list[float | None]) -> list[_Question]:
        """Those that have an answer. A site that is left out has neither a rate nor a weight."""
        questions = []
        for row in self.rows:
            counted = self.table.counted[row, self.sites]
            rates = np.where(counted, self.table.rate[row, self.sites], 0)
            if counted.any() and not np.isnan(rates).any():
                for column, share in enumerate(shares):
                    event = Anywhere() if share is None else Share(share, self.weights * counted)
                    questions.append(_Question(row, column, event, rates))
        return questions

    def answer(
        self,
        model: BrownResnick,
        shares: list[float | None],
        uncertainty: Uncertainty | None,
        seed: int,
    ) -> np.ndarray:
        """(question, share, 4): the rate, its upper and lower bound, and its simulation error."""
        found = np.full((len(self.table.rate), len(shares), 4), np.nan)
        if not (questions := self._questions(shares)):
            return found[self.rows]
        positions = self.table.places.take(self.sites)
        checked_misfit(model, positions, flat_points(model, positions))
        storms = Storms.of(model, positions, seed)
        for row, column, event, rates in questions:
            found[row, column, [0, 3]] = estimate_rate(event, storms, rates)
        if uncertainty is None:
            return found[self.rows]
        dependence = self._dependence_errors(model, storms, questions, uncertainty)
        margins = self._margin_bounds(storms, questions, uncertainty)
        for question, error, bounds in zip(questions, dependence, margins, strict=True):
            row, column, event, _ = question
            rate, simulation = found[row, column, [0, 3]]
            both = np.hypot(error, ndtri((1 + uncertainty.ci) / 2) * simulation)
            found[row, column, [2, 1]] = joined_bounds(event, rate, both, bounds)
        return found[self.rows]

    def _dependence_errors(
        self, model: BrownResnick, storms: Storms, questions: list[_Question], given: Uncertainty
    ) -> list[np.ndarray]:
        if given.left_out is None:
            return [np.zeros(2)] * len(questions)

        def rates(under: Storms) -> list[float]:
            return [mean_rate(one.event, under, one.rates, _COMPARED_BATCHES) for one in questions]

        positions = self.table.places.take(self.sites)
        models = models_at_bounds(model, given.left_out, positions, given.ci)
        moved = np.array([rates(Storms.of(one, positions, storms.seed)) for one in models])
        return [dependence_error(*both) for both in zip(rates(storms), moved.T, strict=True)]

    def _margin_bounds(
        self, storms: Storms, questions: list[_Question], given: Uncertainty
    ) -> list[tuple[float, float, float] | None]:
        if given.rates_by_score is None:
            return [None] * len(questions)
        scores = error_scores(storms, shared=given.shared_errors)
        found: list[tuple[float, float, float] | None] = []
        for row, _, event, _ in questions:
            counted = self.table.counted[row, self.sites, None]
            table = np.where(counted, given.rates_by_score[row, self.sites], 0)
            if np.isnan(table).all(axis=1).any():  # a site without an interval
                found.append((np.nan, np.nan, np.nan))
                continue
            # Past a threshold the fit says nothing, and the highest rate that it gives stands in.
            table = np.fmax.accumulate(np.nan_to_num(table, posinf=1e9), axis=1)
            found.append(margin_bounds(event, storms, table, scores, given.ci))
        return found
