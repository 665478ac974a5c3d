"""Whether the extremes have changed over the record."""

import numpy as np

from xr_extremes.inference.checks.comparison import likelihood_ratio
from xr_extremes.inference.checks.mann_kendall import mann_kendall
from xr_extremes.inference.fit import fit as fit_model
from xr_extremes.inference.fitted import Fitted
from xr_extremes.inference.kinds.kind import Use
from xr_extremes.record.stamps import block_start_years
from xr_extremes.record.time_axis import UNDATED
from xr_extremes.report.blocks import Block, Note, Text, Verdict
from xr_extremes.report.sections.outcomes import SIGNIFICANT, Test, outcome
from xr_extremes.report.study import Study
from xr_extremes.report.wording import p_value
from xr_extremes.schema import BLOCK
from xr_extremes.summary.review import FEWEST_YEARS, TREND

_STEADY = (
    "The levels assume that the climate of the extremes is steady. A trend may be real, or come "
    "from a new instrument or new surroundings. A short record can hide one."
)
_PASSED = "No trend stands out from chance"
_FAILED = "The extremes have a trend that this fit leaves out"


def why_no_trend(study: Study) -> str:
    """What keeps a trend from being tested."""
    if study.fit.kind.takes_at:
        return ""
    if study.fit.settings.sampling == "top":
        return (
            "The top values repeat each storm, so no test applies. Call mann_kendall on the record."
        )
    if study.fit.settings.calendar == UNDATED:
        return "The values have no dates, so there is no test."
    steps = np.diff(block_start_years(study.fit.dataset[BLOCK].values))
    if (steps <= 0).any():
        return "The sample pools several series of the same years. Test each for a trend by itself."
    if study.fit.settings.sampling == "blocks" and (steps < 0.99).any():
        return "Blocks under a year hold the seasons. Call mann_kendall on the record, for years."
    if int((study.fit.dataset["coverage"] > 0).sum()) < FEWEST_YEARS:
        return f"Under {FEWEST_YEARS} years of data say nothing of a trend."
    return ""


def trend(study: Study) -> list[Block]:
    """The test that suits the fit and its sample."""
    if study.fit.kind.takes_at:
        return _of_fitted_trend(study)
    if study.fit.settings.sampling == "blocks":
        return [Text(_STEADY), *_of_maxima(study)]
    return [Text(_STEADY), *_of_peaks(study)]


def _of_maxima(study: Study) -> list[Block]:
    found, detail = mann_kendall(study.fit.dataset, "max", {}), ""
    if found["sen_slope"].size == 1:
        slope = study.quantity(10 * found["sen_slope"].item())
        detail = f" The median slope (Sen's) is {slope} a decade."
    test = Test("Mann-Kendall test", _PASSED, _FAILED, TREND)
    return outcome(study, test, found["pvalue"], detail)


def _of_peaks(study: Study) -> list[Block]:
    """Peaks change in number as well as in height, and a Poisson process sees both."""
    dist = "exponential" if study.fit.settings.dist in ("exponential", "gumbel") else "gpd"
    data = study.fit.dataset
    power = data.get("power")
    steady, moving = (
        Fitted.of(fit_model(data, dist, power=power, trend=one)) for one in (None, "linear")
    )
    name = "likelihood ratio test of a linear trend in the peaks"
    # The summary tests each year's highest peak, and may find that in other sectors.
    test = Test(name, _PASSED, _FAILED, "" if study.lane_dims else TREND)
    told = (
        "This test weighs both the number and the height of the peaks. The p-value in the picture "
        "of the sample is about their height alone."
    )
    return [*outcome(study, test, likelihood_ratio(steady, moving)["pvalue"]), Note(told)]


def _of_fitted_trend(study: Study) -> list[Block]:
    lane, settings = study.lane, study.fit.settings
    told = Text(
        f"This fit lets the extremes change with {settings.covariate or 'time'}, so its levels "
        f"hold for one climate only. The picture of the sample shows how the level moves."
    )
    if Use.LIKELIHOOD in lane.kind.refusals:
        return [told, Note("The trend is shared with other sites, so one site cannot test it.")]
    if not study.lane_is_fitted:
        return [told, Note("There is no fit whose trend could be tested.")]
    shape = float(lane.dataset[lane.model.shape]) if settings.fixed_shape else None
    chance = float(likelihood_ratio(study.refit(settings.dist, shape=shape), lane)["pvalue"])
    how = f"(likelihood ratio test against the fit without it, {p_value(chance)})"
    if np.isnan(chance):
        return [told, Note("The fit without a trend failed, so there is no test.")]
    if chance < SIGNIFICANT:
        return [told, Verdict(f"The data support the trend{study.of_lane} {how}.", "sound")]
    return [told, Verdict(f"The fitted trend{study.of_lane} may be chance {how}.", "doubt")]
