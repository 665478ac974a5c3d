"""The runs over a threshold that a named rule picks from window peaks, in one pass for both.

A lane is one cell, or one sector of a cell.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from xr_extremes.cells import Arrays
from xr_extremes.kernels.sampling.rises import Rises
from xr_extremes.record.lone_codes import warn_of_lone_codes
from xr_extremes.record.observed import Observation
from xr_extremes.sampling.dither import Dither
from xr_extremes.sampling.engine.gather import Gathered
from xr_extremes.sampling.engine.rises import RiseGatherer, Risen, chosen, in_sequence
from xr_extremes.sampling.engine.sampler import Given, Sampler, floors_under, likely_codes
from xr_extremes.sampling.engine.tiles import Tile
from xr_extremes.sampling.engine.watch import Watched
from xr_extremes.sampling.floors import PAST_ZERO
from xr_extremes.sampling.peak_selection import peak_outputs


class PeaksAndRises(NamedTuple):
    """What a stretch of time holds: window peaks, and the result of each gatherer of rises."""

    peaks: Watched[Gathered]
    risen: list[Risen]

    @property
    def floors(self) -> np.ndarray:
        """Those of the window peaks."""
        return self.peaks.kept.floors


def run_maxima(rises: Rises, threshold: np.ndarray, reach: float) -> tuple[np.ndarray, np.ndarray]:
    """Values and rows as (lane, event). Values within `reach` under the threshold exceed it."""
    rises = chosen(rises, rises.value + reach > threshold[rises.lane])
    rises = chosen(rises, np.argsort(rises.lane, kind="stable"))
    starts = rises.before + reach <= threshold[rises.lane]
    # The sort is stable, so of equal values the earliest wins.
    peaks = chosen(rises, np.lexsort((-rises.value, starts.cumsum()))[starts])
    count = np.bincount(peaks.lane, minlength=threshold.size)
    used = np.arange(max(count.max(), 1)) < count[:, None]
    value, row = np.full(used.shape, np.nan), np.full(used.shape, -1)
    value[used], row[used] = peaks.value, peaks.row
    return value, row


def _largest_over(rises: Rises, floors: np.ndarray) -> np.ndarray:
    largest = np.full(floors.size, -np.inf)
    np.maximum.at(largest, rises.lane, rises.value)
    return np.where(largest > floors, largest, np.nan)


@dataclass(frozen=True)
class _NamedRuns:
    """Both the gatherer and the finish. `window` is the sampler that picks the threshold."""

    window: Sampler[Watched[Gathered]]
    gatherers: tuple[RiseGatherer, ...]
    observation: Observation
    sign: float
    dither: Dither | None

    @property
    def _reach(self) -> float:
        return self.dither.reach if self.dither else 0.0

    def _floors(self, level: np.ndarray) -> np.ndarray:
        return floors_under(level, level.size) - self._reach

    def scan(self, tile: Tile) -> PeaksAndRises:
        peaks = self.window.gatherer.scan(tile)
        # A rule that needs only the largest peaks cuts between two of them, and so over this floor.
        floors = self._floors(peaks.kept.floors)
        if (floors >= 0).all():  # the gatherers are there to differ on zero and under
            return PeaksAndRises(
                peaks, [self.gatherers[0].scan(tile, floors)] * len(self.gatherers)
            )
        return PeaksAndRises(peaks, [one.scan(tile, floors) for one in self.gatherers])

    def merge(self, parts: Sequence[PeaksAndRises]) -> PeaksAndRises:
        peaks = self.window.gatherer.merge([part.peaks for part in parts])
        floors = self._floors(peaks.kept.floors)
        each = zip(self.gatherers, zip(*(part.risen for part in parts), strict=True), strict=True)
        return PeaksAndRises(peaks, [one.merge(own, floors) for one, own in each])

    def _dithered(
        self, dither: Dither, risen: list[Risen], threshold: np.ndarray, given: Given
    ) -> tuple[Dither, Rises]:
        """The dither of these lanes, and for each the rises that suit what it does to zeros."""
        of_all, of_nonzero, of_negative = (one.rises for one in risen)
        floors = self._floors(threshold)
        on_either_side = [_largest_over(of_all, floors), _largest_over(of_negative, floors)]
        dither = dither.for_lanes(np.column_stack(on_either_side), given)
        # Zeros without noise stay under such a threshold, while lower values with noise may not.
        skips_zeros = ~np.ravel(dither.moves_zeros) & (threshold >= 0)
        with_zeros = chosen(of_all, ~skips_zeros[of_all.lane])
        return dither, in_sequence([with_zeros, chosen(of_nonzero, skips_zeros[of_nonzero.lane])])

    def finish(self, part: PeaksAndRises, given: Given) -> Arrays:
        assert given.glimpse is not None
        nested = self.window.finish(part.peaks, given)
        # A code among the window peaks sways the threshold, even if no run ends up showing it.
        warn_of_lone_codes(self.observation.name, likely_codes(nested, given.glimpse))
        threshold = self.sign * nested["threshold"]
        dither, rises = self.dither, part.risen[0].rises
        if dither:
            dither, rises = self._dithered(dither, part.risen, threshold, given)
        peaks = run_maxima(rises, threshold, self._reach)
        observed = nested["years"], nested["coverage"]
        return peak_outputs(self.observation, self.sign, peaks, threshold, observed, dither)


def with_runs(
    window: Sampler[Watched[Gathered]],
    observation: Observation,
    sign: float,
    separation: int,
    dither: Dither | None,
) -> Sampler[PeaksAndRises]:
    """The sampler of the runs over the threshold that `window` picks. `separation` is in ticks."""
    of_all = RiseGatherer(observation.blocks, sign, observation.axis.clock, separation)
    gatherers = [of_all]
    if dither:
        # Whether zeros get noise shows only at the end, and depends on values well under zero.
        gatherers.append(replace(of_all, ignored=(0.0, 0.0)))
        gatherers.append(replace(of_all, ignored=(-PAST_ZERO * dither.settings.resolution, np.inf)))
    runs = _NamedRuns(window, tuple(gatherers), observation, sign, dither)
    return Sampler(runs, runs.finish, window.per_lane, window.per_cell)
