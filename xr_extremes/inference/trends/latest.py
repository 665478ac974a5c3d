"""The climate at which a summary or a picture reads a fit with a trend, unless told otherwise."""

import numpy as np

from xr_extremes.inference.climates import At
from xr_extremes.inference.fitted import Fitted
from xr_extremes.inference.kinds.trend import Trend
from xr_extremes.inference.levels import read_conditions
from xr_extremes.record.stamps import block_start_years
from xr_extremes.schema import BLOCK
from xr_extremes.warning import quietly


def latest_climate(fit: Fitted) -> At | None:
    """`at=` for the last year of the record, or failing that for the origin of the trend."""
    if not isinstance(fit.kind, Trend):
        return None
    seen = fit.variable("coverage") > 0
    anywhere = seen.any([dim for dim in seen.dims if dim != BLOCK]).values
    if (starts := block_start_years(fit.dataset[BLOCK].values)[anywhere]).size:
        year = f"{int(np.floor(starts.max() + 1e-6)):04d}"
        try:
            with quietly():
                read_conditions(fit, year)
        except ValueError:  # it has not kept its covariates for that year
            pass
        else:
            return year
    design = fit.kind.design
    origins = {name: fit.dataset[design.saved("trend_origin", name)] for name in design.covariates}
    middle = {name: float(one.mean().fillna(0)) for name, one in origins.items()}
    return middle[""] if design.in_time else middle
