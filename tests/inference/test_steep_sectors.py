"""A stormy sector whose steep line governs the combined level."""

import pytest
import xarray as xr

import xr_extremes as xe
from studies import doubts


@pytest.mark.parametrize("site", [2, 3])
def test_merra_sites_that_are_two_fifths_too_high_are_told_of_a_power(shared, site):
    ds = xr.load_dataset(shared / "data/stations/merra2_hourly.nc").isel(station=site)
    fit = ds.wind_speed.extremes.fit("gumbel", direction=ds.wind_direction)
    with pytest.warns(xe.TailWarning, match="steep sector.*power=2"):
        fit.extremes.combine_sectors()


def test_a_power_makes_it_rare_and_dask_hears_it():
    sample = doubts.in_margin(doubts.by_sector(20), "weibull")

    def combine(fit):
        return fit.extremes.combine_sectors().sigma

    assert doubts.says(doubts.STEEP, lambda: combine(sample.chunk(record=5).extremes.fit("gumbel")))
    cured = sample.extremes.fit("gumbel", power=2)
    assert doubts.share(doubts.STEEP, [cured, *doubts.each(cured)], combine) <= 0.05
