"""Read the command line, by the table of options."""

import argparse
import difflib
from collections.abc import Sequence
from typing import NoReturn

from xr_extremes.cli.options import LEVELS, OPTIONS, PROGRAM, REPORT, SECTIONS, Job
from xr_extremes.cli.words import files_and_options

_PURPOSES = {
    LEVELS: "Write return levels as GeoTIFF (.tif), GeoPackage (.gpkg), shapefile (.shp), GeoJSON "
    "(.geojson), NetCDF (.nc) or CSV (.csv).",
    REPORT: "Write a report on one site, or on a map, as one HTML page (.html).",
}
_USAGES = {
    LEVELS: "%(prog)s FILE... --periods YEARS... --output FILE [options]",
    REPORT: "%(prog)s FILE... --output FILE.html [options]",
}
_EXAMPLES = {
    LEVELS: """\
  A map of the 50- and 100-year levels:
    xr-extremes levels gusts.nc --periods 50 100 --output map.tif
  Wind speed from its components in many files, with 95% bounds:
    xr-extremes levels "era5_*.nc" --u u10 --v v10 --periods 50 --ci 0.95 --output wind.tif
  From a table of stations to a map with cells of 5 km:
    xr-extremes levels gusts.csv --stations places.csv --interpolate 5000 --periods 50 -o map.tif
""",
    REPORT: """\
  A report on one station:
    xr-extremes report tides.nc --site Vlissingen --output site.html
  A report on the cell nearest to a point, from storm peaks:
    xr-extremes report gusts.nc --near 4.8 52.3 --dist gpd --output site.html
""",
}
_FILES = 'NetCDF, Zarr, GRIB or tables, or a pattern such as "era5_*.nc"; or one saved fit'
# Options that mean nothing without one of some others.
_NEEDS = {
    "--u": ("--v",),
    "--v": ("--u",),
    "--relative-to": ("--u",),
    "--sector-factor": ("--combine-sectors",),
    "--covariates": ("--interpolate",),
}
_RIVALS = (("--var", "--u"), ("--site", "--near"), ("--site", "--interpolate"))
# What people try by analogy with other commands. The nearest spelling would mislead them.
_GUESSES = {
    ("--overwrite", "--force", "-f"): "An earlier output is always replaced.",
    ("--format", "--driver", "-of"): "The ending of --output chooses the format.",
    ("--input", "--file", "--files", "-i"): "Name the input files without a flag.",
    ("--verbose", "--progress", "-v"): "Progress is shown unless you give --quiet.",
    ("--start", "--end", "--from", "--to"): "All years in the files are used.",
    ("--bbox", "--extent", "--lon", "--lat"): "Choose a place with --near LON LAT or --site.",
    ("--grid", "--target", "--points"): "Did you mean --interpolate?",
    ("--epsg", "--srs", "--t_srs", "-t_srs"): "--crs is that of the input; --to-crs reprojects.",
}
_LEAST_LIKENESS = 0.78


class UsageError(ValueError):
    """The command line itself is wrong."""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message.rstrip('.')}. See `{self.prog} --help`.")

    def print_help(self, file: object = None) -> None:
        print(self.format_help(), end="", flush=True)  # argparse would hide a closed pipe


class _Once(argparse.Action):
    """Stores a value, where argparse would let a second one replace it unsaid."""

    def __call__(
        self,
        parser: argparse.ArgumentParser,
        namespace: argparse.Namespace,
        values: object,
        option_string: str | None = None,
    ) -> None:
        if getattr(namespace, self.dest, values) != values:
            parser.error(f"{self.dest} is given twice, with other values. Run the command for each")
        setattr(namespace, self.dest, values)


class _Layout(argparse.HelpFormatter):
    """Wraps prose, and leaves the examples as they are."""

    def _fill_text(self, text: str, width: int, indent: str) -> str:
        return text if "\n" in text else super()._fill_text(text, width, indent)


def _command_parser(command: str) -> _Parser:
    parser = _Parser(
        f"{PROGRAM} {command}",
        _USAGES[command],
        _PURPOSES[command],
        f"examples:\n{_EXAMPLES[command]}",
        formatter_class=_Layout,
        argument_default=argparse.SUPPRESS,
        allow_abbrev=False,
    )
    parser.add_argument("files", metavar="FILE", nargs="*", help=_FILES)
    for title, options in SECTIONS.items():
        group = parser.add_argument_group(title)
        for option in options:
            if option.is_for(command):
                parsing = {"action": _Once, **option.parsing}
                group.add_argument(*option.flags, dest=option.flag, help=option.help, **parsing)
    return parser


def _main_parser() -> _Parser:
    parser = _Parser(
        PROGRAM,
        "%(prog)s {levels,report} FILE... --output FILE [options]",
        "Return levels of wind, water and rain, from files to a map, a table or a report. "
        f"`{PROGRAM} levels --help` and `{PROGRAM} report --help` list the options.",
        f"examples:\n{''.join(_EXAMPLES.values())}",
        formatter_class=_Layout,
    )
    purposes = " ".join(f"{name}: {purpose}" for name, purpose in _PURPOSES.items())
    parser.add_argument("command", choices=list(_PURPOSES), help=purposes)
    parser.add_argument("--version", action="store_true", help="show the version")
    return parser


def _hint(word: str, command: str) -> str:
    """The flags that an unknown one may stand for."""
    flag = word.partition("=")[0]
    if any(flag in option.flags for option in OPTIONS):
        return " It belongs to the other command."
    if answer := next((text for flags, text in _GUESSES.items() if flag in flags), None):
        return f" {answer}"
    own = [option for option in OPTIONS if option.is_for(command)]
    named = [option.flag for option in own if option.keyword == flag.lstrip("-").replace("-", "_")]
    begun = [one.flag for one in own if one.flag.startswith(flag)]
    spellings = [spelt for one in own for spelt in one.flags]
    near = named or begun or difflib.get_close_matches(flag, spellings, 1, _LEAST_LIKENESS)
    return f" Did you mean {' or '.join(near)}?" if near else ""


def parse(words: Sequence[str]) -> Job:
    """The job that the words after the program's name ask for. `--help` exits."""
    # Options may stand before the command, which argparse's subparsers do not allow.
    leads = bool(words) and words[0].startswith("-")
    at = next((i for i, word in enumerate(words) if leads and word in _PURPOSES), 0)
    command = _main_parser().parse_args(words[at : at + 1]).command
    parser = _command_parser(command)
    files, options = files_and_options([*words[:at], *words[at + 1 :]])
    found, unknown = parser.parse_known_args(options)
    if unknown:
        hint = _hint(unknown[0], command)
        raise UsageError(f"{command} has no option {unknown[0]}.{hint} See `{parser.prog} --help`.")
    given = vars(found)
    files += given.pop("files", [])
    if not files:
        parser.error(f"Name the input files, straight after `{command}`")
    if "--output" not in given:
        parser.error("Name the file to write with --output")
    if command == LEVELS and "--seed" in given and "--ci" not in given:
        parser.error("--seed needs --ci")
    if command == LEVELS and "--periods" not in given:
        parser.error("Give the return periods in years, such as --periods 50 100")
    for flag, needed in _NEEDS.items():
        if flag in given and not given.keys() & needed:
            parser.error(f"{flag} needs {' or '.join(needed)}")
    for first, second in _RIVALS:
        if first in given and second in given:
            parser.error(f"{first} and {second} do not go together. Leave one out")
    return Job(command, files, given, list(words))
