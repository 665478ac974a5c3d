"""Advice from regional fits with a trend."""

from advice.harness import Case, following
from advice.records import GAUGES, LEVEL, YEAR, level

RISING = GAUGES + 0.1 * (YEAR - 1990)


def shared(trend="linear", dist="gumbel", regional=True):
    return level(RISING, dist, trend=trend, regional=regional, at=1990.5).mean()


CASES = [
    Case("inference.regional.trend_fit.read_shared_trend", "Choose one of",
         lambda: shared(dist="glo"),
         [shared, lambda: level(GAUGES, "glo", regional=True).mean()], LEVEL, 0.02),
    Case("inference.regional.trend_fit.read_shared_trend", "cannot share",
         lambda: shared({"mu": 1, "sigma": 1}),
         [shared, lambda: shared("quadratic"), lambda: shared("scale"),
          lambda: shared({"mu": 1, "sigma": 1}, regional=False)], LEVEL, 0.02),
]  # fmt: skip

test_advice = following(CASES)
