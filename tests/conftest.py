import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("quick", max_examples=40, derandomize=True, deadline=None, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def shared():
    """The folder of outside data and reference numbers, which is not part of the repository."""
    folder = Path(os.environ.get("XR_EXTREMES_DATA", Path(__file__).parents[2] / "shared"))
    if not (folder / "data").is_dir():
        reason = "needs the outside data and reference numbers; set XR_EXTREMES_DATA"
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(reason)
    return folder


@pytest.fixture
def no_compute():
    """A context in which any dask computation fails."""
    import dask

    def refuse(*args, **kwargs):
        raise AssertionError("computed early")

    return lambda: dask.config.set(scheduler=refuse)
