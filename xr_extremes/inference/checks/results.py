"""Label the outcome of a check."""

from collections.abc import Mapping, Sequence

import xarray as xr

from xr_extremes.schema import Attrs, only, result_order


def as_result(
    found: Mapping[str, xr.Variable],
    descriptions: Mapping[str, tuple[str, str | None]],
    coords: xr.Coordinates,
    source: Attrs,
    attrs: Attrs,
) -> xr.Dataset:
    """A Dataset that exports like levels.

    `descriptions` holds the long name and units of each variable; None stands for those of the
    data, which `source` describes.
    """
    variables = {}
    for name, (long_name, units) in descriptions.items():
        ordered = result_order(found[name])
        own = only(source, "units") if units is None else {"units": units}
        described = {"long_name": long_name, **own, **only(source, "grid_mapping")}
        variables[name] = xr.Variable(ordered.dims, ordered.data, described)
    return xr.Dataset(variables, coords, dict(attrs))


def joined(rows: Sequence[xr.Dataset], dim: str) -> xr.Dataset:
    """The results for the same cells under each choice, along a new dimension."""
    return xr.concat(rows, dim, data_vars="all", coords="minimal", compat="override", join="exact")
