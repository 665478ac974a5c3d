"""Let one call run on a record, a sample or a fit, and on each variable of a Dataset."""

from collections.abc import Callable
from typing import Any

import xarray as xr

from xr_extremes.inference.fit import fit
from xr_extremes.inference.fitted import Fitted
from xr_extremes.sampling.variables import direction_in, records_in
from xr_extremes.schema import kind_of


def with_fit(
    data: xr.Dataset | xr.DataArray,
    evaluate: Callable[[Fitted], xr.DataArray],
    options: dict[str, Any],
) -> xr.Dataset | xr.DataArray:
    """Evaluate the fit that `data` is, or that `options` make of it."""
    if kind_of(data) == "fit":
        if options:
            raise ValueError(
                f"{next(iter(options))}= does not apply here: the fit is already made. "
                f"If it is an option of `.extremes.fit`, give it there."
            )
        return evaluate(Fitted.of(data))
    if isinstance(data, xr.DataArray) or kind_of(data) == "sample":
        return evaluate(Fitted.of(fit(data, **options)))
    direction = direction_in(data, options.get("direction"))
    records = records_in(data, options.pop("var", None), options.get("dim"), direction)
    options |= {} if direction is None else {"direction": direction}
    results = {name: evaluate(Fitted.of(fit(one, **options))) for name, one in records.items()}
    return xr.Dataset(results)
