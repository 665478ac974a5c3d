"""Whether the model describes its sample."""

import numpy as np

from xr_extremes.inference.checks.goodness import distance_test
from xr_extremes.inference.kinds.kind import Use
from xr_extremes.plot import fits
from xr_extremes.report.blocks import Block, Note
from xr_extremes.report.pictures import picture
from xr_extremes.report.sections.outcomes import Test, outcome
from xr_extremes.report.study import Study

# Ties are worth a word once the sample has no more than this share of distinct values.
_TIED = 0.7


def why_no_diagnostics(study: Study) -> str:
    """What keeps the curve from being set beside its sample."""
    if Use.COMPARE in study.fit.kind.refusals:
        return (
            f"This fit ({study.fit.kind.label(None).removeprefix(', ')}) is not one fixed "
            f"distribution of its sample. To check the model, report the plain fit that it is "
            f"built on."
        )
    return "" if study.lane_is_fitted else "There is no fit to check."


def diagnostics(study: Study) -> list[Block]:
    """Three pictures, and the Anderson-Darling test."""
    drawn = picture(
        lambda figure: fits.diagnostics(study.lane.dataset, figure.subplots(1, 3)),
        2.6,
        "The sample against the fitted model: quantiles, probabilities and density",
        f"The sample against the model{study.of_lane}. If the model is right, the dots follow the "
        f"straight lines, and the curve follows the bars. The most extreme few always scatter.",
    )
    return [drawn, *_test(study)]


def _test(study: Study) -> list[Block]:
    fit = study.fit
    if Use.REFIT in fit.kind.refusals:
        return [Note("There is no test of fit, as the parameters rest on more than this sample.")]
    if fit.model.annual_parameters or fit.settings.sampling == "top":
        return [Note("There is no test of fit: it needs a model of block maxima or storm peaks.")]
    test = Test(
        "Anderson-Darling test",
        passed="The sample gives no reason to reject the model",
        failed="The model does not describe the sample well",
    )
    blocks = outcome(study, test, distance_test(fit, "ad")["pvalue"])
    values = study.lane.dataset["value"].values
    values = values[~np.isnan(values)]
    if (distinct := np.unique(values).size) <= _TIED * values.size:
        told = f"The {values.size:,} values have only {distinct:,} distinct sizes. The test counts "
        blocks.append(Note(f"{told}such ties as misfit, so rounding alone can make it fail."))
    return blocks
