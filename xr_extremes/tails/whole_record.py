"""The maxima of the parts of a record, under the one fit to all of it."""

from functools import partial

import numpy as np
import xarray as xr

from xr_extremes.cells import Arrays, Outputs
from xr_extremes.inference.batch import Batch
from xr_extremes.inference.fitted import Fitted
from xr_extremes.inference.kinds.kind import Kind
from xr_extremes.schema import BLOCK
from xr_extremes.units import number_in

# A part counts if this share of its years was observed.
_OBSERVED = 0.5


def _variates(kind: Kind, length: int, parts: int, batch: Batch) -> Arrays:
    """-ln(the expected exceedances of each part's maximum); -inf if that is below the threshold."""
    sample = batch.peaks
    # The years that are left over join the last part, as they may hold the record.
    part = np.minimum(sample.block_of_values() // length, parts - 1)
    largest = np.full((len(part), parts), np.nan)
    cell = np.arange(len(part))[:, None]
    np.fmax.at(largest, (cell, part), batch.working.from_data(sample.value))
    shares = np.add.reduceat(sample.block_shares().astype(float), length * np.arange(parts), axis=1)
    years = shares * (sample.years / shares.sum(axis=1))[:, None]
    curve = kind.lane_curve(batch)
    variate = np.where(np.isnan(largest), -np.inf, -np.log(curve.exceedance_rate(largest) * years))
    counts = (shares >= _OBSERVED * length) & curve.is_fitted[:, None]
    return {"variate": np.where(counts, variate, np.nan)}


def variates_of_parts(fit: Fitted, part_years: float, dim: str) -> xr.Variable:
    """The Gumbel variate of the maximum of each run of `part_years` years, along `dim`."""
    length, inputs = number_in("part_years", part_years, "year"), fit.inputs()
    most = fit.dataset.sizes[BLOCK] // 2
    if isinstance(length, bool) or length not in range(1, most + 1):
        raise ValueError(
            f"part_years={part_years!r} must be a whole number of years that leaves two or more "
            f"parts: from 1 to {most}."
        )
    parts = fit.dataset.sizes[BLOCK] // int(length)
    outputs: Outputs = {"variate": ({dim: parts}, float)}
    return fit.map(partial(_variates, fit.kind, int(length), parts), inputs, outputs)["variate"]
