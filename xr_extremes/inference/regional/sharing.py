"""The ways in which the sites of one map share their estimates: by distance, by region, or not."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from xr_extremes.geo.windows import centred, lattice_windows, region_windows
from xr_extremes.inference.regional.borrowing import (
    Borrowing,
    Quantity,
    best_borrowing,
    full_borrowing,
    none_borrowed,
)
from xr_extremes.inference.regional.freaks import Neighbours
from xr_extremes.inference.regional.moments import Field
from xr_extremes.inference.regional.smoother import Guide

# Each bandwidth that is tried is this much wider than the last. The error changes slowly with it.
_WIDER = 1.6
# On a large map the steps are longer instead, which keeps the work linear in its size.
_MOST_BANDWIDTHS = 8
# Beyond this share of the map's width, a bandwidth is much the same as one mean for all.
_WIDEST = 0.45
# The level's noise has a variance of about 2 spreads^2 / n; a slope needs differences beyond that.
_RIDGE = 5.0
# Keeps a steeply falling slope from blowing up the spread of a site that has none of its own.
_LEAST_DAMPING = 0.5


@dataclass(frozen=True)
class Statistics:
    """What each site knows by itself.

    For maxima: l1, l2 and l3/l2. For excesses: a typical level, l1 and l2/l1.
    """

    level: Field
    spread: Field
    ratio: Field


@dataclass(frozen=True)
class Standing:
    """How each site takes part."""

    count: np.ndarray
    lends: np.ndarray
    # Whether its own values tell nothing of its spread and shape. Its spread is then given as 0.
    unknown: np.ndarray

    def quantity(self, own: Field, unit: np.ndarray | float | None) -> Quantity:
        """`own`, weighted by the length of the records."""
        weight, borrows = self.count * self.lends, self.lends | self.unknown
        return Quantity(own, self.count, weight, unit, borrows, unknown=self.unknown)


@dataclass(frozen=True)
class Shared:
    """Level and spread after sharing."""

    level: np.ndarray
    spread: np.ndarray
    # How much the spread of a site that has none of its own changes with its level.
    spread_per_level: np.ndarray
    # Squared biases. That of the spread also enters the level, times `link`.
    spread_bias: np.ndarray
    level_bias: np.ndarray
    link: float
    # From the deviations of the sites' own level and spread, to those of the shared ones.
    deviations: Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]]
    level_bandwidth: float
    spread_bandwidth: float


class Sharing(ABC):
    """One way to share, among the sites that have data."""

    def standing(
        self, count: np.ndarray, unknown: np.ndarray, is_freak: Callable[[Neighbours], np.ndarray]
    ) -> Standing:
        """Who lends. `is_freak` judges the sites that are not `unknown` by their neighbours."""
        lends = ~unknown
        freak = is_freak(self._neighbours_among(lends))
        # If most are freaks, the yardstick does not suit these data.
        lends[~unknown] = ~freak | (freak.mean() > 0.5)
        return Standing(count, lends, unknown)

    def _neighbours_among(self, sites: np.ndarray) -> Neighbours:
        return Neighbours.unknown(int(sites.sum()))

    @abstractmethod
    def level_and_spread(self, own: Statistics, sites: Standing, *, fixed_level: bool) -> Shared:
        """Share these; the level only if it is no threshold."""

    @abstractmethod
    def shape(self, quantity: Quantity, relative_spread: np.ndarray | float = 1.0) -> Borrowing:
        """Share a shape. `relative_spread` is each site's own spread over its shared one."""

    def trend(self, quantity: Quantity, guides: Sequence[Guide]) -> Borrowing:
        """Share a slope, which may follow one of `guides`. By default it is shared as a shape."""
        return self.shape(quantity)


