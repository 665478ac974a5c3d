"""CF's `valid_range`, which xarray does not apply.

Values outside it are reported, not masked: the attribute outlives a change of units, and would then
cut off the true extremes.
"""

import numpy as np
import xarray as xr

from xr_extremes.schema import subject
from xr_extremes.warning import RecordWarning, warn

Range = tuple[float, float]


def declared_range(data: xr.DataArray) -> Range | None:
    """The lowest and the highest valid value, unpacked."""
    if "valid_range" in data.attrs:
        limits = list(np.ravel(data.attrs["valid_range"]))
    else:
        limits = [data.attrs.get("valid_min"), data.attrs.get("valid_max")]
    given = np.ravel([limit for limit in limits if limit is not None])
    if len(limits) != 2 or not given.size or given.dtype.kind not in "iuf":
        return None
    low, high = limits
    ends = np.array(
        [
            -np.inf if low is None else np.ravel(low)[0],
            np.inf if high is None else np.ravel(high)[0],
        ],
        float,
    )
    if given.dtype.kind != "f":  # by CF it is packed; archives that store a float mean it unpacked
        packing = data.encoding | data.attrs
        if (
            given.dtype.itemsize <= 2
            and data.dtype.kind == "f"
            and not {"dtype", "scale_factor"} & set(packing)
        ):
            return None  # an operation has dropped the encoding, which said how to unpack it
        ends = np.sort(
            ends * float(packing.get("scale_factor", 1)) + float(packing.get("add_offset", 0))
        )
    slack = 1e-6 * np.abs(ends)  # for unpacking in single precision
    return float(ends[0] - slack[0]), float(ends[1] + slack[1])


def warn_outside(valid: Range | None, values: np.ndarray, name: str) -> None:
    """Warn if any of `values` is invalid."""
    if valid is not None and ((values < valid[0]) | (values > valid[1])).any():
        warn(
            RecordWarning,
            f"Values of {subject(name)} outside its declared valid range, {valid[0]:.4g} to "
            f"{valid[1]:.4g}, were taken as data. Mask them with `.where`, or delete the attribute "
            f"if it no longer holds.",
        )
