"""Cells that were observed too little for a fit, whatever their values are."""

from xr_extremes.inference.estimation import Estimates
from xr_extremes.inference.samples import Maxima, Sample
from xr_extremes.kernels import status
from xr_extremes.record.calendar_blocks import WHOLE_YEAR, covered
from xr_extremes.record.time_axis import UNDATED
from xr_extremes.warning import FitWarning, warn


def fail_short_records(sample: Sample, found: Estimates) -> None:
    """Less than a year has not seen all seasons, so its rate says little of a year's."""
    if sample.settings.calendar == UNDATED:  # such a record is taken to have no seasons
        return
    # A stated length that is NaN counts as too short.
    short = ~covered(sample.observed_years(found.n), WHOLE_YEAR) & (found.n > 0)
    found.fail(short, status.TOO_SHORT)


def warn_of_low_coverage(sample: Sample, found: Estimates, fewest: int) -> None:
    """Say so if a cell has too few maxima only because its blocks are not covered well enough."""
    if not isinstance(sample, Maxima) or not (few := found.status == status.TOO_FEW_VALUES).any():
        return
    coverage, least = sample.coverage[few], sample.settings.min_coverage
    begun, kept = (coverage > 0).sum(axis=1), covered(coverage, least).sum(axis=1)
    if ((begun >= fewest) & (kept < fewest)).any():
        warn(
            FitWarning,
            f"Some cells of {sample.settings.subject} have too few maxima because their blocks are "
            f"covered less than min_coverage={least:g}. If they hold one season, name it with "
            f"months=. If low values were left out, state the length of the record with years=. "
            f"For real gaps a lower min_coverage= gives a fit, but one that is too low by the "
            f"storms that were missed; peaks (dist='gpd') allow for those.",
        )
