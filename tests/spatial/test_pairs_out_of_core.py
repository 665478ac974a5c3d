"""Measures of pairs stream over chunks: lazily, in little memory, and with the same results."""

import tracemalloc

import dask
import dask.array
import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

from xr_extremes import spatial
from xr_extremes.spatial.pairwise.pair_groups import pair_groups

STEPS = 3000
MEASURES = {
    "fractions": lambda a, b: spatial.extremal_coefficient(a, fraction=[0.2, 0.01], ci=0.9),
    "k": lambda a, b: spatial.extremal_coefficient(a, k=25, minima=True, max_distance=1.5),
    "other": lambda a, b: spatial.extremal_coefficient(a, b, ci=0.9, months=[1, 2, 7]),
    "madogram": lambda a, b: spatial.extremal_coefficient(a, method="madogram"),
    "other madogram": lambda a, b: spatial.extremal_coefficient(a, b, method="madogram"),
    "ranks": lambda a, b: spatial.variogram(a, seed=3),
    "ranks over a level": lambda a, b: spatial.variogram(a, 5, margins="ranks", months=[3, 4]),
    "values": lambda a, b: spatial.variogram(a, margins="values", bins=3),
    "low values": lambda a, b: spatial.variogram(a, 2.5, margins="values", minima=True),
}


def as_grid(values):
    steps, ny, nx = values.shape
    coords = {d: (d, np.arange(n, dtype=float), {"units": "km"}) for d, n in (("y", ny), ("x", nx))}
    time = xr.date_range("1990", periods=steps)
    return xr.DataArray(values, coords | {"time": time}, ("time", "y", "x"))


