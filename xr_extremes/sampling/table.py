"""The kinds of sample, and the options that each takes."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any

import xarray as xr

from xr_extremes.errors import suggestion
from xr_extremes.models.table import MODELS
from xr_extremes.record.read import Record, read_record
from xr_extremes.record.variables import direction_in, one_record, stamped_at_start
from xr_extremes.sampling.block_maxima import block_maxima
from xr_extremes.sampling.block_means import block_means
from xr_extremes.sampling.peaks import peaks
from xr_extremes.sampling.top import top_values
from xr_extremes.schema import kind_of

SAMPLERS: dict[str, Callable[..., xr.Dataset]] = {
    "blocks": block_maxima,
    "peaks": peaks,
    "top": top_values,
    "means": block_means,
}


def _options(function: Callable[..., Any]) -> list[str]:
    return list(inspect.signature(function).parameters)[1:]


def options_of(sampling: str) -> list[str]:
    """The keyword options of one kind of sample."""
    return [*_options(SAMPLERS[sampling]), "var", *_options(read_record)]


def split_record(
    data: xr.Dataset | xr.DataArray, options: Mapping[str, Any]
) -> tuple[Record, dict[str, Any]]:
    """The record that `options` describe, and the options that are left."""
    left = dict(options)
    reading = {name: left.pop(name) for name in _options(read_record) if name in left}
    data, reading["direction"] = stamped_at_start(
        data, direction_in(data, reading.get("direction"))
    )
    values = one_record(data, left.pop("var", None), reading.get("dim"), reading["direction"])
    return read_record(values, **reading), left


def check_options(sampling: str, options: Mapping[str, Any]) -> None:
    """Refuse an option that this kind of sample does not take."""
    known = options_of(sampling)
    for name in options:
        if name not in known:
            able = [m for m in MODELS if name in options_of(m.sampling)]
            cure = suggestion(name, known)
            if able:
                cure = f" It is for a sample of {able[0].sampling}, as of dist={able[0].name!r}."
            raise ValueError(
                f"{name}= does not apply to a sample of {sampling}.{cure} "
                f"The options for {sampling} are {', '.join(known)}."
            )


def take_sample(data: xr.Dataset | xr.DataArray, sampling: str, **options: Any) -> xr.Dataset:
    """Sample one variable of a record."""
    if kind_of(data) != "record":
        raise ValueError(f"This is a {kind_of(data)} already. Sample the record itself.")
    check_options(sampling, options)
    record, left = split_record(data, options)
    return SAMPLERS[sampling](record, **left)
