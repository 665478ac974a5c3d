"""Doubts: warnings are kept, faults are found, and sound data stay quiet."""

from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from advice.records import ANNUAL, DAILY, RISING
from scipy import stats

import xr_extremes as xe
from xr_extremes.summary.doubts import doubts

PAIR = xr.concat([DAILY, DAILY + 1], "station").assign_coords(station=["a", "b"])
CODED = PAIR.where((PAIR.station == "a") | (PAIR.time.dt.dayofyear != 9), -9999)


def said(fit, words, **options):
    return [doubt for doubt in doubts(fit, **options) if words in doubt]


@pytest.fixture(scope="module")
def warned():
    with pytest.warns(xe.ExtremesWarning, match="-9999"):
        return CODED.extremes.fit("gumbel")


def test_sound_data_are_quiet_and_keep_nothing():
    fit = PAIR.extremes.fit("gumbel")
    assert "extremes_warnings" not in fit.attrs
    assert doubts(fit) == []


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
def test_a_warning_survives_files_and_selection(warned, tmp_path):
    warned.to_netcdf(tmp_path / "fit.nc")
    warned.drop_vars("station").to_zarr(tmp_path / "fit.zarr")
    for fit in (xr.load_dataset(tmp_path / "fit.nc"), xr.open_zarr(tmp_path / "fit.zarr")):
        (doubt,) = said(fit.isel(station=1), "-9999")
        assert doubt.startswith("When all 2 sites were sampled")


def test_the_saved_fixture_has_its_warning():
    fit = xr.load_dataset(Path(__file__).parent / "fixtures/format_2_warned.nc")
    np.testing.assert_allclose(fit.extremes.return_level(100), fit.attrs["expected"], 1e-8)
    assert said(fit, "-9999")


@pytest.mark.filterwarnings("ignore::xr_extremes.ExtremesWarning")
def test_later_steps_hand_it_on_even_if_it_was_ignored(warned):
    assert CODED.extremes.block_maxima().extremes.fit("gumbel").identical(warned)
    clean = PAIR.extremes.fit("gumbel")
    assert said(xe.combine_fits({"one": clean, "two": warned}), "-9999")
    assert said(CODED.extremes.fit("exponential").extremes.annual_gev(), "-9999")
    assert "extremes_warnings" not in clean.attrs


def test_it_plays_no_part_in_joining(warned):
    joined = xr.concat([warned.isel(station=[1]), PAIR[:1].extremes.fit("gumbel")], "station")
    np.testing.assert_allclose(
        joined.extremes.return_level(50), warned.extremes.return_level(50)[::-1]
    )


def test_a_lazy_fit_shows_what_computing_it_warns_of():
    assert said(CODED.chunk(station=1).extremes.fit("gumbel"), "-9999")


def test_a_failure_is_shown_for_its_own_site_only():
    with pytest.warns(xe.ExtremesWarning, match="all values equal"):
        fit = xr.concat([ANNUAL, 0 * ANNUAL + 5], "station").extremes.fit("gumbel")
    assert said(fit, "no fit at 1 of 2 sites (station 1). The cause: all values equal")
    assert doubts(fit.isel(station=0)) == []


def _like_annual(values):
    return ANNUAL.copy(data=np.random.default_rng(0).permutation(values))


CHANCES = (np.arange(ANNUAL.size) + 0.5) / ANNUAL.size
HEAVY = _like_annual(stats.genextreme.ppf(CHANCES, -0.8, 20, 2))


@pytest.mark.parametrize(
    ("record", "options", "words"),
    [
        (ANNUAL[:8], {}, "record is short"),
        (ANNUAL[:20], {}, "far beyond the record"),
        (RISING, {}, "significant trend"),
        (DAILY + np.linspace(0, 8, DAILY.size), {"dist": "exponential"}, "significant trend"),
        (HEAVY, {"dist": "gev"}, "shape is implausible"),
        (HEAVY, {"dist": "gev"}, "very wide"),
        (HEAVY, {}, "fits the sample poorly"),
        (ANNUAL.where(ANNUAL.max() > ANNUAL, 70), {}, "all but impossible"),
        (-ANNUAL.where(ANNUAL.max() > ANNUAL, 70), {"minima": True}, "all but impossible"),
    ],
)
@pytest.mark.filterwarnings("ignore::xr_extremes.ExtremesWarning")
def test_what_a_reviewer_would_ask(record, options, words):
    assert said(record.extremes.fit(**{"dist": "gumbel"} | options), words)


def test_a_fitted_trend_is_no_doubt():
    assert doubts(RISING.extremes.fit("gumbel", trend="linear")) == []
