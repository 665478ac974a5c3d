"""The threshold that a user gives for the peaks of each duration."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from xr_extremes.record.durations import in_words, several_seconds
from xr_extremes.record.windows import Windows
from xr_extremes.schema import DURATION
from xr_extremes.units import Units, array_in
from xr_extremes.warning import SampleWarning, warn

_EXAMPLE = "as in threshold={'1h': 10, '24h': 30}, or let rate= or quantile= choose them"


def for_durations(threshold: object, windows: Windows) -> object:
    """A threshold with the labels of `windows`, from a dict or a DataArray by duration."""
    labels: list[object] | xr.DataArray
    if isinstance(threshold, Mapping):
        labels, each = list(threshold), list(threshold.values())
    elif isinstance(threshold, xr.DataArray) and DURATION in threshold.coords:
        threshold = threshold if DURATION in threshold.dims else threshold.expand_dims(DURATION)
        labels = threshold[DURATION]
        each = [threshold.isel({DURATION: i}, drop=True) for i in range(len(labels))]
    elif isinstance(threshold, list | tuple) or DURATION in getattr(threshold, "dims", ()):
        labels, each = [], []
    else:
        if len(windows.steps) > 1:
            warn(
                SampleWarning,
                f"One threshold= is used for all durations, whose values differ widely as a rule. "
                f"Give each its own, {_EXAMPLE}.",
            )
        return threshold
    known = dict(zip(several_seconds("threshold", labels), each, strict=True))
    if lacking := [length for length in windows.seconds if length not in known]:
        raise ValueError(
            f"threshold= has no value that is labelled {in_words(lacking[0])}. Name the duration "
            f"of each, {_EXAMPLE}."
        )
    if any(one is None or isinstance(one, str) for one in each):
        raise ValueError(
            f"threshold= takes a number for each duration, in the units of the result, {_EXAMPLE}."
        )
    needed = Units.of(windows.attrs)
    levels = [array_in("threshold", known[one], needed).drop_attrs() for one in windows.seconds]
    joined = xr.concat(
        xr.broadcast(*(level.reset_coords(drop=True) for level in levels)), DURATION, join="outer"
    )
    return joined.astype(np.float64).assign_coords({DURATION: windows.coordinate})
