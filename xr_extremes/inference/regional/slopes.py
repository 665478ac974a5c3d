"""Each site's own slopes, with their errors by year.

A trend shifts the values, or scales them, by a `change` that is a sum of slopes times covariates.
The slopes solve the likelihood's equations with the other parameters held at those of a first,
regional fit. So they are about as precise as those of maximum likelihood, and always exist.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from operator import itemgetter

import numpy as np

from xr_extremes.inference.batch import Batch
from xr_extremes.inference.curve import Curve
from xr_extremes.inference.regional.moments import Field, group_of_blocks, site_slices

_STEPS = 6
# The scores of a tail that is more bounded than this rest on too few values.
_LEAST_SHAPE = -0.35
# The share of values at each end that a first, rough slope does not trust.
_TRIMMED = 0.03
# The quantiles at which the variance of a score is found.
_QUANTILES = (np.arange(200) + 0.5) / 200
# Covariates with less than this share of their usual variance in some direction tell nothing.
_FLAT = 1e-9
# Near the end of a bounded tail, the scale of excesses is kept above this share of the usual one.
_LEAST_STRETCH = 0.2


@dataclass(frozen=True)
class Form:
    """How a change acts on the working values."""

    # (values, change) -> the values without it.
    removed: Callable[[np.ndarray, np.ndarray], np.ndarray]
    # How fast values move with the change, and how fast the logarithm of the scale does.
    pull: Callable[[np.ndarray], np.ndarray]
    stretch: float


SHIFT = Form(np.subtract, np.ones_like, 0.0)
SCALE = Form(lambda values, change: values * np.exp(-change), np.asarray, 1.0)


@dataclass(frozen=True)
class Slopes:
    """Those of each site by itself. Arrays are (site, slope, ...)."""

    value: np.ndarray
    deviations: np.ndarray
    # The record's sum of squares of each covariate, beyond what the others explain; 0 if unknown.
    leverage: np.ndarray
    # The covariates at which the site's level is best known, and unrelated to the slopes.
    centre: np.ndarray

    def field(self, index: int) -> Field:
        """One slope."""
        return Field(self.value[:, index], self.deviations[:, index])


def change_of(design: np.ndarray, slopes: np.ndarray) -> np.ndarray:
    """The change (site, block) for covariates (site, block, slope)."""
    return np.asarray(np.einsum("sbk,sk->sb", design, slopes))


def _mean(values: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """Of (site, block, slope) over the blocks."""
    return np.asarray(np.einsum("sbk,sb->sk", values, weight) / weight.sum(axis=1)[:, None])


class _Regression:
    """Weighted least squares of each site on its covariates, with a constant."""

    def __init__(self, design: np.ndarray, weight: np.ndarray) -> None:
        self.centre = np.nan_to_num(_mean(design, weight))
        self.centred = design - self.centre[:, None]
        squares = np.nan_to_num((self.centred * weight[..., None]).swapaxes(1, 2) @ self.centred)
        size = np.einsum("sbk,sb->s", design**2, weight)
        known = np.linalg.eigvalsh(squares)[:, 0] > _FLAT * size
        squares[~known] = np.eye(design.shape[-1])
        self.inverse = np.linalg.inv(squares) * known[:, None, None]
        self.variance = np.einsum("skk->sk", self.inverse)

    def influence(self, score: np.ndarray) -> np.ndarray:
        """What each block adds to the slopes (site, block, slope), for weighted residuals."""
        return np.asarray((self.centred * score[..., None]) @ self.inverse)

    def step(self, score: np.ndarray) -> np.ndarray:
        """The sum of that."""
        return change_of(self.inverse, np.einsum("sbk,sb->sk", self.centred, score))


class Evidence(ABC):
    """What the samples of some sites say of their trends. `design` is (site, block, slope)."""

    def __init__(self, batch: Batch, design: np.ndarray, form: Form) -> None:
        self.batch, self.design, self.form = batch, design, form

    def best_origin(self) -> np.ndarray:
        """The covariates (site, slope) to whose climate the sample is best carried."""
        return np.zeros(self.design[:, 0].shape)

    @abstractmethod
    def roughly_steady(self) -> Batch:
        """The batch with as much of its trend removed as can be without a fit."""

    @abstractmethod
    def steady(self, curve: Curve, slopes: np.ndarray) -> Batch:
        """The sample as it would be in the climate of the origin, whose curve is about `curve`."""

    @abstractmethod
    def standing_out(self, slopes: np.ndarray) -> np.ndarray:
        """The most extreme working value of each site, carried to the climate of the origin."""

    @abstractmethod
    def _solve(self, curve: Curve) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """The slopes, each block's influence on them, their variances, and the blocks' weights."""

    def slopes(self, curve: Curve) -> Slopes:
        """Each site's own, if `curve` is that of the origin."""
        sites, _, count = self.design.shape
        group, groups = group_of_blocks(self.batch.sample)
        value, leverage, centre = np.empty((3, sites, count))
        deviations = np.empty((sites, count, groups))
        for part in site_slices(sites):
            cells = np.arange(sites)[part]
            some = type(self)(self.batch.take(cells), self.design[part], self.form)
            value[part], influence, variance, weight = some._solve(curve.map(itemgetter(part)))
            by_year = influence.swapaxes(1, 2) @ np.eye(groups)[group]
            # The years tell who shares an error; its size is better known from the model.
            by_year *= np.sqrt(variance / (by_year**2).sum(axis=-1))[..., None]
            deviations[part], plain = by_year, _Regression(some.design, weight)
            leverage[part], centre[part] = 1 / plain.variance, plain.centre
        known = np.isfinite(value + leverage + deviations.sum(axis=-1)).all(axis=1)
        value[~known], deviations[~known], leverage[~known] = 0, 0, 0
        return Slopes(value, deviations, leverage, centre)


