"""The sections of a report, in their order, and the doubts that they raise."""

from collections.abc import Callable
from dataclasses import dataclass

from xr_extremes.report.blocks import Block, Items, Note, Section, Text, Verdict
from xr_extremes.report.sections import (
    answer,
    curves,
    diagnostics,
    method,
    rivals,
    sample,
    sites,
    threshold,
    trend,
)
from xr_extremes.report.study import Study
from xr_extremes.schema import SECTOR
from xr_extremes.summary.doubts import doubts_of, nothing_found
from xr_extremes.warning import quietly

# Why a section does not apply; empty if it does.
Reason = Callable[[Study], str]


@dataclass(frozen=True)
class Part:
    """How to make a section. The first of its `reasons` that has a text takes its place."""

    key: str
    title: str
    build: Callable[[Study], list[Block]]
    reasons: tuple[Reason, ...] = ()

    def section(self, study: Study) -> Section:
        """Its blocks, or one line on why it has none."""
        why_not = next(filter(None, (reason(study) for reason in self.reasons)), "")
        return Section(self.key, self.title, [Note(why_not)] if why_not else self.build(study))


def _no_sample(study: Study) -> str:
    if study.fit.has_sample:
        return ""
    return "This fit has no sample of its own, as it comes from parameters or from other fits."


def _no_values(study: Study) -> str:
    return _no_sample(study) or (
        "" if study.lane.dataset["value"].count() else "The sample is empty."
    )


def _no_one_sample(study: Study) -> str:
    if SECTOR in study.fit.core and study.fit.has_sample:
        return "Each of the combined sectors has its own sample. Report the fit before combining."
    return _no_values(study)


_ANSWER = Part("answer", "The answer", answer.answer)
_METHOD = Part("method", "Data and model", method.method)
_AVAILABILITY = Part("availability", "Data availability", sample.availability, (_no_sample,))
_REPEAT = Part("repeat", "How to repeat this", method.repeat)

OF_ONE_SITE = (
    _ANSWER,
    Part("curves", "The levels in pictures", curves.curves, (curves.why_no_curve,)),
    _METHOD,
    _AVAILABILITY,
    Part("sample", "The sample", sample.sample, (_no_values,)),
    Part(
        "threshold",
        "The choice of threshold",
        threshold.threshold,
        (_no_one_sample, threshold.why_no_scan),
    ),
    Part("rivals", "Rival models", rivals.rivals, (_no_one_sample,)),
    Part(
        "diagnostics",
        "Diagnostics",
        diagnostics.diagnostics,
        (_no_one_sample, diagnostics.why_no_diagnostics),
    ),
    Part("trend", "Trend", trend.trend, (_no_one_sample, trend.why_no_trend)),
    _REPEAT,
)
OF_MANY_SITES = (
    _ANSWER,
    Part("maps", "Maps", sites.maps, (sites.why_no_maps,)),
    Part("statuses", "Status of the fits", sites.outcomes),
    Part("sites", "Levels by site", sites.levels_by_site, (sites.why_no_rows,)),
    _METHOD,
    Part(
        "availability", "Data availability", sample.availability, (_no_sample, sample.why_no_rows)
    ),
    _REPEAT,
)


def sections(study: Study) -> list[Section]:
    """The answer, the doubts, and then all that they rest on."""
    # The study has the warnings of the fit, which pictures would repeat for other periods.
    with quietly():
        parts = OF_ONE_SITE if study.sites == 1 else OF_MANY_SITES
        first, *others = (part.section(study) for part in parts)
    warnings = [*study.request.warnings, *study.warnings]
    raised = [
        (block, number)
        for number, section in enumerate(others, 3)
        for block in section.blocks
        if isinstance(block, Verdict) and block.tone == "doubt"
    ]
    replaced = {block.replaces for block, _ in raised}
    lines = doubts_of(study.fit.dataset, study.all_intervals(), warnings, replaced)
    lines += [f"{block.text} See section {number}." for block, number in raised]
    told = Text("Weigh each of these before you use or sign the levels.")
    doubts: list[Block] = (
        [told, Items(lines)] if lines else [Text(nothing_found(study.fit.dataset))]
    )
    if study.step > 1:
        doubts.append(Note(f"Intervals were checked for {study.thinning} only."))
    if study.sites == 1 and study.request.boundaries is not None:
        doubts.append(Note("The boundaries are not used, as a report of one site has no map."))
    return [first, Section("doubts", "Doubts and warnings", doubts), *others]
