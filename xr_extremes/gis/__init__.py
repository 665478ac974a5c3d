"""Where the data lie, and their export to GIS formats."""

import rioxarray  # noqa: F401  (registers `.rio`)