class FromMaxima(Evidence):
    """Block maxima, of a GEV."""

    def _values(self) -> np.ndarray:
        return self.batch.working.from_data(self.batch.sample.value)

    def _without(self, change: np.ndarray) -> Batch:
        steady = self.form.removed(self._values(), change)
        return self.batch.updated(value=self.batch.working.to_data(steady))

    def _rough(self, values: np.ndarray, plain: _Regression) -> np.ndarray:
        """By least squares, with the values at both ends pulled in."""
        has = np.isfinite(values)
        ordered, last = np.sort(values, axis=1), has.sum(axis=1, keepdims=True) - 1
        trimmed = np.ceil(_TRIMMED * last).astype(int)
        low, high = (np.take_along_axis(ordered, i, 1) for i in (trimmed, last - trimmed))
        kept = np.where(has, np.clip(values, np.minimum(low, high), high), 0)
        mean = kept.sum(axis=1, keepdims=True) / (last + 1)
        return np.nan_to_num(plain.step(has * (kept - mean) / self.form.pull(mean)))

    def roughly_steady(self) -> Batch:
        """Without the slopes of least squares."""
        values = self._values()
        slopes = self._rough(values, _Regression(self.design, np.isfinite(values)))
        return self._without(change_of(self.design, slopes * (self.batch["status"] == 0)[:, None]))

    def steady(self, curve: Curve, slopes: np.ndarray) -> Batch:
        """Each value less its change."""
        return self._without(change_of(self.design, slopes))

    def standing_out(self, slopes: np.ndarray) -> np.ndarray:
        """The largest once the change is removed."""
        steady = self.form.removed(self._values(), change_of(self.design, slopes))
        return np.asarray(np.fmax.reduce(np.where(np.isinf(steady), np.nan, steady), axis=1))

    def _score(self, curve: Curve, reduced: np.ndarray, count: np.ndarray) -> np.ndarray:
        """The slope of the log density to the change.

        A value counts as no rarer than is usual for the ends of a record. So one that is wild, or
        beyond the end of the first fit, does no harm.
        """
        edge = 0.5 / count[:, None]
        w = np.clip(reduced, -np.log(-np.log(edge)), -np.log(-np.log1p(-edge)))
        shape = np.maximum(curve.shape, _LEAST_SHAPE)[:, None]
        by_shift = (1 + shape - np.exp(-w)) * np.exp(-shape * w) / curve.scale[:, None]
        return np.asarray(by_shift * self.form.pull(curve.at(w)) - self.form.stretch)

    def _solve(self, curve: Curve) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        values = self._values()
        has = np.isfinite(values)
        count, plain = has.sum(axis=1), _Regression(self.design, has)
        information = self._score(curve, -np.log(-np.log(_QUANTILES)), count).var(axis=1)[:, None]
        slopes, constant = self._rough(values, plain), np.zeros((len(values), 1))
        for _ in range(_STEPS):
            steady = self.form.removed(values, change_of(self.design, slopes) + constant)
            standard = (steady - curve.location[:, None]) / curve.scale[:, None]
            score = self._score(curve, curve.model.reduced(curve.shape[:, None], standard), count)
            score = np.where(has, score / information, 0)
            mean = score.sum(axis=1, keepdims=True) / count[:, None]
            step = plain.step(score)
            slopes = slopes + step
            constant += mean - (step * plain.centre).sum(axis=1, keepdims=True)
        return slopes, plain.influence(has * (score - mean)), plain.variance / information, has


