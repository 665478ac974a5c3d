"""How often a Brown-Resnick field tops levels, given how often it does so at each site.

Storms come as a Poisson process. Each is drawn as seen from a site that it hits, picked in
proportion to the sites' rates (Dieker and Mikosch 2015). Every draw thus counts, however rare the
levels are, and what is averaged lies between 0 and 1.
"""

from dataclasses import dataclass, field

import numpy as np
from scipy.special import pdtr, pdtrc

from xr_extremes.geo.distances import Positions
from xr_extremes.spatial.brown_resnick import BrownResnick
from xr_extremes.spatial.increments import flat_points, semivariograms

FEWEST_BATCHES, _MOST_BATCHES = 8, 64
# The relative standard error at which the drawing stops.
_WANTED_ERROR = 0.01
_VALUES_A_BATCH, _BATCH_SIZES = 1_500_000, (250, 4000)
_KEPT_VALUES = FEWEST_BATCHES * _VALUES_A_BATCH * 2
# A site with this rate is hit in all but 2 in a billion years.
_CERTAIN, _HIGHEST_RATE = 20.0, 1e9
# The storms to build years from, for each storm of a year, lest a year meets one twice.
_CHOICE, _MOST_CHOICE = 40, 20_000
_MOST_YEARS = 2000
_NEGLIGIBLE = 1e-4
_FEW_SITES = 64
_JITTER = 1e-9
# So that 5 of 10 equal sites are a half, whatever the rounding.
_SLACK = 1e-9


