"""Values that come with units: in an attribute, as a pint quantity, or as time spans."""

import datetime
from collections.abc import Hashable
from typing import Any, TypeVar, cast

import numpy as np
import xarray as xr

from xr_extremes.units.conversion import Units, UnitsError, conversion
from xr_extremes.warning import RecordWarning, warn

Given = TypeVar("Given")

DAYS = "days"
# numpy will not turn its years and months into days.
_CALENDAR_SPANS = {"Y": "year", "M": "month"}
# On decoded time spans these are still in the units of the file.
_OF_STORED_VALUES = ("valid_range", "valid_min", "valid_max", "_FillValue", "missing_value")
# The key in the encoding under which `plain` notes how time spans were stored.
_STORED_SPANS = "extremes_stored_spans"
# A conversion is exact to about this many digits: 18262.5 days must give the label 50 years.
_DIGITS = 14
# Up to this power of ten, a float is exact.
_EXACT_POWERS = 22


def _quantity_in(given: object) -> Any:
    """The pint quantity that `given` is or holds, of whichever registry; else None."""
    if isinstance(given, xr.DataArray | xr.Variable):
        # `.data` would load a file.
        given = getattr(getattr(given, "variable", given), "_data", None)
    return given if hasattr(type(given), "magnitude") and hasattr(given, "units") else None


def _is_span(given: object) -> bool:
    kind = getattr(getattr(given, "dtype", None), "kind", "")
    return kind == "m" or isinstance(given, datetime.timedelta)


def attrs_of(given: object) -> dict[Hashable, Any]:
    """The attributes that `given` has as plain numbers. No values are read."""
    attrs = dict(given.attrs) if isinstance(given, xr.DataArray | xr.Variable) else {}
    if (quantity := _quantity_in(given)) is not None:
        return attrs | {"units": f"{quantity.units:~C}" or "1"}
    if _is_span(given):
        step = np.datetime_data(given.dtype)[0] if hasattr(given, "dtype") else ""
        kept = {key: value for key, value in attrs.items() if key not in _OF_STORED_VALUES}
        return kept | {"units": _CALENDAR_SPANS.get(step, DAYS)}
    return attrs


def units_of(given: object) -> str | None:
    """The units that `given` states, if any."""
    return Units.of(attrs_of(given)).text


def is_labelled(given: object) -> bool:
    """Whether `given`, or any item of such a list, states units."""
    if isinstance(given, list | tuple):
        return any(map(is_labelled, given))
    return units_of(given) is not None


def _magnitude(given: Any) -> Any:
    """The numbers of something that is no xarray object, in the units of `attrs_of`."""
    if _quantity_in(given) is not None:
        return given.magnitude
    if isinstance(given, datetime.timedelta):
        return given / datetime.timedelta(days=1)
    if _is_span(given):
        step = np.datetime_data(given.dtype)[0]
        return given / np.array(1, given.dtype if step in _CALENDAR_SPANS else "m8[D]")[()]
    return given


def plain(data: xr.DataArray) -> xr.DataArray:
    """`data` as numbers, with the units that were in its type as an attribute. Spans give days."""
    if _quantity_in(data) is None and not _is_span(data):
        return data
    numbers = xr.DataArray(_magnitude(data.data), data.coords, data.dims, attrs=attrs_of(data))
    numbers.name = data.name
    numbers.encoding = {key: data.encoding[key] for key in {"grid_mapping"} & set(data.encoding)}
    if _is_span(data):
        numbers.encoding[_STORED_SPANS] = (dict(data.attrs), dict(data.encoding))
    return numbers


def stored_spans(data: xr.DataArray) -> xr.DataArray | None:
    """If `data` is or was time spans: a number with the attributes and encoding that they had."""
    known = (data.attrs, data.encoding) if _is_span(data) else data.encoding.get(_STORED_SPANS)
    if known is None:
        return None
    stored = xr.DataArray(0.0, attrs=known[0])
    stored.encoding = known[1]
    return stored


