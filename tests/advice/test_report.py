"""The messages of a report."""

import re
import tempfile
from unittest import mock

import numpy as np
import pandas as pd
import xarray as xr
from advice.harness import Case, following
from matplotlib.figure import Figure
from scipy import stats

SERIES = xr.DataArray(
    np.random.default_rng(0).gumbel(20, 2, 30),
    {"time": pd.date_range("1980", periods=30, freq="YS")},
)
LEVEL = stats.gumbel_r.isf(0.01, *stats.gumbel_r.fit(SERIES))


def reported(data, **options):
    """The level in the first sentence of the page."""
    with tempfile.TemporaryDirectory() as folder, mock.patch.object(Figure, "savefig"):
        page = data.extremes.report(f"{folder}/site.html", 100, None, **options).read_text("utf-8")
    return float(re.search(r'class="lead">.* is (\d+\.\d+)', page)[1])


def with_trend():
    return SERIES.extremes.fit("gumbel", trend="linear")


CASES = [
    Case(
        "report.source.of",
        "does not give the sample",
        lambda: reported(SERIES.extremes.fit("gumbel"), record=SERIES * 100),
        [
            lambda: reported(SERIES.extremes.fit("gumbel"), record=SERIES),
            lambda: reported(SERIES, dist="gumbel"),
        ],
        LEVEL,
        rtol=1e-3,
    ),
    Case(
        "report.study._one_climate",
        "one climate",
        lambda: reported(with_trend(), at=[1990, 2000]),
        lambda: reported(with_trend(), at=1995),
        LEVEL,
        rtol=0.02,
    ),
]
test_advice = following(CASES)
