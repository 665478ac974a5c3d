"""Samples and fits that were cut, masked or joined: the right answer, or a message."""

import numpy as np
import pytest
import xarray as xr
from builders import daily_noise, series

import xr_extremes as xe


def level(data, **options):
    return data.extremes.return_level(100, **options)


@pytest.fixture(scope="module")
def record():
    return daily_noise(years=30).assign_coords(cell=[0, 1, 2])


@pytest.fixture(scope="module")
def by_sector(record):
    bearing = series(np.random.default_rng(1).uniform(0, 360, record.shape), "D")
    return {"direction": bearing, "sectors": 4}


@pytest.fixture(params=["memory", "dask"])
def held(request):
    return lambda data: data.chunk() if request.param == "dask" else data


@pytest.mark.parametrize("sector", [90, [90, 180]])
def test_sectors_are_selected_before_they_are_combined(record, by_sector, sector):
    fit = record.extremes.fit("gumbel", **by_sector)
    with pytest.raises(ValueError, match="before you combine"):
        level(fit.extremes.combine_sectors().sel(sector=sector))
    two = fit.sel(sector=[90, 180])
    assert (level(two.extremes.combine_sectors()) > level(two).max("sector")).all()


@pytest.mark.parametrize("dist", ["gumbel", "exponential"])
@pytest.mark.parametrize("step", ["smooth_sectors", "combine_sectors"])
def test_a_mask_that_spreads_the_sample_changes_nothing(record, by_sector, held, dist, step):
    def bounds(fit):
        return level(getattr(fit.extremes, step)(), ci=0.9, replicates=100)

    fit = record.extremes.fit(dist, **by_sector)
    pieces = xr.concat([fit.isel(sector=[i]) for i in range(4)], "sector", data_vars="all")
    for spread in (fit.where(fit.status == 0), pieces):
        np.testing.assert_allclose(bounds(held(spread)), bounds(fit), 1e-12)


def test_a_peak_can_be_dropped_with_a_warning(record, held):
    peaks = record[:, 0].extremes.peaks(threshold=17)
    kept = held(peaks.where(peaks.value < peaks.value.max()))
    with pytest.warns(xe.ExtremesWarning, match="removed.*select on the record"):
        found = level(kept, dist="exponential").compute()
    rest = np.sort(peaks.value.values)[:-1]
    np.testing.assert_allclose(found, 17 + (rest - 17).mean() * np.log(100 * rest.size / 30))


def test_peaks_are_not_cut_or_joined_in_time(record, held):
    peaks = record.extremes.peaks(threshold=17)
    with pytest.raises(ValueError, match="Years were cut.*on the record"):
        level(held(peaks.isel(block=slice(10)))).compute()
    with pytest.raises(ValueError, match="more values than its years"):
        level(held(xr.concat([peaks, peaks], "event", data_vars="all"))).compute()
    other = record.extremes.peaks(threshold=18)
    with pytest.raises(ValueError, match="pieces differ"):
        level(held(xr.concat([peaks, other], "event", data_vars="all"))).compute()


def test_annual_maxima_are_cut_before_the_fit_only(record, held):
    sample = record.extremes.block_maxima().sel(block=slice("2010", None))
    np.testing.assert_array_equal(level(sample), level(record.sel(time=slice("2010", None))))
    with pytest.raises(ValueError, match="no longer the one"):
        level(held(record.extremes.fit().isel(block=slice(10))), ci=0.9).compute()


def test_monthly_maxima_of_one_month_do_not_pass_for_a_year(record, held):
    sample = record.extremes.block_maxima("MS")
    for drop in (True, False):
        with pytest.warns(xe.ExtremesWarning, match="same part of every year.*months="):
            level(held(sample.where(sample.block.dt.month == 1, drop=drop))).compute()


@pytest.mark.filterwarnings("ignore:The combined 10,000-year level")
def test_a_later_station_keeps_its_years_when_joined(record, by_sector, held):
    def fit(part):
        direction = by_sector["direction"].isel(cell=0)
        found = part.extremes.fit("exponential", direction=direction, sectors=4)
        return found.extremes.combine_sectors()

    early, late = fit(record[:, :1]), fit(record.sel(time=slice("2015", None))[:, 1:2])
    joined = xr.concat([early, late], "cell", data_vars="all", join="outer")
    options = {"ci": 0.9, "replicates": 100}
    np.testing.assert_allclose(level(held(joined), **options)[:, 1:], level(late, **options), 1e-10)


def test_unlike_fits_are_caught_however_they_are_joined(record, held):
    fits = record[:, :1].extremes.fit("gumbel"), record[:, 1:].extremes.fit("gumbel", minima=True)
    joined = xr.concat(fits, "cell", data_vars="minimal", coords="minimal", compat="override")
    with pytest.raises(ValueError, match="different settings"):
        level(held(joined)).compute()


@pytest.mark.parametrize("options", [{"minima": True}, {"power": 2}])
def test_a_shape_is_borrowed_from_a_like_fit_only(record, options):
    with pytest.raises(ValueError, match="another minima= or power="):
        record.extremes.fit(shape=record.extremes.fit(method="pwm", **options))


def test_levels_of_a_dataset_give_their_periods_back(record):
    ds = xr.Dataset({"a": record, "b": 2 * record})
    periods = ds.extremes.return_period(level(ds, dist="gumbel"), dist="gumbel")
    np.testing.assert_allclose(periods.to_dataarray(), 100)
