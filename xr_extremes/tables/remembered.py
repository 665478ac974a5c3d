"""Let a table remember the warnings of its reading, for the summary of a later fit."""

from collections.abc import Callable
from functools import wraps
from typing import ParamSpec

import xarray as xr

from xr_extremes.schema import KEPT_WARNINGS
from xr_extremes.warning import collected, emit

P = ParamSpec("P")


def remembers_warnings(read: Callable[P, xr.Dataset]) -> Callable[P, xr.Dataset]:
    """Put them in the encoding of each variable, so that the data equal those of a clean file."""

    @wraps(read)
    def remembering(*args: P.args, **kwargs: P.kwargs) -> xr.Dataset:
        with collected() as found:
            data = read(*args, **kwargs)
        emit(found)
        if lines := [" ".join(str(warning).split()) for warning in found]:
            for variable in data.data_vars.values():
                variable.encoding[KEPT_WARNINGS] = "\n".join(lines)
        return data

    return remembering
