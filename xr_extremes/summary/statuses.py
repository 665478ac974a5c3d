"""How the fit of each cell came out, in words."""

import numpy as np
import xarray as xr

from xr_extremes.inference.fitted import Fitted
from xr_extremes.kernels import status
from xr_extremes.summary.cells import read

# "Good" would promise more than that the estimator found an answer.
_WORDS = {code: words for code, (_, words) in status.MEANINGS.items()} | {status.OK: "fitted"}


def codes_of(fit: Fitted, name: str = "status") -> xr.Variable:
    """The status of each cell. One that was masked afterwards has no data."""
    found = fit.variable(name).compute()
    return found.where(found.copy(data=np.isin(found.values, list(_WORDS))), status.NO_DATA).astype(
        int
    )


def statuses(fit: xr.Dataset) -> dict[str, int]:
    """The number of cells with each status that occurs, such as ``{"fitted": 9}``."""
    counts = np.bincount(codes_of(read(fit)).values.ravel())
    return {_WORDS[code]: int(count) for code, count in enumerate(counts) if count}
