"""Maxima on the unit Frechet scale, by their ranks: of all years, or with one year left out."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np


class Frechet(NamedTuple):
    """ln z and 1/z, as (site, year), with NaN in the gaps."""

    logs: np.ndarray
    rates: np.ndarray


def _frechet(ranks: np.ndarray, count: np.ndarray) -> Frechet:
    rates = -np.log(ranks * (1 / (count + 1)))
    return Frechet(-np.log(rates), rates)


@dataclass(frozen=True)
class Ranks:
    """The ranks (site, year) from 1 within each site's own years. Equal values share their mean."""

    values: np.ndarray

    @classmethod
    def of(cls, maxima: np.ndarray) -> "Ranks":
        """Rank maxima (site, year)."""
        order = np.argsort(maxima, axis=1)
        ordered = np.take_along_axis(maxima, order, axis=1)
        place = np.arange(1.0, maxima.shape[1] + 1)
        starts = np.ones(maxima.shape, bool)
        starts[:, 1:] = ordered[:, 1:] != ordered[:, :-1]
        lowest = np.maximum.accumulate(np.where(starts, place, 0), axis=1)
        ends = np.where(np.roll(starts, -1, axis=1), place, np.inf)
        highest = np.minimum.accumulate(ends[:, ::-1], axis=1)[:, ::-1]
        ranks = np.empty(maxima.shape)
        np.put_along_axis(ranks, order, (lowest + highest) / 2, axis=1)
        return cls(np.where(np.isnan(maxima), np.nan, ranks))

    @cached_property
    def count(self) -> np.ndarray:
        """The years of each site, as a column."""
        return np.asarray(np.count_nonzero(~np.isnan(self.values), axis=1, keepdims=True))

    @cached_property
    def frechet(self) -> Frechet:
        """Of all years."""
        return _frechet(self.values, self.count)

    def without(self, year: int) -> Frechet:
        """With this year made a gap, and the others ranked again."""
        gone = self.values[:, year, None]
        # A rank drops by 1 if the year that goes was lower, and by a half if it was equal.
        drop = 0.5 * np.add(self.values > gone, self.values >= gone, dtype=np.int8)
        ranks = self.values - drop
        ranks[:, year] = np.nan
        return _frechet(ranks, self.count - ~np.isnan(gone))
