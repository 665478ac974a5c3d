import inspect

import pytest

import xr_extremes as xe
from xr_extremes.kernels.threads import thread_count


def test_help_shows_the_options():
    assert list(inspect.signature(xe.set_options).parameters)[:2] == ["threads", "progress"]


def test_an_omitted_option_stays_and_none_means_all_threads():
    cores = thread_count()
    with xe.set_options(threads=cores + 1):
        with xe.set_options(progress=False):
            assert thread_count() == cores + 1
        with xe.set_options(threads=None):
            assert thread_count() == cores
        assert thread_count() == cores + 1
    assert thread_count() == cores


@pytest.mark.parametrize("threads", [0, 1.0, True, "2"])
def test_threads_must_be_a_count(threads):
    with pytest.raises(ValueError, match="must be a whole number from 1"):
        xe.set_options(threads=threads)


def test_an_unknown_option_is_named():
    with pytest.raises(ValueError, match="no option 'thread'. Use threads= or progress="):
        xe.set_options(thread=1)
