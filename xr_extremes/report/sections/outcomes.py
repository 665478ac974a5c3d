"""The p-values of a test, as a verdict."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from xr_extremes.inference.checks.multiple import fdr_mask
from xr_extremes.report.blocks import Block, Note, Verdict
from xr_extremes.report.study import Study
from xr_extremes.report.wording import lane_labels, p_value

SIGNIFICANT = 0.05


@dataclass(frozen=True)
class Test:
    """A test's name, and what it means if it finds nothing, or something."""

    name: str
    passed: str
    failed: str
    # The test of the summary that finds no more than this one.
    replaces: str = ""


def outcome(study: Study, test: Test, pvalue: xr.DataArray, detail: str = "") -> list[Block]:
    """The verdict on one p-value, or on one for each sector or duration."""
    values = pvalue.values.ravel()
    if not (tested := np.count_nonzero(np.isfinite(values))):
        return [Note(f"The {test.name} has no result for this sample.")]
    if values.size == 1:
        told = f"({test.name}, {p_value(values[0])}; the limit is {SIGNIFICANT}).{detail}"
        if values[0] < SIGNIFICANT:
            return [Verdict(f"{test.failed} {told}", "doubt", test.replaces)]
        barely = ", but only just" if values[0] < 2 * SIGNIFICANT else ""
        return [Verdict(f"{test.passed}{barely} {told}", "sound")]
    # Among a dozen tests, one would often fail by chance.
    rejected = fdr_mask(pvalue, SIGNIFICANT).values.ravel()
    lanes = " and ".join(f"{dim}s" for dim in study.lane_dims)
    how = f"{test.name}; the limit of {SIGNIFICANT} is tightened for testing {tested} {lanes}"
    if not rejected.any():
        return [
            Verdict(f"{test.passed} ({how}; the lowest {p_value(np.nanmin(values))}).", "sound")
        ]
    names = lane_labels(pvalue)
    where = ", ".join(f"{names[i]} ({p_value(values[i])})" for i in np.flatnonzero(rejected))
    return [Verdict(f"{test.failed} for {where}. This is by the {how}.", "doubt", test.replaces)]
