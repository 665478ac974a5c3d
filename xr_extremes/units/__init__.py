"""The one owner of units: what they mean, and labelled arguments in the units they are needed in.

`spelling` reads the text, `conversion` asks pint for sizes, and `labelled` applies both.
"""

from xr_extremes.units.conversion import Units, UnitsError, conversion, length_in_metres, size_in
from xr_extremes.units.labelled import (
    array_in,
    attrs_of,
    is_labelled,
    number_in,
    numbers_in,
    plain,
    stored_spans,
    units_of,
)
from xr_extremes.units.spelling import is_temperature
from xr_extremes.units.stale import Converted

__all__ = [
    "Converted",
    "Units",
    "UnitsError",
    "array_in",
    "attrs_of",
    "conversion",
    "is_labelled",
    "is_temperature",
    "length_in_metres",
    "number_in",
    "numbers_in",
    "plain",
    "size_in",
    "stored_spans",
    "units_of",
]
