"""From the text after a flag to the value that the library takes."""

import math
from argparse import ArgumentTypeError
from contextlib import suppress

_TRUTHS = {"yes": True, "true": True, "no": False, "false": False}


def number(text: str) -> float:
    """A finite number. A comma is refused, as 10,000 may be ten, ten thousand or two numbers."""
    with suppress(ValueError):
        if math.isfinite(value := float(text)):
            return int(value) if value.is_integer() else value
    raise ArgumentTypeError(
        f"{text!r} is not a number. Write numbers as in 2.5 and 10000, with spaces between them"
    )


def number_or_word(text: str) -> float | str:
    """A number, or else a word or file name for the library to judge."""
    try:
        float(text.replace(",", "."))
    except ValueError:
        return text
    return number(text)


def span_or_none(text: str) -> str | None:
    """A length of time, or None for the word."""
    return None if text.lower() == "none" else text


def truth(text: str) -> bool | str:
    """Yes or no. The library refuses any other word."""
    return _TRUTHS.get(text.lower(), text)


def truth_or_number(text: str) -> bool | float:
    """Yes, no or a number."""
    return _TRUTHS[text.lower()] if text.lower() in _TRUTHS else number(text)


def truth_number_or_word(text: str) -> bool | float | str:
    """Yes, no, a number or a name."""
    return _TRUTHS[text.lower()] if text.lower() in _TRUTHS else number_or_word(text)


def word_or_no(text: str) -> str | bool:
    """A name, or False for the word "no". A column called "No" is a name."""
    return False if text == "no" else text


def separator(text: str) -> str:
    """A tab is hard to type in a shell."""
    return "\t" if text in ("tab", r"\t") else text


def key_and_value(text: str) -> tuple[str, float | str]:
    """The two sides of KEY=VALUE."""
    key, sign, value = text.partition("=")
    if not (key and sign and value):
        raise ArgumentTypeError(f"{text!r} must be KEY=VALUE, such as typeOfLevel=surface")
    return key, number_or_word(value)
