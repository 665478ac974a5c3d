"""The warnings that a sample or fit keeps, since the record is gone when it is summarised.

They are the lines of one attribute, which is there only if there were any. It is no setting, and
plays no part in any check.
"""

import math
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from functools import wraps
from typing import ParamSpec

import xarray as xr

from xr_extremes.schema import DURATION, KEPT_WARNINGS, SAMPLE_DIMS, SECTOR
from xr_extremes.warning import ExtremesWarning, RecordWarning, SampleWarning, collected, emit

P = ParamSpec("P")

_OF_MANY = "When all "


def kept_warnings(data: xr.Dataset) -> list[str]:
    """The sentences that a sample or fit has kept."""
    return str(data.attrs.get(KEPT_WARNINGS, "")).splitlines()


def site_dims(data: xr.Dataset) -> list[Hashable]:
    """The dimensions of a sample or fit that are not those of its sectors, durations or values."""
    # Without directions, a dimension called "sector" is the user's own.
    ours = {*SAMPLE_DIMS, DURATION, *([SECTOR] if data.attrs.get("sectors") else [])}
    spanning = next((name for name in ("status", "value") if name in data), None)
    return [dim for dim in data[spanning].dims if dim not in ours] if spanning else []


def _sentence(warning: ExtremesWarning, sites: int) -> str:
    """It says how many sites there were, as it may be about one that is later left out."""
    step = "sampled" if isinstance(warning, RecordWarning | SampleWarning) else "fitted"
    start = "When the record was" if sites == 1 else f"{_OF_MANY}{sites:,} sites were"
    return f"{start} {step}: {' '.join(str(warning).split())}"


def is_of_many(line: str) -> bool:
    """Whether a kept line dates from when there were several sites."""
    return line.startswith(_OF_MANY)


def with_table_warnings(result: xr.Dataset, record: object) -> xr.Dataset:
    """`result` with the warnings that `open_table` gave for the `record`, if it gave any."""
    arrays = record.data_vars.values() if isinstance(record, xr.Dataset) else [record]
    lines = [
        f"When the table was read: {line}"
        for array in arrays
        if isinstance(array, xr.DataArray)
        for line in array.encoding.get(KEPT_WARNINGS, "").splitlines()
    ]
    if not lines:
        return result
    kept = dict.fromkeys([*lines, *kept_warnings(result)])
    return result.assign_attrs({KEPT_WARNINGS: "\n".join(kept)})


def with_warnings(
    result: xr.Dataset, found: Iterable[ExtremesWarning], sources: Iterable[xr.Dataset] = ()
) -> xr.Dataset:
    """`result` with these warnings, and those of the samples and fits that it was made of."""
    sources = list(sources)
    lines = [line for data in (*sources, result) for line in kept_warnings(data)]
    counted = sources[0] if sources else result
    sites = math.prod(counted.sizes[dim] for dim in site_dims(counted))
    # Threads warn in any order.
    lines += sorted(_sentence(warning, sites) for warning in found if not warning.is_evident)
    if not lines:
        return result
    return result.assign_attrs({KEPT_WARNINGS: "\n".join(dict.fromkeys(lines))})


def _samples_and_fits(arguments: Iterable[object]) -> Iterator[xr.Dataset]:
    for argument in arguments:
        if isinstance(argument, xr.Dataset):
            if "extremes_kind" in argument.attrs:
                yield argument
        elif isinstance(argument, Mapping):
            yield from _samples_and_fits(argument.values())
        elif isinstance(argument, list | tuple):
            yield from _samples_and_fits(argument)


def keeps_warnings(function: Callable[P, xr.Dataset]) -> Callable[P, xr.Dataset]:
    """Let the result of a function or accessor method keep its warnings, and its arguments'."""

    @wraps(function)
    def keeping(*args: P.args, **kwargs: P.kwargs) -> xr.Dataset:
        with collected() as found:
            result = function(*args, **kwargs)
        emit(found)
        own = getattr(args[0], "_obj", None) if args else None
        result = with_table_warnings(result, own)
        sources = list(_samples_and_fits([own, args, kwargs]))
        return with_warnings(result, found, sources) if found or sources else result

    return keeping
