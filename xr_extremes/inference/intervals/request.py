"""What is asked of an interval."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtri

from xr_extremes.schema import Settings

MAX_REPLICATES = 100_000


@dataclass(frozen=True)
class Request:
    """Bounds for the levels at these exceedance `rates` or, if there are none, for parameters.

    Parameters are counted as the kernels count them: location, scale, shape, trend terms.
    """

    settings: Settings
    ci: float
    rates: np.ndarray
    seed: int = 0
    replicates: int = 1000
    # For smoothed sectors: the positions of each sector's neighbours.
    neighbours: np.ndarray | None = None

    @property
    def tails(self) -> np.ndarray:
        """The probabilities of the lower and the upper bound."""
        return np.array([1 - self.ci, 1 + self.ci]) / 2

    @property
    def normal(self) -> np.ndarray:
        """The standard normal quantiles of the lower and the upper bound."""
        return np.asarray(ndtri(self.tails))


def check_request(ci: Any, seed: Any, replicates: Any) -> None:
    """Refuse options that no interval can meet."""
    if isinstance(ci, bool) or not isinstance(ci, int | float | np.number) or not 0 < ci < 1:
        raise ValueError(f"ci={ci!r} must be a confidence level between 0 and 1, such as 0.95.")
    if not isinstance(seed, int | np.integer) or seed < 0:
        raise ValueError(f"seed={seed!r} must be a whole number, 0 or more.")
    fewest = int(np.ceil(2 / (1 - ci) - 1e-9))
    if replicates is not None and not (
        isinstance(replicates, int | np.integer) and fewest <= replicates <= MAX_REPLICATES
    ):
        raise ValueError(
            f"replicates={replicates!r} must be a whole number from {fewest}, which ci={ci} needs, "
            f"to {MAX_REPLICATES:,}."
        )
