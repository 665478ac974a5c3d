"""Amounts, rates and states: what their sums and means over a duration are, and in which units.

A sum over a duration is a depth (or a volume, or an energy). A mean is an intensity, unless it is
that of a state such as a temperature. So depth = intensity x duration.
"""

import re
from collections.abc import Hashable
from dataclasses import dataclass
from enum import Enum, auto

from xr_extremes.units.conversion import Attributes, Units
from xr_extremes.units.spelling import Reading, read
from xr_extremes.units.vocabulary import WORDS

SUM, MEAN = "sum", "mean"
HOUR, DAY = 3600.0, 86_400.0

_SECONDS_IN = {
    "second": 1.0,
    "minute": 60.0,
    "hour": HOUR,
    "day": DAY,
    "week": 7 * DAY,
    "year": 365.25 * DAY,
}
_TIME_SYMBOLS = {HOUR: "h", DAY: "day"}
# The first spelling of each unit is its symbol.
_SYMBOLS = {name: word for word, name in reversed(WORDS.items())}
_LENGTH = re.compile(r".*meter|inch|foot|yard")
_EXTENSIVE = re.compile(r".*(meter|gram|liter|joule|watt_hour|mole)|inch|foot|yard|tonne|hectare")
# Without a name to go by, these are units of rain, and other lengths those of a level.
_RAIN_LENGTHS = ("millimeter", "inch")
_NAMES_AMOUNT = re.compile(
    r"precip|rain(?!age)|snowfall|runoff|evapo|melt|\b(tp|cp|lsp|sf|smlt|pr|prcp|ppt|rr|rh|s?s?ro)\b"
)
_NAMES_STATE = re.compile(
    r"level|height|stage|elevation|surge|\btide|moisture|content|storage|precipitable|\bswe\b"
    r"|(snow|water) (depth|amount|thickness|equivalent)|surface snow\b"
)
# A speed has the units of a rate, but nobody wants its integral.
_NAMES_SPEED = re.compile(r"speed|velocity|gust|\b(sfc)?wind\b(?!.*(rain|power|energy))")
# CF's names for a rate, and for its integral over time.
_INTEGRALS = {
    **{
        f"{name}_flux": f"{name}_amount"
        for name in (
            "precipitation",
            "convective_precipitation",
            "rainfall",
            "snowfall",
            "runoff",
            "surface_runoff",
        )
    },
    "rainfall_rate": "thickness_of_rainfall_amount",
    "lwe_precipitation_rate": "lwe_thickness_of_precipitation_amount",
    "lwe_snowfall_rate": "lwe_thickness_of_snowfall_amount",
}
_RATES = {amount: rate for rate, amount in _INTEGRALS.items()}
_OUR_PREFIX = re.compile("^(sliding sum|sliding mean|mean intensity) of ")


class Nature(Enum):
    """What one value of a record is."""

    # What came in one step, such as mm of rain.
    AMOUNT = auto()
    # An amount per unit of time, such as mm/h, m3/s or W m-2.
    RATE = auto()
    # What does not add up, such as a temperature or a water level.
    STATE = auto()
    # No units are stated, or they cannot be read.
    UNKNOWN = auto()


@dataclass(frozen=True)
class Relabelled:
    """Values times `factor` have the attributes `attrs`."""

    factor: float
    attrs: dict[Hashable, object]


def _reading(attrs: Attributes) -> Reading | None:
    text = Units.of(attrs).text
    # ECMWF's words for a depth of melted snow.
    return None if text is None else read(text.removesuffix(" of water equivalent"))


def _integral(rate: Reading) -> tuple[float, str] | None:
    """What one of `rate` adds up to in a second, and the units of that; None if it is no rate."""
    powers = {name: power for name, power in rate.powers if power}
    times = [name for name in powers if name in _SECONDS_IN]
    watts = [name for name in powers if name.endswith("watt") and powers[name] == 1]
    if len(times) == 1 and powers.pop(times[0]) == -1:
        size = rate.scale / _SECONDS_IN[times[0]]
    elif watts and not times:
        size, powers[watts[0].replace("watt", "joule")] = rate.scale, powers.pop(watts[0])
    else:
        return None
    ordered = sorted(powers.items(), key=lambda factor: -factor[1])
    return size, " ".join(f"{_SYMBOLS[n]}{'' if p == 1 else p}" for n, p in ordered) or "1"


