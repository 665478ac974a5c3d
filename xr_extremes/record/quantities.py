"""Which values are quantities that have extremes, and what to do about the others."""

import pandas as pd
import xarray as xr

from xr_extremes.cells import is_lazy
from xr_extremes.record.time_dim import holds_dates
from xr_extremes.schema import subject
from xr_extremes.units import plain

# numpy's kinds of type for integers, floats and time spans.
QUANTITY_KINDS = "iufm"

_DATES = (
    "dates",
    "Take the day of the year with `.dt.dayofyear`, or subtract a starting date: time spans are "
    "fitted in days.",
)
_TRUTHS = (
    "True and False",
    "Fit the quantity that was compared, or count the steps a year with "
    "`.resample(time='YS').sum()`, and keep only the years without gaps: a gap counts as False.",
)
_COMPLEX = ("complex", "Take their size with `abs(...)`, or one part with `.real` or `.imag`.")
_SPANS = ("time spans held as objects", "Convert them with `.astype('timedelta64[us]')`.")
_TEXT = (
    "text or other objects",
    "If they stand for numbers, use `da.copy(data=pd.to_numeric(da.values.ravel(), "
    "errors='coerce').reshape(da.shape))`, which makes a gap of any other entry. So first mend "
    "entries such as '>25' or '25*', which may be the extremes.",
)


def _nature_and_cure(data: xr.DataArray) -> tuple[str, str]:
    if data.dtype.kind == "O" and not is_lazy(data):
        if holds_dates(data.variable):
            return _DATES
        held = pd.api.types.infer_dtype(data.values.ravel())
        known = {"date": _DATES, "datetime": _DATES, "boolean": _TRUTHS, "timedelta": _SPANS}
        return known.get(held, _TEXT)
    return {"M": _DATES, "b": _TRUTHS, "c": _COMPLEX}.get(data.dtype.kind, _TEXT)


def real_numbers(data: xr.DataArray) -> xr.DataArray:
    """`data` as plain real numbers, with its units as an attribute."""
    if data.dtype.kind not in QUANTITY_KINDS:
        nature, cure = _nature_and_cure(data)
        raise ValueError(
            f"The values of {subject(data.name)} are {nature}, not real numbers. {cure}"
        )
    return plain(data)
