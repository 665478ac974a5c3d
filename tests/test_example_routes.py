"""People copy examples, so none may take a wind level from a route that studies/routes.py fails."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
FILES = ["README.md", "docs/**/*.md", "examples/*.py", "xr_extremes/accessors/*.py"]
# A call that leads to levels, of a model without a shape. It ends at its bracket, or the line's.
NO_SHAPE = re.compile(
    r'\.(?:fit|return_level|return_period|\w+_scan)\((?:[^()]*dist=)?"(?:gumbel|exponential)"[^()]*'
)
# Beside a free shape, such a fit is the thing under test.
COMPARED = re.compile(r'"gev"|"gpd"|likelihood_ratio')


def examples(path):
    """The code that a reader sees, in pieces that share their data."""
    text = path.read_text("utf-8")
    if path.suffix == ".md":
        return ["".join(re.findall(r"^```python\n(.*?)^```", text, re.M | re.S))]
    if path.parent.name == "examples":
        return [] if "published method" in text else [text]
    return re.findall(r"(?:^ *(?:>>>|\.\.\.) .*\n)+", text, re.M)


def poor_lines(code):
    if "synthetic.wind" not in code:
        return []
    lines = [line for line in code.splitlines() if not COMPARED.search(line)]
    return [line for line in lines if any("power=" not in call for call in NO_SHAPE.findall(line))]


@pytest.mark.parametrize("pattern", FILES)
def test_wind_without_a_free_shape_has_a_power(pattern):
    pieces = [(path.name, code) for path in ROOT.glob(pattern) for code in examples(path)]
    assert pieces
    assert [(name, line) for name, code in pieces for line in poor_lines(code)] == []


@pytest.mark.parametrize(
    ("call", "poor"),
    [
        ('fit("exponential", rate=3)', True),
        ('return_level([10, 100], dist="gumbel")', True),
        ('fit("gumbel", power=2)', False),
        ('ks_test(dist="gumbel")', False),
    ],
)
def test_the_rule_tells_routes_apart(call, poor):
    assert bool(poor_lines(f"xe.synthetic.wind_grid().extremes.{call}")) == poor
