"""How much one quantity borrows from other sites, and from how far.

A site's estimate moves a share k of the way from its own value to a smoothed one. With d their
difference, the squared error changes by k^2 d^2 - 2 k cov(own, d), whatever the dependence between
sites (Stein 1981; Efron 2004). The covariance comes from leaving out years. Leaving out sites would
not do: neighbours share their storms, so they would seem to confirm each other's noise.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from xr_extremes.geo.windows import Windows
from xr_extremes.inference.regional.moments import Field, year_slices
from xr_extremes.inference.regional.smoother import Guide, Smoother
from xr_extremes.kernels.threads import progress, run_all

# A site that lies this many standard errors from its smoothed value starts to keep its own, and at
# twice as many it borrows nothing. That keeps a small island or a lone hill.
_APART = 3.0
# From this many, a site's interval allows for its difference being real.
_SUSPECT = 2.5
# A line that is followed far can pass zero; a spread stays above this share of the local mean.
_LEAST_SPREAD = 0.01
# On a larger map, bandwidths are compared at this many sites. All sites still lend to these.
_PROBES = 10_000


@dataclass(frozen=True)
class Quantity:
    """One thing that the sites estimate, such as their spread."""

    own: Field
    # The size of each site's sample, and its weight in a mean: 0 if it does not lend.
    count: np.ndarray
    weight: np.ndarray
    # What a difference is measured in at each site; None for a positive quantity itself.
    unit: np.ndarray | float | None
    # False for a freak, which keeps to itself.
    borrows: np.ndarray
    guide: Guide | None = None
    # Where a site has no estimate of its own, and `own` holds a mere placeholder.
    unknown: np.ndarray | bool = False
    # Whether real places differ in it abruptly, as they do in level and spread, but not in shape.
    abrupt: bool = True
    # Of the sites whose intervals allow for a difference of their own, the share that may be there
    # by chance. On a large map, chance alone puts many sites beyond any fixed number of errors.
    false_alarms: float = 1.0


@dataclass(frozen=True)
class Borrowing:
    """A quantity after borrowing."""

    bandwidth: float
    smoother: Smoother | None
    # How far each site has moved to its smoothed value, from 0 to 1.
    share: np.ndarray
    value: np.ndarray
    # The expected square of the error that comes from real differences between sites.
    squared_bias: np.ndarray
    # How much the smoothed value changes with the guide.
    slope: np.ndarray | None = None
    # What the best share does to the mean squared error, in the quantity's unit.
    error_change: float = 0.0

    def deviations(self, own: np.ndarray, of_guide: np.ndarray | None = None) -> np.ndarray:
        """Its deviations (site, year), if those of the sites' own values are `own`."""
        if self.smoother is None:
            return own
        unguided = own
        if self.slope is not None and of_guide is not None:
            unguided = own - self.slope[:, None] * of_guide
        moved = self.smoother(unguided)
        moved -= unguided
        moved *= self.share[:, None]
        moved += own
        return moved


def none_borrowed(own: np.ndarray) -> Borrowing:
    """Every site keeps its value."""
    return Borrowing(0.0, None, np.zeros(own.shape), own, np.zeros(own.shape))


def beyond_chance(errors_apart: np.ndarray, false_alarms: float) -> np.ndarray:
    """The sites furthest apart, of which chance explains at most the share `false_alarms`.

    This is the rule of Benjamini and Hochberg (1995). It asks less where more sites differ.
    """
    ordered = np.sort(errors_apart)[::-1]
    by_chance = 2 * ndtr(-ordered) * ordered.size
    passing = ordered[by_chance <= false_alarms * np.arange(1, ordered.size + 1)]
    return np.asarray(errors_apart >= passing.min(initial=np.inf))


