"""Notice a fit across durations whose `mu` and `sigma` have left its curve.

`.interp` draws straight lines between durations, which can triple an intensity, and `.reindex`
gives one duration the parameters of another. Neither can be told from a correction by hand.
"""

from dataclasses import replace
from functools import partial

import numpy as np
import xarray as xr

from xr_extremes.cells import Arrays, map_cells
from xr_extremes.inference.fitted import Fitted
from xr_extremes.inference.kinds.scaled import Scaled
from xr_extremes.inference.scaling.labels import stated_seconds
from xr_extremes.inference.scaling.options import SECONDS_AN_HOUR
from xr_extremes.warning import LevelWarning, warn

_CURVE = ("mut", "sigma0", "eta", "theta")
# A smaller share is the rounding of a saved file, or too little to matter.
_SLACK = 0.005


def _check_curve(kind: Scaled, arrays: Arrays) -> Arrays:
    hours = arrays["hours"]
    scale = arrays["sigma0"] * (hours + arrays["theta"]) ** -arrays["eta"]
    scale = scale * hours if kind.of_depths else scale
    off = np.abs(arrays["scale"] - scale) + np.abs(arrays["location"] - arrays["mut"] * scale)
    if (off > _SLACK * scale * (1 + np.abs(arrays["mut"]))).any():
        warn(
            LevelWarning,
            f"`mu` and `sigma` of {kind.settings.subject} are off the fitted curve across "
            f"durations, as after `.interp`, `.reindex` or a correction by hand, so results can be "
            f"far off. For durations in between, give durations= to `return_level` or "
            f"`return_period` of the fit as it was made. Apply a correction to the levels.",
        )
    return {"shape": arrays["shape"]}


def watch_edits(fit: Fitted) -> Fitted:
    """`fit`, with a warning, now or when its results are computed, if it has left its curve."""
    kind, data = fit.kind, fit.dataset
    if not isinstance(kind, Scaled) or any(name not in data for name in _CURVE):
        return fit
    if (lengths := stated_seconds(data)) is None:
        return fit
    inputs = fit.parameters() | {name: data.variables[name] for name in _CURVE}
    inputs["hours"] = lengths / SECONDS_AN_HOUR
    found = map_cells(partial(_check_curve, kind), inputs, {"shape": ({}, float)})["shape"]
    # The shape carries the check under dask, as levels at any duration need it.
    own = inputs["shape"]
    passed = xr.Variable(found.dims, found.data, own.attrs).transpose(*own.dims, ...)
    return replace(fit, dataset=data.assign({kind.model.shape: passed}))