@dataclass(frozen=True)
class Storms:
    """Numbered batches of Gaussian fields, which change smoothly with the model."""

    semivariogram: np.ndarray
    factor: np.ndarray
    seed: int
    _kept: dict[tuple[int, int], np.ndarray] = field(default_factory=dict)

    @classmethod
    def of(cls, model: BrownResnick, positions: Positions, seed: int) -> "Storms":
        """At these sites."""
        from scipy.linalg import cholesky  # slow to import

        points = flat_points(model, positions)
        semivariogram = semivariograms(points, points, model.smooth)
        covariance = semivariogram[0] - semivariogram
        covariance += semivariogram[0][:, None]
        # Not pivoted as in `Increments`: two close models must make close fields of the same
        # random numbers. The jitter lets sites coincide.
        np.fill_diagonal(covariance, covariance.diagonal() * (1 + _JITTER) + _JITTER**2)
        factor = cholesky(covariance.T, lower=True, overwrite_a=True, check_finite=False)
        return cls(semivariogram, factor, seed)

    @property
    def batch_size(self) -> int:
        """The number of storms in a batch, unless another is asked for."""
        return int(np.clip(_VALUES_A_BATCH // len(self.factor), *_BATCH_SIZES))

    def _fields(self, batch: int, size: int) -> np.ndarray:
        if (fields := self._kept.get((batch, size))) is None:
            rng = np.random.default_rng([self.seed, batch])
            fields = rng.standard_normal((size, len(self.factor))) @ self.factor.T
            if sum(kept.size for kept in self._kept.values()) + fields.size <= _KEPT_VALUES:
                self._kept[batch, size] = fields
        return fields

    def footprints(self, rates: np.ndarray, batch: int, size: int) -> np.ndarray:
        """(storm, site): each storm over the sites' levels, scaled to 1 where it is highest."""
        # Evenly spaced picks give each site its due, which random ones do only on average.
        picks = (np.arange(size) + np.random.default_rng([self.seed, batch, 1]).random()) / size
        running = np.cumsum(rates)
        seen_from = np.searchsorted(running / running[-1], picks, "right")
        logs = self._fields(batch, size) - self.semivariogram[seen_from]
        if rates.size <= _FEW_SITES:
            logs = np.asfortranarray(logs)  # numpy is slow to reduce many short rows
        with np.errstate(divide="ignore"):
            logs += np.log(rates)
        logs -= logs.max(axis=1, keepdims=True)
        return np.asarray(np.exp(logs, out=logs))


@dataclass(frozen=True)
class Anywhere:
    """The event that some site tops its level."""

    def rate(self, storms: Storms, rates: np.ndarray, batch: int, size: int) -> float:
        """An estimate of -ln(the chance of a year without it), from one batch."""
        if not rates.any():
            return 0.0
        rates = np.minimum(rates, _HIGHEST_RATE)
        return float(rates.sum() * np.mean(1 / storms.footprints(rates, batch, size).sum(axis=1)))

    def within_limits(self, rate: float, rates: np.ndarray) -> float:
        """It comes at least as often as at the likeliest site."""
        return max(rate, float(rates.max()))

    def joined(self, dependence: np.ndarray, margins: np.ndarray) -> np.ndarray:
        """As if the errors were independent, which is on the safe side here."""
        return np.asarray(np.hypot(dependence, margins))


@dataclass(frozen=True)
class Share:
    """The event that sites with at least `share` of the `weights` top their levels in one year."""

    share: float
    weights: np.ndarray

    def rate(self, storms: Storms, rates: np.ndarray, batch: int, size: int) -> float:
        """That of storms that do it alone, plus what the smaller ones of a year do together."""
        weights = self.weights / self.weights.sum()
        needed, certain = self.share * (1 - _SLACK), rates >= _CERTAIN
        if weights[rates > 0].sum() < needed:
            return 0.0
        if weights[certain].sum() >= needed:
            return float(_reach(rates[None], weights, needed)[0])
        needed, rates = needed - weights[certain].sum(), np.where(certain, 0, rates)
        footprints = storms.footprints(rates, batch, size)
        yearly = rates.sum() * np.mean(1 / footprints.sum(axis=1))
        if size < (choice := int(min(_CHOICE * yearly, _MOST_CHOICE))):
            footprints = storms.footprints(rates, batch, choice)
        # A storm hits the sites where its footprint is over a number that is uniform on (0, 1).
        frequency = rates.sum() / len(footprints) / footprints.sum(axis=1)
        reach = _reach(footprints, weights, needed)
        rng = np.random.default_rng([storms.seed, batch, 2])
        small = footprints > (reach + (1 - reach) * rng.random(reach.size))[:, None]
        alone = float(frequency @ reach)
        return alone + _rate_together(small, frequency * (1 - reach), weights, needed, alone, rng)

    def within_limits(self, rate: float, rates: np.ndarray) -> float:
        """No limit is near enough for chance to cross it by much."""
        return rate

    def joined(self, dependence: np.ndarray, margins: np.ndarray) -> np.ndarray:
        """The errors add up: one wide storm in the record raises the rate by way of both."""
        return np.asarray(dependence + margins)


Event = Anywhere | Share


def _reach(values: np.ndarray, weights: np.ndarray, needed: float) -> np.ndarray:
    """For each row, the highest value that sites with the `needed` weight all reach."""
    if not np.ptp(weights):  # as for stations: the rank is the same in each row
        last = min(int((np.cumsum(weights) < needed).sum()), weights.size - 1)
        return np.sort(values, axis=1)[:, -1 - last]
    order = np.argsort(-values, axis=1)
    last = (np.cumsum(weights[order], axis=1) < needed).sum(axis=1).clip(max=weights.size - 1)
    rows = np.arange(len(values))
    return np.asarray(values[rows, order[rows, last]])


def _rate_together(
    hit: np.ndarray,
    frequency: np.ndarray,
    weights: np.ndarray,
    needed: float,
    alone: float,
    rng: np.random.Generator,
) -> float:
    """-ln(the chance that these storms, which `hit` (storm, site), fall short in a year).

    Storms are added to each simulated year until they cover enough. The chance that a year has
    that many is known exactly, so nothing is lost when it is tiny.
    """
    running = np.cumsum(frequency)
    if not (yearly := running[-1]):
        return 0.0
    # Eight sites to a byte, and a table of the weight of each byte.
    packed, years = np.ascontiguousarray(np.packbits(hit, axis=1)), min(len(hit), _MOST_YEARS)
    bits = np.unpackbits(np.arange(256, dtype=np.uint8)[:, None], axis=1)
    table = np.pad(weights, (0, -weights.size % 8)).reshape(-1, 8) @ bits.T
    covered, columns = np.zeros((years, len(table)), np.uint8), np.arange(len(table))
    waiting, enough, short, count = np.arange(years), 0.0, 0.0, 0
    # Years are dropped once so many storms are too unlikely to matter, also beside the rate of
    # those that cover enough `alone`.
    besides = years * min(alone, 1)
    while waiting.size and waiting.size * pdtrc(count, yearly) > _NEGLIGIBLE * (enough + besides):
        picks = np.searchsorted(running / yearly, rng.random(years)[waiting], "right")
        covered |= packed[picks]
        done = table[columns, covered].sum(axis=1) >= needed
        enough += done.sum() * pdtrc(count, yearly)
        short += done.sum() * pdtr(count, yearly)
        waiting, covered, count = waiting[~done], covered[~done], count + 1
    if enough < years / 2:
        return float(-np.log1p(-enough / years))
    return float(-np.log(max((short + waiting.size) / years, np.finfo(float).tiny)))


def mean_rate(event: Event, storms: Storms, rates: np.ndarray, batches: int) -> float:
    """From a fixed number of batches, so that two models can be compared on equal draws."""
    return float(np.mean([event.rate(storms, rates, k, storms.batch_size) for k in range(batches)]))


def estimate_rate(event: Event, storms: Storms, rates: np.ndarray) -> tuple[float, float]:
    """The rate of the event, and the relative standard error that the simulation leaves."""
    found: list[float] = []
    while len(found) < _MOST_BATCHES:
        more = range(len(found), len(found) + FEWEST_BATCHES)
        found += [event.rate(storms, rates, k, storms.batch_size) for k in more]
        if not 0 < (rate := float(np.mean(found))) < np.inf:
            return rate, 0.0
        error = float(np.std(np.divide(found, rate), ddof=1) / np.sqrt(len(found)))
        if error <= _WANTED_ERROR:
            break
    return event.within_limits(rate, rates), error
