"""The method that shows a record as the other methods read it."""

import xarray as xr

from xr_extremes.geo.georeference import attach_georeference
from xr_extremes.record.layouts.table import as_record
from xr_extremes.schema import kind_of
from xr_extremes.warning import one_warning


class LayoutMethods:
    """From any layout to a plain record."""

    _obj: xr.DataArray | xr.Dataset

    @one_warning
    def as_record(self) -> xr.DataArray | xr.Dataset:
        """Rearrange forecast steps, a ragged array, a long table or a stacked time.

        Every method does this by itself. Call it to select stations or times, or to take a
        DataArray out of a ragged Dataset.

        Returns
        -------
        DataArray or Dataset
            The values along one time dimension, with a dimension for stations or members.

        References
        ----------
        CF Metadata Conventions, appendix H.2 (time series data).

        Examples
        --------
        >>> import numpy as np
        >>> time = np.array(["2000", "2001", "2000", "2001"], "M8[s]")
        >>> rows = {"time": time, "station": list("aabb"), "gust": [21.0, 25.0, 23.0, 22.0]}
        >>> table = xr.Dataset({name: ("row", column) for name, column in rows.items()})
        >>> table.extremes.as_record().gust.sel(station="b").values.tolist()
        [23.0, 22.0]
        """
        if (kind := kind_of(self._obj)) != "record":
            raise ValueError(f"This is a {kind} already. Call as_record() on the record itself.")
        found = as_record(self._obj)
        return attach_georeference(found) if isinstance(found, xr.Dataset) else found
