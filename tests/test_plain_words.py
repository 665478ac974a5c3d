"""Summaries, labels, reports and closing lines say each thing once, and say it truly."""

from unittest import mock

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from command_files import run, stations
from matplotlib.figure import Figure
from shapely import box

from xr_extremes.plot.canvas import label
from xr_extremes.report.sections.curves import _reach
from xr_extremes.summary.facts import facts

DAYS = pd.date_range("2001", "2020-12-31")
LEVEL = xr.DataArray(
    np.random.default_rng(0).gumbel(1, 0.2, DAYS.size),
    {"time": DAYS, "station": "NE", "name": "NE"},
    "time",
    "Level",
    {"units": "m", "long_name": "Level (detrended to 2020)"},
)


def test_a_summary_names_the_variable_and_the_site_once():
    lines = dict(facts(LEVEL.extremes.fit("gumbel")))
    assert (lines["variable"], lines["site"]) == ("Level (detrended to 2020)", "NE")


def test_half_years_at_the_ends_are_no_gaps():
    def gaps(record):
        return dict(facts(record.extremes.fit("gumbel", freq="YS-JUL")))["gaps"]

    assert gaps(LEVEL).startswith("none, not counting an incomplete first or last year; 2 years")
    assert gaps(LEVEL.where(LEVEL.time.dt.year != 2010)).startswith(f"{100 / 19:.3g}% of the time")


@pytest.mark.parametrize(
    ("name", "units", "shown"),
    [
        ("txx_degC", "degC", "txx [degC]"),
        ("Level (cm)", "cm", "Level [cm]"),
        ("waves_at_10_m", "m", "waves at 10 m [m]"),
        ("gust_m_s", "m s-1", "gust [m s-1]"),
        ("m", "m", "m [m]"),
    ],
)
def test_a_label_has_its_units_once(name, units, shown):
    assert label(xr.DataArray(0, name=name, attrs={"units": units})) == shown


def test_the_slope_of_the_maxima_has_units():
    legend = LEVEL.extremes.plot.maxima(ax=Figure().subplots()).get_legend()
    assert any(" m a decade" in text.get_text() for text in legend.get_texts())


def test_a_report_of_one_site_draws_its_bounds_and_owns_to_unused_boundaries(tmp_path):
    import geopandas

    fit, coast = LEVEL.extremes.fit("gev"), geopandas.GeoSeries([box(4, 51, 6, 53)], crs=4326)
    with mock.patch.object(Figure, "savefig", autospec=True) as saved:
        page = fit.extremes.report(tmp_path / "a.html", boundaries=coast).read_text("utf-8")
    top = saved.call_args_list[0].args[0].axes[0].get_ylim()[1]
    assert top > fit.extremes.return_level(100, ci=0.95).sel(bound="upper")
    assert "too far off" not in page
    assert "The boundaries are not used" in page


def test_an_absurd_bound_does_not_flatten_the_curve():
    ax = Figure().subplots()
    ax.plot([1, 100], [2, 3])
    assert _reach(ax, np.array([np.nan, 5, 900, np.inf])).tolist() == [900, np.inf]
    assert 5 < ax.get_ylim()[1] < 6


def test_the_closing_line_of_the_command(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    row = np.arange(8) / 4
    along_a_coast = stations().assign_coords(lon=("station", 4 + row), lat=("station", 51 + row))
    along_a_coast.to_netcdf("all.nc")
    along_a_coast.isel(station=0).to_netcdf("one.nc")
    ask = "--dist gumbel --periods 50 -o a.csv"
    assert run(f"levels one.nc {ask}").out.endswith("gust at 50 years.\n")
    said = run(f"levels all.nc --interpolate 20000 {ask}").out
    assert "left blank" in said
    assert "no valid data" not in said
