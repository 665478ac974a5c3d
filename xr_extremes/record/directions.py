"""Direction sectors."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import xarray as xr

from xr_extremes.geo.orientation import warn_if_grid_direction
from xr_extremes.kernels.sampling.grid import as_grid
from xr_extremes.kernels.sampling.sectors import sector_codes
from xr_extremes.schema import SECTOR
from xr_extremes.units import is_temperature, numbers_in, size_in, units_of
from xr_extremes.warning import RecordWarning, warn

# A number of equal sectors, the first centred on north, or their edges in degrees.
SectorsLike: TypeAlias = int | Sequence[float] | np.ndarray

_DEFAULT_SECTORS = 12
# A sector's code must fit in one byte, beside the code for no direction.
_MOST_SECTORS = 180
# Archives write codes such as 888, 990 and -999 for variable or missing.
_LIMITS = np.array([-360, 719.99])


@dataclass(frozen=True)
class Sectors:
    """Sectors between `edges` in degrees, for directions in degrees or in radians."""

    edges: np.ndarray
    radians: bool

    def __len__(self) -> int:
        return self.edges.size - 1

    @property
    def coordinate(self) -> xr.Variable:
        """The centres."""
        centres = np.round((self.edges[:-1] + self.edges[1:]) / 2, 9) % 360
        return xr.Variable(SECTOR, centres, {"long_name": "sector centre", "units": "degree"})

    def codes(self, directions: np.ndarray) -> np.ndarray:
        """The sector of each of (row, cell) directions."""
        grid = as_grid(directions)
        # The codes get the memory order of the directions, so that the kernel walks both in step.
        by_rows = grid.cell_stride == 1 and grid.row_stride != 1
        codes = np.empty(directions.shape if by_rows else directions.shape[::-1], np.uint8)
        even = bool(np.allclose(np.diff(self.edges), 360 / len(self), rtol=1e-13, atol=0))
        # An edge in single-precision radians is off by up to 1e-5 degrees.
        to_degrees, slack = (180 / np.pi, 1e-4) if self.radians else (1.0, 1e-9)
        limits = (_LIMITS / to_degrees).astype(directions.dtype)
        # Whole turns down, so that the first edge lies below every valid direction.
        below_limits = self.edges - slack - 360 * (self.edges[0] // 360 + 2)
        sector_codes(grid, limits, to_degrees, below_limits, even, codes)
        return codes if by_rows else codes.T


def _edges(sectors: SectorsLike | None) -> np.ndarray:
    """Rising edges in degrees."""
    given = np.asarray(_DEFAULT_SECTORS if sectors is None else sectors)
    if given.ndim == 0 and given.dtype.kind in "iu" and 1 <= given <= _MOST_SECTORS:
        edges = (np.arange(int(given) + 1) - 0.5) * (360 / given)
    elif given.ndim == 1 and given.dtype.kind in "iuf" and 2 <= given.size <= _MOST_SECTORS + 1:
        # An edge below the one before it lies past north.
        edges = given + 360.0 * np.append(0, np.cumsum(np.diff(given.astype(float)) < 0))
    else:
        edges = np.zeros(2)  # refused below
    if not ((np.diff(edges) > 0).all() and edges[-1] - edges[0] <= 360 + 1e-9):
        raise ValueError(
            f"sectors={sectors!r} must be a count from 1 to {_MOST_SECTORS}, or edges in degrees "
            f"that go clockwise at most once round, such as [0, 90, 180, 270, 360]."
        )
    return edges


def _in_radians(units: str | None) -> bool:
    """Whether directions in these units are in radians. Otherwise they are in degrees."""
    if units in (None, "1"):
        return False
    degrees = size_in(str(units), "degree")
    if degrees is None and not is_temperature(units):
        # Archives add all sorts of remarks, as in "degrees (0 = calm)".
        remarked = re.match(r"(deg(ree)?s?|°)|(rad(ian)?s?)\b", str(units), re.I)
        if remarked and "/" not in str(units):
            return bool(remarked[3])
    if degrees is None or not np.isclose(degrees, [1, 180 / np.pi]).any():
        raise ValueError(
            f"direction= has the units {units!r}. Give directions in 'degree' or 'radian'; "
            f"`xe.wind.speed_and_direction` makes them from components."
        )
    return degrees > 2


def read_sectors(sectors: SectorsLike | None, direction: xr.DataArray) -> Sectors:
    """Sectors from a count or from edges."""
    edges = _edges(numbers_in("sectors", sectors, "degree"))
    radians = _in_radians(units_of(direction))
    if direction.attrs.get("standard_name") == "wind_to_direction":
        warn(
            RecordWarning,
            "direction= is where the wind goes to, so that is what the sectors mean. For the usual "
            "sectors, where it comes from, add 180 degrees and correct its standard_name.",
        )
    warn_if_grid_direction(direction)
    return Sectors(edges, radians)