class FromPeaks(Evidence):
    """Peaks over a fixed threshold. Their number by year holds nearly all that tells of a trend."""

    def _threshold(self) -> np.ndarray:
        return self.batch.working.from_data(self.batch.peaks.threshold)[:, None]

    def _exposure(self) -> np.ndarray:
        peaks = self.batch.peaks
        share = peaks.block_shares().astype(float)
        return np.asarray(share * peaks.years[:, None] / share.sum(axis=1, keepdims=True))

    def _at_peaks(self, by_block: np.ndarray) -> np.ndarray:
        return np.take_along_axis(by_block, self.batch.sample.block_of_values(), 1)

    def _above(self, curve: Curve, change: np.ndarray) -> tuple[np.ndarray, ...]:
        """In each block: the threshold in the origin's climate, and its rate and scale there.

        The last two are shares of those of the threshold itself.
        """
        moved = self.form.removed(self._threshold(), change)
        standard, shape = (moved - self._threshold()) / curve.scale[:, None], curve.shape[:, None]
        stretch = np.maximum(1 + shape * standard, _LEAST_STRETCH)
        # Where the stretch is held, the tail goes on as an exponential one.
        within = np.where(stretch > _LEAST_STRETCH, standard, (_LEAST_STRETCH - 1) / shape)
        reduced = curve.model.reduced(shape, within) + (standard - within) / _LEAST_STRETCH
        return moved, np.exp(-reduced), stretch

    def best_origin(self) -> np.ndarray:
        """Those of the average peak. In another climate the threshold may be out of reach."""
        sample = self.batch.sample
        at_peaks = np.take_along_axis(self.design, sample.block_of_values()[..., None], 1)
        return _mean(at_peaks, np.isfinite(sample.value))

    def roughly_steady(self) -> Batch:
        """As it is: a trend changes the excesses little."""
        return self.batch

    def steady(self, curve: Curve, slopes: np.ndarray) -> Batch:
        """Each excess in the scale of the origin, and the rate there."""
        batch, change = self.batch, change_of(self.design, slopes)
        moved, rate, stretch = self._above(curve, change)
        values = self.form.removed(batch.working.from_data(batch["value"]), self._at_peaks(change))
        excess = (values - self._at_peaks(moved)) / self._at_peaks(stretch)
        steady = batch.working.to_data(self._threshold() + excess)
        rate = batch["n"] / (self._exposure() * rate).sum(axis=1)
        # A site without a first fit stays as it is.
        fitted = np.isfinite(rate)
        return batch.updated(
            value=np.where(fitted[:, None], steady, batch["value"]),
            rate=np.where(fitted, rate, batch["rate"]),
        )

    def standing_out(self, slopes: np.ndarray) -> np.ndarray:
        """The highest peak once the change is removed."""
        values = self.batch.working.from_data(self.batch.sample.value)
        steady = self.form.removed(values, self._at_peaks(change_of(self.design, slopes)))
        return np.asarray(np.fmax.reduce(np.where(np.isinf(steady), np.nan, steady), axis=1))

    def _solve(self, curve: Curve) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        sample, exposure = self.batch.sample, self._exposure()
        sites, blocks, terms = self.design.shape
        index = sample.block_of_values() + blocks * np.arange(sites)[:, None]
        counts = np.bincount(index[np.isfinite(sample.value)], minlength=sites * blocks)
        counts, slopes = counts.reshape(sites, blocks), np.zeros((sites, terms))
        for _ in range(2 * _STEPS):
            moved, rate, stretch = self._above(curve, change_of(self.design, slopes))
            expected = exposure * rate
            expected *= (counts.sum(axis=1) / expected.sum(axis=1))[:, None]
            expected = np.nan_to_num(expected)
            per_change = np.nan_to_num(self.form.pull(moved) / (curve.scale[:, None] * stretch))
            poisson = _Regression(self.design * per_change[..., None], expected)
            step = poisson.step(counts - expected)
            # No step changes the rate of any block by more than a factor e.
            largest = np.abs(change_of(poisson.centred, step) * (exposure > 0)).max(axis=1)
            slopes += step / np.maximum(largest, 1)[:, None]
        # Stormy and quiet years spread the counts more than chance does.
        used = np.count_nonzero(exposure, axis=1)
        excess = ((counts - expected) ** 2).sum(axis=1) / counts.sum(axis=1)
        dispersion = np.maximum(excess * used / np.maximum(used - terms - 1, 1), 1)
        variance = poisson.variance * dispersion[:, None]
        return slopes, poisson.influence(counts - expected), variance, expected
