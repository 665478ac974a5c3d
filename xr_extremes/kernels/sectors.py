"""From directions to sector codes."""

import numpy as np

from xr_extremes.kernels.compile import inline, kernel
from xr_extremes.kernels.grid import Grid, lines

# Codes beside 0, 1, ...: a direction outside every sector, and no direction.
NO_SECTOR = 254
NO_DIRECTION = 255


@inline
def _is_direction(degrees: float) -> bool:
    """Archives write codes such as 888, 990 and -999 for variable or missing."""
    return (degrees >= -360.0) & (degrees < 720.0)


@kernel
def sector_codes(
    grid: Grid, to_degrees: float, slack: float, edges: np.ndarray, even: bool, codes: np.ndarray
) -> None:
    """Fill `codes`, laid out as the lines of `grid`. An edge belongs to the sector after it.

    `slack` keeps a direction that lies on an edge but for rounding on the right side of it.
    """
    count, length, spacing = lines(grid)
    first, sectors = edges[0] - slack, edges.size - 1
    for line in range(count):
        values, out = grid.flat[line * spacing :], codes[line]
        if even:
            for i in range(length):
                degrees = values[i] * to_degrees
                known = _is_direction(degrees)
                turns = (degrees - first) * (1.0 / 360.0) if known else 0.0
                sector = np.int32((turns - np.floor(turns)) * sectors)
                out[i] = min(sector, np.int32(sectors - 1)) if known else np.int32(NO_DIRECTION)
            continue
        for i in range(length):
            degrees = values[i] * to_degrees
            past_first = degrees - first - 360.0 * np.floor((degrees - first) * (1.0 / 360.0))
            passed = 0
            for edge in range(1, sectors + 1):
                passed += past_first >= edges[edge] - edges[0]
            code = passed if passed < sectors else NO_SECTOR
            out[i] = code if _is_direction(degrees) else NO_DIRECTION
