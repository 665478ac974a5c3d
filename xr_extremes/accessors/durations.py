"""The methods that convert levels between depth and intensity."""

import xarray as xr

from xr_extremes.inference.depth_intensity import as_depth, as_intensity, converted


class DurationMethods:
    """For anything that has a ``duration`` coordinate."""

    _obj: xr.DataArray | xr.Dataset

    def to_intensity(self, units: str | None = None) -> xr.DataArray | xr.Dataset:
        """Divide depths by their duration. Intensities stay as they are.

        Parameters
        ----------
        units : str, optional
            Those of the result, such as ``"mm/day"``. By default a depth becomes one per hour.

        Returns
        -------
        DataArray or Dataset
            The mean intensity over each duration.

        Examples
        --------
        >>> import pandas as pd
        >>> hours = {"duration": pd.to_timedelta(["1h", "24h"])}
        >>> depth = xr.DataArray([20.0, 60.0], hours, attrs={"units": "mm"})
        >>> intensity = depth.extremes.to_intensity()
        >>> intensity.values.round(6).tolist(), intensity.units
        ([20.0, 2.5], 'mm/h')
        """
        return converted(self._obj, as_intensity, units)

    def to_depth(self, units: str | None = None) -> xr.DataArray | xr.Dataset:
        """Multiply intensities by their duration. Depths stay as they are.

        Parameters
        ----------
        units : str, optional
            Those of the result. By default mm/h gives mm, and a discharge in m3/s gives m3.

        Returns
        -------
        DataArray or Dataset
            The total over each duration.

        Examples
        --------
        >>> import pandas as pd
        >>> hours = {"duration": pd.to_timedelta(["1h", "24h"])}
        >>> intensity = xr.DataArray([20.0, 2.5], hours, attrs={"units": "mm/h"})
        >>> intensity.extremes.to_depth("cm").values.round(6).tolist()
        [2.0, 6.0]
        """
        return converted(self._obj, as_depth, units)
