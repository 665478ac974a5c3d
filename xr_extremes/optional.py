"""Imports of optional dependencies."""

from importlib import import_module
from types import ModuleType


def require(module: str, extra: str) -> ModuleType:
    """Import `module`, or say which extra installs it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise ImportError(
            f"This needs {module.partition('.')[0]}, which is not installed. Install it with "
            f'`pip install "xr_extremes[{extra}]"`, or `pip install ".[{extra}]"` in a clone.'
        ) from error
