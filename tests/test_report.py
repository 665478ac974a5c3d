"""A report shows the library's own numbers, for every kind of fit, and leaves no trace."""

import html
import json
import re
import shutil
import subprocess
from pathlib import Path

import matplotlib
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.figure import Figure
from scipy import stats

import xr_extremes as xe
from xr_extremes.inference.fitted import Fitted
from xr_extremes.inference.kinds.table import KINDS
from xr_extremes.report import study
from xr_extremes.report.dates import event_dates
from xr_extremes.report.request import Request
from xr_extremes.report.sections import table
from xr_extremes.report.wording import number
from xr_extremes.report.write import write_report
from xr_extremes.warning import quietly

HOSTILE = r"<script>document.title='run'</script> $\nocommand{$ &amp; {{7*7}}"
RNG = np.random.default_rng(3)
PLACES = {"lon": ("station", RNG.uniform(4, 6, 9)), "lat": ("station", RNG.uniform(51, 53, 9))}
MAXIMA = xr.DataArray(
    RNG.gumbel(20, 2, (30, 9)),
    {"time": pd.date_range("1980", periods=30, freq="YS"), "station": list("ABCDEFGHI"), **PLACES},
    ("time", "station"),
    "gust",
    {"units": "m/s"},
)
SITE = MAXIMA.isel(station=0)
DAYS = pd.date_range("2000", "2011-12-31")
DAILY = xr.DataArray(8 * RNG.weibull(2, DAYS.size), {"time": DAYS}, name="wind")
DIRECTION = DAILY.copy(data=RNG.uniform(0, 360, DAYS.size))


def skip_rendering(monkeypatch):
    """Pictures are still drawn. Laying out their ticks and rendering them takes longest."""
    monkeypatch.setattr(Figure, "savefig", lambda *args, **options: None)
    monkeypatch.setattr(Figure, "findobj", lambda *args, **options: [])


@pytest.fixture
def report(tmp_path, monkeypatch):
    """The text of each section."""
    skip_rendering(monkeypatch)
    return lambda data, *args, **options: sections(
        data.extremes.report(tmp_path / "report.html", *args, **options)
    )


def sections(path):
    found = re.findall(r'<section id="(\w+)">(.*?)</section>', path.read_text("utf-8"), re.S)
    return {k: " ".join(html.unescape(re.sub("<[^>]+>", " ", v)).split()) for k, v in found}


def with_interval(level):
    return "{} {} to {}".format(*map(number, level.values))


@pytest.fixture(scope="module")
def pages(tmp_path_factory):
    """Of a site and of a network, with hostile names, under a user's own style."""
    folder = tmp_path_factory.mktemp("reports")
    named = MAXIMA.assign_coords(station=[HOSTILE, "W" * 150, *"CDEFGHI"])
    named = named.rename(HOSTILE).assign_attrs(units="$\\no{$<b>")
    fit = named.extremes.fit("gumbel")
    with matplotlib.rc_context({"text.usetex": True, "font.size": 40}):
        before = dict.copy(matplotlib.rcParams)
        site = fit.isel(station=0).extremes.report(folder / "site.html")
        network = fit.extremes.report(folder / "network.html", 100, title=HOSTILE)
        assert dict.copy(matplotlib.rcParams) == before
    assert not plt.get_fignums()
    return {"site": site, "network": network, "fit": fit}


_MEASURE = """<script>addEventListener("load", () => {
  const edge = document.body.getBoundingClientRect().right + 1;
  document.body.textContent = JSON.stringify({
    title: document.title, heading: document.querySelector("h1").textContent,
    scripts: document.scripts.length, requests: performance.getEntriesByType("resource").length,
    pictures: [...document.images].map(image => image.naturalWidth > 0 && image.alt.length > 9),
    overflowing: [...document.querySelectorAll("body *")].filter(
      one => one.getBoundingClientRect().right > edge || one.scrollWidth > one.clientWidth + 1
        && one.clientWidth).map(one => one.tagName)});
})</script>"""


@pytest.mark.parametrize("name", ["site", "network"])
def test_in_a_browser_names_stay_text_pictures_load_and_nothing_overflows(pages, name, tmp_path):
    found = map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))
    if not (browser := next(filter(None, found), None)):
        pytest.skip("needs Chromium")
    # Without its policy, which would stop the measuring script, and hide a name that runs.
    page, count = re.subn('<meta http-equiv="Content-Sec.*', "", pages[name].read_text("utf-8"))
    assert count == 1
    (copy := tmp_path / "copy.html").write_text(page + _MEASURE, "utf-8")
    options = ["--headless", "--no-sandbox", "--disable-gpu", "--disable-background-networking"]
    options += [f"--user-data-dir={tmp_path / 'profile'}", "--window-size=700,1000", "--dump-dom"]
    run = subprocess.run([browser, *options, copy.as_uri()], capture_output=True, timeout=120)
    seen = json.loads(html.unescape(re.search("<body>(.*)</body>", run.stdout.decode(), re.S)[1]))
    assert HOSTILE in seen["heading"]
    assert seen["title"] == seen["heading"]
    assert (seen["scripts"], seen["requests"], seen["overflowing"]) == (1, 0, [])
    assert len(seen["pictures"]) >= 3
    assert all(seen["pictures"])


