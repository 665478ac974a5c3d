"""Undo rounding with uniform noise of half a step either way.

The noise is seeded and depends on the row alone, so every call and every chunking agrees.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from xr_extremes.record.read import Record
from xr_extremes.sampling.engine.gather import Gathered, ValueGatherer
from xr_extremes.sampling.engine.sampler import Given
from xr_extremes.sampling.engine.tiles import Tile
from xr_extremes.sampling.floors import glimpse_of_lanes, passes_zero
from xr_extremes.sampling.peak_rules import positive_number
from xr_extremes.sampling.stated_step import warn_if_too_coarse
from xr_extremes.schema import Settings
from xr_extremes.units import Units, number_in

# A value a full half step under a threshold cannot pass it, even if precision has blurred it.
_REACH = 0.499


def read_resolution(resolution: float | None, record: Record) -> float:
    """The step of rounding in the units of the record, or 0 if none is given."""
    resolution = number_in("resolution", resolution, Units.of(record.attrs, difference=True))
    if resolution is None:
        return 0.0
    return positive_number("resolution", resolution, np.inf, "the positive step of rounding")


def row_noise(rows: int, resolution: float) -> np.ndarray:
    """The noise of each row of a record."""
    return np.random.default_rng(0).uniform(-0.5, 0.5, rows) * resolution


@dataclass(frozen=True)
class DitheredGatherer:
    """A gatherer of values with noise added, for a sample that takes every step of a storm."""

    gatherer: ValueGatherer
    noise: np.ndarray

    def scan(self, tile: Tile) -> Gathered:
        """Gather from one tile."""
        tile.suspect.append(True)  # the noise would hide a fill value
        return self.gatherer.scan(
            replace(tile, values=tile.values + self.noise[tile.start : tile.stop, None])
        )

    def merge(self, parts: Sequence[Gathered]) -> Gathered:
        """Join consecutive stretches."""
        return self.gatherer.merge(parts)


@dataclass(frozen=True)
class Dither:
    """Noise for maxima and peaks, once they are chosen.

    Added before, it would raise them: of a storm's tied hours, the one with most noise would win.
    """

    noise: np.ndarray
    settings: Settings
    # For each lane, whether its zeros get noise: not where they are a floor, and mean "dry".
    moves_zeros: np.ndarray | bool = False

    @classmethod
    def of(cls, rows: int, settings: Settings) -> "Dither | None":
        """The dither of a record, or None without a resolution."""
        return cls(row_noise(rows, settings.resolution), settings) if settings.resolution else None

    @property
    def reach(self) -> float:
        """How far under a threshold a recorded value can lie, and still end up above it."""
        return _REACH * self.settings.resolution

    def for_lanes(self, value: np.ndarray, given: Given) -> "Dither":
        """The dither of the lanes that have gathered these values (lane, event)."""
        glimpse = glimpse_of_lanes(given.glimpse, self.settings.sign, len(value))
        moves = passes_zero(value, glimpse, self.settings.resolution)
        return replace(self, moves_zeros=moves[:, None])

    def _moves(self, value: np.ndarray) -> np.ndarray:
        return np.asarray((value != 0) | self.moves_zeros)

    def added(self, value: np.ndarray, row: np.ndarray) -> np.ndarray:
        """The values (lane, event) of these rows with their noise; it warns if that is too wide."""
        warn_if_too_coarse(value, self.settings.resolution, self.settings.subject)
        return np.where(self._moves(value), value + self.noise[row], value)

    def can_exceed(self, value: np.ndarray, threshold: np.ndarray) -> np.ndarray:
        """Whether some noise would leave a value above the threshold."""
        return np.asarray(value + self.reach * self._moves(value) > threshold)
