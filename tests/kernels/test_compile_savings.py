"""What shortens compiling takes effect, and leaves nothing behind."""

import gc

import numba
import pytest

from xr_extremes.kernels.cache import built
from xr_extremes.kernels.compile import helper, kernel


def test_a_helper_has_machine_code_only_in_its_callers(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))

    @helper
    def doubled(x):
        return 2 * x

    assert kernel(lambda x: doubled(x) + 1)(3.0) == 7.0
    (compiled,) = doubled.overloads.values()
    assert not compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name), (
        f"numba {numba.__version__} makes machine code of a helper. Results are unaffected, but "
        "compiling is slower. Adapt xr_extremes/kernels/numba_internals.py."
    )


@pytest.mark.parametrize("enabled", [True, False])
def test_the_garbage_collector_is_left_as_it_was(enabled, tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))

    def failing(cache):
        raise RuntimeError(f"collecting: {gc.isenabled()}")

    (gc.enable if enabled else gc.disable)()
    try:
        with pytest.raises(RuntimeError, match="collecting: False"):
            built(lambda: 0, failing)
        assert gc.isenabled() == enabled
    finally:
        gc.enable()
