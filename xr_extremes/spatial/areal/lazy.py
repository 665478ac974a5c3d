"""The answer as one dask task, as every site of a region bears on every other."""

from collections.abc import Callable

import numpy as np
import xarray as xr

from xr_extremes.relay import Relayed


def is_lazy(given: object) -> bool:
    """Whether this is xarray data of which some part is held by dask."""
    if isinstance(given, xr.DataArray):
        given = given.to_dataset(name="_level")
    return isinstance(given, xr.Dataset) and any(
        one.chunks is not None for one in given.variables.values()
    )


def stand_in(model: xr.Dataset) -> xr.Dataset:
    """The model with 1, which any parameter may be, for each lazy value: its form is checked."""
    if not is_lazy(model):
        return model
    lazy = {name: one for name, one in model.variables.items() if one.chunks is not None}
    return model.assign({name: one.copy(data=np.ones(one.shape)) for name, one in lazy.items()})


def delayed_arrays(
    function: Callable[..., tuple[np.ndarray, np.ndarray]],
    arguments: tuple[object, ...],
    shape: tuple[int, ...],
    regions: int,
) -> tuple[object, object]:
    """The answers and the counts of sites that `function` makes of the computed `arguments`."""
    import dask
    import dask.array

    both = dask.delayed(Relayed(function))(*arguments)
    return (
        dask.array.from_delayed(both[0], shape, float),
        dask.array.from_delayed(both[1], (regions,), int),
    )