class _Trial:
    """One bandwidth for one quantity, at the sites `probes` or at all.

    Differences and variances are in the quantity's unit.
    """

    def __init__(
        self,
        quantity: Quantity,
        bandwidth: float,
        windows: Windows,
        probes: np.ndarray | None = None,
    ) -> None:
        self.quantity, self.bandwidth = quantity, bandwidth
        self.smoother = Smoother(windows, quantity.weight, quantity.guide, probes)
        at, own = slice(None) if probes is None else probes, quantity.own
        self.smooth = self.smoother(own.value[:, None])[:, 0]
        if quantity.unit is None:
            self.smooth = np.maximum(self.smooth, _LEAST_SPREAD * self.smoother.mean(own.value))
            unknown = np.broadcast_to(quantity.unknown, own.value.shape)[at]
            self.unit = np.where(unknown, self.smooth, (own.value[at] + self.smooth) / 2)
        else:
            self.unit = np.broadcast_to(quantity.unit, own.value.shape)[at]
        self.difference = (own.value[at] - self.smooth) / self.unit
        # The variance of the difference, and its covariance with the site's own value.
        self.variance, covariance = np.zeros((2, len(self.smooth)))
        for years in year_slices(own.deviations):
            deviations = np.ascontiguousarray(own.deviations[:, years])
            apart = deviations[at] - self.smoother(deviations)
            self.variance += np.einsum("sy,sy->s", apart, apart) / self.unit**2
            covariance += np.einsum("sy,sy->s", deviations[at], apart) / self.unit**2
        self._counts = (quantity.count * (quantity.weight > 0))[at]
        self.square, self.noise = self._mean(self.difference**2), self._mean(covariance)

    def _mean(self, values: np.ndarray) -> float:
        return float(np.average(values, weights=self._counts))

    def _noise_to_go_by(self) -> float:
        """Twice the noise where it could explain all differences, and just the noise where few.

        The estimate of the error is itself noisy, and real differences between neighbours are
        mostly small. So weak signs of them count as none.
        """
        return self.noise * (1 + float(np.clip(self.noise / self.square, 0, 1)))

    def best_share(self) -> float:
        """The share of a site with a typical record that gives the least squared error."""
        if not self.square > 0:
            return 0.0
        return float(np.clip(self._noise_to_go_by() / self.square, 0, 1))

    def error_change(self) -> float:
        """What that share does to the mean squared error."""
        share = self.best_share()
        return share**2 * self.square - 2 * share * self._noise_to_go_by() if share else 0.0

    def borrowing(self, share: float) -> Borrowing:
        """The result, if a site with a typical record moves this `share` of the way."""
        quantity, own = self.quantity, self.quantity.own.value
        # A record of half the length has twice the noise, and borrows with twice the odds.
        shortness = np.mean(quantity.count[quantity.weight > 0]) / quantity.count
        shares = share * shortness / (share * shortness + 1 - share)
        # A site's own jackknife can come out far too low, so that of its window is the least.
        usual = self.smoother.mean(self.variance * quantity.count) / quantity.count
        variance = np.maximum(self.variance, usual)
        errors_apart = np.nan_to_num(np.abs(self.difference) / np.sqrt(variance))
        alike = np.ones(own.shape)
        if quantity.abrupt:
            alike = np.clip(2 - errors_apart / _APART, 0, 1)
        shares = np.where(quantity.unknown, 1.0, shares * alike * quantity.borrows)
        # What the differences have beyond their noise is real, and a site that moves takes it on.
        # That is judged over the whole window, but a lone site can show a difference of its own.
        in_window = self.smoother.mean(alike * (self.difference**2 - self.variance))
        suspect = beyond_chance(np.where(quantity.unknown, 0, errors_apart), quantity.false_alarms)
        at_site = np.where(suspect, self.difference**2 - _SUSPECT**2 * variance, 0)
        at_site = np.where(quantity.unknown, 0, at_site)
        squared_bias = np.maximum(np.maximum(in_window, at_site), 0) * (shares * self.unit) ** 2
        slope = None if quantity.guide is None else self.smoother.slope(own)
        value = own + shares * (self.smooth - own)
        return Borrowing(
            self.bandwidth, self.smoother, shares, value, squared_bias, slope, self.error_change()
        )


def best_borrowing(
    quantity: Quantity,
    bandwidths: Sequence[float],
    windows_of: Callable[[float], Windows],
    label: str,
    parallel: bool,
) -> Borrowing:
    """By the one of `bandwidths` that lowers the error most. Progress shows under `label`."""
    lenders, probes = np.flatnonzero(quantity.weight), None
    if lenders.size > _PROBES:
        probes = np.sort(np.random.default_rng(0).choice(lenders, _PROBES, replace=False))

    def error_change(bandwidth: float) -> float:
        change = _Trial(quantity, bandwidth, windows_of(bandwidth), probes).error_change()
        step()
        return change

    bandwidth = bandwidths[0]
    if len(bandwidths) > 1:
        with progress(len(bandwidths), label, shown=parallel) as step:
            changes = run_all(error_change, bandwidths, parallel=parallel)
        bandwidth = bandwidths[int(np.argmin(changes))]
    best = _Trial(quantity, bandwidth, windows_of(bandwidth))
    if not (best.best_share() or np.any(quantity.unknown)):
        return none_borrowed(quantity.own.value)
    return best.borrowing(best.best_share())


def full_borrowing(quantity: Quantity, bandwidth: float, windows: Windows) -> Borrowing:
    """All the way to the smoothed value, whether the data support it or not."""
    return _Trial(quantity, bandwidth, windows).borrowing(1.0)
