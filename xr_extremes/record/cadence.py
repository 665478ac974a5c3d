"""What the rows of a record are, and so how much time each value stands for.

There are four answers, one class each. `record.find_cadence` chooses among them, and the rest of
the library asks the one chosen.
"""

from dataclasses import dataclass

import numpy as np

from xr_extremes.record.durations import in_words, months_in_words


@dataclass(frozen=True, kw_only=True)
class Cadence:
    """A regular record: each value stands for one step, and an absent step is a gap."""

    seconds: float
    # The step in months, if it is a whole number of them.
    months: int = 0
    # What was assumed where the times allow more than one reading; "{name}" is the variable.
    doubt: str = ""

    @property
    def conclusion(self) -> str:
        """The reading in a few words, for the attributes of a result."""
        return f"regular, every {in_words(self.seconds)}"

    @property
    def has_gaps(self) -> bool:
        """Whether time without a value went unobserved, as opposed to having nothing to report."""
        return True

    def for_rates(self) -> "Cadence":
        """The reading that holds where events are counted per year."""
        return self

    def steps_of_a_row(self, month: np.ndarray) -> np.ndarray:
        """How many steps one row stands for, in these months of the axis."""
        return np.ones(month.shape)

    def block_start(self, wanted: int) -> int:
        """The month in which blocks start: the `wanted` one, unless that would join two maxima."""
        return wanted


@dataclass(frozen=True, kw_only=True)
class ChangingStep(Cadence):
    """A record whose step changes. `seconds` is the shortest, and a value stands for its own."""

    # By month of the axis: its own step over the shortest.
    factors: np.ndarray

    @property
    def conclusion(self) -> str:
        """The shortest and the longest step."""
        longest = self.seconds * self.factors.max()
        return f"a step that changes, from {in_words(self.seconds)} to {in_words(longest)}"

    def steps_of_a_row(self, month: np.ndarray) -> np.ndarray:
        """More than one, where the step is long."""
        return np.asarray(self.factors[month])


@dataclass(frozen=True, kw_only=True)
class EventList(Cadence):
    """Storms or floods picked from a record. `seconds` is only their usual spacing."""

    # Whether the user has said that these are annual maxima, of several sites on one axis.
    annual: bool = False

    @property
    def conclusion(self) -> str:
        """No step applies."""
        return "a list of events"

    @property
    def has_gaps(self) -> bool:
        """The time between two events was observed, and calm."""
        return False


@dataclass(frozen=True, kw_only=True)
class PeriodMaxima(Cadence):
    """One value for each period of `months` months, wherever in the period it is dated."""

    # The months of the axis, below `months`, in which periods may start, the likeliest first.
    # Empty if any will do, as when all values bear the same date.
    starts: tuple[int, ...] = ()
    # Events that happen never to share a year look the same. This is that other reading.
    as_events: EventList | None = None

    @property
    def conclusion(self) -> str:
        """The length of the period."""
        return f"one value for every {months_in_words(self.months)}"

    def for_rates(self) -> Cadence:
        """Whoever counts peaks in such a series most likely holds a list of them."""
        return self.as_events or self

    def block_start(self, wanted: int) -> int:
        """Such as October, for the peaks of water years."""
        return wanted if not self.starts or wanted % self.months in self.starts else self.starts[0]
