"""From what a pass has gathered to the sample of peaks.

A lane is one cell, or one sector of a cell.
"""

from dataclasses import dataclass

import numpy as np

from xr_extremes.cells import Arrays
from xr_extremes.kernels.sampling.decluster import keep_run_maxima, keep_window_peaks
from xr_extremes.record.observed import Observation
from xr_extremes.sampling.dither import Dither
from xr_extremes.sampling.engine.gather import Gathered
from xr_extremes.sampling.engine.sampler import RECORDED, Given
from xr_extremes.sampling.engine.watch import Watched
from xr_extremes.sampling.events import compact
from xr_extremes.sampling.peak_rules import Candidates, Rule

DECLUSTERERS = {"window": keep_window_peaks, "runs": keep_run_maxima}


@dataclass(frozen=True)
class Selection:
    """From gathered candidates to the sample. `decluster` is None if that is done or unwanted."""

    observation: Observation
    sign: float
    rule: Rule
    decluster: str | None
    separation: int
    dither: Dither | None

    def __call__(self, watched: Watched[Gathered], given: Given) -> Arrays:
        """Pick the threshold, and keep the peaks over it."""
        axis, blocks, part = self.observation.axis, self.observation.blocks, watched.kept
        value, row = part.lists
        years, coverage = self.observation.years(watched.seen(blocks.expected.size), given.years)
        sectors = len(value) // len(years)
        candidates = Candidates(
            value=value,
            row=row,
            clock=axis.clock,
            years=years.repeat(sectors),
            coverage=coverage.repeat(sectors, axis=0),
            valid=part.lane_valid,
            given=np.empty(0) if given.floor is None else given.floor,
        )
        threshold = self.rule.pick(candidates)
        dither = self.dither and self.dither.for_lanes(value, given)
        exceeds = dither.can_exceed if dither else np.greater
        kept = exceeds(value, threshold[:, None])
        # Runs depend on the threshold, so they can only be found now that it is known.
        if self.decluster:
            exceedances = np.where(kept, value, np.nan)
            DECLUSTERERS[self.decluster](exceedances, candidates.time, self.separation, kept)
        peaks = compact(kept, value, row)
        return peak_outputs(
            self.observation, self.sign, peaks, threshold, (years, coverage), dither
        )


def peak_outputs(
    observation: Observation,
    sign: float,
    peaks: tuple[np.ndarray, np.ndarray],
    threshold: np.ndarray,
    observed: tuple[np.ndarray, np.ndarray],
    dither: Dither | None,
) -> Arrays:
    """The sample, from the values and rows of `peaks` and the `observed` years and coverage."""
    (value, row), (years, coverage) = peaks, observed
    recorded = value
    if dither:
        value = dither.added(value, row)
        kept = value > threshold[:, None]
        recorded, (value, row) = compact(kept, recorded, row)[0], compact(kept, value, row)
    year_index = np.where(row < 0, -1, observation.blocks.block_of(row))
    observation.warn_of_sparse_years(coverage, year_index)
    return {
        "value": sign * value,
        RECORDED: sign * recorded,
        "time": observation.axis.stamps(row),
        "year_index": year_index,
        "threshold": sign * threshold,
        "rate": (row >= 0).sum(axis=1) / years.repeat(len(value) // len(years)),
        "years": years,
        "coverage": coverage,
    }
