"""Why a result is NaN, told by the NaN itself.

A coordinate of statuses would clash when results are merged, and would add a field to each export.
An attribute would go stale on selection. IEEE 754 leaves spare bits in a NaN for such a purpose,
and they travel with the value through selection, arithmetic and files. Where they are lost, what
is left is an ordinary NaN, which claims nothing.
"""

from collections.abc import Callable

import numpy as np
import xarray as xr

from xr_extremes.cells import is_lazy
from xr_extremes.inference.fitted import Fitted
from xr_extremes.inference.statuses import FITTED
from xr_extremes.kernels import status

# Quiet NaNs. Their telling bits are among the highest, which single precision keeps.
_FAILED, _UNANSWERED = np.uint32(0x7FD5_4000), np.uint32(0x7FEA_8000)
_WITHOUT_SIGN = np.uint32(0x7FFF_FFFF)


def is_failure(statuses: np.ndarray) -> np.ndarray:
    """Where a cell has data and no fit. A status that was masked is NaN."""
    return np.asarray(~np.isin(statuses, (*FITTED, status.NO_DATA)) & ~np.isnan(statuses))


def _with_reasons(values: np.ndarray, statuses: np.ndarray) -> np.ndarray:
    """The same values, whose NaNs say if the fit failed, or is sound and gives no answer."""
    missing = np.isnan(values)
    if not missing.any():
        return values
    told = np.array(values)
    told[missing & is_failure(statuses)] = _FAILED.view(np.float32)
    told[missing & np.isin(statuses, FITTED)] = _UNANSWERED.view(np.float32)
    return told


def telling_gaps(evaluate: Callable[[Fitted], xr.DataArray], fit: Fitted) -> xr.DataArray:
    """The result of `evaluate`, whose NaNs tell a cell with data from one without."""
    result, statuses = evaluate(fit), fit.dataset.variables.get("status")
    if statuses is None or not statuses.sizes.items() <= result.sizes.items():
        return result
    if is_lazy(result.variable):
        statuses = statuses.chunk({dim: result.chunksizes[dim] for dim in statuses.dims})
    elif is_lazy(statuses):
        return result
    told = xr.apply_ufunc(
        _with_reasons, result.variable, statuses, dask="parallelized", output_dtypes=[result.dtype]
    )
    return result.copy(deep=False, data=told.data)


def reasons(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where `telling_gaps` noted a failed fit, and where a fit without an answer."""
    bits = np.where(np.isnan(values), values, 0).astype(np.float32).view(np.uint32) & _WITHOUT_SIGN
    return bits == _FAILED, bits == _UNANSWERED
