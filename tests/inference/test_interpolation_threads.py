"""`interpolate` holds linear algebra to one thread, and gives the others back."""

import numpy as np
import pytest
import xarray as xr
from threadpoolctl import threadpool_info, threadpool_limits

import xr_extremes as xe
from xr_extremes.inference.interpolation.blas import one_blas_thread


def blas_threads():
    return {one["num_threads"] for one in threadpool_info() if one["user_api"] == "blas"}


def test_linear_algebra_has_one_thread_during_the_call_only(monkeypatch):
    fit = xe.synthetic.wind_stations(n=24, years=20).extremes.fit("gumbel")
    columns = {"lon": fit.lon.values[:2], "lat": fit.lat.values[:2], "altitude": [200.0, 700.0]}
    target = xr.Dataset(coords={name: ("site", one) for name, one in columns.items()})
    flat = fit.assign_coords(altitude=("station", np.zeros(24)))
    seen, cholesky = set(), np.linalg.cholesky
    fit.extremes.interpolate(target)  # loads every library
    monkeypatch.setattr(np.linalg, "cholesky", lambda a: seen.update(blas_threads()) or cholesky(a))
    with threadpool_limits(2, user_api="blas"):
        before = blas_threads()
        fit.extremes.interpolate(target)
        fit.extremes.interpolation_scores(folds=2)
        with pytest.raises(ValueError, match="same at all stations"):
            flat.extremes.interpolate(target, "altitude")
        assert seen <= {1}
        assert blas_threads() == before


def test_calls_that_overlap_leave_no_limit_behind():
    first, second = one_blas_thread(), one_blas_thread()
    with threadpool_limits(2, user_api="blas"):
        before = blas_threads()
        first.__enter__()
        second.__enter__()
        first.__exit__(None, None, None)
        assert blas_threads() <= {1}
        second.__exit__(None, None, None)
        assert blas_threads() == before
