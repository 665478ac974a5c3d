"""The methods under ``.extremes.plot``."""

from __future__ import annotations

import inspect
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from xr_extremes.accessors.plots.checks import CheckPlots
from xr_extremes.accessors.plots.fits import FitPlots
from xr_extremes.accessors.plots.records import RecordPlots
from xr_extremes.accessors.plots.sites import SitePlots
from xr_extremes.plot.level_curve import level_curve
from xr_extremes.plot.obvious import obvious_picture
from xr_extremes.warning import one_warning

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Plots(RecordPlots, FitPlots, CheckPlots, SitePlots):
    """Pictures of a record, a fit or a result. They need matplotlib, from the ``plot`` extra."""

    def __init__(self, obj: xr.DataArray | xr.Dataset) -> None:
        self._obj = obj

    @one_warning
    def __call__(self, **keywords: object) -> Axes | np.ndarray:
        """Draw the obvious picture of a record, a sample, a fit or a result.

        One site's fit gives `return_level`, or `idf` if it has durations, or `sector_rose` if it
        has sectors. A fit of many sites gives a `map` of the 100-year level. A fit with a trend
        is read in the last year of its record.

        Parameters
        ----------
        **keywords
            Passed on to the plot that is chosen. The map and the rose of a fit also take
            `periods`, `ci` and `at`, as in `return_level`.

        Returns
        -------
        Axes or ndarray of Axes

        Examples
        --------
        >>> import xr_extremes as xe
        >>> fit = xe.synthetic.wind_stations(n=3, years=20).extremes.fit("gumbel", power=2)
        >>> curve = fit.isel(station=0).extremes.plot(ci=0.9)
        >>> design_map = fit.extremes.plot(periods=50)
        """
        names = ", ".join(name for name in dir(Plots) if not name.startswith("_"))
        choice = f"Choose a plot by name, as in `.extremes.plot.map()`. There are: {names}."
        if (picture := obvious_picture(self._obj, keywords)) is None:
            raise ValueError(f"These data have no obvious picture. {choice}")
        draw = getattr(Plots(picture.data), picture.name)
        try:
            inspect.signature(draw).bind(**picture.keywords)
        except TypeError as error:
            raise ValueError(
                f"The obvious picture is `.plot.{picture.name}()`, which {error}. {choice}"
            ) from None
        try:
            drawn: Axes | np.ndarray = draw(**picture.keywords)
        except ValueError as error:
            error.add_note(f"This comes from `.plot.{picture.name}()`. {choice}")
            raise
        return drawn

    def levels(self, var: str | None = None, *, ax: Axes | None = None) -> Axes:
        """Plot one site's result of `return_level` against the return period.

        Parameters
        ----------
        var : str, optional
            The variable, if a Dataset has several.
        ax : Axes, optional
            Where to draw.

        Returns
        -------
        Axes

        Examples
        --------
        >>> import xr_extremes as xe
        >>> fit = xe.from_parameters("gumbel", mu=20, sigma=2)
        >>> fit.extremes.return_level([10, 100]).extremes.plot.levels().get_xscale()
        'log'
        """
        return level_curve(self._obj, var, ax)
