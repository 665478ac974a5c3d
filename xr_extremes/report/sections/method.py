"""What was fitted to what, and how to do it again."""

import platform
from importlib.metadata import version

import numpy as np

from xr_extremes.report.blocks import Block, Code, Entry, Facts, Note, Table, Text
from xr_extremes.report.source import UNSAVED
from xr_extremes.report.study import Study
from xr_extremes.report.wording import capitalised, entry
from xr_extremes.summary.call import call
from xr_extremes.summary.facts import facts
from xr_extremes.summary.parameters import parameters

_LIBRARIES = ("xr_extremes", "xarray", "numpy", "scipy", "numba", "pandas", "matplotlib")


def method(study: Study) -> list[Block]:
    """The facts of the data and the model, and the parameters."""
    lines = [(capitalised(label), text) for label, text in facts(study.fit.dataset) if text]
    of_site = study.sites == 1
    # A smoothed sector has no interval without its neighbours, which the note then says.
    table = parameters(
        (study.lane if of_site else study.fit).dataset, study.request.ci, seed=study.request.seed
    )
    if table.empty:
        return [Facts(lines)]
    has_bounds = bool(table["lower"].notna().any())
    rows: list[list[str | Entry]] = []
    for row in table.to_dict("records"):
        decimals = study.decimals if row["units"] == study.units else 0
        value = entry(row["estimate"], row["lower"], row["upper"], decimals=decimals)
        name = ", ".join(filter(None, [row["parameter"], row["cell"]]))
        name += f" ({row['at']})" if row["at"] else ""
        numbers = [Entry(value.text), *([Entry(value.under)] if has_bounds else [])]
        is_first = not rows or row["parameter"] != table["parameter"].iloc[len(rows) - 1]
        rows.append([name, *numbers, row["units"], row["meaning"] if is_first else ""])
    head = ["Parameter", "Estimate", *(["Interval"] if has_bounds else []), "Units", "Remark"]
    if not table["meaning"].any():
        head, rows = head[:-1], [row[:-1] for row in rows]
    told = [f"Intervals of the parameters: {table.attrs['interval']}".removesuffix(".") + "."]
    notes = [Note(text) for text in (*told, *table.attrs["warnings"])]
    return [
        Facts(lines),
        Table(f"Parameters{study.of_lane if of_site else ''}", head, rows),
        *notes,
    ]


def _written(value: object, name: str = "at") -> str:
    """An argument as Python text; an array with labels is left for the user to supply."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key!r}: {_written(one)}" for key, one in value.items()) + "}"
    is_plain = isinstance(value, str | int | float | list | tuple | np.generic | np.ndarray)
    return repr(np.asarray(value).tolist()) if is_plain else name


def repeat(study: Study) -> list[Block]:
    """The command or the call, and the versions."""
    request = study.request
    given = {"ci": study.ci, "interval": request.interval, "seed": request.seed}
    given |= {"replicates": request.replicates}
    arguments = ["[" + ", ".join(f"{years:.15g}" for years in study.periods) + "]"]
    arguments += [f"{name}={_written(value)}" for name, value in given.items() if value]
    arguments += [] if study.at is None else [f"at={_written(study.at)}"]
    text = f"{call(study.fit.dataset)}levels = fit.extremes.return_level({', '.join(arguments)})"
    unsaved = [name for name in UNSAVED if name != "var" and name in request.fit_options]
    if also := ", ".join(f"{name}={_written(request.fit_options[name], name)}" for name in unsaved):
        text = f"# Add to the call of `fit` what else it was given: {also}\n{text}"
    blocks: list[Block] = []
    if request.command:
        blocks += [Text("This command makes the report again:"), Code(request.command)]
    versions = [f"{name} {version(name)}" for name in _LIBRARIES]
    made = f"Made with {', '.join(versions)} and Python {platform.python_version()}."
    return [*blocks, Text("This Python code gives the fit and its levels:"), Code(text), Note(made)]
