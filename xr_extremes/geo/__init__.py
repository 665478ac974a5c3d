"""Where the data lie: positions, their CRS, and the distances between them."""

import rioxarray  # noqa: F401  (registers `.rio`, which users clip and reproject results with)
