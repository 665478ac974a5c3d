"""Undo rounding with uniform noise of half a step either way.

The noise is seeded and depends on the row alone, so every call and every chunking agrees.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from xr_extremes.record.read import Record
from xr_extremes.sampling.engine.gather import Gathered, ValueGatherer
from xr_extremes.sampling.engine.tiles import Tile
from xr_extremes.sampling.peak_rules import positive_number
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
    # How far under a threshold a recorded value can lie, and still end up above it.
    reach: float

    @classmethod
    def of(cls, rows: int, resolution: float) -> "Dither | None":
        """The dither of a record, or None without a resolution."""
        return cls(row_noise(rows, resolution), _REACH * resolution) if resolution else None

    def added(self, value: np.ndarray, row: np.ndarray) -> np.ndarray:
        """The values of these rows with their noise. Zeros stay, as they can mean "dry"."""
        return np.where(value == 0, value, value + self.noise[row])

    def can_exceed(self, value: np.ndarray, threshold: np.ndarray) -> np.ndarray:
        """Whether some noise would leave a value above the threshold."""
        return np.asarray(value + self.reach * (value != 0) > threshold)
