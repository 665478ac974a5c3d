"""Where fields enter the wind conversions: units, missing values, and a common grid."""

import re
from collections.abc import Callable, Mapping

import numpy as np
import xarray as xr

from xr_extremes.record.quantities import plain
from xr_extremes.record.read import result_attrs
from xr_extremes.record.valid_range import Range, declared_range, warn_outside
from xr_extremes.record.values import masked_numbers
from xr_extremes.relay import Relayed
from xr_extremes.schema import only
from xr_extremes.warning import RecordWarning, warn

Field = xr.DataArray | float

_KNOT = 1852 / 3600  # a nautical mile an hour, in m s-1
# For each kind of quantity, the factor to SI of each unit, as `_compact` spells it.
_TO_SI: dict[str, Mapping[str, float]] = {
    "speed": {"ms-1": 1, "kmh-1": 1 / 3.6, "cms-1": 0.01, "mph": 0.44704}
    | dict.fromkeys(["kn", "kt", "kts", "knot", "knots"], _KNOT),
    "stress": {"pa": 1, "nm-2": 1, "kgm-1s-2": 1, "hpa": 100},
    "length": {"m": 1, "cm": 0.01, "mm": 0.001},
    "number": dict.fromkeys(["1", "~", "-", "dimensionless", "numeric"], 1),
}
_SI_NAMES = {"speed": "m s-1", "stress": "Pa", "length": "m", "number": "1"}
# Patterns of words in units, and their symbols.
_SYMBOLS = {
    "kilo": "k",
    "centi": "c",
    "milli": "m",
    "met(er|re)s?": "m",
    "sec(ond)?s?": "s",
    "hours?|hr": "h",
    "per": "/",
}


def _compact(written: str) -> str:
    """One spelling for many: "m/s", "m s**-1" and "metres per second" all give "ms-1"."""
    units = written.lower()
    for word, symbol in _SYMBOLS.items():
        units = re.sub(word, symbol, units)
    units = re.sub(r"[\s*^._]", "", units)
    # A division becomes a negative power: "/s" gives "s-1", and "/m2" gives "m-2".
    return re.sub(r"/([a-z]+)(\d?)", lambda m: f"{m[1]}-{m[2] or 1}", units)


def _factor(argument: str, written: str, kind: str) -> float:
    """What to multiply by to get SI units; 1 if none are written."""
    units = _compact(written)
    if units and units not in _TO_SI[kind]:
        raise ValueError(
            f"{argument}= has the units {written!r}, which are not those of a {kind}. Convert it "
            f"to {_SI_NAMES[kind]!r}, and set its `units` attribute."
        )
    return float(_TO_SI[kind].get(units, 1))


def _scaled(
    values: np.ndarray, *, name: str, factor: float, signed: bool, valid: Range | None
) -> np.ndarray:
    warn_outside(valid, values, name)
    kept = values if signed else np.where(values >= 0, values, np.nan)
    return np.asarray(factor * kept, values.dtype)


def in_si(argument: str, given: Field, kind: str, *, signed: bool = False) -> xr.DataArray:
    """`given` in SI units. Negative magnitudes are missing: they are fill values, or errors."""
    data = plain(given if isinstance(given, xr.DataArray) else xr.DataArray(given)).rename(argument)
    factor = _factor(argument, str(data.attrs.get("units", "")), kind)
    values = masked_numbers(data)
    options = {"name": argument, "factor": factor, "signed": signed, "valid": declared_range(data)}
    scaled = xr.apply_ufunc(
        Relayed(_scaled), values, kwargs=options, dask="parallelized", output_dtypes=[values.dtype]
    )
    attrs = only(result_attrs(data), "grid_mapping", "standard_name")
    return xr.DataArray(scaled.data, data.coords, data.dims, argument, attrs)


def check_components(u: xr.DataArray, v: xr.DataArray) -> None:
    """Catch components that are staggered or, by their standard names, swapped or grid-relative."""
    # Each has a dimension that the other lacks, so they would broadcast to a huge product.
    if set(u.dims) - set(v.dims) and set(v.dims) - set(u.dims):
        raise ValueError(
            f"u and v have the dimensions {u.dims} and {v.dims}, as staggered components do. "
            f"Interpolate them to the same points first."
        )
    names = [str(part.attrs.get("standard_name")) for part in (u, v)]
    if re.search("northward|(^|_)y_", names[0]) or re.search("eastward|(^|_)x_", names[1]):
        raise ValueError(f"u and v have the standard names {names}. Give the eastward one first.")
    if any(re.search("(^|_)([xy]|grid)_", name) for name in names):
        warn(
            RecordWarning,
            f"u and v have the standard names {names}, so the direction is relative to the grid. "
            f"Unless its axes point east and north, rotate them first.",
        )


def _require_one_grid(inputs: tuple[xr.DataArray, ...]) -> None:
    names = " and ".join(f"{data.name}=" for data in inputs)
    try:
        xr.align(*inputs, join="exact", copy=False)
    except ValueError as error:
        raise ValueError(
            f"{names} lie on different coordinates. Keep what they share with `xr.align`."
        ) from error


def _quietly(
    *arrays: np.ndarray, function: Callable[..., np.ndarray], dtype: np.dtype, **constants: float
) -> np.ndarray:
    with np.errstate(all="ignore"):  # calm takes the logarithm of zero, and is set apart
        return np.asarray(function(*(np.asarray(a, dtype) for a in arrays), **constants), dtype)


def derived(
    function: Callable[..., np.ndarray],
    name: str,
    units: str,
    *inputs: xr.DataArray,
    **constants: float,
) -> xr.DataArray:
    """The field that `function` makes of `inputs`, which come from `in_si`."""
    _require_one_grid(inputs)
    # A plain number beside a float32 field must not double the size of the result.
    deciding = [inputs[0], *(data for data in inputs[1:] if data.ndim)]
    dtype = np.result_type(np.float32, *(data.dtype for data in deciding))
    result = xr.apply_ufunc(
        _quietly,
        *inputs,
        kwargs={"function": function, "dtype": dtype, **constants},
        dask="parallelized",
        output_dtypes=[dtype],
        keep_attrs="override",
    )
    result.attrs = {"long_name": name.replace("_", " "), "units": units}
    return result.assign_attrs(only(inputs[0].attrs, "grid_mapping")).rename(name)
