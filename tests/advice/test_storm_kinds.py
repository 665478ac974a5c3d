"""Advice on rare kinds of storm, on faulty masts, and on parts that do not go together."""

import re

import numpy as np
from advice.harness import Case, following, number_after
from advice.records import (
    ANNUAL,
    DAILY,
    GAUGES,
    GUMBEL_LEVEL,
    LEVEL,
    SCALE,
    annual,
    fit,
    level,
    of,
)

import xr_extremes as xe

IN = "inference.composite."
STORMS = DAILY.where(DAILY > 20, 0)
MAST = DAILY[-1500:]
SPIKED = MAST.where(MAST.time != MAST.time[700], 60)
HALVES = [10, 11, 12, 1, 2, 3], [4, 5, 6, 7, 8, 9]
KINDS = [annual(seed).rename(f"kind{seed}") for seed in range(6)]
OTHER = annual(1).rename("thunder").assign_coords(station=0)


def storm_level(**options):
    return of(fit(STORMS, "exponential", separation="1h", **options))


def extended(measured=MAST, **options):
    return xe.extend_record(
        measured, DAILY, "exponential", threshold=18, separation="1h", **options
    )


def without_the_date(text):
    date = np.datetime64(re.search(r"\d{4}-\d\d-\d\d", text)[0])
    return of(extended(SPIKED.where(SPIKED.time != date)))


def faulty(says, measured, cure=lambda: of(extended())):
    source = IN + "faulty_storms.warn_of_faulty_storms"
    return Case(source, says, lambda: extended(measured), cure, LEVEL, rtol=0.02)


CASES = [
    Case("inference.doubts.threshold_gap.warn_of_threshold_gap", "wide gap",
         lambda: storm_level(threshold=15),
         [lambda text: storm_level(threshold=number_after("peaks, to", text)), storm_level],
         LEVEL, rtol=0.02),
    Case("sampling.parent_shape._warn_of_no_parent", "Leave power= out",
         lambda: storm_level(power="weibull"), [storm_level, lambda: storm_level(power=1)],
         LEVEL, rtol=0.02),
    Case("sampling.parent_shape._warn_of_no_parent", "Leave power= out",
         lambda: level(ANNUAL - 15, power="weibull"), lambda: level(ANNUAL - 15),
         GUMBEL_LEVEL - 15),
    faulty("set it to NaN", SPIKED, without_the_date),
    faulty("reached its limit", MAST.clip(max=19)),
    faulty("Restore those values", MAST.where(MAST < 18)),
    Case("inference.kinds.kind.require", "on all seasons",
         lambda: xe.combine_fits([extended(months=months) for months in HALVES]),
         lambda: of(extended()), LEVEL, rtol=0.02),
    Case(IN + "many_shapes.warn_of_many_shapes", "equally strong",
         lambda: xe.combine_fits([fit(one, "gev") for one in KINDS]),
         lambda: of(xe.combine_fits([fit(one, "gev", shape=0) for one in KINDS])),
         GUMBEL_LEVEL + SCALE * np.log(6), rtol=0.01),
    Case(IN + "same_cells._without_lone_labels", "drop its",
         lambda: xe.combine_fits([fit(OTHER), fit(GAUGES)]),
         [lambda: of(xe.combine_fits([fit(OTHER).reset_coords(drop=True), fit(GAUGES)])),
          lambda: of(xe.combine_fits([fit(OTHER), fit(GAUGES).sel(station=0)]))],
         GUMBEL_LEVEL + SCALE * np.log(2), rtol=0.01),
]  # fmt: skip

test_advice = following(CASES)
