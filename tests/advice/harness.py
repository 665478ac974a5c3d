"""Provoke a message, do what it says, and check that the answer is right.

A case is one row in the `CASES` of a test file in this folder::

    Case("inference.fit_options.read_trend", "needs trend=",   # whose message, and words in it
         lambda: level(RISING, covariate=YEARS),               # what a user did
         lambda: level(RISING, covariate=YEARS, trend="linear", at=2000),   # what it advises
         LEVEL, rtol=0.03)                                     # the right answer

- The first text is the module and the function that holds the `raise` or `warn`. The case fails
  unless the message comes from there and reaches the user. If the function has several messages,
  the words must stand in the source of just one, outside any braces; a | stands for braces.
- The cure may be a list, with one function for each alternative that has this right answer. An
  alternative with another answer gets a row of its own. A cure with the parameter `text` gets
  the message, so that it can use the very value that the message proposes. No cure may warn.
- The right answer is a number, an array, or a function that gives one. Take it from the known
  truth of `records.py`, from numpy or scipy, or from clean input: never from the cure's own call.

End the file with `test_advice = following(CASES)`. `test_complete.py` names the messages that
have no case. It reads the tables without running them, so it works alone and in parallel runs.
"""

import inspect
import re
import traceback
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from unittest import mock

import numpy as np
import pytest
from advice.messages import message_at

from xr_extremes import ExtremesWarning


@dataclass(frozen=True)
class Case:
    source: str
    says: str
    mistake: Callable
    cure: Callable | list[Callable]
    right: object
    rtol: float = 1e-6
    atol: float = 0.0


def _heard(mistake):
    """The text and the stack of each error or warning that reaches the user."""
    made = []

    def remember(self, *args):
        UserWarning.__init__(self, *args)
        made.append((str(self), traceback.extract_stack()))

    # Warnings are joined and point at the caller, so their origin is noted as they are made.
    with (
        mock.patch.object(ExtremesWarning, "__init__", remember),
        warnings.catch_warnings(record=True) as shown,
    ):
        warnings.simplefilter("always")
        try:
            mistake()
        except Exception as error:
            quoted = [one for one in (error, error.__context__) if one and str(one) in str(error)]
            return [(str(error), traceback.extract_tb(one.__traceback__)) for one in quoted]
    return [one for one in made if any(one[0] in str(warning.message) for warning in shown)]


def provoke(case):
    """The text of the case's message, after a check of where it came from."""
    wanted, heard = message_at(case.source, case.says), _heard(case.mistake)
    for text, stack in heard:
        if wanted.is_in(stack):
            assert all(words in text for words in case.says.split("|"))
            return text
    pytest.fail(f"{case.source} was silent. Heard instead: {[text for text, _ in heard]}")


def _reads_message(cure):
    return list(inspect.signature(cure).parameters) == ["text"]


def follow(case):
    text = provoke(case)
    right = np.asarray(case.right() if callable(case.right) else case.right, float)
    assert np.isfinite(right).any(), "a right answer of nothing proves nothing"
    for cure in case.cure if isinstance(case.cure, list) else [case.cure]:
        found = np.asarray(cure(text) if _reads_message(cure) else cure(), float)
        assert found.size, "the cure left nothing"
        np.testing.assert_allclose(found, right, case.rtol, case.atol, err_msg=text)


def following(cases):
    """A test that follows each of the cases."""

    @pytest.mark.parametrize("case", cases, ids=lambda case: f"{case.source}: {case.says}")
    def test(case):
        follow(case)

    return test


def number_after(words, text):
    """The number that a message gives after some words."""
    return float(re.search(re.escape(words) + r"\s*(\d+(\.\d+)?)", text)[1])


def despite(kind, function):
    """The result of a function, where the advice is about reading it and the warning stays."""
    with pytest.warns(kind):
        return function()
