"""Draw off screen, and close the figures that tests and docstring examples leave open."""

import os
import sys

import pytest

os.environ["MPLBACKEND"] = "agg"


@pytest.fixture(autouse=True)
def close_figures():  # noqa: ANN201, D103
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")
