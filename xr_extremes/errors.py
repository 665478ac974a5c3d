"""The package's one warning class, and how it is raised."""

import inspect
import warnings
from pathlib import Path

_PACKAGE = str(Path(__file__).parent)


class ExtremesWarning(UserWarning):
    """A result is missing in places, or rests on data that need a look."""


def warn(message: str) -> None:
    """Raise an `ExtremesWarning` that points at the caller's own line."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, ExtremesWarning, stacklevel=level)
