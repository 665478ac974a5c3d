"""Values that carry their units in their type, as plain numbers."""

import xarray as xr


def plain(data: xr.DataArray) -> xr.DataArray:
    """`data` with the units of a pint quantity moved to its attributes."""
    quantity = getattr(data.variable, "_data", None)  # `.data` would load a file
    if not hasattr(quantity, "magnitude"):
        return data
    return data.copy(data=data.data.magnitude).assign_attrs(units=f"{data.data.units:~C}")
