"""The advice of `summary()` and `plot()`."""

import numpy as np
from advice.harness import Case, following
from advice.records import ANNUAL, GUMBEL_LEVEL, fit, of


def summarised(data):
    return data.extremes.summary(50).loc[("levels", "50 years"), "estimate"]


def on_curve(ax):
    periods, levels = ax.lines[0].get_data()
    return np.interp(np.log(50), np.log(periods), levels)


CASES = [
    Case(
        "summary.cells.loaded",
        "no cells left",
        lambda: summarised(fit().expand_dims("station").isel(station=[])),
        lambda: summarised(fit()),
        GUMBEL_LEVEL,
    ),
    Case(
        "summary.cells.loaded",
        "Fit it first",
        lambda: summarised(ANNUAL),
        lambda: summarised(fit()),
        GUMBEL_LEVEL,
    ),
    Case(
        "accessors.plots.__init__.__call__",
        "no obvious picture",
        lambda: of(fit()).extremes.plot(),
        lambda: on_curve(fit().extremes.plot.return_level()),
        GUMBEL_LEVEL,
        rtol=1e-3,
    ),
    Case(
        "accessors.plots.__init__.__call__",
        "The obvious picture is",
        lambda: fit().extremes.plot(periods=50),
        lambda: fit().extremes.plot.maxima(periods=50).lines[-1].get_ydata()[0],
        GUMBEL_LEVEL,
    ),
    Case(
        "plot.level_curve.level_curve",
        "several periods",
        lambda: of(fit()).extremes.plot.levels(),
        lambda: on_curve(of(fit(), [10, 50]).extremes.plot.levels()),
        GUMBEL_LEVEL,
    ),
]

test_advice = following(CASES)
