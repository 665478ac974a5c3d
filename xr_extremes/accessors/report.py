"""The method that writes a report."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Unpack

import xarray as xr

from xr_extremes.accessors.keywords import NOT_GIVEN, checks_keywords, given
from xr_extremes.accessors.options import FitOptions
from xr_extremes.geo.boundaries import BoundariesLike
from xr_extremes.geo.crs import CRSLike
from xr_extremes.inference.climates import At


class ReportMethods:
    """From a fit to a page that can be printed and signed."""

    _obj: xr.DataArray | xr.Dataset

    @checks_keywords
    def report(
        self,
        path: str | os.PathLike[str],
        periods: float | Sequence[float] = (10, 50, 100),
        ci: float | None = 0.95,
        *,
        record: xr.DataArray | xr.Dataset | None = None,
        boundaries: "BoundariesLike | None" = None,
        crs: CRSLike | None = None,
        title: str | None = None,
        interval: str | None = None,
        seed: int = 0,
        replicates: int | None = None,
        at: At | None = None,
        dist: str | None = NOT_GIVEN,
        method: str | None = NOT_GIVEN,
        **fitting: Unpack[FitOptions],
    ) -> Path:
        """Write a report as one self-contained page of HTML, which prints on A4.

        The levels and the doubts come first. For one site there follow the data, the threshold,
        rival models, diagnostics and a test for a trend; for many, maps and a count of statuses.
        Warnings go on the page, and are not raised. A lazy fit is computed. An earlier file is
        replaced, and a failed write leaves it whole. It needs the ``plot`` extra.

        Parameters
        ----------
        path : str or path
            Ends in ``.html`` or ``.htm``.
        periods : float or sequence of float, default (10, 50, 100)
            Return periods in years. The verdicts and the main maps are about the longest.
        ci : float or None, default 0.95
            The confidence level. If the fit has no intervals, the page says why.
        record : DataArray or Dataset, optional
            For one site without sectors or durations, the record that was fitted. It adds milder
            thresholds to the scan, and sets peaks beside annual maxima.
        boundaries, crs : optional
            For the maps of many sites, as in `plot.map`.
        title : str, optional
            By default the variable and the site.
        interval, seed, replicates : optional
            For the levels, as in `return_level`.
        at : float, str or dict, optional
            For a fit with a trend, one climate, as in `return_level`. By default the last year.
        dist, method : str, optional
            On a record or a sample, the model and its estimator, as in `fit`.
        **fitting
            On a record or a sample, the other options of `fit`.

        Returns
        -------
        pathlib.Path
            The file written.

        References
        ----------
        Coles (2001), An Introduction to Statistical Modeling of Extreme Values.

        Examples
        --------
        >>> import tempfile
        >>> import xr_extremes as xe
        >>> fit = xe.from_parameters("gumbel", mu=20, sigma=2, units="m s-1")
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     page = fit.extremes.report(f"{folder}/site.html").read_text("utf-8")
        >>> "The 100-year level is 29.20 m s-1." in page
        True
        """
        from xr_extremes.report.request import Request
        from xr_extremes.report.write import write_report

        request = Request(
            periods, ci, interval, seed, replicates, at, record, boundaries, crs, title
        )
        return write_report(self._obj, path, request, given(dist=dist, method=method, **fitting))
