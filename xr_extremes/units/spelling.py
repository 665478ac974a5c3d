"""Read units as CF, GRIB and people write them. What is in doubt is not read at all."""

import re
import unicodedata
from collections import Counter
from dataclasses import dataclass, replace
from functools import lru_cache

from xr_extremes.units.vocabulary import PHRASES, WORDS

_TEMPERATURES = {
    "kelvin": "k|kelvins?",
    "degree_Celsius": "c|celsius|centigrade",
    "degree_Fahrenheit": "f|fahrenheit",
}
_DEGREES = r"(?:deg(?:ree)?s?\.?|°)"
_ANGLE = re.compile(
    rf"(arc_?)?{_DEGREES}[ _(,]*([tne]|(true|north|east|from|clockwise|azimuth|compass).*)?", re.I
)
_NUMBER = r"\d+(?:\.\d+)?(?:[eE][-+]?\d+)?"
_DATUM = re.compile(
    r"(\w+?)(?:\s*\+\s*|\s+above\s+|\s+\(?(?=(?:NAP|TAW|LAT|ODN|A?MSL|ASL|NAVD ?88)\b))"
    r"([a-z][\w ]*)\)?",
    re.I,
)
# The space that "ms-1", "mmday-1" and "Wm-2" leave out.
_GLUED = re.compile(
    r"(?<![a-z])([mck]?m(?=(?:s|h|hr|d|day)\^?-\d)|(?:k?g|[NWJ])(?=m\^?-\d))", flags=re.I
)
# One factor of a product: how it is joined on, a number and a word or a bracket, and a power.
_FACTOR = re.compile(
    rf"\s*(?P<joint>[/*.·]?)\s*(?P<number>{_NUMBER}(?:\^-?\d+)?)?\s*"
    r"(?:(?:(?P<word>(?:[^\W\d]|[°%])+)|\((?P<bracket>[^()]+)\))(?:\s*\^\s*)?(?P<power>-?\d+)?)?"
)


@dataclass(frozen=True)
class Reading:
    """`scale` times a product of pint's units to `powers`, counted from a `datum` such as NAP."""

    scale: float
    powers: tuple[tuple[str, int], ...]
    datum: str = ""


def _name(word: str) -> str | None:
    """The unit that a word stands for. Case and a final "s" matter in short symbols."""
    if word in WORDS or len(word) < 3:
        return WORDS.get(word)
    lower = word.lower()
    singular = lower.removesuffix("s") if len(word) > 3 or lower in ("hrs", "yrs") else lower
    return WORDS.get(lower) or WORDS.get(singular)


def _product(text: str) -> Reading | None:
    scale, powers, at, divided = 1.0, Counter[str](), 0, False
    while at < len(text):
        factor = _FACTOR.match(text, at)
        if factor is None or not any(factor.group("number", "word", "bracket")):
            return None
        divides = factor["joint"] == "/"
        # UDUNITS multiplies by the s of "kg/m2 s", which its writer means to divide by.
        if divided and not divides:
            return None
        # A number belongs in front, or in a divisor such as "/3h". "m 2" may be a square.
        if factor["number"] and at and not divides:
            return None
        sign, at, divided = -1 if divides else 1, factor.end(), divides
        base, _, exponent = (factor["number"] or "1").partition("^")
        if not float(base):
            return None
        scale *= float(base) ** (sign * int(exponent or 1))
        power = sign * int(factor["power"] or 1)
        if factor["word"]:
            if (name := _name(factor["word"])) is None:
                return None
            powers[name] += power
        elif factor["bracket"]:
            if (inner := _product(factor["bracket"].strip())) is None:
                return None
            scale *= inner.scale**power
            powers.update({name: own * power for name, own in inner.powers})
    # Months differ in length, so a total per month is no rate.
    return None if powers["month"] < 0 else Reading(scale, tuple(sorted(powers.items())))


def _temperature(text: str) -> Reading | None:
    for name, words in _TEMPERATURES.items():
        if found := re.fullmatch(rf"({_NUMBER})?\s*{_DEGREES}?[ _]*(?:{words})", text, re.I):
            return Reading(float(found[1] or 1), ((name, 1),))
    return None


@lru_cache(maxsize=256)
def read(written: str) -> Reading | None:
    """What `written` means, or None if that is not certain."""
    # Raised digits become plain ones, and the two signs for micro become one.
    text = unicodedata.normalize("NFKC", written.replace("º", "°")).replace("\u2212", "-").strip()
    text = PHRASES.get(text.lower(), text)
    if enclosed := re.fullmatch(r"[(\[]([^()]+)[)\]]", text):
        return read(enclosed[1])
    if temperature := _temperature(text):
        return temperature
    if _ANGLE.fullmatch(text):
        return Reading(1.0, (("degree", 1),))
    if (height := _DATUM.fullmatch(text)) and (length := _product(height[1])):
        return replace(length, datum=height[2].upper())
    text = re.sub(r"[ _]per[ _]", "/", text.replace("**", "^"), flags=re.I)
    text = _GLUED.sub(r"\1 ", text)
    # A "degree day" is no angle times a day, nor "degrees K/s" an angle times a rate.
    if re.search(r"\bdeg(ree)?s?[ _*.]+[^\W\d]", text, re.I):
        return None
    return _product(text) or _product(text.replace("_", " "))


def is_temperature(written: object) -> bool:
    """Whether these are the units of a temperature."""
    reading = read(str(written))
    return reading is not None and reading.powers in [((name, 1),) for name in _TEMPERATURES]
