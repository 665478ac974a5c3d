"""The record behind one site's fit, for the samples that the fit does not carry."""

from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
import pandas as pd
import xarray as xr

from xr_extremes.inference.fitted import Fitted
from xr_extremes.record.layouts.indexes import with_plain_indexes
from xr_extremes.record.stamps import block_start_years
from xr_extremes.sampling.table import split_record, take_sample
from xr_extremes.schema import BLOCK, SAMPLE_DIMS, kind_of

_Data = TypeVar("_Data", bound=xr.DataArray | xr.Dataset)

# The options for reading a record that a fit does not save.
UNSAVED = ("var", "dim", "step", "years", "pool")
# Monthly values, or a list of a few floods a year, do not hold every storm.
_VALUES_A_YEAR = 50
_FEWEST_MAXIMA = 5


def _at_site(data: _Data, fit: Fitted) -> _Data:
    """`data` at the labels that were selected from the fit, as far as it has them."""
    for dim, index in data.indexes.items():
        if dim in fit.coords and not fit.coords[dim].ndim and dim in data.dims:
            found = np.flatnonzero(index == fit.coords[dim].values[()])
            data = data.isel({dim: found[0]}) if found.size == 1 else data  # type: ignore[assignment]
    return data


@dataclass(frozen=True)
class Source:
    """A record, and how to read it as the fit did."""

    record: xr.DataArray | xr.Dataset
    fit: Fitted
    reading: dict[str, Any]

    @classmethod
    def of(cls, record: xr.DataArray | xr.Dataset, fit: Fitted, given: dict[str, Any]) -> "Source":
        """Refuse a record that does not give the fit's sample, lest two sites share a page."""
        settings, source = fit.settings, None
        if isinstance(record, xr.DataArray | xr.Dataset) and kind_of(record) == "record":
            reading: dict[str, Any] = {"minima": bool(settings.minima)}
            if isinstance(record, xr.Dataset) and settings.variable in record.data_vars:
                reading["var"] = settings.variable
            if settings.months:
                reading["months"] = [int(month) for month in settings.months.split(",")]
            if settings.resolution:
                reading["resolution"] = settings.resolution
            reading |= {name: given[name] for name in UNSAVED if name in given}
            source = cls(_at_site(with_plain_indexes(record), fit), fit, reading)
        if source is None or not source._gives_the_sample():
            raise ValueError(
                f"record= does not give the sample of this fit of {settings.subject}. Give the "
                f"series that was fitted: the same site, years and units. If the fit needed step=, "
                f"years= or pool=, call `report` on the record, with the options of the fit."
            )
        return source

    def _take(self, sampling: str, **options: object) -> xr.Dataset:
        taken = _at_site(take_sample(self.record, sampling, **self.reading, **options), self.fit)
        lone = [dim for dim, size in taken.sizes.items() if size == 1 and dim not in SAMPLE_DIMS]
        return taken.squeeze(lone).compute()

    def _separation(self) -> pd.Timedelta | None:
        return pd.Timedelta(text) or None if (text := self.fit.settings.separation) else None

    def _own_sample(self) -> xr.Dataset:
        settings = self.fit.settings
        if settings.sampling == "top":
            return self._take("top", fraction=settings.fraction)
        if settings.sampling == "peaks":
            return self.peaks(threshold=float(self.fit.dataset["threshold"]))
        blocks = {"freq": settings.freq, "min_coverage": settings.min_coverage}
        return self._take("blocks", separation=self._separation(), **blocks)

    def _gives_the_sample(self) -> bool:
        """By the observed time, and the most extreme value. Dithering may move the others."""
        own, found, settings = self.fit.dataset, self._own_sample(), self.fit.settings
        if found["value"].ndim != 1:
            return False
        time = "years" if "years" in own else "coverage"
        tops = [float((settings.sign * one["value"]).fillna(-np.inf).max()) for one in (own, found)]
        same_time = np.isclose(float(own[time].sum()), float(found[time].sum()), rtol=1e-5)
        return bool(same_time and np.isclose(tops[0], tops[1], rtol=1e-6, atol=settings.resolution))

    @property
    def is_dense(self) -> bool:
        """Whether it has values enough to hold each storm, and each year's extreme."""
        reading = {name: one for name, one in self.reading.items() if name != "pool"}
        record = split_record(self.record, reading)[0]
        starts = block_start_years(self.fit.dataset[BLOCK].values)
        return bool(record.values.sizes[record.dim] >= _VALUES_A_YEAR * (np.ptp(starts) + 1))

    @property
    def has_maxima(self) -> bool:
        """Whether it has years enough for a fit of their extremes."""
        return int((self.fit.dataset["coverage"] > 0).sum()) >= _FEWEST_MAXIMA

    def peaks(self, **rule: float) -> xr.Dataset:
        """Its peaks, told apart as those of the fit if that has any."""
        settings = self.fit.settings
        if settings.sampling != "peaks":
            return self._take("peaks", **rule)
        storms = {"separation": self._separation(), "decluster": settings.decluster or "window"}
        return self._take("peaks", **storms, **rule)

    def maxima(self) -> xr.Dataset:
        """The extreme of each year."""
        return self._take("blocks")
