"""The flags of a fit, which say how far each level can be trusted, carried beside the levels."""

from collections.abc import Hashable

import numpy as np
import pandas as pd
import xarray as xr

from xr_extremes.inference.kinds.interpolated import EXTRAPOLATED
from xr_extremes.inference.statuses import STATUS

# CF's link from a variable to its flags.
LINK = "ancillary_variables"
_FLAGS = (STATUS, EXTRAPOLATED)


def with_statuses(levels: xr.DataArray, fit: xr.Dataset, prefix: str = "") -> xr.Dataset:
    """Named levels, with the `status` of their fit and whether that was `extrapolated`."""
    flags = {}
    for declared in _FLAGS:
        if declared.name in fit.data_vars:
            flag = fit[declared.name]
            attrs = {**flag.attrs, **declared.more_attrs}
            # Masking a fit turns its flags into NaN.
            codes = flag.fillna(attrs["nodata"]).values.astype(np.int8)
            flags[prefix + declared.name] = xr.Variable(flag.dims, codes, attrs)
    return levels.assign_attrs({LINK: " ".join(flags)}).to_dataset().assign(flags)


def status_names(result: xr.Dataset) -> list[Hashable]:
    """The variables that are flags, and not levels."""
    return [name for name, one in result.data_vars.items() if LINK not in one.attrs]


def statuses_of(result: xr.Dataset, name: Hashable) -> dict[str, xr.Variable]:
    """The flags of the levels of this name, by their names in a fit."""
    spellings = [
        (flag.name, spelt) for flag in _FLAGS for spelt in (flag.name, f"{name}_{flag.name}")
    ]
    linked = result[name].attrs[LINK]
    return {
        own: result.variables[spelt]
        for own, spelt in spellings
        if spelt in result.data_vars and spelt in linked
    }


def in_words(flag: xr.Variable) -> xr.Variable:
    """Such as "ok" and "too_few_values", for a table."""
    words = np.array([*flag.attrs["flag_meanings"].split(), ""])
    places = pd.Index(flag.attrs["flag_values"]).get_indexer(flag.values.ravel())
    attrs = {"long_name": flag.attrs.get("long_name", "")}
    return xr.Variable(flag.dims, words[places].reshape(flag.shape), attrs)
