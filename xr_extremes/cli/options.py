"""The table of options, from which the parser, the help and the wording of advice follow."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any

from xr_extremes.cli.arguments import (
    key_and_value,
    number,
    number_or_word,
    separator,
    span_or_none,
    truth,
    truth_number_or_word,
    truth_or_number,
    word_or_no,
)
from xr_extremes.cli.shell import quoted

PROGRAM = "xr-extremes"
LEVELS, REPORT = "levels", "report"


class Step(Enum):
    """The part of the work that takes an option."""

    COMMAND = auto()
    OPEN = auto()
    TABLE = auto()
    WIND = auto()
    PLACE = auto()
    FIT = auto()
    SECTORS = auto()
    INTERPOLATE = auto()
    LEVEL = auto()
    EXPORT = auto()
    REPORT = auto()


_ONLY_IN = {Step.EXPORT: LEVELS, Step.REPORT: REPORT}


@dataclass(frozen=True)
class Option:
    """One option. It has no default: one that is not given is not passed to the library."""

    step: Step
    # The library's name for it, which its messages use.
    keyword: str
    flags: tuple[str, ...]
    help: str
    # Further arguments of `add_argument`.
    parsing: Mapping[str, Any] = field(default_factory=dict)

    @property
    def flag(self) -> str:
        """The main spelling."""
        return self.flags[0]

    def is_for(self, command: str) -> bool:
        """Whether `levels` or `report` has this option."""
        return _ONLY_IN.get(self.step, command) == command


def _option(step: Step, usage: str, help: str, keyword: str = "", **parsing: object) -> Option:
    """A row from its usage, such as "--dist --model NAME". Without a value it is a switch."""
    flags = tuple(word for word in usage.split() if word.startswith("-"))
    values = tuple(word for word in usage.split() if word not in flags)
    if values:
        parsing["metavar"] = values if len(values) > 1 else values[0]
    else:
        parsing["action"] = "store_true"
    if parsing.get("nargs") in ("+", "*"):
        parsing["action"] = "extend"  # or a repeated flag would drop the earlier values
    return Option(step, keyword or flags[0][2:].replace("-", "_"), flags, help, parsing)


# fmt: off
SECTIONS: dict[str, tuple[Option, ...]] = {
    "the result": (
        _option(Step.COMMAND, "--output -o FILE", "the file to write"),
        _option(Step.LEVEL, "--periods --period --return-periods YEARS",
                "return periods in years, such as 50 100", type=number, nargs="+"),
        _option(Step.LEVEL, "--ci --confidence LEVEL",
                "the confidence level of the bounds; 0.95 if no number follows",
                type=number, nargs="?", const=0.95),
        _option(Step.LEVEL, "--interval NAME",
                "how to find the bounds, such as profile, bootstrap or delta"),
        _option(Step.LEVEL, "--replicates N", "the number of bootstrap resamples", type=number),
        _option(Step.LEVEL, "--seed N", "fixes the random numbers of a bootstrap", type=number),
        _option(Step.LEVEL, "--at YEAR", "with --trend: the year of the levels", type=number),
    ),
    "what to read": (
        _option(Step.OPEN, "--var --variable NAME",
                "the variable, if there are several; repeat it for more", action="append"),
        _option(Step.WIND, "--u NAME", "the eastward wind, to fit the speed of --u and --v"),
        _option(Step.WIND, "--v NAME", "the northward wind"),
        _option(Step.WIND, "--relative-to AXES", "what --u and --v follow: grid or north"),
        _option(Step.PLACE, "--site --station ID",
                "only this station, by id or name; repeat it for more", action="append"),
        _option(Step.PLACE, "--near --nearest --point LON LAT",
                "only the station or cell nearest to this point, in degrees", type=number, nargs=2),
        _option(Step.PLACE, "--crs CRS", "what x and y of the input are in, such as EPSG:28992"),
        _option(Step.OPEN, "--grib-filter KEY=VALUE",
                "only these GRIB messages, such as level=10; repeat it for more keys",
                "filter_by_keys", type=key_and_value, action="append"),
        _option(Step.FIT, "--dim NAME", "the time dimension, if that is unclear"),
        _option(Step.FIT, "--step SPAN", "the time between values without dates, such as 1D"),
        _option(Step.FIT, "--years N", "the length of record behind a list of storms", type=number),
        _option(Step.FIT, "--pool NAME", "join the members along this dimension", nargs="+"),
    ),
    "tables (CSV, text and Excel)": (
        _option(Step.TABLE, "--stations FILE", "a second table, with the stations' positions"),
        _option(Step.TABLE, "--columns NAME", "the columns of values to read", "var", nargs="+"),
        _option(Step.TABLE, "--time --time-column NAME",
                "the column of dates; or those of year, month and day", nargs="+"),
        _option(Step.TABLE, "--station-column NAME",
                "the column of station ids; or no, for one series", "station", type=word_or_no),
        _option(Step.TABLE, "--by NAME", "further columns that tell series apart", nargs="+"),
        _option(Step.TABLE, "--layout KIND",
                "long: a column is a quantity; wide: a station; files: each file is a station"),
        _option(Step.TABLE, "--name NAME", "what to call the values of a wide table"),
        _option(Step.TABLE, "--units UNITS", "of values that have none; this converts nothing"),
        _option(Step.TABLE, "--missing CODE", "codes for a gap, such as -999", nargs="+"),
        _option(Step.TABLE, "--absent VALUE",
                "the value of a time without a row, such as 0 for dry hours", type=number),
        _option(Step.TABLE, "--span FIRST LAST", "the period in which --absent holds", nargs=2),
        _option(Step.TABLE, "--duplicates KEEP", "of rows that disagree: max, min, first or last"),
        _option(Step.TABLE, "--drop-codes CODE", "the codes of USGS peaks to leave out", nargs="*"),
        _option(Step.TABLE, "--sep --separator --delimiter MARK",
                "the separator of fields; or tab", type=separator),
        _option(Step.TABLE, "--decimal MARK", "the decimal mark: a point or a comma"),
        _option(Step.TABLE, "--dayfirst --day-first YES/NO",
                "whether 01/02/2024 is 1 February; yes if no word follows",
                type=truth, nargs="?", const=True),
        _option(Step.TABLE, "--date-format FORMAT", "such as %%d.%%m.%%Y; or excel"),
        _option(Step.TABLE, "--encoding NAME", "the code page, such as cp1250"),
        _option(Step.TABLE, "--sheet NAME", "the Excel sheet with the data"),
        _option(Step.TABLE, "--stations-sheet NAME", "the Excel sheet with the stations"),
        _option(Step.TABLE, "--header LINE", "the line with the columns' names", type=number),
        _option(Step.TABLE, "--ragged", "accept rows that leave out their last fields"),
        _option(Step.TABLE, "--max-megabytes SIZE", "the largest table to read", type=number),
    ),
    "the model": (
        _option(Step.FIT, "--dist --model --distribution NAME",
                "for annual maxima: gev (the default), gumbel, glo, gno, pearson3, log-pearson3; "
                "for storm peaks: gpd, exponential, weibull; for the top of all values: gw, "
                "log-gw, weibull-tail"),
        _option(Step.FIT, "--method NAME", "the estimator, such as mle or pwm (L-moments)"),
        _option(Step.FIT, "--power P",
                "fit the values to this power, such as 2 for wind; or weibull",
                type=number_or_word),
        _option(Step.FIT, "--shape XI", "fix the shape", type=number),
        _option(Step.FIT, "--fallback METHOD", "pwm, for cells where the likelihood fails"),
        _option(Step.FIT, "--zeros VALUE",
                "allow for dry years: yes, no, or the value up to which a year is dry",
                type=truth_or_number, nargs="?", const=True),
        _option(Step.FIT, "--trend NAME", "a change with time: linear, quadratic or scale"),
        _option(Step.FIT, "--regional KM",
                "let neighbours borrow from each other; the data choose how far unless you give "
                "a bandwidth, or the name of a coordinate with regions",
                type=truth_number_or_word, nargs="?", const=True),
    ),
    "the sample": (
        _option(Step.FIT, "--months M", "the season, such as 12 1 2", type=number, nargs="+"),
        _option(Step.FIT, "--minima", "low extremes instead of high ones"),
        _option(Step.FIT, "--freq BLOCK", "the blocks, such as YS-OCT for years from October"),
        _option(Step.FIT, "--min-coverage SHARE",
                "the share of a year that must have data", type=number),
        _option(Step.FIT, "--threshold LEVEL",
                "for peaks: a level, or stability, min_annual_max or ks", type=number_or_word),
        _option(Step.FIT, "--rate N", "for peaks: how many to keep a year", type=number),
        _option(Step.FIT, "--quantile Q", "for peaks: the threshold's quantile", type=number),
        _option(Step.FIT, "--separation SPAN",
                "the time between storms, such as 48h; or none", type=span_or_none),
        _option(Step.FIT, "--decluster RULE", "for peaks: window or runs"),
        _option(Step.FIT, "--max-events N", "room for so many peaks in a cell", type=number),
        _option(Step.FIT, "--fraction SHARE", "for the top of all values: how much", type=number),
        _option(Step.FIT, "--rounding STEP",
                "the step to which the values were rounded", "resolution", type=number),
        _option(Step.FIT, "--durations SPAN", "sliding windows, such as 1h 24h", nargs="+"),
        _option(Step.FIT, "--statistic NAME", "of those windows: sum or mean"),
        _option(Step.FIT, "--step-correction", "raise short windows for the peaks that they split"),
        _option(Step.FIT, "--scaling LAW", "one fit for all durations: simple or curved"),
    ),
    "wind directions": (
        _option(Step.FIT, "--direction NAME", "the variable with directions, to fit by sector"),
        _option(Step.FIT, "--sectors N",
                "the number of sectors; --u and --v supply the direction", type=number),
        _option(Step.SECTORS, "--smooth-sectors --smooth", "smooth round the circle"),
        _option(Step.SECTORS, "--combine-sectors --combine", "one level for all directions"),
        _option(Step.SECTORS, "--sector-factor F",
                "when combining: in how many sectors a storm counts; or estimate",
                "factor", type=number_or_word),
    ),
    "from stations to a map": (
        _option(Step.INTERPOLATE, "--interpolate RESOLUTION",
                "the cell size in metres; or a file with the target grid or points",
                "resolution", type=number_or_word),
        _option(Step.INTERPOLATE, "--covariates NAME",
                "what the stations and the target file both have, such as alt", nargs="+"),
    ),
    "GIS files": (
        _option(Step.EXPORT, "--to-crs CRS", "reproject the result"),
        _option(Step.EXPORT, "--pixel-size SIZE",
                "of a GeoTIFF, in the units of its CRS", "resolution", type=number),
        _option(Step.EXPORT, "--geometry KIND", "of a vector file: point, or polygon for cells"),
        _option(Step.EXPORT, "--layer NAME", "the layer of a GeoPackage to add or replace"),
    ),
    "the page": (
        _option(Step.REPORT, "--boundaries FILE", "a vector file of coasts or borders for maps"),
        _option(Step.REPORT, "--title TEXT", "the heading"),
    ),
    "messages": (
        _option(Step.COMMAND, "--quiet -q", "show only warnings and errors"),
        _option(Step.COMMAND, "--debug", "show the traceback of an error"),
    ),
}
# fmt: on
OPTIONS = tuple(option for section in SECTIONS.values() for option in section)


@dataclass(frozen=True)
class Job:
    """What a command line asks for."""

    command: str
    files: list[str]
    # The values that were given, by the main flag of their option.
    given: Mapping[str, Any]
    words: list[str]

    def keywords(self, step: Step) -> dict[str, Any]:
        """The given options of one step, as the library names them."""
        return {option.keyword: self.given[option.flag] for option in self._given_for(step)}

    def flags(self, step: Step) -> list[str]:
        """The given options of one step, as the user knows them."""
        return [option.flag for option in self._given_for(step)]

    def command_line(self) -> str:
        """The text that repeats the job in a shell."""
        return " ".join([PROGRAM, *map(quoted, self.words)])

    def _given_for(self, step: Step) -> list[Option]:
        return [one for one in OPTIONS if one.step is step and one.flag in self.given]
