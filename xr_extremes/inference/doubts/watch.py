"""What the checks of a sample share: when they run, how sure they must be, and ranks."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
import xarray as xr

from xr_extremes.cells import Arrays, Outputs, is_lazy, map_cells
from xr_extremes.schema import BLOCK, SAMPLE_DIMS

_FALSE_ALARMS = 0.001

Check = Callable[[Arrays], None]


def significance(value: xr.Variable) -> float:
    """The p-value below which one lane is reason to warn of the whole sample.

    Bonferroni's bound holds however lanes hang together, and however they are chunked.
    """
    lanes = math.prod(size for dim, size in value.sizes.items() if dim not in SAMPLE_DIMS)
    return _FALSE_ALARMS / max(lanes, 1)


def _run(check: Check, arrays: Arrays) -> Arrays:
    check(arrays)
    return {"carrier": arrays.get("carrier", np.zeros(()))}


def watched(
    carrier: xr.Variable, check: Check, inputs: dict[str, xr.Variable], batch: int | None = None
) -> xr.Variable:
    """`carrier`, which spans the lanes. `check` sees `inputs` now, or when that is computed."""
    run = partial(_run, check)
    if not any(map(is_lazy, inputs.values())):
        map_cells(run, inputs, {"carrier": ({}, float)}, SAMPLE_DIMS, batch)
        return carrier
    own = {dim: carrier.sizes[dim] for dim in SAMPLE_DIMS if dim in carrier.dims}
    outputs: Outputs = {"carrier": (own, carrier.dtype)}
    passed = map_cells(run, inputs | {"carrier": carrier}, outputs, SAMPLE_DIMS, batch)["carrier"]
    return carrier.copy(deep=False, data=passed.transpose(*carrier.dims).data)


def block_labels(sample: xr.Dataset) -> np.ndarray:
    """The starts of the blocks; none if the user dropped them."""
    return sample[BLOCK].values if BLOCK in sample.coords else np.empty(0)


def standard_ranks(values: np.ndarray) -> np.ndarray:
    """The ranks of a series with mean 0 and variance 1. Ties share theirs, and NaN stays."""
    known, ranks = ~np.isnan(values), np.full(values.shape, np.nan)
    _, which, ties = np.unique(values[known], return_inverse=True, return_counts=True)
    if ties.size > 1:
        middle = (ties.cumsum() - ties / 2 - which.size / 2)[which]
        ranks[known] = middle / math.sqrt(middle @ middle / middle.size)
    return ranks
