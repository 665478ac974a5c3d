"""Lists of storms, and a stated length: hard case S2, and its kind."""

import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from builders import daily_noise
from dated_builders import dated, exponential_level, floods, span
from hypothesis import given
from hypothesis import strategies as st

import xr_extremes as xe


@given(count=st.sampled_from([2, 3, 4, 6, 12, 44, 300]), seed=st.integers(0, 10**6))
def test_case_s2_a_list_of_storms(count, seed):
    storms = floods(count, seed)
    stated = storms.extremes.peaks(10, years=40)
    assert (stated.years, stated.rate) == (40, count / 40)
    assert stated.attrs["record"] == "a list of events"
    with pytest.warns(xe.RecordWarning, match="years=") as caught:
        assumed = storms.extremes.peaks(10)
    assert assumed.years == pytest.approx(span(storms), abs=0.01)
    assert "step=" not in str(caught[0].message)


@pytest.mark.parametrize("lazy", [False, True])
def test_years_by_site(lazy, no_compute):
    sites = [floods(44), floods(60, 1, "2000", 20)]
    joined = xr.concat(sites, pd.Index(["a", "b"], name="site"), join="outer")
    joined = joined.chunk(time=10, site=1) if lazy else joined
    years = xr.DataArray([20, 40], {"site": ["b", "a"]})
    with no_compute():
        fit = joined.extremes.fit("exponential", threshold=10, years=years)
        levels = fit.extremes.return_level(100, ci=0.9, interval="bootstrap")
    expected = [exponential_level(sites[0], 40), exponential_level(sites[1], 20)]
    np.testing.assert_allclose(levels.sel(bound="estimate"), expected)
    assert (levels.sel(bound="lower") < expected).all()
    np.testing.assert_allclose(joined.extremes.peaks(rate=0.5, years=years).rate, 0.5)
    with pytest.warns(xe.RecordWarning, match="list of events"):
        spans = joined.extremes.peaks(10).years.values
    np.testing.assert_allclose(spans, [span(site) for site in sites], atol=0.01)


@pytest.mark.parametrize("drop", [False, True])
@pytest.mark.parametrize("options", [{"dist": "gumbel"}, {"dist": "gpd", "rate": 2}])
def test_a_record_without_its_low_values(drop, options):
    whole = daily_noise(20)[:, 0]
    high = whole.where(whole > 13, drop=drop)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        with pytest.raises((ValueError, xe.ExtremesWarning), match="years=|min_coverage"):
            high.extremes.return_level(100, **options)
    found = high.extremes.return_level(100, years=20, **options)
    assert found == pytest.approx(whole.extremes.return_level(100, **options))


def test_rain_without_its_dry_hours(shared):
    table = pd.read_csv(shared / "data/series/potsdam_hourly_rain.csv", index_col=0)
    wet = dated(table.iloc[:, 0], pd.to_datetime(table.index).tz_localize(None))
    whole = wet.reindex(time=pd.date_range("1996", "2017-12-31T23", freq="h"), fill_value=0)
    for dist in ("gev", "gpd"):
        found = wet.extremes.return_level(100, dist=dist, years=22)
        np.testing.assert_allclose(found, whole.extremes.return_level(100, dist=dist), 0.01)


def test_maxima_of_a_list_with_calm_years():
    storms = floods(44)
    with pytest.warns(xe.RecordWarning, match="If they were calm.*dist='gpd'"):
        storms.extremes.fit("gumbel")
    with pytest.raises(ValueError, match="fewer than years= gives.*dist='gpd'"):
        storms.extremes.fit("gumbel", years=40)


def test_a_stated_length_that_cannot_be():
    with pytest.warns(xe.RecordWarning, match="less than the time"):
        floods(44).extremes.peaks(10, years=4)
    for years in (0, -3, "40", np.inf):
        with pytest.raises(ValueError, match="years="):
            floods(44).extremes.peaks(10, years=years)


def test_years_with_sectors_seasons_and_members():
    winter = floods(300)
    winter = winter[winter.time.dt.month.isin([11, 12, 1, 2])]
    with pytest.warns(xe.RecordWarning, match="list of events"):
        assert winter.extremes.peaks(10).years == pytest.approx(span(winter), abs=0.01)
    direction = winter.time.dt.day * 11.0
    sample = winter.extremes.peaks(10, years=40, direction=direction, sectors=3)
    assert sample.rate.sum() == pytest.approx(winter.size / 40)
    members = xr.concat([winter, winter + 1], "member")
    assert members.extremes.peaks(10, years=40, pool="member").years == 80
    by_member = xr.DataArray([40, 45], dims="member")
    assert members.extremes.peaks(10, years=by_member, pool="member").years == 85


def test_historic_floods_before_a_record():
    record = daily_noise(20)[:, 0]
    old = dated([30, 29, 31, 33], ["1926-01-03", "1953-02-01", "1962-02-16", "1976-01-03"])
    with pytest.warns(xe.RecordWarning, match="historic floods.*Select the years"):
        xr.concat([old, record], "time").extremes.peaks()
