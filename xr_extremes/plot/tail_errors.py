"""The bias and the error of tail models."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from xr_extremes.errors import choose
from xr_extremes.plot.canvas import Data, Panels, axes_for, label, one_site, result_of
from xr_extremes.plot.text import names_its_site
from xr_extremes.schema import PERIOD

if TYPE_CHECKING:
    import xarray as xr

_CASES = {
    "full": "full record",
    "subsample": "subsample",
    "borrowed": "subsample with a borrowed shape",
}
_RING = {"linestyle": "", "marker": "o", "markersize": 10, "fillstyle": "none", "color": "k"}


@names_its_site
def compare_tails(data: Data, case: str | None, ax: Panels | None) -> np.ndarray:
    """Bias and RMSE against the sample fraction, with a line for each model."""
    axes_of_result = ["dist", "fraction", "case"]
    result = result_of(data, "xe.tails.compare_tails", "bias", "rmse", "failed", *axes_of_result)
    truth = _truth(result)
    result = result.expand_dims([dim for dim in axes_of_result if dim not in result.dims])
    result = one_site(result, axes_of_result).sortby("fraction")
    cases = [str(one) for one in result["case"].values]
    case = cases[0] if case is None else choose("case", case, cases)
    result = result.sel(case=case).transpose("dist", "fraction")
    axes, fractions = axes_for(ax, 2), result["fraction"].values
    model, fraction = np.nonzero(result["failed"].values)
    for panel, name, text in zip(axes, ["bias", "rmse"], ["bias", "RMSE"], strict=True):
        errors = result[name].values
        for dist, error in zip(result["dist"].values, errors, strict=True):
            panel.plot(fractions, error, ".-", label=str(dist))
        if model.size:
            panel.plot(fractions[fraction], errors[model, fraction], label="some failed", **_RING)
        panel.set(xscale="log", xlabel="sample fraction", ylabel=label(result[name], text))
        panel.set_xticks(fractions, [f"{one:.3g}" for one in fractions])
        panel.set_xticks([], minor=True)
        panel.grid(alpha=0.3)
    axes[0].axhline(0, color="0.5", linewidth=1)
    axes[0].set_title(_CASES.get(case, case))
    axes[1].set(ylim=(0, None), title=truth)
    axes[1].legend(loc="upper left", bbox_to_anchor=(1.01, 1))
    return axes


def _truth(result: xr.Dataset) -> str:
    if "true_level" not in result or result["true_level"].size != 1:
        return ""
    period = f" {result[PERIOD].item():,.10g}-year" if PERIOD in result.coords else ""
    return f"true{period} level: {result['true_level'].compute().item():.4g}"
