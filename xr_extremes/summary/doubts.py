"""All that is doubtful about a fit, as plain sentences. None is raised as a warning."""

from collections.abc import Collection, Iterable, Iterator
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

from xr_extremes.cells import Arrays
from xr_extremes.inference.arguments import Numbers
from xr_extremes.inference.batch import Batch
from xr_extremes.inference.climates import At
from xr_extremes.inference.clusters import warn_of_clusters
from xr_extremes.inference.doubts.sample import watch_sample
from xr_extremes.inference.doubts.threshold_gap import warn_of_threshold_gap
from xr_extremes.inference.fitted import Fitted
from xr_extremes.inference.integrity import with_checked_sample
from xr_extremes.inference.kept_warnings import is_of_many, kept_warnings
from xr_extremes.inference.kinds.kind import Kind, Use
from xr_extremes.inference.rounding import warn_if_coarse
from xr_extremes.inference.samples import TopValues
from xr_extremes.kernels import status
from xr_extremes.schema import PERIOD
from xr_extremes.summary import review
from xr_extremes.summary.cells import count_sites, listening, parts_of, read, which
from xr_extremes.summary.levels import PERIODS, levels
from xr_extremes.summary.statuses import codes_of

_KEEPING_FORMAT = 2
_NOTHING_KEPT = (
    "This fit was saved in format 1, which kept no warnings about the record. Fit the record "
    "again to see whether there are any."
)
_ELSEWHERE = "This may be about another site: fit this one alone to find out."
_OUTCOMES = {
    status.FALLBACK_USED: (
        "The likelihood has no maximum{where}, so the fallback method made the fit. That often "
        "means a short or odd sample."
    ),
    status.FROM_NEIGHBOURS: (
        "The data gave no fit of their own{where}, so the spread or shape comes from other sites. "
        "The levels can be far off if those are unlike it."
    ),
}


def _of_status(fit: Fitted) -> Iterator[str]:
    codes = codes_of(fit)
    found = set(np.unique(codes.values).tolist())
    # Beside cells with data, those without are the sea of a land map, or an unvisited sector.
    for code in sorted(found - {status.OK} - ({status.NO_DATA} if len(found) > 1 else set())):
        failed = "There is no fit{where}. The cause: " + status.MEANINGS[code][1] + "."
        yield _OUTCOMES.get(code, failed).format(where=which(fit, codes == code))


def _check_cells(kind: Kind, batch: Batch) -> Arrays:
    settings, sample = kind.settings, batch.sample
    free_shape = kind.model.shape in kind.estimated()
    if isinstance(sample, TopValues):
        n = np.where(batch["status"] == status.OK, batch["n"], np.nan)
        warn_of_clusters(sample, n, free_shape=free_shape)
    if settings.method == "pwm" and free_shape:
        warn_if_coarse(sample)
    if settings.threshold_rule == "given":
        warn_of_threshold_gap(batch.peaks)
    return {"checked": np.zeros(len(sample.value), bool)}


def _repeated_warnings(fit: Fitted) -> list[str]:
    """Those of fitting, for the cells at hand. A lazy or an old fit has not kept them."""
    with listening() as heard:
        sample = with_checked_sample(fit.dataset)
        if "time" in sample:  # which the parts of a fit lack, with the dates of their blocks
            watch_sample(sample, fit.settings.covariate or None)
        if Use.REFIT not in fit.kind.refusals:
            check = partial(_check_cells, fit.kind)
            fit.map(check, fit.inputs(), {"checked": ({}, bool)})["checked"].compute()
    return [str(warning) for warning in heard]


def _of_fit(fit: Fitted, periods: np.ndarray, skipped: Collection[str] = ()) -> Iterator[str]:
    yield from review.implausible_shape(fit)
    yield from review.extrapolated(fit)
    if fit.has_sample:
        try:
            yield from _repeated_warnings(fit)
            yield from review.short_record(fit, periods)
            yield from review.failed_tests(fit, skipped)
        except ValueError as refusal:
            yield f"The sample could not be checked. {refusal}"
    for name, part in parts_of(fit).items():
        outcomes = _of_status(part) if (codes_of(part) != codes_of(fit)).any() else ()
        yield from (f"In the part {name!r}: {one}" for one in (*outcomes, *_of_fit(part, periods)))


def doubts_of(
    fit: xr.Dataset, table: pd.DataFrame, more: Iterable[str] = (), skipped: Collection[str] = ()
) -> list[str]:
    """`doubts`, for a `table` of `levels`, with `more` warnings and without the `skipped` tests."""
    fitted = read(fit)
    with listening() as heard:
        derived = [*_of_status(fitted), *table.attrs["warnings"], *more]
        derived += _of_fit(fitted, table[PERIOD].to_numpy(float), skipped)
        derived += review.wide_intervals(fitted, table)
    derived = [" ".join(text.split()) for text in (*derived, *map(str, heard))]
    # What holds for these very cells need not be said again of all that were fitted.
    kept = [line for line in kept_warnings(fitted.dataset) if not line.endswith(tuple(derived))]
    if count_sites(fitted) == 1:
        kept = [f"{line} {_ELSEWHERE}" if is_of_many(line) else line for line in kept]
    if fitted.dataset.attrs["format_version"] < _KEEPING_FORMAT:
        kept.append(_NOTHING_KEPT)
    return list(dict.fromkeys([*kept, *derived]))


def nothing_found(fit: xr.Dataset) -> str:
    """What to say if there are no doubts, with what the checks could not see."""
    fitted = read(fit)
    if not any(one.has_sample for one in (fitted, *parts_of(fitted).values())):
        return (
            "The checks found nothing, but few apply, as this fit does not hold the observed "
            "extremes. Check the fits or the source that it comes from."
        )
    told = "The checks found nothing."
    if count_sites(fitted) > review.MOST_TESTED:
        told += f" The tests took at most {review.MOST_TESTED} of the sites."
    return (
        f"{told} If you computed this fit with dask or joined it from pieces, also read the "
        f"warnings that you got then."
    )


def doubts(
    fit: xr.Dataset, periods: Numbers = PERIODS, ci: float | None = 0.95, *, at: At | None = None
) -> list[str]:
    """The warnings that the fit has kept, and all that is doubtful about it and these levels."""
    fit = read(fit).dataset
    return doubts_of(fit, levels(fit, periods, ci, at=at))
