"""Extreme value analysis for xarray. Importing it registers the ``.extremes`` accessor."""

import importlib
from typing import TYPE_CHECKING

from xr_extremes import synthetic, tails, water, wind
from xr_extremes.accessors import ExtremesAccessor
from xr_extremes.accessors.extending import extend_record
from xr_extremes.inference.composite.combine import combine_fits
from xr_extremes.inference.published import from_parameters
from xr_extremes.kernels.threads import set_options
from xr_extremes.warning import (
    ClusterWarning,
    ExportWarning,
    ExtremesWarning,
    FitWarning,
    IntervalWarning,
    LevelWarning,
    RecordWarning,
    RoundingWarning,
    SampleWarning,
    SpatialWarning,
    TailWarning,
)

if TYPE_CHECKING:
    from xr_extremes import spatial, tables
    from xr_extremes.tables import open_table
else:

    def __getattr__(name: str) -> object:
        """Import these on first use, as they are large and a return level needs none of them."""
        if name in ("spatial", "tables"):
            return importlib.import_module(f"xr_extremes.{name}")
        if name == "open_table":
            return importlib.import_module("xr_extremes.tables").open_table
        raise AttributeError(f"module 'xr_extremes' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})


__version__ = "0.1.0"
__all__ = [
    "ClusterWarning",
    "ExportWarning",
    "ExtremesAccessor",
    "ExtremesWarning",
    "FitWarning",
    "IntervalWarning",
    "LevelWarning",
    "RecordWarning",
    "RoundingWarning",
    "SampleWarning",
    "SpatialWarning",
    "TailWarning",
    "combine_fits",
    "extend_record",
    "from_parameters",
    "open_table",
    "set_options",
    "spatial",
    "synthetic",
    "tables",
    "tails",
    "water",
    "wind",
]
