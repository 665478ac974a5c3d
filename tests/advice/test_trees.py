"""Advice from `.extremes` on a DataTree."""

import re

import xarray as xr
from advice.harness import Case, following
from advice.records import ANNUAL, DAILY, GAUGES, GUMBEL_LEVEL, level, of, peak_fit, peak_level

SOURCE = "accessors.tree."


def tree(**nodes):
    return xr.DataTree.from_dict({name: data.to_dataset() for name, data in nodes.items()})


def levels(result):
    return [node.wind for node in result.leaves]


def over(**thresholds):
    given = tree(**{name: xr.DataArray(value, name="u") for name, value in thresholds.items()})
    return levels(of(peak_fit(tree(coast=DAILY, inland=DAILY), threshold=given)))


def by_proposed_method(text):
    method = re.search(r"Did you mean '(\w+)'", text)[1]
    return levels(getattr(tree(coast=ANNUAL).extremes, method)(50, dist="gumbel"))


def at_proposed_node(text):
    node = level(tree(coast=GAUGES))[re.search(r"tree\['(.*?)'\]", text)[1]]
    return node.to_dataset().extremes.to_geodataframe().filter(like="wind")


CASES = [
    Case(SOURCE + "_at", "no such node", lambda: over(coast=18),
         lambda: over(coast=18, inland=19), [peak_level(18), peak_level(19)]),
    Case(SOURCE + "_over_nodes", "In the node", lambda: level(tree(a=ANNUAL, b=ANNUAL[:1])),
         lambda: levels(level(tree(a=ANNUAL, b=ANNUAL))), GUMBEL_LEVEL),
    Case(SOURCE + "_over_nodes", "No node", lambda: level(tree(coast=ANNUAL), var="gust"),
         lambda: levels(level(tree(coast=ANNUAL), var="wind")), GUMBEL_LEVEL),
    Case(SOURCE + "_over_nodes", "In |",
         lambda: of(peak_fit(tree(coast=DAILY), threshold=24), [2, 50]),
         lambda: levels(of(peak_fit(tree(coast=DAILY)), [2, 50])),
         [[peak_level(18, 2), peak_level()]]),
    Case(SOURCE + "__getattr__", "has no", lambda: tree(coast=ANNUAL).extremes.return_levels,
         by_proposed_method, GUMBEL_LEVEL),
    Case(SOURCE + "__getattr__", "Pick one", lambda: tree(coast=GAUGES).extremes.to_geodataframe,
         at_proposed_node, GUMBEL_LEVEL),
]  # fmt: skip

test_advice = following(CASES)