def awkward(seed, steps=STEPS):
    """Seasons, ties, dry days, and gaps that leave some pairs only calm steps, or very few."""
    rng, season = np.random.default_rng(seed), np.sin(np.arange(steps) / 58)
    values = rng.exponential(size=(steps, 9)) + (rng.exponential(size=steps) + 2 * season)[:, None]
    values[:, 0] = values[:, 0].round()
    values[:, 1] = np.maximum(values[:, 1] - 5, 0).round(1)
    values[season > -0.3, 2] = np.nan
    values[rng.random(steps) < 0.3, 3] = np.nan
    values[: steps // 2, 4] = values[steps // 2 + 30 :, 5] = values[:, 6] = np.nan
    values[:, 7] = 1
    return as_grid(rng.permutation(values, axis=1).astype(np.float32).reshape(steps, 3, 3))


def sizes(total, most):
    cuts = st.sets(st.integers(1, total - 1), max_size=most)
    return cuts.map(lambda at: tuple(np.diff([0, *sorted(at), total]).tolist()))


@pytest.mark.parametrize("name", MEASURES)
@settings(max_examples=3, deadline=None, derandomize=True)
@given(st.integers(0, 99), sizes(STEPS, 6), sizes(3, 2), sizes(3, 1))
def test_chunks_and_groups_change_nothing(name, seed, time, y, x):
    a, b, chunks = awkward(seed), awkward(seed + 1), {"time": time, "y": y, "x": x}

    def refuse(*args, **kwargs):
        raise AssertionError("computed early")

    room = "100kB" if "madogram" in name else "20kB"
    with dask.config.set({"array.chunk-size": room, "scheduler": refuse}):
        lazy = MEASURES[name](a.chunk(chunks), b.chunk(time=777))
    xr.testing.assert_allclose(lazy.compute(), MEASURES[name](a, b), rtol=1e-12)


@pytest.mark.parametrize("name", MEASURES)
def test_many_tiny_blocks_change_nothing(name, monkeypatch):
    monkeypatch.setattr("xr_extremes.spatial.streaming.lazy_runner._BLOCK_VALUES", 1)
    a, b = awkward(0, 130), awkward(1, 130)
    lazy = MEASURES[name](a.chunk(time=7, x=2), b)
    xr.testing.assert_allclose(lazy.compute(), MEASURES[name](a, b), rtol=1e-12)


@pytest.mark.parametrize("seed", range(3))
def test_thresholds_are_those_of_the_common_steps(seed):
    record = awkward(seed, 20_000)
    found = spatial.extremal_coefficient(record, ties="ignore")
    table = record.values.reshape(-1, 9)
    for p, sites in enumerate(zip(found.site_1.values, found.site_2.values, strict=True)):
        both = table[:, sites][~np.isnan(table[:, sites]).any(axis=1)]
        above = (
            both > np.sort(both, axis=0)[-round(0.05 * len(both)) - 1] if both.size else both > 0
        )
        assert (found.n[p], found["count"][p]) == (len(both), above.all(axis=1).sum())
        if np.isfinite(found.theta[p]):
            assert found.theta[p] == pytest.approx(2 * above.any(axis=1).sum() / above.sum())


@settings(max_examples=30, deadline=None, derandomize=True)
@given(st.integers(0, 999), st.integers(0, 40), st.floats(0.05, 2))
def test_groups_hold_each_pair_once_and_few_sites(seed, most, reach):
    x = np.random.default_rng(seed).random(40)
    first, second = np.nonzero(np.triu(abs(x - x[:, None]) < reach, 1))
    groups = pair_groups(first, second, most)
    assert sorted(np.concatenate(groups)) == list(range(first.size))
    assert max(np.union1d(first[own], second[own]).size for own in groups) <= max(most, 2)


def test_shuffled_neighbours_make_few_groups():
    chain = np.random.default_rng(0).permutation(1000)
    assert len(pair_groups(chain[:-1], chain[1:], 101)) <= 11


def test_a_bivariate_fit_is_the_same_by_groups(no_compute):
    a = as_grid(np.random.default_rng(0).gumbel(size=(1500, 2, 2)))
    b = a + np.random.default_rng(1).gumbel(size=a.shape)
    levels = (-0.5 - 0.1 * a.x).drop_attrs(deep=False), 0.0

    def fit(a, b):
        return spatial.fit_bivariate(a, b, ["logistic"], levels, minima=True, months=[1, 2, 3, 9])

    with no_compute():
        lazy = fit(a.chunk(time=400, x=1), b)
    xr.testing.assert_identical(lazy.compute(), fit(a, b))


@pytest.mark.parametrize("name", ["fractions", "ranks"])
def test_lazy_pseudo_observations_stream_too(name, no_compute):
    def chain(record):
        pseudo = spatial.pseudo_observations(record, spatial.scedasis(record, bandwidth=0.5))
        return MEASURES[name](pseudo, None)

    record = as_grid(np.random.default_rng(0).exponential(size=(STEPS, 3, 3)))
    with no_compute(), dask.config.set({"array.chunk-size": "10kB"}):
        lazy = chain(record.chunk(time=700, y=2))
    found = lazy.compute()
    assert found["count"].max() > 0
    xr.testing.assert_allclose(found, chain(record), rtol=1e-9)


def test_lazy_maxima_are_sampled_once(no_compute):
    record, reads = awkward(0).fillna(0), []

    def counted(values):
        reads.append(values.size)
        return values

    chunked = record.chunk(time=500)
    chunked.data = chunked.data.map_blocks(counted, meta=record.values[:0])
    with no_compute(), dask.config.set({"array.chunk-size": "4kB"}):
        lazy = spatial.extremal_coefficient(chunked.extremes.block_maxima("MS"))
    expected = spatial.extremal_coefficient(record.extremes.block_maxima("MS"))
    xr.testing.assert_identical(lazy.compute(), expected)
    assert sum(reads) == record.size


STREAMED = {
    "coefficient": lambda a: spatial.extremal_coefficient(a, max_distance=1.1, ci=0.9),
    "other": lambda a: spatial.extremal_coefficient(a, a),
    "ranks": lambda a: spatial.variogram(a, max_distance=1.1),
    "values": lambda a: spatial.variogram(a, 3, margins="values", max_distance=1.1),
    "regional": lambda a: spatial.regional_tests(a, simulations=20),
}


@pytest.mark.parametrize("chunks", [(1500, 16, 8), (-1, 1, 8)])
@pytest.mark.parametrize("name", STREAMED)
def test_no_large_part_of_the_record_is_held(name, chunks, monkeypatch):
    monkeypatch.setattr("xr_extremes.spatial.streaming.lazy_runner._BLOCK_VALUES", 1)
    rng = dask.array.random.default_rng(0)
    record = as_grid(rng.random((40_000, 16, 8), np.float32, chunks=chunks) * 3.1)
    STREAMED[name](record[:4000, :2, :4].compute())  # loads the kernels
    with dask.config.set({"array.chunk-size": "1MB", "scheduler": "synchronous"}):
        lazy = STREAMED[name](record)
        tracemalloc.start()
        lazy.compute()
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert peak < record.nbytes / 2