def _conversion(argument: str, given: object, needed: Units) -> tuple[float, float]:
    source = Units.of(attrs_of(given))
    # xarray copies an attribute from one array to the next, but units in a type are meant.
    in_type = _quantity_in(given) is not None or _is_span(given)
    if source.text is None or (source.text == needed.inherited and not in_type):
        return 1.0, 0.0
    if needed.text is None:
        if source.text == "1":
            return 1.0, 0.0
        problem = f"{argument}= is in {source.text!r}, but what it applies to has no units"
        cure = (
            "State those with `.assign_attrs(units=...)` before fitting (units= in "
            f"`from_parameters`), or give {argument}= as plain numbers."
        )
        if in_type:
            raise ValueError(f"{problem}, so it cannot be converted. {cure}")
        warn(RecordWarning, f"{problem}, so both were taken to be in {source.text!r}. {cure}")
        return 1.0, 0.0
    try:
        return conversion(source, needed)
    except UnitsError as cause:
        wanted = "as a pure number" if needed.text == "1" else f"in {needed.text!r}"
        raise ValueError(
            f"{argument}= is in {source.text!r} and is needed {wanted}, but {cause}. Work out "
            f"its value {wanted}, and give that without units. If only its label is wrong, "
            f"correct that with `.assign_attrs(units={needed.text!r})`."
        ) from None


def _converted(values: np.ndarray, *, factor: float, offset: float) -> np.ndarray:
    """Rounded, so that 30 mm is 0.03 m to the last bit, as a recorded value is."""
    found = np.asarray(values, float) * factor + offset
    with np.errstate(all="ignore"):  # zero has no logarithm
        decimals = _DIGITS - np.ceil(np.log10(np.abs(found) + abs(offset)))
        shift = 10.0 ** np.clip(decimals, 0, _EXACT_POWERS)
        return np.where(decimals > _EXACT_POWERS, found, np.rint(found * shift) / shift)


def _as_units(needed: Units | str) -> Units:
    # In fixed units we only ask for lengths, spans and the like, which have no datum.
    return needed if isinstance(needed, Units) else Units(needed, difference=True)


def array_in(argument: str, given: object, needed: Units | str) -> xr.DataArray:
    """`given` in the `needed` units, lazily. What states no units is in those already."""
    needed = _as_units(needed)
    if not isinstance(given, xr.DataArray | xr.Variable):
        return xr.DataArray(numbers_in(argument, given, needed))
    data = given if isinstance(given, xr.DataArray) else xr.DataArray(given)
    factor, offset = _conversion(argument, data, needed)
    data = plain(data)
    if (factor, offset) == (1, 0):
        return data
    values = xr.apply_ufunc(
        _converted,
        data.variable.to_base_variable(),
        kwargs={"factor": factor, "offset": offset},
        dask="parallelized",
        output_dtypes=[float],
    )
    converted = xr.DataArray(values.data, data.coords, data.dims)
    converted.name = data.name
    return converted.assign_attrs(data.attrs, units=needed.text)


def numbers_in(argument: str, given: Given, needed: Units | str) -> Given:
    """A few labelled numbers as plain ones in the `needed` units. Anything else passes as it is."""
    if not is_labelled(given):
        return given
    if isinstance(given, list | tuple):
        return cast("Given", [numbers_in(argument, one, needed) for one in given])
    factor, offset = _conversion(argument, given, _as_units(needed))
    bare = given.data if isinstance(given, xr.DataArray | xr.Variable) else given
    values = np.asarray(_magnitude(bare))
    if (factor, offset) != (1, 0) or _is_span(given):
        values = _converted(values, factor=factor, offset=offset)
    return cast("Given", values if values.ndim else values.item())


def number_in(argument: str, given: Given, needed: Units | str) -> Given:
    """`numbers_in`, for an argument that takes one number."""
    found = numbers_in(argument, given, needed)
    if is_labelled(given) and not isinstance(found, int | float):
        raise ValueError(f"{argument}= takes one number, not an array. Select one value.")
    return found