def test_a_site_shows_the_numbers_of_the_library_and_of_scipy(pages):
    page, fit = sections(pages["site"]), pages["fit"].isel(station=0)
    assert list(page)[:2] == ["answer", "doubts"]
    level = fit.extremes.return_level(50, ci=0.95)
    assert "50 years " + " ".join(map(number, level.values)) in page["answer"]
    assert number(stats.gumbel_r.isf(0.01, *stats.gumbel_r.fit(SITE))) in page["answer"]
    assert "39% within 50 years" in page["answer"]
    assert f"1 {1980 + int(SITE.values.argmax())} {number(float(SITE.max()))}" in page["sample"]
    gev = SITE.extremes.fit("gev").extremes
    assert f"{with_interval(gev.return_level(100, 0.95))} {float(gev.aic()):.1f}" in page["rivals"]
    assert f"p = {float(fit.extremes.anderson_darling().pvalue):.3g}" in page["diagnostics"]
    assert f"p = {float(SITE.extremes.mann_kendall().pvalue):.3g}" in page["trend"]
    assert "no threshold" in page["threshold"]


def test_a_network_lists_each_station(pages):
    page, levels = sections(pages["network"]), pages["fit"].extremes.return_level(100, 0.95)
    for name in "CI":
        assert f"{name} 30 {with_interval(levels.sel(station=name))}" in page["answer"]
    assert "Fitted 9 100%" in page["statuses"]


def test_the_page_is_the_same_again_and_takes_a_command_and_warnings(tmp_path):
    fit = xe.from_parameters("gumbel", mu=20, sigma=2)
    request = Request(warnings=["Odd <dates>."], command="xr-extremes report 'a<b'.nc")
    path = write_report(fit, tmp_path / "a.html", request)
    first = re.sub("<time>.*</time>", "", path.read_text("utf-8"))
    with matplotlib.rc_context({"lines.linewidth": 9}):
        assert write_report(fit, path, request) == tmp_path / "a.html"
    assert re.sub("<time>.*</time>", "", path.read_text("utf-8")) == first
    assert "Odd <dates>." in sections(path)["doubts"]
    assert request.command in sections(path)["repeat"]


def _by_sector():
    return DAILY.extremes.fit("gumbel", direction=DIRECTION, sectors=4)


def _scaled(**options):
    hours = xr.DataArray([1, 6, 24], {"duration": pd.to_timedelta([1, 6, 24], "h")})
    depths = (MAXIMA * hours**0.3).rename("rain").assign_attrs(units="mm")
    return depths.extremes.fit("gumbel", scaling="simple", statistic="sum", **options)


_DRY = MAXIMA.where(MAXIMA > 18.5, 0)
_PLACE = MAXIMA.isel(station=[0], time=0, drop=True)
OF_KIND = {
    "Stationary": _by_sector,
    "Borrowed": lambda: SITE.extremes.fit(shape=SITE.extremes.fit()),
    "Trend": lambda: SITE.extremes.fit("gumbel", trend="linear"),
    "Regional": lambda: MAXIMA.extremes.fit(regional=100),
    "RegionalTrend": lambda: MAXIMA.extremes.fit(regional=100, trend="linear"),
    "Scaled": _scaled,
    "ScaledRegional": lambda: _scaled(regional=100),
    "ScaledInterpolated": lambda: _scaled().extremes.interpolate(_PLACE),
    "Interpolated": lambda: MAXIMA.extremes.fit("gumbel").extremes.interpolate(_PLACE),
    "WithZeros": lambda: _DRY.extremes.fit("gumbel", zeros=True),
    "RegionalWithZeros": lambda: _DRY.extremes.fit(zeros=True, regional=100),
    "Smoothed": lambda: _by_sector().extremes.smooth_sectors(),
    "Combined": lambda: _by_sector().extremes.combine_sectors(),
    "Mixed": lambda: xe.combine_fits([(SITE + i).extremes.fit("gumbel") for i in (0, 1)]),
    "Extended": lambda: xe.extend_record(1.1 * DAILY[-2000:], DAILY, "gumbel"),
}


