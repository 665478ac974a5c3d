"""Every `raise` and `warn` in the package, found in its source."""

import ast
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import xr_extremes

PACKAGE = Path(xr_extremes.__file__).parent


@dataclass(frozen=True)
class Message:
    source: str  # the module and the innermost function, such as "inference.fit.fit"
    text: str  # its literal parts, with those of the constants that it names; else its code
    file: str
    lines: range

    def is_in(self, stack):
        return any(frame.filename == self.file and frame.lineno in self.lines for frame in stack)


def _is_message(node):
    if isinstance(node, ast.Raise):
        return isinstance(node.exc, ast.Call)
    called = ast.unparse(node.func) if isinstance(node, ast.Call) else ""
    return called in ("warn", "warning.warn", "_warn")


def _literals(node):
    values = (part.value for part in ast.walk(node) if isinstance(part, ast.Constant))
    return [value for value in values if isinstance(value, str)]


def _text(node, scopes):
    names = {part.id for part in ast.walk(node) if isinstance(part, ast.Name)}
    assigned = [one for one in scopes if isinstance(one, ast.Assign)]
    named = [one.value for one in assigned if ast.unparse(one.targets[0]) in names]
    literals = [text for part in (node, *named) for text in _literals(part)]
    return "|".join(literals) or ast.unparse(node)


def _with_functions(node, function=None):
    for child in ast.iter_child_nodes(node):
        if function and _is_message(child):
            yield child, function
        else:
            inner = child if isinstance(child, ast.FunctionDef) else function
            yield from _with_functions(child, inner)


@cache
def messages_in(module):
    """The messages of a module such as "inference.fit"."""
    path = PACKAGE.joinpath(*module.split(".")).with_suffix(".py")
    tree = ast.parse(path.read_text(encoding="utf-8"))
    return [
        Message(
            f"{module}.{function.name}",
            _text(node, [*tree.body, *ast.walk(function)]),
            str(path),
            range(node.lineno, node.end_lineno + 1),
        )
        for node, function in _with_functions(tree)
        if function.name != "_warn"  # it only passes on the text of its callers
    ]


def messages_under(part):
    """The messages of a top-level folder or module of the package."""
    paths = sorted((PACKAGE / part).rglob("*.py")) or [PACKAGE / f"{part}.py"]
    modules = (".".join(path.relative_to(PACKAGE).with_suffix("").parts) for path in paths)
    return [message for module in modules for message in messages_in(module)]


def message_at(source, says):
    """The message of a function. Where it has several, the words `says` pick one."""
    own = [one for one in messages_in(source.rpartition(".")[0]) if one.source == source]
    found = own if len(own) == 1 else [one for one in own if says in one.text]
    assert len(found) == 1, f"{source} has {len(found)} messages that say {says!r}"
    return found[0]
