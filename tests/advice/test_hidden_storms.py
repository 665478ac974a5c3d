"""The messages about storms that gaps hide, and about records that windows do not suit."""

import re

import numpy as np
import pandas as pd
import xarray as xr
from advice.harness import Case, following

RNG = np.random.default_rng(0)
TIME = pd.date_range("2000", "2006", freq="D", inclusive="left")
VALUES = RNG.gamma(0.7, 8, TIME.size) * (RNG.random(TIME.size) < 0.3)
VALUES[500:505] = [60, 60, 0, 60, 60]
RAIN = xr.DataArray(VALUES, {"time": TIME}, name="rain", attrs={"units": "mm"})
# One day of the largest storm is missing, and so is half of 2004.
BROKEN = RAIN.where((TIME[502] != TIME) & ((TIME.year != 2004) | (TIME.month < 7)))
FLOW = RAIN.copy(data=np.interp(np.arange(TIME.size), [498, 500, 504, 506], [1, 90, 90, 1]))
FLOW.attrs["units"] = "m3/s"
MONTHLY = RAIN.resample(time="MS").sum()
LEVEL = RAIN.rename("level").assign_attrs(units="m")


def by_hand(record, steps=5):
    return record.to_series().rolling(steps).sum().resample("YS").max().values


def maxima(record, durations="5D", **options):
    return record.extremes.block_maxima(durations=durations, **options).value


def filled(text):
    steps = int(re.search(r"rolling\(time=(\d+)", text)[1])
    near = BROKEN.rolling(time=steps, center=True, min_periods=1).count() > 0
    return maxima(BROKEN.fillna(0).where(near)).fillna(-1)


def threshold(value):
    return RAIN.extremes.peaks({"1D": value}, durations="1D").threshold


HIDDEN = "sampling.by_duration._warn_of_hidden_storms"
W = "record.windows."
CASES = [
    Case(HIDDEN, "too low", lambda: maxima(BROKEN), filled,
         np.where(np.arange(2000, 2006) == 2004, -1, by_hand(RAIN))),
    Case(HIDDEN, "too low", lambda: maxima(FLOW.where(TIME[502] != TIME)),
         lambda: maxima(FLOW.where(TIME[502] != TIME).interpolate_na("time")),
         86_400 * by_hand(FLOW)),
    Case(W + "_refuse_months", "steps of one length", lambda: maxima(MONTHLY, "3MS"),
         [lambda: maxima(MONTHLY.rolling(time=3).sum(), None),
          lambda: 3 * maxima(MONTHLY.rolling(time=3).mean(), None)], by_hand(MONTHLY, 3)),
    Case(W + "_refuse_to_correct", "a factor for rain",
         lambda: maxima(LEVEL, statistic="mean", step_correction=True),
         [lambda: 5 * maxima(LEVEL, statistic="mean"),
          lambda: 39 / 40 * maxima(
              LEVEL.assign_attrs(cell_methods="time: sum"), step_correction=True
          )], by_hand(RAIN)),
    Case("sampling.duration_thresholds.for_durations", "takes a number",
         lambda: threshold("2 cm"), lambda: threshold(20), 20),
]  # fmt: skip

test_advice = following(CASES)
