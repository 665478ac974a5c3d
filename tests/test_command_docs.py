"""The commands of the manual work, and say what the manual shows."""

import html
import re
import shlex
from pathlib import Path

from command_files import grid, run, stations, winds

from xr_extremes.cli import parser

PAGE = (Path(__file__).parents[1] / "docs/command.md").read_text("utf-8")


def test_the_commands_of_the_manual(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    grid().to_netcdf("gusts.nc")
    for half, part in enumerate((slice(2000), slice(2000, None))):
        winds().isel(time=part).to_netcdf(f"era5_{half}.nc")
    table = stations().to_dataframe().reset_index()
    table[["time", "station", "gust"]].to_csv("gusts.csv", index=False)
    table[["station", "name", "lon", "lat"]].drop_duplicates().to_csv("places.csv", index=False)

    lines = re.findall(r"^xr-extremes (.*)", PAGE, re.M)
    runs = [run(line) for line in lines]
    for line, ran in zip(lines, runs, strict=True):
        assert (ran.status, "warning" in ran.err) == (0, False), ran.err
        assert Path(line.split()[-1]).stat().st_size
    assert runs[0].err + runs[0].out.replace(str(tmp_path / "map.tif"), "map.tif") in PAGE

    report = html.unescape(Path("site.html").read_text("utf-8"))
    level = stations().gust.sel(station="06260").extremes.return_level(100, dist="gumbel")
    assert f"{float(level):.2f}" in report
    assert "xr-extremes report gusts.csv --stations places.csv --site 'De Bilt'" in report


def test_the_flags_of_the_manual_and_the_examples_of_the_help_exist():
    flags = {flag for option in parser.OPTIONS for flag in option.flags} | {"--help"}
    assert set(re.findall(r"(?<![-\w])--[a-z][a-z-]*", PAGE)) <= flags
    examples = re.findall(r"^    xr-extremes (.*)", run("--help").out, re.M)
    assert {parser.parse(shlex.split(line)).command for line in examples} == {"levels", "report"}
