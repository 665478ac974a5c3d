"""Export to GIS formats."""

import xarray as xr


class ExportMethods:
    """The export methods of the ``.extremes`` accessor."""

    _obj: xr.DataArray | xr.Dataset
