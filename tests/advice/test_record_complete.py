"""Every message on records and samples is followed, also where several share one line."""

import re

import numpy as np
import pytest
from advice import test_record_coverage
from advice.by_hand import STORMS, pot
from advice.messages import message_at, messages_in, messages_under
from advice.records import DAILY, peak_level
from advice.test_complete import all_cases

import xr_extremes as xe
from xr_extremes.record import find_cadence, observed, observed_blocks, quantities

FOLLOWED = all_cases()

NOTHING_TO_FOLLOW = [
    ("record.layouts.long_table._side_by_side", "were left out"),
    ("sampling.peaks._warn_if_empty", "in any cell"),
]
# No words can pick these for a Case: a function raises one text on several lines, or a text is
# held elsewhere. The tests below follow them.
FOLLOWED_HERE = [
    ("record.durations.seconds", "is not a duration"),
    ("record.find_cadence._stated", "is longer than"),
    ("record.observed.warn_of_times", "{name}"),
]


@pytest.mark.parametrize("part", ["record", "sampling"])
def test_every_message_is_followed(part):
    named = [*NOTHING_TO_FOLLOW, *((case.source, case.says) for case in FOLLOWED)]
    followed = {message_at(*one) for one in named} | {
        one
        for source, says in FOLLOWED_HERE
        for one in messages_in(source.rpartition(".")[0])
        if one.source == source and says in one.text
    }
    left = [f"{one.source}: {one.text}" for one in messages_under(part) if one not in followed]
    assert not left, "These have no case in tests/advice:\n" + "\n".join(left)


def constants_of(module):
    return [value for name, value in vars(module).items() if re.fullmatch("[A-Z_]+", name)]


def not_followed(source, texts):
    said = [case.says for case in FOLLOWED if case.source == source]
    return [text for text in texts if not any(words in text for words in said)]


def test_every_doubt_about_times_is_followed():
    held = [one for file in (find_cadence, observed, observed_blocks) for one in constants_of(file)]
    doubts = [text for text in held if isinstance(text, str) and "{name}" in text]
    assert doubts
    doubts += [find_cadence._several_years(60), find_cadence.coarse_doubt(3600, 7200)]
    assert not not_followed("record.observed.warn_of", doubts)


def test_every_cure_for_values_that_are_no_numbers_is_followed():
    cures = [one[1] for one in constants_of(quantities) if isinstance(one, tuple)]
    assert cures
    assert not not_followed("record.quantities.real_numbers", cures)


@pytest.mark.parametrize("given", ["96", 96, "four days"])
def test_a_duration_with_a_unit_is_understood(given):
    with pytest.raises(ValueError, match="Give it with a unit: '96h', '4D', '30min'"):
        pot(separation=given)
    # A storm's peak is the highest value within three days either side.
    is_peak = DAILY.rolling(time=7, center=True, min_periods=1).max() == DAILY
    for separation in ("96h", "4D"):
        found = pot(separation=separation)
        np.testing.assert_allclose(found, peak_level(values=DAILY.values[is_peak]))
    np.testing.assert_allclose(pot(separation="30min"), peak_level())


@pytest.mark.parametrize(
    ("data", "step", "cure"),
    [(DAILY, "2D", {}), (DAILY, "1MS", {"step": "1D"}), (STORMS, "1MS", {"years": 40})],
    ids=["leave it out", "give the shortest step", "state the length"],
)
def test_a_step_that_is_too_long(data, step, cure):
    with pytest.raises(ValueError, match="is longer than the time between the values"):
        pot(data, step=step)
    np.testing.assert_allclose(pot(data, **cure), peak_level())


def test_tides_pass_on_the_doubt_about_a_step_that_changes():
    tide = test_record_coverage.TIDE
    changing = tide[(tide.time.dt.month > 6) | (tide.time.dt.hour % 2 == 0)]
    with pytest.warns(xe.RecordWarning, match="select the years with the short step"):
        xe.water.high_tides(changing)
    np.testing.assert_allclose(xe.water.high_tides(changing.sel(time=slice("2000-07", None))), 1)