@dataclass(frozen=True)
class ByDistance(Sharing):
    """Sites borrow from those near them: as far as `bandwidth` km, or as the data choose."""

    points: np.ndarray
    bandwidth: float | None
    parallel: bool

    @cached_property
    def _centred(self) -> np.ndarray:
        return centred(self.points)

    @cached_property
    def _neighbours(self) -> Neighbours:
        return Neighbours.of(self._centred)

    @cached_property
    def _width(self) -> float:
        return float(np.ptp(self._centred, axis=0).max())

    @cached_property
    def _bandwidths(self) -> list[float]:
        if self.bandwidth is not None:
            return [self.bandwidth]
        spacing, widest = self._neighbours.spacing(), _WIDEST * self._width
        if not widest > spacing > 0:
            return [np.inf]
        wider = max(_WIDER, (widest / spacing) ** (1 / _MOST_BANDWIDTHS))
        count = min(int(np.log(widest / spacing) / np.log(wider)) + 1, _MOST_BANDWIDTHS)
        # The widest first, so that it wins a tie.
        return [np.inf, *(spacing * wider**i for i in reversed(range(count)))]

    def _best(self, quantity: Quantity, label: str) -> Borrowing:
        windows_of = partial(lattice_windows, self._centred)
        best = best_borrowing(quantity, self._bandwidths, windows_of, label, self.parallel)
        # Several GIS formats have no infinity, so one mean for all is recorded as the map's width.
        return replace(best, bandwidth=self._width) if np.isinf(best.bandwidth) else best

    def _neighbours_among(self, sites: np.ndarray) -> Neighbours:
        return self._neighbours if sites.all() else Neighbours.of(self._centred[sites])

    def level_and_spread(self, own: Statistics, sites: Standing, *, fixed_level: bool) -> Shared:
        """The spread follows the level, which is well known and so shows where a coast is.

        A high record raises l1 and l2 together. So both the guide and what is shared of the level
        are the base l1 - link l2, with the link at which its noise is unrelated to that of l2.
        """
        spread = own.spread
        weight = np.where(sites.lends, 1 / spread.value**2, 0)
        link = float(weight @ own.level.covariance(spread) / (weight @ spread.variance()))
        link = 0.0 if fixed_level or not np.isfinite(link) else link
        base = own.level.value - link * spread.value
        guide = Guide(base, _RIDGE * spread.value**2 / sites.count)
        of_spread = self._best(replace(sites.quantity(spread, None), guide=guide), "spread")
        # Where the spread is unknown the guide was l1 itself. With s the spread, and b its slope,
        # the guide should have been lower by link s: s = smoothed - b link s.
        slope = np.where(sites.unknown, 0.0 if of_spread.slope is None else of_spread.slope, 0.0)
        damping = 1 / np.maximum(1 + link * slope, _LEAST_DAMPING)
        shared_spread = of_spread.value * damping
        base = base - link * shared_spread * sites.unknown
        of_base = none_borrowed(base)
        if not fixed_level and self.bandwidth is None:
            field = Field(base, own.level.deviations - link * spread.deviations)
            quantity = replace(sites.quantity(field, shared_spread), unknown=False)
            of_base = self._best(quantity, "location")

        def deviations(level: np.ndarray, spread: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            base = level - link * spread
            spread = of_spread.deviations(spread, base)
            return of_base.deviations(base) + link * spread, spread

        return Shared(
            of_base.value + link * shared_spread,
            shared_spread,
            slope * damping,
            of_spread.squared_bias,
            of_base.squared_bias,
            link,
            deviations,
            of_base.bandwidth,
            of_spread.bandwidth,
        )

    def shape(self, quantity: Quantity, relative_spread: np.ndarray | float = 1.0) -> Borrowing:
        """The weights make a mean of ratios a ratio of sums, which has far less bias."""
        quantity = replace(quantity, weight=quantity.weight * relative_spread, abrupt=False)
        if self.bandwidth is None:
            return self._best(quantity, "shape")
        return full_borrowing(
            quantity, self.bandwidth, lattice_windows(self._centred, self.bandwidth)
        )

    def trend(self, quantity: Quantity, guides: Sequence[Guide]) -> Borrowing:
        """With the guide that gives the least error, or with none."""
        guided = [replace(quantity, guide=guide) for guide in (None, *guides)]
        if self.bandwidth is None:
            tried = (self._best(one, "trend") for one in guided)
        else:
            windows = lattice_windows(self._centred, self.bandwidth)
            tried = (full_borrowing(one, self.bandwidth, windows) for one in guided)
        return min(tried, key=lambda borrowing: borrowing.error_change)


@dataclass(frozen=True)
class ByRegion(Sharing):
    """The index flood method of Hosking and Wallis (1997): one growth curve for each region."""

    region: np.ndarray
    logarithmic: bool

    def _pooled(self, quantity: Quantity) -> Borrowing:
        return full_borrowing(replace(quantity, abrupt=False), np.nan, region_windows(self.region))

    def level_and_spread(self, own: Statistics, sites: Standing, *, fixed_level: bool) -> Shared:
        """Each site keeps its mean, and gets the region's L-CV; excesses have that as a shape."""
        if fixed_level:
            return Alone().level_and_spread(own, sites, fixed_level=True)
        mean, none = own.level.value, np.zeros(sites.count.shape)
        # To scale values is to shift their logarithms, so these have one spread for the region.
        index, of_level = (none + 1, 0.0) if self.logarithmic else (mean, 1.0)
        per_index = np.where(index == 0, 0.0, 1 / index)

        def of_ratio(ratio: np.ndarray, level: np.ndarray, spread: np.ndarray) -> np.ndarray:
            return np.asarray((spread - of_level * ratio[:, None] * level) * per_index[:, None])

        own_cv = own.spread.value * per_index
        field = Field(own_cv, of_ratio(own_cv, own.level.deviations, own.spread.deviations))
        cv = self._pooled(sites.quantity(field, 1.0))
        per_level = of_level * cv.value

        def deviations(level: np.ndarray, spread: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            pooled = cv.deviations(of_ratio(cv.value, level, spread))
            return level, pooled * index[:, None] + per_level[:, None] * level

        spread, bias = cv.value * index, cv.squared_bias * index**2
        return Shared(mean, spread, per_level, bias, none, 0.0, deviations, np.nan, np.nan)

    def shape(self, quantity: Quantity, relative_spread: np.ndarray | float = 1.0) -> Borrowing:
        """The mean of the sites' ratios, by record length, as published."""
        return self._pooled(quantity)


class Alone(Sharing):
    """For the sites that have nobody to borrow from."""

    def standing(
        self, count: np.ndarray, unknown: np.ndarray, is_freak: Callable[[Neighbours], np.ndarray]
    ) -> Standing:
        """None lends."""
        return Standing(count, np.zeros(count.shape, bool), unknown)

    def level_and_spread(self, own: Statistics, sites: Standing, *, fixed_level: bool) -> Shared:
        """Their own."""
        level, none = own.level.value, np.zeros(sites.count.shape)
        return Shared(level, own.spread.value, none, none, none, 0.0, lambda *same: same, 0.0, 0.0)

    def shape(self, quantity: Quantity, relative_spread: np.ndarray | float = 1.0) -> Borrowing:
        """Their own."""
        return none_borrowed(quantity.own.value)
