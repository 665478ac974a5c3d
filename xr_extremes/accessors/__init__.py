"""The ``.extremes`` accessor: signatures and docstrings that delegate."""

import xarray as xr

from xr_extremes.accessors.change import ChangeMethods
from xr_extremes.accessors.checks import CheckMethods
from xr_extremes.accessors.durations import DurationMethods
from xr_extremes.accessors.export import ExportMethods
from xr_extremes.accessors.fitting import FittingMethods
from xr_extremes.accessors.interpolation import InterpolationMethods
from xr_extremes.accessors.layouts import LayoutMethods
from xr_extremes.accessors.levels import LevelMethods
from xr_extremes.accessors.plots import Plots
from xr_extremes.accessors.report import ReportMethods
from xr_extremes.accessors.sampling import SamplingMethods
from xr_extremes.accessors.scans import ScanMethods
from xr_extremes.accessors.sectors import SectorMethods
from xr_extremes.accessors.summary import SummaryMethods
from xr_extremes.accessors.tree import TreeAccessor
from xr_extremes.record.layouts.indexes import with_plain_indexes

__all__ = ["ExtremesAccessor", "TreeAccessor"]


@xr.register_dataarray_accessor("extremes")
@xr.register_dataset_accessor("extremes")
class ExtremesAccessor(
    LayoutMethods,
    SamplingMethods,
    DurationMethods,
    FittingMethods,
    LevelMethods,
    ChangeMethods,
    SectorMethods,
    InterpolationMethods,
    CheckMethods,
    ScanMethods,
    SummaryMethods,
    ExportMethods,
    ReportMethods,
):
    """Extreme value analysis of a DataArray or Dataset: record, sample, fit, levels, export."""

    def __init__(self, obj: xr.DataArray | xr.Dataset) -> None:
        self._given = obj

    @property
    def _obj(self) -> xr.DataArray | xr.Dataset:  # type: ignore[override]
        # Anew for each call: xarray keeps the accessor, and the object may be edited in place.
        return with_plain_indexes(self._given)

    @property
    def plot(self) -> Plots:
        """Pictures: ``.plot()`` for the obvious one, or ``.plot.map()`` and others by name."""
        return Plots(self._obj)
