"""Whether the model describes its sample."""

from xr_extremes.inference.kinds.kind import Use
from xr_extremes.plot import fits
from xr_extremes.report.blocks import Block, Note
from xr_extremes.report.pictures import picture
from xr_extremes.report.sections.outcomes import SIGNIFICANT, Test, outcome
from xr_extremes.report.study import Study
from xr_extremes.report.wording import p_value
from xr_extremes.summary.misfit import misfit_pvalues
from xr_extremes.summary.review import MISFIT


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
    plain, allowing = misfit_pvalues(fit)
    # The plain test is the one that a reader can repeat, so it stands unless rounding decides.
    by_rounding = bool(((plain < SIGNIFICANT) & (allowing > plain)).any())
    test = Test(
        "Anderson-Darling test" + " with an allowance for rounding" * by_rounding,
        passed="The sample gives no reason to reject the model",
        failed="The model does not describe the sample well",
        replaces=MISFIT,
    )
    if not by_rounding:
        return outcome(study, test, plain)
    told = (
        f"The values are rounded, and the test counts ties as misfit: anderson_darling gives "
        f"{'at the lowest ' * (plain.size > 1)}{p_value(float(plain.min()))}. For the verdict, "
        f"tied values were spread evenly over their rounding step."
    )
    return [*outcome(study, test, allowing), Note(told)]
