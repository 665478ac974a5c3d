"""Every message is followed by a case, or is listed here as giving no advice."""

import importlib
from pathlib import Path

import pytest
from advice.gis_messages import FOLLOWED_IN
from advice.harness import Case, follow
from advice.messages import PACKAGE, message_at, messages_under
from advice.records import ANNUAL, GUMBEL_LEVEL, level

from xr_extremes.inference.kinds.table import KINDS

# Every folder and module, so that a new one cannot slip by. Two have a check of their own.
PARTS = {path.stem for path in [*PACKAGE.glob("*.py"), *PACKAGE.glob("*/")]}
COVERED = sorted(PARTS - {"__pycache__", "record", "sampling"})

# A message counts as advice unless it stands here, so that a new one cannot slip by.
NOTHING_TO_FOLLOW = [
    ("__init__.__getattr__", "has no attribute"),
    ("inference.change.doubts.report_results", "a bound is NaN"),
    ("inference.kinds.borrowed.across_sectors", "No interval"),
    ("inference.levels._report_unbounded", "NaN bounds"),
    ("inference.periods._report_unbounded", "NaN bounds"),
    ("spatial.pairwise.anisotropy._fit", "fewer than three directions"),
    ("spatial.pairwise.anisotropy._fit", "does not rise"),
    ("spatial.region_checks.each_region.each_region", "are left out"),
    # These are causes, which reach the user inside a message that is followed.
    ("geo.mappings._settle_earth", "a radius of"),
    ("geo.mappings._settle_projection", "central meridian"),
    ("geo.mappings._settle_projection", "hemispheres"),
    ("export.geopackage._write_layer", "CutShortError"),
    ("cli.formats._open_netcdf", "shorter"),
    ("export.csv.to_csv", "CutShortError"),
    ("export.netcdf.to_netcdf", "CutShortError"),
    ("export.geotiff._write", "CutShortError(path.name)"),
    ("export.geotiff._write", "CutShortError(sidecar.name)"),
    ("export.shapefile.write_parts", "CutShortError"),
    ("export.shapefile.write_shapefile", ".prj"),
    # The cure is to install another release.
    ("schema.settings_of", "Upgrade"),
]


def all_cases():
    files = sorted(Path(__file__).parent.glob("test_*.py"))
    modules = [importlib.import_module(f"advice.{file.stem}") for file in files]
    return [case for module in modules for case in getattr(module, "CASES", [])]


@pytest.mark.parametrize("part", COVERED)
def test_every_message_is_followed(part):
    named = [*NOTHING_TO_FOLLOW, *((case.source, case.says) for case in all_cases())]
    named += [message for messages in FOLLOWED_IN.values() for message in messages]
    followed = {message_at(*one) for one in named if one[0].startswith(f"{part}.")}
    left = [f"{one.source}: {one.text}" for one in messages_under(part) if one not in followed]
    assert not left, "These have no case in tests/advice:\n" + "\n".join(left)


def test_every_refusal_of_a_kind_of_fit_is_followed():
    """They share one `raise`, so the test above would be content with any one of them."""
    said = [case.says for case in all_cases() if case.source == "inference.kinds.kind.require"]
    refusals = {text for kind in KINDS for text in kind.refusals.values()}
    assert not [text for text in refusals if not any(words in text for words in said)]


@pytest.mark.parametrize(
    ("source", "mistake", "cure"),
    [
        ("errors.flag", lambda: level(dist="gumble"), level),
        ("errors.choose", level, level),
        ("errors.choose", lambda: level(dist="gumble"), lambda: level(ANNUAL + 0.01)),
    ],
    ids=["another function's message", "no message", "a wrong answer"],
)
def test_the_harness_fails_on(source, mistake, cure):
    with pytest.raises((AssertionError, pytest.fail.Exception)):
        follow(Case(source, "gumbel", mistake, cure, GUMBEL_LEVEL))
