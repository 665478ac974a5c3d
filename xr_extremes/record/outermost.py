"""The ends of a record whose packing is lost, where a code for "missing" can only show by a gap."""

from dataclasses import dataclass

import numpy as np

from xr_extremes.kernels.sampling.grid import FILL_CODES, FILL_MAGNITUDE

# In ranges of the other values. Sound winds leave such a gap in a few records of a hundred.
_GAP = 1 / 3


@dataclass(frozen=True)
class Outermost:
    """The two lowest and the two highest distinct values, ascending. Those of parts add up."""

    values: tuple[float, ...] = ()

    @classmethod
    def of(cls, values: np.ndarray) -> "Outermost":
        """Those of `values`, less the fill values that any record may hold."""
        rest = values[(np.abs(values) < FILL_MAGNITUDE) & ~np.isin(values, FILL_CODES)]
        found: set[float] = set()
        for _ in range(2):
            if rest.size:
                low, high = rest.min(), rest.max()
                found |= {float(low), float(high)}
                rest = rest[(rest > low) & (rest < high)]
        return cls(tuple(sorted(found)))

    def __add__(self, other: "Outermost") -> "Outermost":
        both = sorted({*self.values, *other.values})
        return Outermost(tuple(sorted({*both[:2], *both[-2:]})))

    @property
    def size(self) -> float:
        """The largest absolute value."""
        return max(map(abs, self.values), default=0.0)

    def apart(self) -> list[float]:
        """The ends that lie well clear of the other values."""
        if len(self.values) < 4:
            return []
        low, second, runner_up, high = self.values
        gaps = {low: second - low, high: high - runner_up}
        # Zero is a dry day or a calm.
        return [end for end, gap in gaps.items() if end and gap > _GAP * (runner_up - second)]
