"""Advice on rounded records."""

from advice.by_hand import pot
from advice.harness import Case, following, number_after
from advice.records import DAILY, LEVEL

ROUNDED = DAILY.round()


def shape(**options):
    options = {"method": "pwm", "rate": 40, "separation": None} | options
    return ROUNDED.extremes.fit("gpd", **options)["xi"]


# fmt: off
CASES = [
    Case("sampling.tied_thresholds.warn_if_tied", "midway",
         lambda: pot(ROUNDED, threshold=17.95),
         [lambda text: pot(ROUNDED, threshold=number_after("ties, at", text)),
          lambda text: pot(ROUNDED, threshold=number_after(".5 or", text)),
          lambda text: pot(ROUNDED, threshold=17.95, resolution=number_after("resolution=", text))],
         LEVEL, rtol=0.03),
    # On the ties, the shape is -0.13.
    Case("inference.rounding.warn_if_coarse", "coarsely rounded", shape,
         [lambda text: shape(resolution=number_after("resolution=", text)),
          lambda: shape(method="mle")], 0, atol=0.05),
]
# fmt: on

test_advice = following(CASES)
