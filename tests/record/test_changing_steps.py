"""Steps that change, and gaps that stay gaps: hard case S3, and its kind."""

import numpy as np
import pytest
import xarray as xr
from builders import daily_noise, series
from hypothesis import given
from hypothesis import strategies as st

import xr_extremes as xe
from xr_extremes.sampling.engine import tiles


@pytest.fixture(scope="module")
def hourly():
    return xe.synthetic.wind_stations(n=2, years=20).wind_speed.transpose("time", ...)


def coarse_at_first(record, hours=3, years=12):
    early = record.time.dt.year < record.time.dt.year[0] + years
    return (~early | (record.time.dt.hour % hours == 0)).values


LAYOUTS = {
    "NaN": lambda record, kept: (record.where(record.time.copy(data=kept)), {}),
    "absent": lambda record, kept: (record[kept], {}),
    "absent, with step": lambda record, kept: (record[kept], {"step": "1h"}),
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("hours", [2, 3, 24])
def test_case_s3_a_step_that_changes(hourly, layout, hours):
    kept = coarse_at_first(hourly, hours)
    record, options = LAYOUTS[layout](hourly, kept)
    with pytest.warns(xe.RecordWarning, match=f"{'1D' if hours == 24 else hours}.*peaks lower"):
        np.testing.assert_allclose(record.extremes.peaks(**options).years, 20, atol=0.01)
    with pytest.warns(xe.RecordWarning, match="peaks lower"):
        maxima = record.extremes.block_maxima(**options).value
    np.testing.assert_array_equal(maxima.T, hourly[kept].groupby("time.year").max())


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.filterwarnings("ignore:The time step of")
def test_a_real_gap_stays_a_gap(hourly, layout):
    time = hourly.indexes["time"]
    gap = (time.year == time.year[0] + 3) & (time.month > 6) | (time.year == time.year[0] + 15)
    lost = np.random.default_rng(0).random(time.size) < 0.1
    record, options = LAYOUTS[layout](hourly, coarse_at_first(hourly) & ~gap & ~lost)
    np.testing.assert_allclose(record.extremes.peaks(**options).years, 0.9 * 18.5, atol=0.06)


@pytest.mark.parametrize("share", [0.3, 0.5, 0.67])
@pytest.mark.parametrize("drop", [False, True])
@pytest.mark.filterwarnings("ignore:Some cells of .* have no year")
def test_gaps_at_random_are_no_step(hourly, share, drop):
    kept = hourly.time.copy(data=np.random.default_rng(0).random(len(hourly)) > share)
    sample = hourly.where(kept, drop=drop).extremes.peaks()
    np.testing.assert_allclose(sample.years, 20 * float(kept.mean()), atol=0.01)


@given(
    chunk=st.sampled_from([None, 100, 744, 1001]),
    change=st.integers(0, 17_544),
    hours=st.sampled_from([2, 3, 6]),
    order=st.sampled_from("CF"),
)
@pytest.mark.filterwarnings("ignore:The time step of")
def test_each_cell_has_its_own_step_under_any_chunking(chunk, change, hours, order):
    values = np.asarray(np.random.default_rng(0).random((17_544, 4)), order=order)
    row = np.arange(len(values))
    values[(row < change) & (row % hours > 0), 0] = np.nan
    values[row < change, 1] = values[:, 2] = np.nan
    record = series(values)
    sample = record.extremes.block_maxima()
    # Only the month of the change can be misjudged.
    np.testing.assert_allclose(
        sample.coverage.sum("block"), [2, 2 - change / 8772, 0, 2], atol=0.05
    )
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(tiles, "_TILE_VALUES", 2000)
        cut = (record.chunk(time=chunk) if chunk else record).extremes.block_maxima()
        xr.testing.assert_allclose(cut.compute(scheduler="sync"), sample, atol=1e-6)


@pytest.mark.parametrize("hours", [[8, 14, 19], [6, 12, 18], [0, 3, *range(6, 19), 21]])
def test_readings_at_fixed_hours(hourly, hours):
    kept = coarse_at_first(hourly, 24) & (hourly.time.dt.year > hourly.time.dt.year[0] + 11)
    kept |= hourly.time.dt.hour.isin(hours)
    with pytest.warns(xe.RecordWarning, match="peaks lower"):
        np.testing.assert_allclose(hourly.where(kept).extremes.peaks().years, 20, atol=0.02)


@pytest.mark.filterwarnings("ignore:The time step of")
def test_daily_stations_that_are_read_at_different_hours():
    one = daily_noise()[:, 0]
    later = one.assign_coords(time=one.time + np.timedelta64(8, "h"))
    found = xr.concat([one, later], "site", join="outer").extremes.return_level(50)
    np.testing.assert_allclose(found, float(one.extremes.return_level(50)))


def test_a_weekly_record_that_turns_daily():
    record = daily_noise(20)[np.r_[0:3653:7, 3653:7305]]
    with pytest.warns(xe.RecordWarning, match="7D, not 1D"):
        sample = record.extremes.peaks()
    np.testing.assert_allclose(sample.years, 20, atol=0.1)
    assert sample.attrs["record"] == "a step that changes, from 1D to 7D"
