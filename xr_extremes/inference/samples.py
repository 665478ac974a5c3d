"""The samples of a batch of cells, as plain arrays: one class for each way of sampling.

Arrays of lanes are (cell, ...) or, where sectors are handled together, (cell, sector, ...).
"""

from abc import ABC, abstractmethod
from dataclasses import MISSING, dataclass, fields
from typing import ClassVar

import numpy as np

from xr_extremes.cells import Arrays
from xr_extremes.inference.working_scale import along
from xr_extremes.record.calendar_blocks import blocks_per_year, covered
from xr_extremes.schema import Settings


@dataclass(frozen=True, kw_only=True)
class Sample(ABC):
    """What all samples have. The fields are the saved variables of the same names."""

    # Whether each value is an extreme of its own, as opposed to one of a storm's many steps.
    independent: ClassVar[bool] = True
    # Whether chance decides how many values there are.
    random_count: ClassVar[bool] = True

    settings: Settings
    value: np.ndarray
    coverage: np.ndarray
    time: np.ndarray | None = None

    def count(self) -> np.ndarray:
        """The number of values in each lane."""
        return np.asarray(np.count_nonzero(~np.isnan(self.value), axis=-1))

    def observed_blocks(self) -> np.ndarray:
        """Which (cell, block) count as observed."""
        return covered(self.coverage, self.settings.min_coverage)

    def inflation(self) -> np.ndarray:
        """The factor by which serial dependence raises variances, for each cell."""
        return np.ones(len(self.value))

    def events(self, n: np.ndarray) -> np.ndarray:
        """The number of events behind the rate of a sample of `n` values."""
        return n

    def rate_variance(self, n: np.ndarray) -> np.ndarray:
        """The variance of ln rate, for a Poisson count."""
        return np.asarray(self.inflation() / self.events(n))

    @abstractmethod
    def block_shares(self) -> np.ndarray:
        """How much of each (cell, block) the sample stands for."""

    @abstractmethod
    def block_of_values(self) -> np.ndarray:
        """The block in which each value lies."""

    @abstractmethod
    def lower_edge(self) -> np.ndarray:
        """Values (cell, any) beyond which the model reaches no further into the ordinary."""

    @abstractmethod
    def exposure(self) -> np.ndarray:
        """For how long each cell was observed, in the sample's own measure."""

    @abstractmethod
    def observed_years(self, n: np.ndarray) -> np.ndarray:
        """For how many years each lane was observed, if it has `n` values."""

    @abstractmethod
    def drawn_exposure(self, times: np.ndarray) -> np.ndarray:
        """The `exposure` (cell, draw) if each block is drawn `times` (cell, draw, block)."""

    @abstractmethod
    def drawn_rate(
        self, n: np.ndarray, exposure: np.ndarray, depth: np.ndarray | None
    ) -> np.ndarray:
        """The events a year of resamples (cell, draw, ...) with `n` values."""

    def rate(self, n: np.ndarray, depth: np.ndarray | None) -> np.ndarray:
        """The events a year of the sample itself."""
        return self.drawn_rate(n, self.exposure(), depth)


@dataclass(frozen=True, kw_only=True)
class Maxima(Sample):
    """One value a block. Exposure is the number of observed blocks."""

    random_count = False

    def observed_blocks(self) -> np.ndarray:
        """Scattered gaps can leave a block few whole windows, and a maximum all the same."""
        observed = super().observed_blocks()
        return observed | ~np.isnan(self.value) if self.settings.statistic else observed

    def rate_variance(self, n: np.ndarray) -> np.ndarray:
        """Binomial: an observed block can lack a maximum, as in a sector that is rarely visited."""
        return np.asarray(np.maximum(1 / n - 1 / self.exposure(), 0))

    def block_shares(self) -> np.ndarray:
        """A block counts in full or not at all."""
        return self.observed_blocks()

    def block_of_values(self) -> np.ndarray:
        """Values lie along the blocks."""
        return np.broadcast_to(np.arange(self.value.shape[-1]), self.value.shape)

    def lower_edge(self) -> np.ndarray:
        """The maxima themselves."""
        return self.value

    def exposure(self) -> np.ndarray:
        """The number of observed blocks."""
        return np.asarray(self.observed_blocks().sum(axis=-1))

    def observed_years(self, n: np.ndarray) -> np.ndarray:
        """Without a pass over the coverage, where each observed block has a value."""
        counted = self._can_lack_maxima or self.settings.zeros
        return np.asarray((self.exposure() if counted else n) / self._blocks_a_year(n))

    def drawn_exposure(self, times: np.ndarray) -> np.ndarray:
        """The number of blocks drawn."""
        return np.asarray(times.sum(axis=-1))

    def drawn_rate(
        self, n: np.ndarray, exposure: np.ndarray, depth: np.ndarray | None
    ) -> np.ndarray:
        """The blocks a year that have a maximum."""
        rate = self._blocks_a_year(n)
        return np.asarray(rate * (n / along(exposure, n))) if self._can_lack_maxima else rate

    def rate(self, n: np.ndarray, depth: np.ndarray | None) -> np.ndarray:
        """As for any sample, without a pass over the coverage where none is needed."""
        return super().rate(n, depth) if self._can_lack_maxima else self._blocks_a_year(n)

    @property
    def _can_lack_maxima(self) -> bool:
        """Whether an observed block can be without one."""
        return bool(self.settings.sectors or self.settings.separation)

    def _blocks_a_year(self, like: np.ndarray) -> np.ndarray:
        return np.full(like.shape, float(blocks_per_year(self.settings.freq, self.settings.months)))


