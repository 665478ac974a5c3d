"""A program written against a released version keeps working, and gets the same numbers."""

import json

import numpy as np
import pytest
import released_calls

NUMBERS = json.loads(released_calls.NUMBERS.read_text())
SIGNATURES = json.loads(released_calls.SIGNATURES.read_text())


@pytest.mark.parametrize("name", NUMBERS)
def test_results_stay(name):
    found = released_calls.pinned(name)
    for key, pin in NUMBERS[name].items():
        assert key in found
        assert (found[key]["dims"], found[key]["units"]) == (pin["dims"], pin["units"]), key
        if "values" in pin:
            # Iterative fits end a little differently on another processor.
            np.testing.assert_allclose(found[key]["values"], pin["values"], 1e-5, 1e-8, err_msg=key)


@pytest.mark.parametrize("name", SIGNATURES)
def test_signatures_stay(name):
    now = released_calls.signature_of(released_calls.public_callables()[name])
    named = {parameter: (kind, default) for parameter, kind, default in now}
    for position, (parameter, kind, default) in enumerate(SIGNATURES[name]):
        if kind == "VAR_KEYWORD":  # what it took is pinned by the calls that use it
            continue
        if kind == "KEYWORD_ONLY":
            assert named[parameter][1] == default
        else:
            assert now[position] == [parameter, kind, default]
    released = {parameter for parameter, _, _ in SIGNATURES[name]}
    for parameter, kind, default in now:
        assert parameter in released or default is not None or kind.startswith("VAR_")
