"""Where the data lie: positions, their CRS, and the distances between them."""

import rioxarray  # noqa: F401  (registers `.rio`, which users clip and reproject results with)

from xr_extremes.geo.rio_times import allow_times

allow_times()
