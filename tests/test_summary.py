"""`summary()`: its numbers are the library's own, for every kind of fit, and it prints whole."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from advice.records import ANNUAL
from scipy import stats

import xr_extremes as xe
from xr_extremes.summary import cells
from xr_extremes.summary.facts import facts
from xr_extremes.summary.levels import levels
from xr_extremes.summary.statuses import statuses

NUMBERS = ["estimate", "lower", "upper"]
SAVED = sorted((Path(__file__).parent / "fixtures").glob("format_*.nc"))


def text(table, section, item):
    return table.loc[(section, item), "text"]


@pytest.fixture(scope="module")
def grid():
    rng = np.random.default_rng(1)
    noise = xr.DataArray(rng.gumbel(20, 2, (ANNUAL.size, 8, 9)), dims=("time", "y", "x"))
    record = noise.assign_coords(time=ANNUAL.time).assign_attrs(units="m s-1").rename("wind")
    return record.where(record.x > 0).extremes.fit("gumbel")


@pytest.mark.parametrize("path", [p for p in SAVED if "maxima" not in p.name], ids=lambda p: p.stem)
def test_levels_of_each_kind_equal_return_level(path):
    fit = xr.load_dataset(path, decode_timedelta=True).isel(station=1)
    at = {"at": "2002"} if "trend" in fit.attrs else {}
    own = fit.extremes.return_level(100, 0.9, **at)
    table = fit.extremes.summary(100, 0.9)
    shown = table.loc["levels"].dropna()
    np.testing.assert_array_equal(shown[NUMBERS], own.values.reshape(3, -1).T)
    assert set(shown["units"]) == {own.units}
    assert repr(own.interval) in text(table, "levels", "interval")
    assert not at or "year 2002" in text(table, "levels", "climate")
    assert table.index.is_unique


def test_parameters_and_facts_of_one_site():
    record = ANNUAL.where(ANNUAL.time.dt.year % 10 > 0).assign_attrs(units="m")
    fit = record.assign_coords(name="Hoek").extremes.fit("gumbel")
    table, years = fit.extremes.summary(), record.dropna("time").time.dt.year.values
    found = table.loc["parameters"].loc[["location (mu)", "scale (sigma)"]]
    np.testing.assert_allclose(found["estimate"], stats.gumbel_r.fit(record.dropna("time")), 1e-6)
    np.testing.assert_array_equal(found[NUMBERS], fit.extremes.parameter_intervals().to_dataarray())
    lines = dict(facts(fit))
    assert lines["period"] == f"{years[0]} to {years[-1]}"
    assert lines["sample size"] == lines["years observed"] == str(years.size)
    assert lines["gaps"].startswith(f"{100 - 100 * years.size / (np.ptp(years) + 1):.3g}%")
    assert (lines["site"], lines["units"]) == ("Hoek", "m")


def test_parameters_after_a_power_have_its_units():
    table = ANNUAL.assign_attrs(units="m").extremes.fit("gumbel", power=2).extremes.summary(ci=None)
    assert table.loc[("parameters", "scale (sigma)"), "units"] == "(m)^2"
    assert table.loc[("levels", "50 years"), "units"] == "m"


def test_many_sites_show_the_lowest_middle_and_highest(grid):
    own = grid.extremes.return_level(50, 0.95).stack(cell=["y", "x"]).dropna("cell")
    own = own.sortby(own[0]).values[:, [0, own.cell.size // 2, -1]]
    np.testing.assert_array_equal(levels(grid, 50)[NUMBERS], own.T)
    assert statuses(grid) == {"fitted": 64, "no valid data": 8}
    table = grid.extremes.summary()
    assert len(table) < 40
    assert list(table.loc["doubts"].index) == ["none"]


def test_lazy_and_masked_fits(grid, monkeypatch):
    expected = grid.extremes.summary(50, None)
    pd.testing.assert_frame_equal(grid.chunk().extremes.summary(50, None), expected)
    assert statuses(grid.where(grid.y > 0)) == {"fitted": 56, "no valid data": 16}
    monkeypatch.setattr(cells, "_MOST_BYTES", 0)
    assert cells.loaded(grid.chunk())["value"].chunks
    pd.testing.assert_frame_equal(grid.chunk().extremes.summary(50, None), expected)


def test_says_why_there_is_no_interval_or_no_fit(grid):
    table = xe.from_parameters("gumbel", mu=20, sigma=2).extremes.summary(100)
    level = table.loc[("levels", "100 years")]
    assert level["estimate"] == pytest.approx(stats.gumbel_r.ppf(0.99, 20, 2))
    assert np.isnan(level["upper"])
    assert "made from parameters" in text(table, "levels", "interval")
    for empty in (grid.isel(x=0, y=0), grid.isel(x=[0] * 2)):
        table = empty.extremes.summary()
        assert table.loc["levels", "estimate"].isna().all()
        assert "no valid data" in text(table, "doubts", "1")


@pytest.mark.parametrize(
    "mistake", [{"ci": 95}, {"periods": -1}, {"at": 2000}, {"interval": "covariance"}]
)
def test_bad_options_are_errors(grid, mistake):
    with pytest.raises(ValueError, match=next(iter(mistake))):
        grid.extremes.summary(**mistake)


def test_prints_whole_and_stays_a_dataframe():
    fit = ANNUAL.assign_coords(name="<b>Hoek</b>").extremes.fit("gumbel")
    table = fit.extremes.summary(np.arange(100, 8000, 100), None)
    doubt = text(table, "doubts", "1")
    for part in (table, table.loc["doubts"], pickle.loads(pickle.dumps(table))):
        assert doubt in " ".join(str(part).split())
        assert doubt in part._repr_html_()
    assert all(f" {years} years" in str(table) for years in range(100, 8000, 100))
    assert max(map(len, str(table).splitlines())) <= 88
    assert "<b>" not in table._repr_html_()
    assert doubt in str(table.loc["doubts"][["text"]])
    assert (table[NUMBERS].dtypes == "float64").all()
