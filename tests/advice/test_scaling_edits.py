"""Advice on asking a fit across durations for other durations in the wrong way."""

import numpy as np
from advice.harness import Case, following
from advice.test_scaling import TABLE, at, fit, truth

from studies.scaling import spans

SPARSE = fit(TABLE.isel(duration=[0, 2, 7]))


def corrected():
    return SPARSE.assign(mu=SPARSE.mu * 1.2, sigma=SPARSE.sigma * 1.2)


CASES = [
    Case("inference.scaling.edits._check_curve", "off the fitted curve",
         lambda: SPARSE.interp(duration=spans([6])).extremes.return_level(10),
         [lambda: at(SPARSE, "6h"),
          lambda: truth() * SPARSE.extremes.return_period(at(SPARSE, "6h"), durations="6h") / 10],
         truth(), 0.03),
    Case("inference.scaling.edits._check_curve", "Apply a correction",
         lambda: at(corrected(), ["6h", "9h"]), lambda: at(SPARSE, ["6h", "9h"]) * 1.2,
         1.2 * truth(np.array([6, 9])), 0.03),
    Case("inference.scaling.options.refuse_second_durations", "takes windows of a record",
         lambda: fit(durations=["1h", "6h", "24h"]),
         [lambda: at(fit(TABLE.sel(duration=spans([1, 6, 24]))), "6h"), lambda: at(fit(), "6h")],
         truth(), 0.03),
]  # fmt: skip

test_advice = following(CASES)
