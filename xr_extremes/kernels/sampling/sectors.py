"""From directions to sector codes."""

import numpy as np

from xr_extremes.kernels.compile import kernel
from xr_extremes.kernels.sampling.grid import Grid, lines

# Codes beside 0, 1, ...: a direction outside every sector, and no direction.
NO_SECTOR = 254
NO_DIRECTION = 255


@kernel
def sector_codes(
    grid: Grid, limits: np.ndarray, to_degrees: float, edges: np.ndarray, even: bool,
    codes: np.ndarray,
) -> None:  # fmt: skip
    """Fill `codes`, laid out as the lines of `grid`. An edge belongs to the sector after it.

    Values outside `limits`, which span at most four turns from `edges[0]`, are no direction.
    """
    count, length, spacing = lines(grid)
    low, high, sectors = limits[0], limits[1], np.int32(edges.size - 1)
    slope, offset = to_degrees * sectors / 360.0, -edges[0] * sectors / 360.0
    for line in range(count):
        values, out = grid.flat[line * spacing :], codes[line]
        # Sectors of equal width: a multiplication finds the sector, and the loop vectorises.
        for i in range(length if even else 0):
            sector = np.uint32(np.int32(values[i] * slope + offset))
            # Modulo without a division: take off two turns, then one. Where that goes below zero,
            # the unsigned number wraps round to a large one, and `min` keeps the old.
            sector = min(sector, np.uint32(sector - np.uint32(2 * sectors)))
            sector = min(sector, np.uint32(sector - np.uint32(sectors)))
            known = (values[i] >= low) & (values[i] < high)
            out[i] = sector if known else np.uint32(NO_DIRECTION)
        # Any other sectors: count the edges passed. They are too few for a search to pay.
        for i in range(0 if even else length):
            turned = values[i] * to_degrees - edges[0]
            turned -= 360.0 * np.floor(turned * (1.0 / 360.0))
            passed = 0
            for edge in range(1, sectors + 1):
                passed += turned >= edges[edge] - edges[0]
            code = passed if passed < sectors else NO_SECTOR
            out[i] = code if low <= values[i] < high else NO_DIRECTION
