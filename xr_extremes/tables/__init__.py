"""Station data from CSV, text and Excel files."""

from xr_extremes.tables.files import is_table
from xr_extremes.tables.opening import open_table

__all__ = ["is_table", "open_table"]
