"""The bounds that a part's own default interval gives."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import xarray as xr

from xr_extremes.cells import Arrays
from xr_extremes.inference.batch import Batch
from xr_extremes.inference.composite.part import Part
from xr_extremes.inference.intervals.request import OF_PARTS, Bounds, Interval, Request
from xr_extremes.inference.intervals.run import (
    TARGET,
    choose_interval,
    find_bounds,
    inputs_of,
    run_interval,
)
from xr_extremes.inference.intervals.target import Levels
from xr_extremes.inference.kinds.kind import Kind
from xr_extremes.schema import BOUND

if TYPE_CHECKING:
    from xr_extremes.inference.fitted import Fitted

# The dimensions of such bounds, beside the cells.
SIDES = ("rate of a part", BOUND)
# In front of the roles of the whole, in a batch that has those of the parts too.
_WHOLE = "/"


class Question(NamedTuple):
    """The bounds of a part's levels that the interval of the whole finds in its batch as `role`."""

    role: str
    part: Part
    ci: float
    rates: np.ndarray


Questions = Callable[[Request], list[Question]]
Find = Callable[[Request, Batch], Bounds]
OwnInputs = Callable[["Fitted"], dict[str, xr.Variable]]


def _of_part(request: Request, question: Question) -> Request:
    return replace(request, kind=question.part.kind, target=Levels(question.rates), ci=question.ci)


def _answers(
    own: OwnInputs, questions: Questions, whole: Fitted, request: Request
) -> dict[str, xr.Variable]:
    """The inputs with the bounds of the parts, in their own units, along `SIDES`."""
    inputs = own(whole)
    for question in questions(request):
        fit, asked = question.part.fitted(whole), _of_part(request, question)
        sides = run_interval(fit, choose_interval(fit, None, asked.target, None), asked).sides
        dims = [SIDES[0] if dim == TARGET else dim for dim in sides.dims]
        inputs[question.role] = xr.Variable(dims, sides.data)
    return inputs


def _default(request: Request) -> Interval:
    """The default interval of a part, for cells that have their own rates."""
    interval = request.kind.intervals(request.target)[0]
    return interval.for_own_rates or interval


def _linked(questions: Questions, kind: Kind) -> list[str]:
    """The dimensions that the interval of any part needs whole."""
    request = Request(kind, Levels(np.ones(1)))
    parts = (_of_part(request, question) for question in questions(request))
    return list(dict.fromkeys(dim for one in parts for dim in _default(one).linked(one.kind)))


def _sources(
    own: OwnInputs, questions: Questions, whole: Fitted, request: Request
) -> dict[str, xr.Variable]:
    """The inputs with all that the intervals of the parts need, so as to find those in a batch."""
    linked = {dim: whole.dataset.sizes[dim] for dim in _linked(questions, whole.kind)}

    def by_lane(inputs: dict[str, xr.Variable]) -> dict[str, xr.Variable]:
        return {role: one.set_dims({**linked, **one.sizes}) for role, one in inputs.items()}

    inputs = {_WHOLE + role: one for role, one in by_lane(own(whole)).items()}
    for question in {one.part.name: one for one in questions(request)}.values():
        part, asked = question.part, _of_part(request, question)
        interval = _default(asked)
        found = inputs_of(part.fitted(whole), interval, asked, None)
        found = found if interval.linked(part.kind) else by_lane(found)
        inputs |= {part.role(role): one for role, one in found.items()}
    return inputs


def _starting_with(prefix: str, batch: Batch) -> Arrays:
    arrays = batch.arrays.items()
    return {role.removeprefix(prefix): one for role, one in arrays if role.startswith(prefix)}


def _at_own_rates(find: Find, questions: Questions, request: Request, batch: Batch) -> Bounds:
    """`find`, after the parts have answered. Each lane is a cell to all but the linked parts."""
    assert isinstance(request.target, Levels)
    shape, rank = request.target.rates.shape, request.target.rates.ndim - 1

    def flat(array: np.ndarray) -> np.ndarray:
        return array.reshape(math.prod(shape[:-1]), *array.shape[rank:])

    arrays = {role: flat(one) for role, one in _starting_with(_WHOLE, batch).items()}
    failed = np.zeros(shape, int)
    for question in questions(request):
        asked, own = _of_part(request, question), _starting_with(question.part.role(""), batch)
        interval = _default(asked)
        if not interval.linked(asked.kind):
            asked = replace(asked, target=Levels(flat(question.rates)))
            own = {role: flat(one) for role, one in own.items()}
        found = find_bounds(interval, asked, Batch(asked.kind.settings, own))
        arrays[question.role] = found["sides"].reshape(-1, question.rates.shape[-1], 2)
        failed = np.maximum(failed, found["failed"].reshape(*shape, -1).max(axis=-1))
    by_lane = replace(request, target=Levels(flat(request.target.rates)))
    sides = find(by_lane, Batch(batch.settings, arrays)).sides
    return Bounds(sides.reshape(*shape, 2), failed=failed)


def from_parts(find: Find, own: OwnInputs, questions: Questions) -> Interval:
    """The interval that `find` makes of the whole's `own` inputs and the answers of its parts."""
    in_batch = Interval(
        OF_PARTS,
        partial(_at_own_rates, find, questions),
        levels_only=True,
        inputs=partial(_sources, own, questions),
        linked=partial(_linked, questions),
    )
    inputs = partial(_answers, own, questions)
    return Interval(
        OF_PARTS, find, levels_only=True, inputs=inputs, core=SIDES, for_own_rates=in_batch
    )


def signed_sides(part: Part, sides: np.ndarray) -> np.ndarray:
    """Those bounds as signed levels, the lesser first."""
    return part.signed(sides)[..., :: int(part.kind.settings.sign)]
