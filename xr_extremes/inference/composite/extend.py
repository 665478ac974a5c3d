"""Return levels for a short measured record, with the help of a long one of the same place."""

from collections.abc import Hashable
from dataclasses import replace
from functools import partial

import numpy as np
import xarray as xr

from xr_extremes.cells import matched
from xr_extremes.inference.batch import Batch
from xr_extremes.inference.composite.assemble import assembled, whole_settings
from xr_extremes.inference.composite.concurrent import compare_records
from xr_extremes.inference.composite.part import Part
from xr_extremes.inference.composite.same_cells import conversion_to
from xr_extremes.inference.fit import fit
from xr_extremes.inference.fit_options import Options
from xr_extremes.inference.fitted import Fitted
from xr_extremes.inference.kinds.extended import METHOD
from xr_extremes.kernels import status
from xr_extremes.record.read import Record
from xr_extremes.sampling.table import split_record
from xr_extremes.schema import SAMPLE_DIMS, SECTOR, kind_of, only


def _positions(measured: Record, reference: Record) -> dict[Hashable, np.ndarray]:
    """Where along each dimension of the reference the measured cells lie."""
    ours, theirs = measured.lanes["_"], reference.lanes["_"]
    if extra := [dim for dim in theirs.dims if dim not in ours.dims]:
        raise ValueError(
            f"The reference has the dimension {extra[0]!r}, which the measured record lacks. "
            f"Select the reference at the measured places, as with `.sel(lon=measured.lon, "
            f"lat=measured.lat, method='nearest')`."
        )
    counted = {
        dim: xr.DataArray(np.arange(size), only(theirs.indexes, str(dim)) or None, [dim])
        for dim, size in theirs.sizes.items()
    }
    return {dim: matched("reference", one, ours).values for dim, one in counted.items()}


def _status(reference: Part, batch: Batch) -> np.ndarray:
    """That of the reference's fit, unless there is no line."""
    own = np.nan_to_num(batch[reference.role("status")], nan=status.NO_DATA)
    lacking = np.where(batch["overlap"] > 0, status.TOO_FEW_VALUES, status.NO_DATA)
    return np.where(np.isnan(batch["slope"]) & reference.is_fitted(batch), lacking, own)


def extend_record(
    measured: xr.DataArray | xr.Dataset, reference: xr.DataArray | xr.Dataset, options: Options
) -> xr.Dataset:
    """The fit that `options` make of `reference`, corrected to `measured`."""
    for data in (measured, reference):
        if not isinstance(data, xr.DataArray | xr.Dataset) or kind_of(data) != "record":
            raise ValueError(
                "extend_record compares two records. Give both as xarray series, not as samples "
                "or fits, with the options of the fit after them."
            )
    if options.get("durations") is not None:
        raise ValueError(
            "extend_record compares single steps, and takes no durations=. Give it the windows of "
            "one duration from both records, such as `rain.rolling(time=24).sum()`."
        )
    is_dataset = isinstance(measured, xr.Dataset)
    site = split_record(measured, only(options, "var") if is_dataset else {})[0]
    if is_dataset and isinstance(reference, xr.DataArray):
        options = {name: value for name, value in options.items() if name != "var"}
    long = split_record(reference, options)[0]
    positions = _positions(site, long)
    whole = Fitted.of(fit(reference, **options))
    # The result lies at the measured places, whatever the reference's own are.
    own = whole.dataset.isel(positions)
    own = own.drop_vars([name for name in own.coords if name not in (*SAMPLE_DIMS, SECTOR)])
    fitted = replace(whole, dataset=own.assign_coords(site.coords))
    part = Part("reference", whole.kind, True, *conversion_to(site.attrs, "reference", long.attrs))
    line = compare_records(site, long, positions, part)
    settings = whole_settings(METHOD, site.name, [part])
    return assembled(settings, [part], [fitted], line, site.attrs, partial(_status, part))
