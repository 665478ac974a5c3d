"""Extreme value analysis for xarray. Importing it registers the ``.extremes`` accessor."""

import importlib
from types import ModuleType
from typing import TYPE_CHECKING

from xr_extremes import synthetic, tails, water, wind
from xr_extremes.accessors import ExtremesAccessor
from xr_extremes.accessors.extending import extend_record
from xr_extremes.inference.composite.combine import combine_fits
from xr_extremes.inference.published import from_parameters
from xr_extremes.kernels.threads import set_options
from xr_extremes.tables import open_table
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
    from xr_extremes import spatial
else:

    def __getattr__(name: str) -> ModuleType:
        """Import `spatial` on first use, as it is large and a return level needs none of it."""
        if name == "spatial":
            return importlib.import_module("xr_extremes.spatial")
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
    "tails",
    "water",
    "wind",
]