def nature_of(attrs: Attributes, name: Hashable = "") -> Nature:
    """By the units and, where these serve both rain and levels, by names and `cell_methods`."""
    if (reading := _reading(attrs)) is None:
        return Nature.UNKNOWN
    labels = (attrs.get("standard_name"), attrs.get("long_name"), name)
    wordings = [str(label).lower().replace("_", " ") for label in labels]
    if _integral(reading) and not _NAMES_SPEED.search(" ".join(wordings)):
        return Nature.RATE
    methods = str(attrs.get("cell_methods", ""))
    if re.search(r"time: sum", methods):
        return Nature.AMOUNT
    names = [unit for unit, power in reading.powers if power]
    if reading.datum or not names or not all(map(_EXTENSIVE.fullmatch, names)):
        return Nature.STATE
    # An amount may be one per area. Per anything else, it is a concentration.
    divisors = [(unit, power) for unit, power in reading.powers if power < 0]
    if (
        any(power != -2 and unit != "hectare" for unit, power in divisors)
        or "time: point" in methods
    ):
        return Nature.STATE
    for words in wordings:
        if _NAMES_AMOUNT.search(words) and "precipitable" not in words:
            return Nature.AMOUNT
        if _NAMES_STATE.search(words):
            return Nature.STATE
    is_length = len(names) == 1 and _LENGTH.fullmatch(names[0]) and reading.powers[0][1] == 1
    return Nature.STATE if is_length and names[0] not in _RAIN_LENGTHS else Nature.AMOUNT


def _described(
    attrs: Attributes, statistic: str, words: str, standard_name: object, name: Hashable = ""
) -> dict[Hashable, object]:
    found: dict[Hashable, object] = {k: v for k, v in attrs.items() if k != "standard_name"}
    label = _OUR_PREFIX.sub("", str(attrs.get("long_name") or name or "the values"))
    found |= {"long_name": f"{words} of {label}", "cell_methods": f"time: {statistic}"}
    return found | ({"standard_name": standard_name} if standard_name else {})


def integrated(attrs: Attributes, name: Hashable = "") -> Relabelled:
    """From a rate to its total over one second. Multiply by the seconds of a duration."""
    reading = _reading(attrs)
    integral = reading and _integral(reading)
    assert integral, "only a rate has an integral"
    standard_name = _INTEGRALS.get(str(attrs.get("standard_name")))
    described = _described(attrs, SUM, "sliding sum", standard_name, name)
    return Relabelled(integral[0], described | {"units": integral[1]})


def per_time(attrs: Attributes, name: Hashable = "", per: float = HOUR) -> Relabelled:
    """From a total over one second to a rate `per` hour or day. Divide by a duration's seconds."""
    text = str(Units.of(attrs).text).removesuffix(" of water equivalent")
    symbol = _TIME_SYMBOLS[per]
    units = f"{text} {symbol}-1" if re.search(r"-\d", text) else f"{text}/{symbol}"
    standard_name = _RATES.get(str(attrs.get("standard_name")))
    described = _described(attrs, MEAN, "mean intensity", standard_name, name)
    return Relabelled(per, described | {"units": units})


def of_windows(
    nature: Nature, statistic: str, attrs: Attributes, name: Hashable, step: float
) -> Relabelled:
    """From the plain sum or mean of values `step` seconds apart to what that stands for."""
    if statistic == SUM and nature is Nature.RATE:
        total = integrated(attrs, name)
        return Relabelled(float(f"{total.factor * step:.15g}"), total.attrs)
    if statistic == MEAN and nature is Nature.AMOUNT:
        rate = per_time(attrs, name, HOUR if step < DAY else DAY)
        return Relabelled(rate.factor / step, rate.attrs)
    same_quantity = statistic == MEAN or nature is Nature.AMOUNT
    standard_name = attrs.get("standard_name") if same_quantity else None
    return Relabelled(
        1.0, _described(attrs, statistic, f"sliding {statistic}", standard_name, name)
    )


def duration_power(statistic: str) -> int:
    """Values of this statistic are intensities times the duration to this power, up to units."""
    return {SUM: 1, MEAN: 0}[statistic]
