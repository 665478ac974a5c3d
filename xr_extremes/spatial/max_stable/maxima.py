"""The maxima that a max-stable fit ranks: simulated years, and those of a fit with a trend."""

from functools import partial

import numpy as np
import xarray as xr

from xr_extremes.cells import Arrays
from xr_extremes.inference.batch import Batch
from xr_extremes.inference.climates import saved_as_climate
from xr_extremes.inference.fitted import Fitted
from xr_extremes.inference.kinds.kind import Kind
from xr_extremes.inference.stages import sample_of
from xr_extremes.inference.trends.design import Design
from xr_extremes.schema import BLOCK, kind_of, sample_settings
from xr_extremes.spatial.hosking_wallis import BlockSelection
from xr_extremes.spatial.simulation_margins import REALISATION

Data = xr.DataArray | xr.Dataset


def with_simulated_years(data: Data, selection: BlockSelection) -> tuple[Data, BlockSelection]:
    """Give the fields of `simulate` a year each. Other data stay as they are."""
    # Without either sign, the realisations may be the members of an ensemble.
    implied = REALISATION if "simulation" in data.attrs else None
    if REALISATION not in data.dims or selection.get("dim", implied) != REALISATION:
        return data, selection
    years = np.arange(data.sizes[REALISATION]).astype("datetime64[Y]").astype("datetime64[s]")
    selection = selection.copy()
    selection["dim"] = REALISATION
    selection.setdefault("minima", bool(data.attrs.get("minima", 0)))
    return data.assign_coords({REALISATION: years}), selection


def _rarity(kind: Kind, batch: Batch) -> Arrays:
    return {"rarity": -kind.exceedance_rate(batch, batch["level"])}


def maxima_to_rank(data: Data, selection: BlockSelection) -> tuple[xr.Dataset, xr.Variable, float]:
    """The sample, the values to rank, and the sign that makes the most extreme the largest."""
    sample = sample_of(data, "blocks", dict(selection))
    value = sample.variables["value"]
    if kind_of(data) != "fit" or not (fit := Fitted.of(data)).kind.takes_at:
        return sample, value, -1.0 if sample_settings(sample).minima else 1.0
    # A shared trend would pass for dependence, so each year is judged in its own climate.
    climates = saved_as_climate(Design.of(fit.settings), fit.details(), "trend_at")
    inputs = fit.parameters() | {"level": value} | climates
    core = [dim for dim in fit.core if dim != BLOCK]
    found = fit.map(partial(_rarity, fit.kind), inputs, {"rarity": ({}, float)}, core)
    return sample, found["rarity"], 1.0
