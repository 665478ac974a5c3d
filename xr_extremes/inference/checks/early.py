"""Refuse options of scans and tests before the record is read, which can take hours."""

from collections.abc import Sequence
from numbers import Real

import numpy as np

from xr_extremes.errors import choose
from xr_extremes.inference.arguments import Numbers, read_periods
from xr_extremes.inference.checks.candidates import RULES
from xr_extremes.inference.fit_options import Power, model_settings
from xr_extremes.inference.levels import check_level_options
from xr_extremes.models.table import MODELS
from xr_extremes.record import durations

MOST_LENGTHS = 200


def check_length_scan(period: float, lengths: Numbers | None) -> None:
    """Refuse what no record is long enough to answer."""
    if read_periods(period).ndim:
        raise ValueError("The record-length scan takes one period.")
    listed = np.ravel(lengths) if isinstance(lengths, Sequence | np.ndarray | Real) else ()
    odd = any(isinstance(one, Real) and (one < 1 or one % 1) for one in listed)
    if odd or (lengths is not None and np.size(lengths) > MOST_LENGTHS):
        raise ValueError(f"lengths= must list up to {MOST_LENGTHS} whole numbers of years, from 1.")


def check_levels(periods: Numbers, ci: float | None = None) -> None:
    """Refuse the periods or the confidence level of a scan."""
    check_level_options(periods, ci, None, 0, None)


def check_peak_scan(
    dist: str, method: str | None, power: Power | None, periods: Numbers, ci: float | None
) -> None:
    """Refuse the model or the levels of a scan over thresholds or separations."""
    choose("dist", dist, ["gpd", "exponential"])
    model = next(row for row in MODELS if row.name == dist and row.sampling == "peaks")
    model_settings(model, method, None, power, None)
    check_levels(periods, ci)


def read_rules(rules: str | Sequence[str] | None) -> list[str]:
    """The names of the threshold rules that a scan is to mark."""
    listed = () if rules is None else rules if isinstance(rules, list | tuple) else [rules]
    return list(dict.fromkeys(choose("rules", rule, RULES) for rule in listed))


def check_storms(separation: durations.Duration, pick: str) -> None:
    """Refuse how the record check is to tell storms apart, or to pick their cells."""
    durations.seconds("storm_separation", separation)
    choose("pick", pick, ["random", "highest"])
