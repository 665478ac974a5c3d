"""Let rioxarray clip a reopened sample or fit.

It converts each variable's `_FillValue` to that variable's type, which for dates always raises. The
times of a sample have one in every file, so that other tools see which are missing.
"""

from rioxarray.raster_array import RasterArray

_original = RasterArray.encoded_nodata


def _encoded_nodata(self: RasterArray) -> float | None:
    # Missing dates are NaT once decoded, and need no code.
    return None if self._obj.dtype.kind == "M" else _original.__get__(self)


def allow_times() -> None:
    """Have rioxarray ignore the fill value of dates, and treat all else as it does."""
    RasterArray.encoded_nodata = property(_encoded_nodata)  # type: ignore[method-assign,assignment]
