"""The ``.extremes`` accessor of a DataTree, which maps a call over the nodes."""

from collections.abc import Callable, Hashable, Mapping
from functools import partial, update_wrapper
from pathlib import PurePosixPath

import xarray as xr

from xr_extremes.accessors.change import ChangeMethods
from xr_extremes.accessors.checks import CheckMethods
from xr_extremes.accessors.durations import DurationMethods
from xr_extremes.accessors.fitting import FittingMethods
from xr_extremes.accessors.interpolation import InterpolationMethods
from xr_extremes.accessors.layouts import LayoutMethods
from xr_extremes.accessors.levels import LevelMethods
from xr_extremes.accessors.sampling import SamplingMethods
from xr_extremes.accessors.scans import ScanMethods
from xr_extremes.accessors.sectors import SectorMethods
from xr_extremes.errors import suggestion
from xr_extremes.record.variables import timed_variables
from xr_extremes.schema import DURATION, SAMPLE_DIMS
from xr_extremes.warning import ExtremesWarning, collected, one_warning, warn

_MAPPED = (
    LayoutMethods,
    SamplingMethods,
    DurationMethods,
    FittingMethods,
    LevelMethods,
    ChangeMethods,
    SectorMethods,
    InterpolationMethods,
    CheckMethods,
    ScanMethods,
)
_METHODS = {
    name: method
    for methods in _MAPPED
    for name, method in vars(methods).items()
    if not name.startswith("_") and callable(method)
}


def _dataset(node: xr.DataTree) -> xr.Dataset:
    """A node with the coordinates above it that fit it; xarray hands down only the indexes."""
    data = node.to_dataset(inherit=False)
    for parent in node.parents:
        above = parent.to_dataset(inherit=False)
        is_result = "extremes_kind" in data.attrs  # which holds its own scalars
        unfit = [
            name
            for name, coord in above.coords.items()
            if name in data.variables
            or not set(coord.dims) <= set(data.dims)
            or (is_result and not coord.ndim)
        ]
        data = data.assign_coords(above.coords.to_dataset().drop_vars(unfit).coords)
    return data


def _own_options(
    method: str, data: xr.Dataset, options: Mapping[str, object]
) -> dict[str, object] | None:
    """The options for one node; None if it holds nothing for this call."""
    if method == "fdr_mask":
        return dict(options) if "pvalue" in data else None
    if method in vars(DurationMethods):
        return dict(options) if data.data_vars and DURATION in data.coords else None
    if "extremes_kind" in data.attrs or "settings_id" in data:
        return dict(options)
    var = options.get("var")
    if isinstance(var, list | tuple):
        here = [name for name in var if name in data.data_vars]
        return {**options, "var": here} if here else None
    found = var in data.data_vars if var is not None else timed_variables(data, options.get("dim"))
    return dict(options) if found else None


def _at(path: str, argument: object) -> object:
    """An argument for one node: of a tree, the node in the same place."""
    if not isinstance(argument, xr.DataTree):
        return argument
    nodes = dict(argument.subtree_with_keys)
    if path not in nodes:
        raise ValueError("The tree that is given as an argument has no such node.")
    data = _dataset(nodes[path])
    is_array = len(data.data_vars) == 1 and "extremes_kind" not in data.attrs
    return next(iter(data.data_vars.values())) if is_array else data


def _padded(results: dict[str, xr.Dataset]) -> dict[str, xr.Dataset]:
    """A tree needs a node's samples as long as those of the nodes above it."""
    families: dict[str, list[str]] = {}
    for path in results:
        above = [str(parent) for parent in PurePosixPath(path).parents if str(parent) in results]
        families.setdefault(above[-1] if above else path, []).append(path)
    padded = dict(results)
    for paths in (paths for paths in families.values() if len(paths) > 1):
        members = [results[path] for path in paths]
        cells: set[Hashable] = {d for one in members for d in one.dims if d not in SAMPLE_DIMS}
        padded |= zip(paths, xr.align(*members, join="outer", exclude=cells), strict=True)
    return padded


@one_warning
def _over_nodes(tree: xr.DataTree, method: str, /, *args: object, **options: object) -> xr.DataTree:
    results: dict[str, xr.Dataset] = {}
    skipped: dict[str, xr.Dataset] = {}
    doubts: dict[tuple[type[ExtremesWarning], str], list[str]] = {}
    for path, node in tree.subtree_with_keys:
        data = _dataset(node)
        if (own := _own_options(method, data, options)) is None:
            # Its time coordinate would clash with the `time` of the samples below it.
            skipped[path] = xr.Dataset(attrs=node.attrs)
            continue
        try:
            with collected() as held:
                found = getattr(data.extremes, method)(
                    *(_at(path, value) for value in args),
                    **{name: _at(path, value) for name, value in own.items()},
                )
        except ValueError as error:
            raise ValueError(f"In the node {node.path!r}: {error}") from error
        for warning in held:
            doubts.setdefault((type(warning), str(warning)), []).append(node.path)
        if isinstance(found, xr.DataArray):
            found = found.to_dataset(name=method if found.name in (None, "") else found.name)
        results[path] = found
    if not results:
        chosen = f" called {options['var']!r}" if options.get("var") is not None else ""
        raise ValueError(
            f"No node of the tree holds a record{chosen}, or anything else that {method}() "
            f"applies to. Its nodes are {list(tree.groups)}."
        )
    for (kind, text), paths in doubts.items():
        warn(kind, f"In {', '.join(map(repr, dict.fromkeys(paths)))}: {text}")
    nodes = skipped | _padded(results)
    return xr.DataTree.from_dict({p: nodes[p] for p, _ in tree.subtree_with_keys}, name=tree.name)


@xr.register_datatree_accessor("extremes")
class TreeAccessor:
    """Extreme value analysis of every node of a DataTree.

    The methods for sampling, fitting, levels, sectors, checks and scans take the arguments that
    they take on a Dataset, and return a tree of the same shape. A node with nothing to analyse
    comes back empty. An argument that is itself a tree gives each node its own value.

    Examples
    --------
    >>> import xr_extremes as xe
    >>> coast, inland = (xe.synthetic.wind_stations(n=n, years=10) for n in (2, 3))
    >>> tree = xr.DataTree.from_dict({"coast": coast, "inland": inland})
    >>> tree.extremes.return_level(50, dist="gumbel", power=2)["inland"].wind_speed.shape
    (3,)
    """

    def __init__(self, tree: xr.DataTree) -> None:
        self._tree = tree

    def __dir__(self) -> list[str]:
        return sorted(_METHODS)

    def __getattr__(self, name: str) -> Callable[..., xr.DataTree]:
        if name in _METHODS:
            return update_wrapper(
                partial(_over_nodes, self._tree, name), _METHODS[name], ["__doc__"]
            )
        if name.startswith("_") or not hasattr(xr.Dataset().extremes, name):
            raise AttributeError(f"`.extremes` has no {name!r}.{suggestion(name, _METHODS)}")
        path = next((node.path for node in self._tree.subtree if node.data_vars), "/")
        raise NotOnTreeError(
            f"{name} takes one node, not a tree. Pick one first: "
            f"`tree[{path!r}].to_dataset().extremes.{name}`."
        )


class NotOnTreeError(AttributeError, ValueError):
    """A call that does not map over nodes: absent to `hasattr`, and bad input to its caller."""
