"""Choosing a tail model for return periods far beyond the record."""

from xr_extremes.tails.comparison import compare_tails
from xr_extremes.tails.plausible import plausible_level, plausible_tail
from xr_extremes.tails.subsamples import split_record, transformed_maxima

__all__ = [
    "compare_tails",
    "plausible_level",
    "plausible_tail",
    "split_record",
    "transformed_maxima",
]
