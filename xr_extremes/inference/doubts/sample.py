"""The checks that a sample gets before it is fitted."""

import xarray as xr

from xr_extremes.inference.doubts.members import watch_members
from xr_extremes.inference.doubts.seasons import watch_seasons
from xr_extremes.schema import sample_settings


def watch_sample(sample: xr.Dataset, covariate: object) -> xr.Dataset:
    """The sample, with a warning if its values are not independent draws of one distribution."""
    settings, value = sample_settings(sample), sample.variables["value"]
    carrier = watch_members(value, sample, settings)
    # A covariate may account for the seasons, so its fit checks what is left of them.
    if covariate is None:
        carrier = watch_seasons(carrier, value, sample, settings)
    return sample if carrier is value else sample.assign(value=carrier)
