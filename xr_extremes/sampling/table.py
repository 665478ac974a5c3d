"""The kinds of sample, and the options that each takes."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any

import xarray as xr

from xr_extremes.errors import suggestion
from xr_extremes.sampling.block_maxima import block_maxima
from xr_extremes.sampling.variables import one_record

SAMPLERS: dict[str, Callable[..., xr.Dataset]] = {"blocks": block_maxima}


def options_of(sampling: str) -> list[str]:
    """The keyword options of one kind of sample."""
    return list(inspect.signature(SAMPLERS[sampling]).parameters)[1:]


def take_sample(
    data: xr.Dataset | xr.DataArray, sampling: str, var: Any, options: Mapping[str, Any]
) -> xr.Dataset:
    """Sample one variable of a record."""
    known = options_of(sampling)
    for name in options:
        if name not in known:
            raise ValueError(
                f"{name}= does not apply to a sample of {sampling}.{suggestion(name, known)} "
                f"Its options are {', '.join(known)}."
            )
    return SAMPLERS[sampling](one_record(data, var, options.get("dim")), **options)
