"""The ways in which the sites of one map share their estimates: by distance, by region, or not."""

from abc import ABC, abstractmethod
from collections.abc import Callable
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
    # Whether its own values tell nothing of its spread and shape.
    unknown: np.ndarray

    def quantity(self, own: Field, unit: np.ndarray | float | None) -> Quantity:
        """`own`, weighted by the length of the records."""
        return Quantity(own, self.count, self.count * self.lends, unit, unknown=self.unknown)


@dataclass(frozen=True)
class Shared:
    """Level and spread after sharing."""

    level: np.ndarray
    spread: np.ndarray
    # The squared bias of the spread and of the level; `link` times the former's bias adds to the latter.
    spread_bias: np.ndarray
    level_bias: np.ndarray
    link: float
    # From the deviations of the sites' own level and spread, to those of the shared ones.
    deviations: Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]]
    level_bandwidth: float
    spread_bandwidth: float


class Sharing(ABC):
    """One way to share, among the sites that have data."""

    @abstractmethod
    def freaks(self, lends: np.ndarray, judge: Callable[[Neighbours], np.ndarray]) -> np.ndarray:
        """Those of the sites that would lend, which `judge` finds too unlike their neighbours."""

    @abstractmethod
    def level_and_spread(self, own: Statistics, sites: Standing, *, fixed_level: bool) -> Shared:
        """Share these; the level only if it is no threshold."""

    @abstractmethod
    def shape(self, quantity: Quantity, relative_spread: np.ndarray | float = 1.0) -> Borrowing:
        """Share a shape. `relative_spread` is each site's own spread over its shared one."""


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
        return Neighbours(self._centred)

    @cached_property
    def _bandwidths(self) -> list[float]:
        if self.bandwidth is not None:
            return [self.bandwidth]
        spacing, widest = self._neighbours.spacing(), _WIDEST * np.ptp(self._centred, axis=0).max()
        if not widest > spacing > 0:
            return [np.inf]
        wider = max(_WIDER, (widest / spacing) ** (1 / _MOST_BANDWIDTHS))
        count = min(int(np.log(widest / spacing) / np.log(wider)) + 1, _MOST_BANDWIDTHS)
        # The widest first, so that it wins a tie.
        return [np.inf, *(spacing * wider**i for i in reversed(range(count)))]

    def _best(self, quantity: Quantity, label: str) -> Borrowing:
        windows_of = partial(lattice_windows, self._centred)
        return best_borrowing(quantity, self._bandwidths, windows_of, label, self.parallel)

    def freaks(self, lends: np.ndarray, judge: Callable[[Neighbours], np.ndarray]) -> np.ndarray:
        """Each is judged against its nearest neighbours that lend."""
        found = np.zeros(lends.shape, bool)
        found[lends] = judge(self._neighbours if lends.all() else Neighbours(self._centred[lends]))
        return found

    def level_and_spread(self, own: Statistics, sites: Standing, *, fixed_level: bool) -> Shared:
        """The spread follows the level, which is well known and so shows where a coast is.

        A high record raises l1 and l2 together. So both the guide and what is shared of the level
        are the base l1 - link l2, with the link at which its noise is unrelated to that of l2.
        """
        spread = own.spread
        weight = sites.lends / spread.value**2
        link = float(weight @ own.level.covariance(spread) / (weight @ spread.variance()))
        link = 0.0 if fixed_level or not np.isfinite(link) else link
        base = own.level.value - link * spread.value
        guide = Guide(base, _RIDGE * spread.value**2 / sites.count)
        of_spread = self._best(replace(sites.quantity(spread, None), guide=guide), "spread")
        of_base = none_borrowed(base)
        if not fixed_level and self.bandwidth is None:
            field = Field(base, own.level.deviations - link * spread.deviations)
            quantity = replace(sites.quantity(field, of_spread.value), unknown=False)
            of_base = self._best(quantity, "location")

        def deviations(level: np.ndarray, spread: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            base = level - link * spread
            spread = of_spread.deviations(spread, base)
            return of_base.deviations(base) + link * spread, spread

        return Shared(
            of_base.value + link * of_spread.value,
            of_spread.value,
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


@dataclass(frozen=True)
class ByRegion(Sharing):
    """The index flood method of Hosking and Wallis (1997): one growth curve for each region."""

    region: np.ndarray

    def _pooled(self, quantity: Quantity) -> Borrowing:
        return full_borrowing(replace(quantity, abrupt=False), np.nan, region_windows(self.region))

    def freaks(self, lends: np.ndarray, judge: Callable[[Neighbours], np.ndarray]) -> np.ndarray:
        """None: the user drew the regions, and `regional_tests` checks them."""
        return np.zeros(lends.shape, bool)

    def level_and_spread(self, own: Statistics, sites: Standing, *, fixed_level: bool) -> Shared:
        """Each site keeps its mean, and gets the region's L-CV. Excesses have that as their shape."""
        if fixed_level:
            return Alone().level_and_spread(own, sites, fixed_level=True)
        mean = own.level.value

        def of_ratio(ratio: np.ndarray, level: np.ndarray, spread: np.ndarray) -> np.ndarray:
            return np.asarray((spread - ratio[:, None] * level) / mean[:, None])

        own_cv = own.spread.value / mean
        field = Field(own_cv, of_ratio(own_cv, own.level.deviations, own.spread.deviations))
        cv = self._pooled(sites.quantity(field, 1.0))

        def deviations(level: np.ndarray, spread: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            pooled = cv.deviations(of_ratio(cv.value, level, spread))
            return level, pooled * mean[:, None] + cv.value[:, None] * level

        bias, none = cv.squared_bias * mean**2, np.zeros(mean.shape)
        return Shared(mean, cv.value * mean, bias, none, 0.0, deviations, np.nan, np.nan)

    def shape(self, quantity: Quantity, relative_spread: np.ndarray | float = 1.0) -> Borrowing:
        """The mean of the sites' ratios, by record length, as published."""
        return self._pooled(quantity)


class Alone(Sharing):
    """For the sites that have nobody to borrow from."""

    def freaks(self, lends: np.ndarray, judge: Callable[[Neighbours], np.ndarray]) -> np.ndarray:
        """None."""
        return np.zeros(lends.shape, bool)

    def level_and_spread(self, own: Statistics, sites: Standing, *, fixed_level: bool) -> Shared:
        """Their own."""
        level, none = own.level.value, np.zeros(sites.count.shape)
        return Shared(level, own.spread.value, none, none, 0.0, lambda *same: same, 0.0, 0.0)

    def shape(self, quantity: Quantity, relative_spread: np.ndarray | float = 1.0) -> Borrowing:
        """Their own."""
        return none_borrowed(quantity.own.value)
