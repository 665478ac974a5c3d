"""The methods under ``.extremes.plot``."""

import xarray as xr

from xr_extremes.accessors.plots.checks import CheckPlots
from xr_extremes.accessors.plots.fits import FitPlots
from xr_extremes.accessors.plots.records import RecordPlots
from xr_extremes.accessors.plots.sites import SitePlots


class Plots(RecordPlots, FitPlots, CheckPlots, SitePlots):
    """Pictures of a record, a fit or a result. They need matplotlib, from the ``plot`` extra."""

    def __init__(self, obj: xr.DataArray | xr.Dataset) -> None:
        self._obj = obj