@dataclass(frozen=True, kw_only=True)
class Peaks(Sample):
    """Storm peaks over a threshold. Exposure is the observed years."""

    threshold: np.ndarray
    years: np.ndarray
    year_index: np.ndarray | None = None

    def block_shares(self) -> np.ndarray:
        """A year counts for as far as it was observed."""
        return np.asarray(np.nan_to_num(self.coverage))

    def block_of_values(self) -> np.ndarray:
        """The year of each peak; 0 for the padding."""
        assert self.year_index is not None
        return np.asarray(np.maximum(np.nan_to_num(self.year_index), 0).astype(int))

    def lower_edge(self) -> np.ndarray:
        """The threshold."""
        return self.threshold[:, None]

    def exposure(self) -> np.ndarray:
        """The observed years."""
        return self.years

    def observed_years(self, n: np.ndarray) -> np.ndarray:
        """The exposure."""
        return self.years

    def drawn_exposure(self, times: np.ndarray) -> np.ndarray:
        """The observed years in the blocks drawn."""
        share = self.block_shares().astype(float)[:, None]
        return np.asarray(self.years[:, None] * (times * share).sum(axis=-1) / share.sum(axis=-1))

    def drawn_rate(
        self, n: np.ndarray, exposure: np.ndarray, depth: np.ndarray | None
    ) -> np.ndarray:
        """Peaks a year."""
        return np.asarray(n / along(exposure, n))


@dataclass(frozen=True, kw_only=True)
class TopValues(Peaks):
    """The largest of all steps. Their rate is that of clusters: steps times the extremal index."""

    independent = False

    steps: np.ndarray
    extremal_index: np.ndarray
    variance_factor: np.ndarray
    top_extremal_index: np.ndarray | None = None
    # By the rule that lets the index rise with the level; absent if the user gave an index.
    level_index: np.ndarray | None = None

    def inflation(self) -> np.ndarray:
        """Drees's variance factor."""
        return self.variance_factor

    def events(self, n: np.ndarray) -> np.ndarray:
        """The threshold is one of the largest values too."""
        return n + 1

    def rate(self, n: np.ndarray, depth: np.ndarray | None) -> np.ndarray:
        """Clusters a year above the threshold."""
        above = self.events(n) if depth is None else self.steps * np.exp(-depth)
        index = self.extremal_index if self.level_index is None else self.level_index
        return np.where(n > 0, above * index / along(self.years, n), 0.0)

    def drawn_rate(
        self, n: np.ndarray, exposure: np.ndarray, depth: np.ndarray | None
    ) -> np.ndarray:
        """Values a year, times the clusters per value of the sample itself."""
        own = self.count()
        clusters = self.rate(own, depth) * along(self.years, own) / np.maximum(own, 1)
        return np.asarray(n / along(exposure, n) * clusters[:, None])


SAMPLE_TYPES: dict[str, type[Sample]] = {"blocks": Maxima, "peaks": Peaks, "top": TopValues}


def read_sample(settings: Settings, arrays: Arrays) -> Sample:
    """The sample among `arrays`, which go by their saved names."""
    sample_type, own = SAMPLE_TYPES[settings.sampling], {}
    for field in fields(sample_type):
        if field.name in arrays:
            own[field.name] = arrays[field.name]
        elif field.default is MISSING and field.name != "settings":
            raise ValueError(
                f"The sample of {settings.subject} has lost its variable {field.name!r}, which is "
                f"needed here. Use the whole Dataset that sampling or fitting gave."
            )
    return sample_type(settings=settings, **own)
