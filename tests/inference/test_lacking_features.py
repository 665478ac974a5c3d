"""An option for a feature that a fit or a method lacks is told that."""

import numpy as np
import pytest

import xr_extremes as xe


@pytest.fixture(scope="module")
def stations():
    return xe.synthetic.wind_stations(n=2, years=15)


@pytest.mark.parametrize("options", [{}, {"interval": "profile"}, {"replicates": 50}])
def test_a_fit_without_a_sample_has_no_intervals(stations, options):
    annual = stations.wind_speed.extremes.fit("exponential").extremes.annual_gev()
    for fit in (annual, xe.from_parameters("gumbel", mu=20, sigma=2)):
        with pytest.raises(ValueError, match="has no confidence intervals"):
            fit.extremes.return_level(50, ci=0.9, **options)
        with pytest.raises(ValueError, match="has no confidence intervals"):
            fit.extremes.parameter_intervals(**options)
        with pytest.raises(ValueError, match="has no confidence intervals"):
            fit.extremes.return_period(25, ci=0.9, **options)


def test_a_lacking_trend_or_bootstrap_is_named(stations):
    wind = stations.wind_speed.extremes
    with pytest.raises(ValueError, match="this fit has no trend"):
        wind.fit("gumbel").extremes.return_level(50, at=2000)
    with pytest.raises(ValueError, match="does not evaluate a trend"):
        wind.fit(at=2000)
    with pytest.raises(ValueError, match="no bootstrap for this fit"):
        wind.return_level(50, ci=0.9, trend="linear", at=2000, replicates=50)


def test_lost_levels_of_a_block_fit_are_not_blamed_on_peaks():
    fit = xe.from_parameters("gumbel", mu=20, sigma=2)
    with pytest.warns(xe.ExtremesWarning, match="the parameters give none"):
        assert np.isnan(fit.assign(rate=-fit.rate).extremes.return_level(50))


def test_the_line_through_combined_logarithms_has_no_units(stations):
    options = {"direction": stations.wind_direction, "sectors": 2, "extremal_index": 1}
    with pytest.warns(xe.ExtremesWarning):
        fit = stations.wind_speed.extremes.fit("log-gw", fraction=0.002, **options)
    combined = fit.extremes.combine_sectors()
    assert combined.mu.units == combined.sigma.units == "1"
