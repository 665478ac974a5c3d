"""What an engineer would stumble on in a summary or a report: false alarms, gaps and wording."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from test_report import DAILY, MAXIMA, SITE, sections, skip_rendering

import xr_extremes as xe
from xr_extremes.report.pictures import picture
from xr_extremes.report.sections import table
from xr_extremes.summary.call import call
from xr_extremes.summary.doubts import doubts
from xr_extremes.summary.facts import facts
from xr_extremes.summary.numbers import number_text
from xr_extremes.summary.words import lengths_in_words
from xr_extremes.tables.remembered import remembers_warnings

ROUNDED = DAILY.copy(data=np.random.default_rng(0).exponential(1.8, DAILY.size).round())


@pytest.fixture
def report(tmp_path, monkeypatch):
    """The text of the answer, the doubts and the named sections."""

    def write(fit, *keys):
        parts = [part for part in table.OF_ONE_SITE if part.key in ("answer", *keys)]
        monkeypatch.setattr(table, "OF_ONE_SITE", parts)
        skip_rendering(monkeypatch)
        return sections(fit.extremes.report(tmp_path / "report.html", 40))

    return write


@pytest.mark.parametrize("sign", [1, -1])
def test_rounding_alone_is_no_poor_fit(sign, report):
    fit = (sign * ROUNDED).extremes.fit("exponential", threshold=sign * 7.5, minima=sign < 0)
    assert fit.extremes.anderson_darling().pvalue < 0.001
    assert doubts(fit, 40) == []
    page = report(fit, "diagnostics")
    assert "anderson_darling gives p < 0.001" in page["diagnostics"]
    assert "Anderson" not in page["doubts"]


def test_rounding_does_not_hide_a_poor_fit():
    two_humps = SITE.copy(data=np.resize([20, 30, 21, 31, 20, 30, 22, 32], 30))
    assert any("poorly" in one for one in doubts(two_humps.extremes.fit("gumbel")))


def test_each_stricter_threshold_counts_once(report):
    fit = ROUNDED.extremes.fit("exponential", threshold=7.5)
    peaks = fit["value"].values
    count = sum((peaks > height).sum() >= 30 for height in np.arange(8.5, 20))
    told = f"At {count} stricter" if count > 1 else "Only one stricter"
    assert told in report(fit, "threshold")["threshold"]


def test_bars_of_rounded_values_leave_no_comb():
    fit = ROUNDED.extremes.fit("exponential", threshold=7.5)
    bars = fit.extremes.plot.diagnostics()[2].patches
    plt.close()
    assert {(bar.get_x() % 1, bar.get_width()) for bar in bars} == {(0.5, 1)}


def test_a_fit_with_a_trend_is_not_held_against_steady_rivals(report):
    fit = (SITE + 0.6 * np.arange(30)).extremes.fit("gumbel", trend="linear")
    page = report(fit, "rivals")
    assert "mean climate of the record" in page["rivals"]
    assert "choice of model" not in page["doubts"]


def test_a_trend_in_the_peaks_is_one_doubt(report):
    fit = (DAILY + np.linspace(0, 12, DAILY.size)).extremes.fit("exponential", rate=8)
    assert any("significant trend" in one for one in doubts(fit, 40))
    assert report(fit, "trend")["doubts"].count("The extremes have") == 1


def test_empty_cells_of_a_grid_are_not_called_extrapolated():
    grid = MAXIMA.extremes.fit("gumbel").extremes.interpolate(resolution=40_000)
    far = grid.assign(extrapolated=grid.extrapolated * 0 + (grid.x == grid.x[0]))
    assert any("extrapolated" in one for one in doubts(far, ci=None))
    empty = far.assign(sigma=far.sigma.where(far.extrapolated == 0))
    assert not any("extrapolated" in one for one in doubts(empty, ci=None))


def test_a_warning_of_the_table_reaches_the_doubts(tmp_path):
    SITE.to_pandas().rename("Delft").to_frame().assign(Gouda=MAXIMA[:, 1]).to_csv(
        tmp_path / "a.csv"
    )
    with pytest.warns(xe.ExtremesWarning) as raised:
        data = remembers_warnings(xe.open_table)(tmp_path / "a.csv")
    data.to_netcdf(tmp_path / "a.nc")
    told = " ".join(str(raised[0].message).split())
    (name,) = data.data_vars
    for record in (data, data[name].isel(station=0)):
        assert f"When the table was read: {told}" in doubts(record.extremes.fit("gumbel"), ci=None)


def test_a_lake_far_above_its_datum_keeps_its_centimetres(report):
    fit = (1234 + SITE.astype(float) / 30).assign_attrs(units="m").extremes.fit("gumbel")
    level, lower, upper = fit.extremes.return_level(40, 0.95).values
    assert f"{level:.2f} {lower:.2f} {upper:.2f}" in " ".join(str(fit.extremes.summary(40)).split())
    assert f"{lower:,.2f} to {upper:,.2f} m" in report(fit)["answer"]


def test_large_numbers_in_doubts_have_no_exponent():
    heavy = 1000 * stats.genextreme.isf(np.arange(1, 31) / 31, -0.8, 20, 2)
    told = " ".join(doubts(SITE.copy(data=heavy).extremes.fit("gev")))
    assert "very wide" in told
    assert "e+" not in told


@settings(max_examples=50, derandomize=True)
@given(st.floats(-1e12, 1e12), st.integers(0, 9))
def test_a_number_is_right_to_four_digits(value, decimals):
    assert float(number_text(value, decimals, "")) == pytest.approx(value, 5.001e-4)


def test_stations_get_a_row_each_and_a_shared_value_one():
    summary = MAXIMA.extremes.fit("gumbel", power=2).extremes.summary(50, None)
    assert list(summary.loc["levels"].index[:-1]) == [f"50 years, {one}" for one in "ABCDEFGHI"]
    assert summary.loc[("parameters", "power"), "estimate"] == 2
    assert summary.loc[("model", "status"), "text"] == "fitted at all 9 sites"


def test_a_lone_station_is_looked_up_like_a_selected_one():
    lone = MAXIMA[:, :1].extremes.fit("gumbel").extremes.summary(50, None)
    selected = SITE.extremes.fit("gumbel").extremes.summary(50, None)
    pd.testing.assert_frame_equal(lone.loc["levels"], selected.loc["levels"])


def test_the_call_repeats_a_fit_of_a_table_by_duration():
    hours = xr.DataArray([1, 6, 24], {"duration": pd.to_timedelta([1, 6, 24], "h")})
    names = {"record": (SITE * hours**0.3).rename("rain").assign_attrs(units="mm")}
    fit = names["record"].extremes.fit("gumbel", scaling="simple")
    exec(call(fit), names)
    xr.testing.assert_identical(names["fit"], fit)


def test_lengths_of_time_are_in_words():
    lines = dict(facts(DAILY.extremes.fit("exponential")))
    assert lines["record"] == "regular, every day"
    assert lines["sample"].endswith("4 days apart")
    assert lengths_in_words("from 10min to 1h") == "from 10 minutes to 1 hour"


def test_a_picture_keeps_a_long_label_whole_and_takes_any_script():
    drawn = []

    def draw(figure):
        drawn.append(figure.subplots())
        drawn[0].set(
            title="東京 กรุงเทพ", ylabel="high-tide level above the datum, at irregular times [m]"
        )

    picture(draw, 2.6, "", "")
    label, figure = drawn[0].yaxis.label.get_window_extent(), drawn[0].figure.bbox
    assert figure.y0 <= label.y0 < label.y1 <= figure.y1
