"""A pass over a record that is yet to be made, so that several can be made as one."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import xarray as xr

from xr_extremes.cells import is_lazy
from xr_extremes.record.read import Record
from xr_extremes.sampling.engine.sampler import Sampler
from xr_extremes.sampling.engine.stream import stream
from xr_extremes.sampling.engine.together import Member, of_member, together
from xr_extremes.warning import collected, emit

R = TypeVar("R")
S = TypeVar("S")
# The outputs of a sampler, by name.
Found = dict[str, xr.Variable]


@dataclass(frozen=True)
class Plan(Generic[R]):
    """The arguments of `stream`, and how to make the `result` of what that finds."""

    sampler: Sampler[Any]
    record: Record
    floor: xr.Variable | None
    result: Callable[[Found], R]

    def then(self, step: Callable[[R], S]) -> "Plan[S]":
        """The same pass, with one more `step` on its result."""
        return Plan(self.sampler, self.record, self.floor, lambda found: step(self.result(found)))

    def run(self) -> R:
        """Make the pass; lazily if any input holds dask data."""
        return self.result(stream(self.sampler, self.record, self.floor))


def in_one_pass(first: Plan[R], others: Sequence[Callable[[], Plan[R]]]) -> Iterator[R]:
    """The results of `first` and of the plans that `others` make, for one record and its lanes.

    The warnings of each wait until its result is asked for, as if it had a pass of its own.
    Under dask they come when it is computed.
    """
    if not others:
        yield first.run()
        return
    record = first.record
    inputs = (record.values, record.direction, record.years, first.floor)
    lazy = any(data is not None and is_lazy(data) for data in inputs)
    members, waiting = [Member(first.sampler, None)], []
    for make in others:
        with collected() as held:
            plan = make()
        assert plan.floor is None
        members.append(Member(plan.sampler, None if lazy else held))
        waiting.append((plan, held))
    found = stream(together(members, record.name), record, first.floor)
    yield first.result(of_member(found, 0))
    for number, (plan, held) in enumerate(waiting, 1):
        emit(held)
        yield plan.result(of_member(found, number))
