"""What is asked of an interval, and what it answers."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from operator import attrgetter
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr
from scipy.special import ndtri

from xr_extremes.inference.batch import Batch
from xr_extremes.inference.curve import LevelCurve
from xr_extremes.inference.intervals.target import Target

if TYPE_CHECKING:
    from xr_extremes.inference.fitted import Fitted
    from xr_extremes.inference.kinds.kind import Kind

REPLICATES, MAX_REPLICATES = 1000, 100_000
# The name of the interval of a fit that is made of others, which is built on theirs.
OF_PARTS = "parts"


@dataclass(frozen=True)
class Request:
    """Bounds on `target` for a fit of this `kind`, at the confidence level `ci`."""

    kind: Kind
    target: Target
    ci: float = 0.95
    seed: int = 0
    replicates: int = REPLICATES
    # Where a bootstrap keeps its refits, if it will be asked again about the same cells.
    refits: dict[Hashable, list[LevelCurve]] | None = field(default=None, compare=False)

    def take(self, cells: np.ndarray) -> Request:
        """The request for some of the cells of a batch."""
        return replace(self, target=self.target.take(cells))

    @property
    def tails(self) -> np.ndarray:
        """The probabilities of the lower and the upper bound."""
        return np.array([1 - self.ci, 1 + self.ci]) / 2

    @property
    def normal(self) -> np.ndarray:
        """The standard normal quantiles of the lower and the upper bound."""
        return np.asarray(ndtri(self.tails))


@dataclass(frozen=True)
class Bounds:
    """An answer on the working scale. Its arrays are (cell, [sector], target)."""

    # With a last axis for lower and upper.
    sides: np.ndarray
    # The standard error and the number of failed refits, for the intervals that have them.
    error: np.ndarray | float = np.nan
    failed: np.ndarray | int = 0


@dataclass(frozen=True, eq=False)
class Interval:
    """One way to find bounds."""

    name: str
    find: Callable[[Request, Batch], Bounds]
    levels_only: bool = False
    # Whether it takes `replicates`.
    resamples: bool = False
    gives_error: bool = False
    # What `find` gets in its batch, if that is not the kind's `interval_inputs`.
    inputs: Callable[[Fitted, Request], dict[str, xr.Variable]] | None = None
    # The dimensions that those inputs have beside the fit's.
    core: tuple[str, ...] = ()
    # What stands in for it where each cell has its own rates, if its inputs depend on the rates.
    for_own_rates: Interval | None = None
    # The dimensions of the cells that `find` needs whole.
    linked: Callable[[Kind], list[str]] = attrgetter("linked")

    def suits(self, target: Target) -> bool:
        """Whether it can bound `target`."""
        return target.is_level or not self.levels_only


def check_request(ci: object, seed: object, replicates: object) -> None:
    """Refuse options that no interval can meet."""
    if isinstance(ci, bool) or not isinstance(ci, int | float | np.number) or not 0 < ci < 1:
        raise ValueError(f"ci={ci!r} must be a confidence level between 0 and 1, such as 0.95.")
    if not isinstance(seed, int | np.integer) or seed < 0:
        raise ValueError(f"seed={seed!r} must be a whole number, 0 or more.")
    # At least one replicate must lie beyond each bound.
    fewest = int(np.ceil(2 / (1 - ci) - 1e-9))
    if replicates is not None and not (
        isinstance(replicates, int | np.integer) and fewest <= replicates <= MAX_REPLICATES
    ):
        raise ValueError(
            f"replicates={replicates!r} must be a whole number from {fewest}, which ci={ci} needs, "
            f"to {MAX_REPLICATES:,}."
        )