@pytest.mark.parametrize("kind", KINDS, ids=lambda kind: kind.__name__)
def test_every_kind_of_fit_has_a_report(kind, report, monkeypatch):
    # For speed there are no rivals, and the seed leaves the band out of the picture. The one
    # section that is the same for all kinds is left out too.
    monkeypatch.setattr(
        table, "OF_ONE_SITE", [p for p in table.OF_ONE_SITE if p.key != "availability"]
    )
    monkeypatch.setattr("xr_extremes.report.sections.rivals.RIVALS", {"blocks": []})
    with quietly():
        fit = OF_KIND[kind.__name__]().isel(station=0, missing_dims="ignore")
        at = {"at": 2000} if kind.takes_at else {}
        levels = fit.extremes.return_level(100, 0.95, seed=1, **at).transpose(..., "bound")
    assert type(Fitted.of(fit).kind) is kind
    page = report(fit, 100, seed=1, **at)
    assert all(number(value) in page["answer"] for value in levels.values.ravel())
    assert len(page) == 10
    assert ("IDF table" in page["curves"]) == ("duration" in fit.dims)


def test_a_record_adds_milder_thresholds_and_annual_maxima(report):
    page = report(DAILY.chunk(), 100, dist="exponential")
    assert "starts at the fit's own" not in page["threshold"]
    annual = DAILY.extremes.return_level(100, 0.95, dist="gev")
    assert f"of annual extremes {with_interval(annual)} n/a" in page["rivals"]
    assert f"1 {DAYS[DAILY.values.argmax()]:%Y-%m-%d} " in page["sample"]
    names = {"record": DAILY}
    exec(re.search(r"fit = .*\)(?= levels)", page["repeat"])[0], names)
    assert number(float(names["fit"].extremes.return_level(100))) in page["answer"]


def test_a_wrong_model_and_a_trend_reach_the_doubts(report):
    heavy = stats.genextreme.isf(np.arange(1, 31) / 31, -0.6, 20, 2)[::-1]
    doubts = report(SITE.copy(data=heavy), 100, dist="gumbel")["doubts"]
    assert "another model fits clearly better" in doubts
    assert doubts.count("Mann-Kendall") == 1


def test_a_failed_fit_says_why_and_shows_its_sample(report):
    page = report(SITE * 0 + 3)
    assert "There is no 100-year level" in page["answer"]
    assert "all values equal" in page["doubts"]
    assert "3.000" in page["sample"]


def test_a_reopened_fit_without_positions(report, tmp_path):
    MAXIMA[:, :2].drop_vars(["lon", "lat"]).extremes.fit("gumbel").to_netcdf(tmp_path / "fit.nc")
    with xr.open_dataset(tmp_path / "fit.nc", chunks={}) as fit:
        page = report(fit, 100)
    assert "no positions" in page["maps"]
    level = MAXIMA[:, 1].extremes.return_level(100, 0.95, dist="gumbel")
    assert f"B 30 {with_interval(level)}" in page["answer"]


def test_a_large_grid_says_that_its_intervals_are_thinned(report, monkeypatch):
    monkeypatch.setattr(study, "_MOST_BOUNDED", 4)
    monkeypatch.setattr("xr_extremes.summary.cells._FEW", 8)
    coords = {"time": MAXIMA.time, "lat": [50, 51, 52], "lon": [3, 4, 5]}
    page = report(xr.DataArray(MAXIMA.values.reshape(30, 3, 3), coords), 100, dist="gumbel")
    assert "one site in 2" in page["maps"]
    assert "100 years highest" in page["answer"]
    assert page["sites"].count("lat ") == 9
    assert number(float(MAXIMA.extremes.return_level(100, dist="gumbel").max())) in page["answer"]


def test_an_error_is_not_hidden_and_leaves_the_earlier_file(report, tmp_path, monkeypatch):
    def cut_short(path, page):
        path.write_text("half")
        raise OSError("disk full")

    (earlier := tmp_path / "report.html").write_text("earlier")
    monkeypatch.setattr(Path, "write_bytes", cut_short)
    with pytest.raises(OSError, match="disk full"):
        report(xe.from_parameters("gumbel", mu=20, sigma=2))
    assert [file.read_text() for file in tmp_path.iterdir()] == [earlier.read_text()] == ["earlier"]


def test_dates_in_another_calendar():
    fit = SITE.extremes.fit("gumbel").assign_attrs(calendar="360_day")
    times = np.array([19900230.75, np.nan, 19910101.0])
    assert event_dates(times, np.array([0, 1]), fit) == ["1990-02-30 18:00", "unknown"]
