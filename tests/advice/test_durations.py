"""The messages about sliding windows."""

import numpy as np
import pandas as pd
import xarray as xr
from advice.harness import Case, following

import xr_extremes as xe

RNG = np.random.default_rng(0)
TIME = pd.date_range("2000", "2012", freq="D", inclusive="left")
VALUES = RNG.gamma(0.7, 8, TIME.size) * (RNG.random(TIME.size) < 0.3)
RAIN = xr.DataArray(VALUES, {"time": TIME}, name="rain", attrs={"units": "mm"})
WET = RAIN[RAIN > 0]
HOLED = RAIN.where((RAIN > 0) | (np.arange(TIME.size) % 5 > 0))
SMOOTH = RAIN.copy(data=np.linspace(9, 1, TIME.size)).assign_attrs(units="m3/s")
BROKEN = SMOOTH.where(np.arange(TIME.size) % 5 != 3)
WARMTH = RAIN.rename("t").assign_attrs(units="degC")
NORTH = RAIN.copy(data=180.0 * (np.arange(TIME.size) % 2)).assign_attrs(units="degree")
TOTAL = RAIN.groupby("time.year").cumsum().assign_coords(time=TIME).assign_attrs(units="mm")
BOTH = ["1D", "3D"]


def by_hand(record, days=3, freq="YS", how="max"):
    return getattr(record.to_series().rolling(days).sum().resample(freq), how)().values


def maxima(record=RAIN, durations="3D", **options):
    return record.extremes.block_maxima(durations=durations, **options).value


def thresholds(threshold=None, **options):
    return RAIN.extremes.peaks(threshold, durations=BOTH, **options).threshold


def steps_of(total):
    step = total - total.shift(time=1)
    return step.where(~(step < 0), total)


def scan_of_sums():
    sums = RAIN.rolling(time=3).sum()
    return sums.extremes.separation_scan(["4D"], threshold=30, dist="exponential").n


def storms_of_sums():
    return RAIN.extremes.peaks(30, durations="3D", separation="1D").value.count()


def extended(record, **options):
    fit = xe.extend_record(record[-1500:], record, dist="gumbel", **options)
    return fit.extremes.return_level(20)


RIGHT = by_hand(RAIN)
W = "record.windows."
CASES = [
    Case(W + "refuse_longer_than", "longer than the shortest block",
         lambda: maxima(durations="40D", freq="MS"), lambda: maxima(durations="40D", freq="YS"),
         by_hand(RAIN, 40)),
    Case(W + "_refuse_options", "no single direction", lambda: maxima(direction=NORTH),
         lambda: maxima(RAIN.where((NORTH == 0) | RAIN.isnull(), 0)), by_hand(RAIN * (NORTH == 0))),
    Case(W + "_refuse_options", "Leave years= out", lambda: maxima(WET, years=12),
         lambda: maxima(WET.reindex(time=TIME, fill_value=0)), RIGHT),
    Case(W + "_unbroken", "fill in the dry ones", lambda: maxima(WET, step="1D"),
         lambda: maxima(WET.reindex(time=TIME, fill_value=0)), RIGHT),
    Case(W + "_steps", "no multiple of the step", lambda: maxima(durations="60h"),
         lambda text: maxima(durations=text.split("'")[-2]), RIGHT),
    Case(W + "_warn_of_sum", "look like a state", lambda: maxima(WARMTH),
         [lambda: 3 * maxima(WARMTH, statistic="mean"),
          lambda: maxima(WARMTH.assign_attrs(cell_methods="time: sum"))], RIGHT),
    Case(W + "_warn_of_unread_units", "do not say whether",
         lambda: maxima(RAIN.assign_attrs(units="millimetres an hour")),
         lambda: maxima(RAIN.assign_attrs(units="mm/h")), 24 * RIGHT),
    Case(W + "read_windows", "factor for maxima", lambda: maxima(minima=True, step_correction=True),
         lambda: maxima(RAIN + 1, minima=True), by_hand(RAIN + 1, how="min")),
    Case(W + "read_windows", "is empty", lambda: maxima(durations=[]), maxima, RIGHT),
    Case("sampling.series.read_series", "need durations=",
         lambda: maxima(durations=None, statistic="sum"), lambda: maxima(statistic="sum"), RIGHT),
    Case("sampling.block_maxima._usable", "fewer whole windows", lambda: maxima(HOLED),
         lambda: maxima(HOLED.fillna(0)), RIGHT),
    Case("sampling.block_maxima._usable", "fewer whole windows", lambda: maxima(HOLED),
         lambda: maxima(HOLED, min_coverage=0), by_hand(HOLED)),
    Case("sampling.block_maxima._usable", "fewer whole windows",
         lambda: maxima(BROKEN, min_coverage=0.7),
         lambda: maxima(BROKEN.interpolate_na("time")), 86_400 * by_hand(SMOOTH)),
    Case("sampling.by_duration._warn_of_spoilt_windows", "gaps spoil over",
         lambda: HOLED.extremes.peaks(durations="3D"),
         lambda: HOLED.fillna(0).extremes.peaks(durations="3D").value.max(), RIGHT.max()),
    Case("sampling.by_duration._warn_of_running_total", "running total",
         lambda: maxima(TOTAL), lambda: maxima(steps_of(TOTAL)), RIGHT),
    Case("sampling.duration_thresholds.for_durations", "used for all durations",
         lambda: thresholds(15), lambda: thresholds({"1D": 15, "3D": 30}), [15, 30]),
    Case("sampling.duration_thresholds.for_durations", "no value that is labelled",
         lambda: thresholds([15, 30]), lambda: thresholds({"1D": 15, "3D": 30}), [15, 30]),
    Case("inference.depth_intensity._statistic", "neither depths nor intensities",
         lambda: maxima(RAIN.drop_attrs()).extremes.to_intensity(),
         lambda: maxima(
             RAIN.drop_attrs().assign_attrs(units="mm", cell_methods="time: sum")
         ).extremes.to_intensity(), RIGHT / 72),
    Case("inference.depth_intensity.converted", "have a `duration` coordinate",
         lambda: RAIN.extremes.block_maxima(durations="3D").extremes.to_intensity(),
         lambda: maxima().extremes.to_intensity(), RIGHT / 72),
    Case("inference.checks.peak_scans.separation_scan", "does not go with a separation scan",
         lambda: RAIN.extremes.separation_scan(["4D"], threshold=30, durations="3D"),
         scan_of_sums, storms_of_sums),
    Case("inference.composite.extend.extend_record", "takes no durations=",
         lambda: extended(RAIN, durations="3D"), lambda: extended(RAIN.rolling(time=3).sum()),
         lambda: RAIN.extremes.return_level(20, dist="gumbel", durations="3D"), rtol=0.01),
]  # fmt: skip

test_advice = following(CASES)
