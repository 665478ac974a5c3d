"""Levels of several durations that contradict each other, as separate fits can give.

Two rules bind the extremes of sliding windows. A longer window holds a shorter one, so its total
is no less, if no value is negative. A window k times as long is made of k shorter ones, so its mean
is no more extreme than the most extreme of theirs. Other lengths do not bind the mean: two showers
can fall within 3 hours and not within 2.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np
import xarray as xr

from xr_extremes.cells import Arrays, Outputs, is_lazy, map_cells
from xr_extremes.inference.fitted import Fitted
from xr_extremes.inference.kinds.scaled import Scaled
from xr_extremes.inference.scaling.labels import stated_seconds
from xr_extremes.schema import BLOCK, DURATION, PERIOD, Settings
from xr_extremes.units.accumulation import MEAN, SUM, Nature, duration_power, nature_of
from xr_extremes.warning import LevelWarning, warn

# That of means, and that of totals, always in this order.
_RULES = 2
# Levels that differ by a smaller share are equal, up to the precision of a fit.
_EQUAL = 1e-4
# Tables are rounded, so their values must differ by this share to show an order.
_CLEARLY = 0.02
# A user's table is one of windows if few of its pairs break each rule, and many clearly keep it.
_FEW, _MANY = 0.15, 0.3
# What a user's table may hold, by its units.
_STATISTICS = {Nature.AMOUNT: [SUM], Nature.RATE: [MEAN], Nature.UNKNOWN: [SUM, MEAN]}


@dataclass(frozen=True)
class _Rule:
    """`weights` times a value is no less at each `longer` duration than at its `shorter` one."""

    weights: np.ndarray
    shorter: np.ndarray
    longer: np.ndarray

    def rises(self, values: np.ndarray) -> np.ndarray:
        """The relative rise (cell, pair, ...) of values (cell, duration, ...)."""
        values = values.reshape(*values.shape[:2], -1) * self.weights[:, None]
        before, after = values[:, self.shorter], values[:, self.longer]
        return np.asarray((after - before) / np.maximum(np.abs(before), np.abs(after)))


def _rules(seconds: np.ndarray, statistic: str, sign: float) -> tuple[_Rule, _Rule]:
    """The rule of means, and that of totals."""
    shorter, longer = np.nonzero(seconds[:, None] < seconds)
    whole = seconds[longer] % seconds[shorter] == 0
    to_mean = seconds ** -float(duration_power(statistic))
    means = _Rule(-sign * to_mean, shorter[whole], longer[whole])
    return means, _Rule(to_mean * seconds, shorter, longer)


def _bears_out(rule: _Rule, data: np.ndarray) -> bool:
    rises = rule.rises(data)
    rises = rises[~np.isnan(rises)]
    if not rises.size:
        return not rule.shorter.size
    return bool((rises < -_CLEARLY).mean() <= _FEW and (rises > _CLEARLY).mean() >= _MANY)


@dataclass(frozen=True)
class _Check:
    """It takes arrays `level` (cell, duration, period, ...) and `data` (cell, duration, ...)."""

    settings: Settings
    nature: Nature
    seconds: np.ndarray
    years: np.ndarray

    @property
    def is_of_state(self) -> bool:
        """Whether the values are means that have no total."""
        return self.settings.statistic == MEAN and self.nature is Nature.STATE

    def _binding(self, data: np.ndarray | None) -> list[_Rule]:
        """The rules that these values must keep."""
        if not self.settings.statistic:
            # Its `duration` may be anything, such as the lead time of a forecast.
            for statistic in _STATISTICS[self.nature]:
                rules = _rules(self.seconds, statistic, self.settings.sign)
                if data is not None and all(_bears_out(rule, data) for rule in rules):
                    return list(rules)
            return []
        means, totals = _rules(self.seconds, self.settings.statistic, self.settings.sign)
        if self.is_of_state:
            return [means]
        if data is not None:  # the totals of a balance, which has both signs, may truly fall
            rises = totals.rises(data)
            kept = (rises < -_CLEARLY).sum((0, 2)) <= _MANY * np.isfinite(rises).sum((0, 2))
            totals = _Rule(totals.weights, totals.shorter[kept], totals.longer[kept])
        return [means, totals]

    def __call__(self, arrays: Arrays) -> Arrays:
        """For each cell and rule, the shortest period at which it is broken, or infinity."""
        level = arrays["level"]
        first = np.full((len(level), _RULES), np.inf)
        for i, rule in enumerate(self._binding(arrays.get("data"))):
            broken = (rule.rises(level) < -_EQUAL).any(axis=1)
            broken = broken.reshape(len(level), self.years.size, -1).any(axis=-1)
            first[:, i] = np.where(broken, self.years, np.inf).min(axis=1)
        return {"first": first}

    def _finding(self, first: np.ndarray, counted: bool, faults: tuple[str, str]) -> str:
        """Where and how the levels cross. `faults` are the words for each rule."""
        broken = np.isfinite(first).reshape(-1, _RULES)
        several = counted and len(broken) > 1
        cells = f" in {broken.any(axis=1).sum()} of {len(broken)} cells" if several else ""
        how = [
            f"{fault} in {count}" if several else fault
            for fault, count in zip(faults, broken.sum(axis=0), strict=True)
            if count
        ]
        return (
            f"The levels of {self.settings.subject} cross between durations"
            f"{cells if counted else ' in some cells'}, from a period of {first.min():,.10g} "
            f"years: as the duration grows, {', and '.join(reversed(how))}."
        )

    def report(self, first: np.ndarray, counted: bool) -> None:
        """Warn of the cells that have a period in `first`."""
        if np.isinf(first).all():
            return
        if self.settings.minima or self.is_of_state:
            faults = "the mean gets more extreme", "the total falls"
            warn(
                LevelWarning,
                f"{self._finding(first, counted, faults)} Each duration was fitted by itself. "
                f"scaling= ties them together, but only for the maxima of rain and the like. Here "
                f"one shape= for all durations may help.",
            )
        else:
            faults = "the intensity rises", "the depth falls"
            warn(
                LevelWarning,
                f"{self._finding(first, counted, faults)} Each duration was fitted by itself. Fit "
                f"one GEV to the block maxima of all, with scaling='curved' or scaling='simple'.",
            )


def _evidence(fit: Fitted, nature: Nature, cells: set[str]) -> dict[str, xr.Variable]:
    """Values that show how the data go with duration: the maxima, or else typical levels."""
    if fit.has_sample and set(fit.variable("value").dims) == {*cells, BLOCK}:
        return {"data": fit.variable("value")}
    location = fit.parameters().get("location")
    # One number a duration is too little to tell by, unless the units agree.
    if fit.settings.statistic or nature is Nature.UNKNOWN or location is None:
        return {}
    return {"data": location} if DURATION in location.dims else {}


def _check_lazily(check: _Check, arrays: Arrays) -> Arrays:
    check.report(check(arrays)["first"], counted=False)
    return {"level": arrays["level"]}


def watch_crossing(fit: Fitted, levels: xr.Variable, years: np.ndarray) -> xr.Variable:
    """`levels` as they are, with a warning, now or when they are computed, if they cross."""
    if levels.sizes.get(DURATION, 0) < 2 or (durations := stated_seconds(fit.dataset)) is None:
        return levels
    if isinstance(fit.kind, Scaled):  # its law keeps both rules
        return levels
    nature = nature_of(fit.source_attrs, fit.settings.variable)
    if not (fit.settings.statistic or nature in _STATISTICS):
        return levels
    seconds = durations.values
    check = _Check(fit.settings, nature, np.where(seconds > 0, seconds, np.nan), years)
    cells = {str(dim) for dim in levels.dims if dim in fit.dataset.dims}
    own = [DURATION, PERIOD, *(str(d) for d in levels.dims if d not in (*cells, PERIOD))]
    inputs = {"level": levels} | _evidence(fit, nature, cells)
    if not is_lazy(levels):
        if any(map(is_lazy, inputs.values())):  # only the parameters were loaded
            inputs = {"level": levels}
        first = map_cells(check, inputs, {"first": ({"rule": _RULES}, float)}, [*own, BLOCK])[
            "first"
        ]
        check.report(first.values, counted=True)
        return levels
    outputs: Outputs = {"level": ({dim: levels.sizes[dim] for dim in own}, float)}
    passed = map_cells(partial(_check_lazily, check), inputs, outputs, [*own, BLOCK])
    return passed["level"].transpose(*levels.dims)
