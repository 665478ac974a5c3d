"""What we use of numba beyond its manual still does its job, and the kernels can do without it."""

import importlib.util
import sys

import numba
import numpy as np
import pytest

from xr_extremes.kernels import compile as policy
from xr_extremes.kernels import numba_internals as internals

PRIVATE_OPTIONS = internals.NO_WRAPPERS | internals.reference_counts(False)

# Every kind of compiled function, made by a factory as the estimators are.
SOURCE = """
import numpy as np
from xr_extremes.kernels.compile import Gufunc, allocating, helper, kernel

@helper
def first(x):
    return x[0]

@allocating
def doubled(x):
    copy = np.empty(1)
    copy[0] = 2 * first(x)
    return copy[0]

def factory(plain, allocates):
    def run(x):
        return plain(x)

    def each(x, out):
        out[0] = allocates(x)

    return kernel(run), Gufunc(each, "void(f8[:], f8[:])", "(n)->()")

run, each = factory(first, doubled)
"""


def changed(what, cost):
    return (
        f"numba {numba.__version__} {what}. Results are unaffected, but {cost}. "
        "Adapt xr_extremes/kernels/numba_internals.py."
    )


@pytest.fixture
def run_afresh(tmp_path, monkeypatch):
    """Import and run `SOURCE` as a new process would; give the files of cached code."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    (path := tmp_path / "tiny_kernels.py").write_text(SOURCE)

    def run():
        spec = importlib.util.spec_from_file_location(path.stem, path)
        module = importlib.util.module_from_spec(spec)
        monkeypatch.setitem(sys.modules, path.stem, module)
        spec.loader.exec_module(module)
        x = np.array([3.0, 4.0])
        assert (module.run(x), module.each(x)) == (3.0, 6.0)
        return set(tmp_path.rglob("*.nbc"))

    return run


@pytest.mark.parametrize("option", PRIVATE_OPTIONS)
def test_numba_has_the_option(option):
    assert option in internals.supported(PRIVATE_OPTIONS), changed(
        f"does not list the option {option}", "kernels compile or run slower"
    )


@pytest.mark.parametrize("entry", ["@_ZN7cpython", "@cfunc."])
def test_a_helper_gets_no_wrapper(entry):
    def generated_code(decorator):
        compiled = decorator(lambda x: x + 1.0)
        compiled.compile((numba.float64,))
        return compiled.inspect_llvm(compiled.signatures[0])

    assert entry in generated_code(numba.njit), changed(f"renamed {entry}", "this test is blind")
    assert entry not in generated_code(policy.helper), changed(
        f"builds the wrapper {entry} for a helper", "compiling is slower"
    )


def test_a_helper_counts_no_references():
    # The one sign of that which optimisation cannot remove: it is unable to allocate.
    try:
        policy.helper(lambda n: np.empty(n).size).compile((numba.int64,))
    except (numba.NumbaError, RuntimeError):
        return
    pytest.fail(changed("ignores _nrt=False", "sampling takes up to twice as long"))


def test_a_closure_is_locked_cached_and_found_again(run_afresh):
    cached = run_afresh()
    cost = "every process compiles the kernels anew"
    assert cached, changed("does not give its cache folder as .stats.cache_path", cost)
    assert run_afresh() == cached, changed("no longer keys a closure by our pickle", cost)


def test_without_the_private_options(run_afresh, monkeypatch):
    # An option that numba has dropped is one that it does not know, and would refuse.
    monkeypatch.setattr(internals, "NO_WRAPPERS", {"no_such_wrapper": True})
    monkeypatch.setattr(internals, "reference_counts", lambda wanted: {"_no_such_nrt": wanted})
    assert run_afresh()


def test_without_the_table_of_options(run_afresh, monkeypatch):
    monkeypatch.delattr("numba.core.cpu.CPUTargetOptions")
    assert internals.supported(PRIVATE_OPTIONS) == {}
    assert run_afresh()


def test_without_the_cache_path(run_afresh, monkeypatch):
    monkeypatch.setattr(type(numba.njit(lambda: 0)), "stats", None)
    assert not run_afresh()


def test_without_our_pickle(run_afresh, monkeypatch):
    def refuse(self, name, value):
        if name == "__reduce_ex__":
            raise AttributeError(name)
        object.__setattr__(self, name, value)

    monkeypatch.setattr(type(numba.njit(lambda: 0)), "__setattr__", refuse)
    first = run_afresh()
    assert run_afresh() > first
