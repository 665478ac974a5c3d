"""Read `regional=`: the sites' positions or regions, and so who borrows from whom."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import xarray as xr

from xr_extremes.geo.distances import points_km
from xr_extremes.geo.regions import NO_REGION, RegionsLike, read_regions
from xr_extremes.geo.sites import NoCrsError, NoPositionsError, find_sites
from xr_extremes.inference.batch import Batch
from xr_extremes.inference.regional.freaks import Neighbours
from xr_extremes.inference.regional.sharing import Alone, ByDistance, ByRegion, Sharing
from xr_extremes.models.model import Model
from xr_extremes.models.table import model_of
from xr_extremes.schema import Settings
from xr_extremes.units import is_temperature, number_in
from xr_extremes.warning import RecordWarning, SpatialWarning, warn

RegionalOption: TypeAlias = "bool | float | RegionsLike"

_FIT_ALONE = "Fit more sites together, or leave regional= out."
_NEEDS_ZERO = (
    "Fixed regions take the spread of each site to grow with its mean, which suits rain, wind and "
    "flows. Use regional=True, for which the datum does not matter."
)
# A bandwidth under this share of the distance between sites reaches none of them.
_LEAST_REACH = 0.25


@dataclass(frozen=True)
class Layout(ABC):
    """The sites of one map, flattened along `dims`. Every other dimension gives another map."""

    dims: tuple[Hashable, ...]

    @property
    @abstractmethod
    def setting(self) -> str:
        """Its value in `Settings.regional`."""

    @abstractmethod
    def require_enough(self, able: np.ndarray, subject: str) -> None:
        """Refuse a map with too few sites that are `able` to lend."""

    def check_values(self, model: Model, batch: Batch) -> None:  # noqa: B027
        """Refuse the values of a map if they do not suit this way of sharing."""

    @abstractmethod
    def _members(self, has_values: np.ndarray, able: np.ndarray) -> np.ndarray:
        """The sites that have others to borrow from."""

    @abstractmethod
    def _sharing(self, members: np.ndarray, parallel: bool) -> Sharing:
        """How these share."""

    def groups(
        self, has_values: np.ndarray, able: np.ndarray, parallel: bool
    ) -> Iterator[tuple[np.ndarray, Sharing]]:
        """The sites that share, and then those that stay alone; each with their way."""
        members = self._members(has_values, able)
        if members.any():
            yield members, self._sharing(members, parallel)
        if (alone := able & ~members).any():
            yield alone, Alone()


@dataclass(frozen=True)
class Places(Layout):
    """Sites with positions in km."""

    points: np.ndarray
    bandwidth: float | None

    fewest = 3

    @property
    def setting(self) -> str:
        """The bandwidth, if it was given."""
        return "chosen" if self.bandwidth is None else f"{self.bandwidth:g} km"

    def _placed(self) -> np.ndarray:
        return np.asarray(np.isfinite(self.points[:, 0]))

    def require_enough(self, able: np.ndarray, subject: str) -> None:
        """Three at least."""
        if (count := int((able & self._placed()).sum())) < self.fewest:
            raise ValueError(
                f"regional= needs at least {self.fewest} sites that have a position and a record "
                f"long enough to fit, and {subject} has {count}. {_FIT_ALONE}"
            )

    def _members(self, has_values: np.ndarray, able: np.ndarray) -> np.ndarray:
        placed = self._placed()
        return np.asarray(has_values & placed & ((able & placed).sum() >= self.fewest))

    def _sharing(self, members: np.ndarray, parallel: bool) -> Sharing:
        return ByDistance(self.points[members], self.bandwidth, parallel)


@dataclass(frozen=True)
class Labelled(Layout):
    """Sites with the number of their region."""

    region: np.ndarray
    logarithmic: bool

    @property
    def setting(self) -> str:
        """The labels themselves are not saved."""
        return "regions"

    def _lenders(self, able: np.ndarray) -> np.ndarray:
        """For each site, the number in its region that are able to lend."""
        inside = self.region != NO_REGION
        count = np.bincount(self.region[inside & able], minlength=self.region.max() + 1)
        return np.where(inside, count[self.region], 0)

    def require_enough(self, able: np.ndarray, subject: str) -> None:
        """Two at least, in some region."""
        if self._lenders(able).max() < 2:
            raise ValueError(
                f"No region of regional= holds two sites of {subject} with a record long enough "
                f"to fit. Draw larger regions, or leave regional= out."
            )

    def check_values(self, model: Model, batch: Batch) -> None:
        """Maxima are divided by their mean, so they must lie on one side of zero."""
        if model.over_threshold or model.logarithmic:
            return
        value, subject = batch.sample.value, batch.settings.subject
        if (value < 0).any() and (value > 0).any():
            raise ValueError(f"The extremes of {subject} have both signs. {_NEEDS_ZERO}")
        if (value < 0).any():
            warn(RecordWarning, f"The extremes of {subject} are negative. {_NEEDS_ZERO}")

    def _members(self, has_values: np.ndarray, able: np.ndarray) -> np.ndarray:
        return np.asarray(has_values & (self._lenders(able) > able))

    def _sharing(self, members: np.ndarray, parallel: bool) -> Sharing:
        return ByRegion(self.region[members], self.logarithmic)


def is_wanted(regional: "RegionalOption | None") -> bool:
    """Whether `regional=` asks for a regional fit."""
    return regional is not None and not (isinstance(regional, bool | np.bool_) and not regional)


def _warn_of_short_reach(points: np.ndarray, bandwidth: float) -> None:
    if len(points) > 1 and bandwidth < _LEAST_REACH * (spacing := Neighbours.of(points).spacing()):
        warn(
            SpatialWarning,
            f"regional={bandwidth:g} is in km, and the sites lie about {spacing:.3g} km apart, so "
            f"they share next to nothing. Give a wider bandwidth, or regional=True.",
        )


def _places(cells: xr.DataArray, bandwidth: float | None, subject: str) -> Places:
    try:
        sites = find_sites(cells, allow_local=True)
    except NoPositionsError:
        raise ValueError(
            f"regional= borrows from nearby sites, and {subject} has no positions among its "
            f"coordinates {list(cells.coords)}. Add 'lon' and 'lat' with `.assign_coords`, or "
            f"'x' and 'y' with a `units` attribute such as 'km'; or give regional= region labels."
        ) from None
    except NoCrsError:
        raise ValueError(
            f"regional= needs distances, and the x and y of {subject} have neither units nor a "
            f"CRS. Give both a `units` attribute such as 'm', or attach the CRS with "
            f"`.rio.write_crs(...)`."
        ) from None
    points = points_km(sites)
    if bandwidth is not None:
        _warn_of_short_reach(points[np.isfinite(points[:, 0])], bandwidth)
    return Places(sites.dims, points, bandwidth)


def read_layout(regional: RegionalOption, cells: xr.DataArray, settings: Settings) -> Layout:
    """The layout that `regional` asks for. `cells` has their coordinates and grid mapping."""
    if isinstance(regional, bool | np.bool_):
        return _places(cells, None, settings.subject)
    # A map of labels can have units too, if it was made from heights.
    if not (isinstance(regional, xr.DataArray) and regional.ndim):
        regional = number_in("regional", regional, "km")
    if isinstance(regional, int | float | np.number):
        if not regional > 0:
            raise ValueError(
                f"regional={regional!r} must be a positive bandwidth in km, or True to let the "
                f"data choose."
            )
        return _places(cells, float(regional), settings.subject)
    index = read_regions("regional", regional, cells).index
    if is_temperature(cells.attrs.get("units")):
        warn(RecordWarning, f"{settings.subject} is a temperature. {_NEEDS_ZERO}")
    return Labelled(index.dims, index.values.ravel(), model_of(settings).logarithmic)
