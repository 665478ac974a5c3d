"""The kinds of sample, and the options that each takes."""

import inspect
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import xarray as xr

from xr_extremes.errors import suggestion
from xr_extremes.models.table import MODELS
from xr_extremes.record.layouts.table import arranged
from xr_extremes.record.read import Record, read_record
from xr_extremes.record.variables import one_record
from xr_extremes.sampling.block_maxima import block_maxima
from xr_extremes.sampling.block_means import plan_means
from xr_extremes.sampling.parent_shape import parent_weibull_shape
from xr_extremes.sampling.peaks import peaks
from xr_extremes.sampling.plans import Plan, in_one_pass
from xr_extremes.sampling.series import read_series
from xr_extremes.sampling.top import top_values
from xr_extremes.schema import kind_of

SAMPLERS: dict[str, Callable[..., Plan[xr.Dataset]]] = {
    "blocks": block_maxima,
    "peaks": peaks,
    "top": top_values,
    "means": plan_means,
}


class Taken(NamedTuple):
    """A sample, and if it was asked for, the Weibull shape of all values of its record."""

    sample: xr.Dataset
    parent_shape: xr.Variable | None = None


def _options(function: Callable[..., object]) -> list[str]:
    """The parameters of `function` after the first, which is the data."""
    return list(inspect.signature(function).parameters)[1:]


def options_of(sampling: str) -> list[str]:
    """The keyword options of one kind of sample."""
    return [*_options(SAMPLERS[sampling]), "var", *_options(read_record)]


def split_record(
    data: xr.Dataset | xr.DataArray, options: Mapping[str, Any]
) -> tuple[Record, dict[str, Any]]:
    """The record that `options` describe, and the options that are left."""
    data, left = arranged(data, options)
    reading = {name: left.pop(name) for name in _options(read_record) if name in left}
    values = one_record(data, left.pop("var", None), reading.get("dim"), reading.get("direction"))
    return read_record(values, **reading), left


def sampled_attrs(data: xr.Dataset | xr.DataArray, options: Mapping[str, Any]) -> dict[str, Any]:
    """The attributes of the values that `options` sample: those of windows may have other units."""
    record, left = split_record(data, options)
    series = read_series(record, left.get("durations"), left.get("statistic"), False, False)
    return series.described.attrs


def check_options(sampling: str, options: Mapping[str, Any]) -> None:
    """Refuse an option that this kind of sample does not take."""
    known = options_of(sampling)
    for name in options:
        if name not in known:
            raise ValueError(
                f"{name}= does not apply to a sample of {sampling}.{_cure(name, known)} "
                f"The options for {sampling} are {', '.join(known)}."
            )


def _cure(name: str, known: list[str]) -> str:
    """A sentence naming a model whose sample does take this option, or else a near spelling."""
    for model in MODELS:
        if name in options_of(model.sampling):
            return f" It is for a sample of {model.sampling}, as of dist={model.name!r}."
    return suggestion(name, known)


def take_sample(data: xr.Dataset | xr.DataArray, sampling: str, **options: object) -> xr.Dataset:
    """Sample one variable of a record."""
    if kind_of(data) != "record":
        raise ValueError(f"This is a {kind_of(data)} already. Sample the record itself.")
    return next(take_samples(data, sampling, options)).sample


def take_samples(
    data: xr.Dataset | xr.DataArray,
    sampling: str,
    options: Mapping[str, Any],
    changes: Sequence[Mapping[str, Any]] = (),
    *,
    with_parent: bool = False,
) -> Iterator[Taken]:
    """In one pass: the sample that `options` take, and then one for each of the `changes` to them.

    A change may set a fraction or a rule, but no threshold in numbers.
    """
    check_options(sampling, options)
    record, left = split_record(data, options)
    plan = partial(SAMPLERS[sampling], record, **left)
    parent = [partial(parent_weibull_shape, record, left.get("months"))] if with_parent else []
    results = in_one_pass(plan(), [*parent, *(partial(plan, **change) for change in changes)])
    first = next(results)
    shape = next(results).variables["shape"] if with_parent else None
    yield Taken(first, shape)
    for sample in results:
        yield Taken(sample, shape)
