"""Case X1: kernels run whatever the state of the cache, and with numba's compiler turned off."""

import errno
import importlib.util
import os
import subprocess
import sys

import numba
import numpy as np
import pytest
from filelock import FileLock
from numba.core import caching

from xr_extremes.kernels import cache

SOURCE = """
from xr_extremes.kernels.compile import Gufunc, helper, kernel

@helper
def first(x):
    return x[0]

@kernel
def run(x):
    return first(x)

def _each(x, out):
    out[0] = 2 * first(x)

each = Gufunc(_each, "void(f8[:], f8[:])", "(n)->()")
"""


@pytest.fixture
def run_afresh(tmp_path, monkeypatch):
    """Import and run `SOURCE` as a new process would; give the files of cached code."""
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    (path := tmp_path / "small_kernels.py").write_text(SOURCE)

    def run():
        cache._has_locks.cache_clear()
        spec = importlib.util.spec_from_file_location(path.stem, path)
        module = importlib.util.module_from_spec(spec)
        monkeypatch.setitem(sys.modules, path.stem, module)
        spec.loader.exec_module(module)
        x = np.array([3.0, 4.0])
        assert (module.run(x), module.each(x)) == (3.0, 6.0)
        return set(tmp_path.rglob("*.nbc"))

    yield run
    monkeypatch.undo()
    numba.config.reload_config()


def failing(code):
    def fail(*args, **kwargs):
        raise OSError(code, os.strerror(code))

    return fail


@pytest.mark.parametrize(
    ("owner", "step", "code"),
    [
        (FileLock, "acquire", errno.EACCES),
        (caching.IndexDataCacheFile, "_load_index", errno.EACCES),
        (caching.IndexDataCacheFile, "_save_index", errno.EROFS),
        (caching.IndexDataCacheFile, "_save_data", errno.ENOSPC),
    ],
)
def test_a_cache_that_refuses(run_afresh, monkeypatch, owner, step, code):
    monkeypatch.setattr(owner, step, failing(code))
    assert not run_afresh()


@pytest.mark.filterwarnings("ignore:.*flock")
@pytest.mark.parametrize("code", [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
def test_a_file_system_without_locks(run_afresh, monkeypatch, code):
    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", failing(code))
    monkeypatch.setattr(cache, "_LOCK_SECONDS", -1)  # any wait would be endless
    run_afresh()


@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc"])
def test_damaged_files(run_afresh, tmp_path, pattern):
    cached = run_afresh()
    for path in tmp_path.rglob(pattern):
        path.write_bytes(path.read_bytes()[:30])
    assert run_afresh() == cached != set()


def test_a_lock_that_is_never_released(run_afresh, tmp_path, monkeypatch):
    cached = run_afresh()
    monkeypatch.setattr(cache, "_LOCK_SECONDS", 0.05)
    name = sys.modules["small_kernels"].run._function.__qualname__
    with FileLock(next(iter(cached)).parent / f"{name}.lock"):
        assert run_afresh() == cached


def test_an_error_in_a_kernel_is_not_hidden():
    from xr_extremes.kernels.compile import kernel

    with pytest.raises(numba.TypingError):
        kernel(lambda x: x.no_such_attribute)(1.0)


OTHER_USER = """
import os, pathlib, runpy, sys, tempfile
import numpy as np

def run():
    found = runpy.run_path(path, run_name="__main__")
    assert (found["run"](np.ones(1)), found["each"](np.ones(1))) == (1.0, 2.0)

with tempfile.TemporaryDirectory() as folder:
    os.environ["NUMBA_CACHE_DIR"] = folder
    pathlib.Path(path := f"{folder}/small_kernels.py").write_text(sys.argv[1])
    run()
    os.chmod(folder, 0o755)
    kept = list(pathlib.Path(folder).glob("*/*"))
    assert any(file.suffix == ".nbi" for file in kept)
    for mode in (0o644, 0o600):
        for file in kept:
            file.chmod(mode)
            file.parent.chmod(0o1777)
        os.seteuid(54321)
        try:
            run()
        finally:
            os.seteuid(0)
"""


@pytest.mark.skipif(cache.USER != "0", reason="only root can act as another user")
def test_the_files_of_another_user():
    subprocess.run([sys.executable, "-c", OTHER_USER, SOURCE], check=True, timeout=300)


MAIN_CALLS = """
import numba, xr_extremes as xe
stations = xe.synthetic.wind_stations(n=3, years=12)
wind = stations.wind_speed
for result in (
    wind.extremes.return_level(50, dist="gumbel", ci=0.9),
    wind.extremes.return_level(50, dist="exponential"),
    stations.extremes.block_maxima(direction="wind_direction", sectors=4).value,
    xe.spatial.extremal_coefficient(wind).theta,
):
    print(result.values.tolist())
"""


def test_the_same_results_with_the_compiler_turned_off(capsys):
    exec(MAIN_CALLS, {})
    still_off = "assert numba.njit(own := lambda: 0) is own"
    found = subprocess.check_output(
        [sys.executable, "-c", MAIN_CALLS + still_off],
        env=os.environ | {"NUMBA_DISABLE_JIT": "1"},
        text=True,
        timeout=600,
    )
    assert found == capsys.readouterr().out


def test_compiling_with_the_compiler_turned_off(run_afresh, monkeypatch):
    monkeypatch.setenv("NUMBA_DISABLE_JIT", "1")
    assert run_afresh()
    assert numba.config.DISABLE_JIT
