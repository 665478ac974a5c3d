"""Whether the answer depends on the threshold."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from xr_extremes.inference.checks.candidates import CANDIDATE, spaced_thresholds
from xr_extremes.inference.checks.peak_scans import Refit, threshold_scan
from xr_extremes.plot import scans
from xr_extremes.report.blocks import Block, Note, Text, Verdict
from xr_extremes.report.pictures import picture
from xr_extremes.report.study import Study, can_use_record
from xr_extremes.report.wording import estimate
from xr_extremes.schema import BOUND

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# With fewer peaks, a level wanders by chance alone.
_FEWEST_JUDGED = 30
# A scan of the record reaches down to this many peaks a year, or to twice those of the fit.
_LOWEST_RATE = 10


def why_no_scan(study: Study) -> str:
    """What keeps the threshold from being scanned."""
    settings = study.fit.settings
    if settings.sampling == "blocks":
        return "There is no threshold to choose: the sample is the extreme of each block."
    if settings.sampling == "top":
        return (
            f"The sample is the most extreme {100 * settings.fraction:.3g}% of all values. To see "
            f"how the level depends on that share, call fraction_scan on the record."
        )
    if settings.decluster == "runs":
        return (
            "Storms were told apart by runs, which change with the threshold, so there is no scan."
        )
    return ""


def _scan(study: Study, dist: str) -> tuple[xr.Dataset, bool]:
    """The scan, and whether it goes below the fit's own threshold."""
    lane, source = study.lane, study.source
    refit = Refit(dist, None, study.power, study.period, study.ci)
    if source is None or not source.is_dense:
        return threshold_scan(lane.dataset, None, (), refit, {}), False
    own_rate = float(lane.dataset["value"].count() / lane.dataset["years"])
    lower = source.peaks(rate=max(_LOWEST_RATE, 2 * own_rate))
    # Through the fit's own threshold, so that the picture shows the reported level there.
    tried = spaced_thresholds(lower, {"own": lane.variable("threshold")})
    return threshold_scan(lower, [float(one) for one in tried], (), refit, {}), True


def threshold(study: Study) -> list[Block]:
    """A scan of thresholds, with the chosen one marked."""
    settings, chosen = study.fit.settings, float(study.lane.dataset["threshold"])
    dist = "exponential" if settings.dist in ("exponential", "gumbel") else "gpd"
    scan, goes_lower = _scan(study, dist)
    peaks = int(study.lane.dataset["value"].count())
    told = (
        f"The threshold{study.of_lane} is {study.quantity(chosen)}, which leaves {peaks:,} peaks. "
    )
    told += "A threshold that is too mild lets ordinary values bend the tail, and one that is too "
    told += "strict leaves few peaks."
    if scan["level"].isnull().all():
        return [Text(told), Note("The peaks are too few for a fit at any other threshold.")]
    panels = ["rate", "mean_excess", *(["xi"] if dist == "gpd" else []), "level"]
    raised = f"^{study.power or 1:.4g}"

    def draw(figure: Figure) -> None:
        axes = scans.threshold_scan(scan, figure.subplots(len(panels), sharex=True), panels)
        axes[0].set_ylabel("peaks a year")
        for panel in axes:
            panel.set_ylabel(panel.get_ylabel().replace(" [", "\n[").replace("^power", raised))
        figure.align_ylabels()
        lines = [panel.axvline(chosen, color="C3", linestyle="--") for panel in axes]
        axes[0].legend(lines[:1], ["the threshold of this fit"])

    caption = (
        f"The {'generalised Pareto' if dist == 'gpd' else dist} distribution, fitted to this "
        f"site alone at each threshold, without a trend. Beyond a good threshold the level stays "
        f"flat within its band."
    )
    alt = f"The {study.level_name} and other measures against the threshold"
    blocks: list[Block] = [Text(told), picture(draw, 1.25 * len(panels) + 0.3, alt, caption)]
    if not goes_lower:
        lacks_record = study.source is None and can_use_record(study.fit)
        cure = " Give record= to see milder thresholds too." if lacks_record else ""
        blocks.append(Note(f"The scan starts at the fit's own threshold.{cure}"))
    return [*blocks, *_verdict(study, scan, chosen)]


def _verdict(study: Study, scan: xr.Dataset, chosen: float) -> list[Block]:
    """Whether the fit's level lies in the band of each stricter threshold."""
    sign, level = study.fit.settings.sign, scan["level"]
    judged = (sign * scan["threshold"] > sign * chosen) & (scan["n"] >= _FEWEST_JUDGED)
    if BOUND not in level.dims or not study.lane_is_fitted or study.fit.kind.takes_at:
        return []
    # In rounded data several candidates leave the same peaks.
    distinct = np.unique(scan["n"].values, return_index=True)[1]
    level = level.isel({CANDIDATE: distinct[judged.values[distinct]]}).dropna(CANDIDATE)
    if not level.sizes[CANDIDATE]:
        return [
            Note(f"No stricter threshold leaves {_FEWEST_JUDGED} peaks, so there is no verdict.")
        ]
    middle, lower, upper = (level.sel({BOUND: b}).values for b in ("estimate", "lower", "upper"))
    own = float(estimate(study.lane_level))
    peaks, name = f"{_FEWEST_JUDGED} peaks or more", study.level_name + study.of_lane
    highest = study.quantity(middle.max())
    if middle.size == 1:
        told = f"Only one stricter threshold leaves {peaks}. There the {name} is {highest}."
    else:
        told = f"At {middle.size} stricter thresholds that leave {peaks}, the {name} runs from "
        told += f"{study.number(middle.min())} to {highest}."
    told += f" The reported {study.quantity(own)} lies"
    outside = np.count_nonzero((own < lower) | (own > upper))
    where = "there" if middle.size == 1 else f"at {outside or 'each'} of them"
    if outside:
        text = f"The answer depends on the threshold. {told} outside the interval {where}."
        return [Verdict(text, "doubt")]
    return [Verdict(f"{told} within the interval {where}.", "sound")]
