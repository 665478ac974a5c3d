"""Records in chunks and in files: the same results as in memory, from little of them at a time."""

import threading
import weakref

import dask
import dask.array
import numpy as np
import pytest
import xarray as xr
from dask.callbacks import Callback
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import xr_extremes as xe
from xr_extremes import spatial
from xr_extremes.kernels.fitting import gpd
from xr_extremes.sampling.engine import tiles
from xr_extremes.spatial.frequency import exceedances, pseudo
from xr_extremes.spatial.streaming import blocks, eager_runner, lazy_runner
from xr_extremes.warning import RecordWarning

STEPS = 420


@pytest.fixture(autouse=True, scope="module")
def small_pieces():
    with pytest.MonkeyPatch.context() as patch, dask.config.set(scheduler="sync"):
        patch.setattr(lazy_runner, "_BLOCK_VALUES", 30)
        patch.setattr(exceedances, "_MOST_SITES", 50)
        yield


def labelled(values, dims=("time", "site")):
    return xr.DataArray(values, {"time": xr.date_range("2001", periods=len(values))}, dims, "wind")


def messy():
    """Rounded, with gaps, a long outage, an empty cell, and some unknown directions."""
    rng = np.random.default_rng(0)
    values = (rng.gumbel(9, 2, (STEPS, 2, 3)) + rng.gumbel(0, 2, (STEPS, 1, 1))).round()
    values[rng.random(values.shape) < 0.1] = values[100:170] = values[:, 1, 2] = np.nan
    angles = np.where(rng.random(values.shape) < 0.05, np.nan, rng.uniform(0, 360, values.shape))
    return (labelled(a.astype("f4"), ("time", "y", "x")) for a in (values, angles))


WIND, DIRECTION = messy()
SECTORS = {"direction": DIRECTION, "sectors": 2}
COMMON = SECTORS | {"sector_thresholds": "common"}


def evened(da, **options):
    return spatial.pseudo_observations(da, spatial.scedasis(da, 0.2, points=9, **options))


CALLS = {
    "band": lambda da: spatial.scedasis(da, 0.2, ci=0.9),
    "minima": lambda da: spatial.scedasis(da, 0.2, bandwidth=0.3, months=[1, 2, 9], minima=True),
    "storms": lambda da: spatial.scedasis(da, k=80, bandwidth=0.4, separation="4D", **COMMON),
    "space": lambda da: spatial.space_test(da, 0.2, separation="3D", **SECTORS),
    "time": lambda da: spatial.time_test(da, 0.2, **COMMON),
    "sample": lambda da: spatial.pooled_sample(da, 0.2, separation="3D", months=[1, 2, 3, 11]),
    "pseudo": lambda da: evened(da, bandwidth=0.5, months=[1, 2, 3, 11]),
    "chain": lambda da: spatial.time_test(evened(da, bandwidth=0.5), 0.2),
}


def assert_same(found, expected):
    xr.testing.assert_allclose(found, expected, rtol=1e-8, atol=1e-10)
    assert found.attrs == expected.attrs


def refuse(*args, **kwargs):
    raise AssertionError("computed early")


def cuts(size, most):
    edges = st.lists(st.integers(0, size), max_size=most)
    return edges.map(lambda own: tuple(np.diff([0, *sorted(own), size]).tolist()))


@pytest.mark.parametrize("name", CALLS)
@settings(max_examples=4, deadline=None, derandomize=True)
@given(time=cuts(STEPS, 9), y=cuts(2, 1), x=cuts(3, 1))
def test_any_chunks_give_the_results_of_memory_and_nothing_is_computed_early(name, time, y, x):
    with dask.config.set(scheduler=refuse):
        lazy = CALLS[name](WIND.chunk(time=time, y=y, x=x))
    assert_same(lazy.compute(), CALLS[name](WIND))


@pytest.mark.parametrize("name", ["storms", "space", "sample"])
def test_storms_run_on_through_tiny_chunks(name):
    assert_same(CALLS[name](WIND.chunk(time=3)).compute(), CALLS[name](WIND))


def test_sites_choose_their_own_bandwidths_in_any_chunks():
    found = spatial.scedasis(WIND.chunk(time=99, x=1), 0.2, bandwidth="cv-site").compute()
    assert_same(found, spatial.scedasis(WIND, 0.2, bandwidth="cv-site"))


@pytest.mark.parametrize(
    ("shape", "dtype", "decimals"), [(0.2, "f4", 9), (-0.45, "f8", 9), (0.1, "f4", 1)]
)
def test_a_large_record_has_the_exact_threshold_and_the_fit_of_all_excesses(shape, dtype, decimals):
    values = (280 + stats.genpareto.rvs(shape, size=(6000, 100), random_state=0)).round(decimals)
    values = values.astype(dtype)
    options = {"k": 120_000, "bandwidth": 1, "points": 2}
    found = spatial.scedasis(labelled(values), **options)
    assert_same(spatial.scedasis(labelled(values).chunk(time=1700, site=60), **options), found)
    ordered = np.sort(values, axis=None).astype(float)
    level = ordered[-120_001]
    if (ordered == level).sum() > 1:
        level = (level + ordered[ordered > level][0]) / 2
    assert found.threshold == level
    excesses = ordered[ordered > level] - level
    _, sigma, xi, *_ = gpd.mle(excesses, np.nan, 1.0, 5)
    assert found.k == excesses.size
    assert abs(found.xi - xi) < 0.02 * found.xi_se
    assert abs(found.sigma - sigma) < 0.02 * found.sigma_se


@pytest.mark.parametrize(
    ("code", "text"), [(-9999, "^2 values of 'wind' are undeclared"), (999.9, "looks like a fill")]
)
def test_codes_are_reported_once_for_the_whole_record(code, text):
    coded = WIND.copy()
    coded[[5, 300], 0, 0] = code
    with pytest.warns(RecordWarning, match=text) as caught:
        spatial.time_test(coded.chunk(time=50, x=2), 0.2).compute()
    assert len(caught) == 1


def test_a_true_value_that_tops_only_its_own_chunk_is_no_code():
    values = np.random.default_rng(0).uniform(0, 150, (STEPS, 4))
    values[:30] /= 100
    values[3, 0] = 99.9
    assert spatial.time_test(labelled(values).chunk(time=30)).pvalue.notnull().all()


@pytest.fixture
def read_sizes(monkeypatch):
    sizes = []

    def noting(network, place, arrays):
        sizes.append(arrays[0].size)
        return blocks.read_block(network, place, arrays)

    monkeypatch.setattr(eager_runner, "read_block", noting)
    monkeypatch.setattr(tiles, "_TILE_VALUES", 600)
    monkeypatch.setattr(pseudo, "_MOST_LOADED", 600)
    return sizes


@pytest.mark.parametrize("name", CALLS)
def test_a_packed_file_is_read_in_pieces(name, tmp_path, read_sizes):
    packing = {"dtype": "i2", "scale_factor": 0.5, "_FillValue": -1}
    WIND.transpose("y", "time", "x").to_netcdf(tmp_path / "a.nc", encoding={"wind": packing})
    with xr.open_dataarray(tmp_path / "a.nc") as stored:
        found = CALLS[name](stored).load()
        assert max(read_sizes) <= 600
        assert not stored.variable._in_memory
        assert_same(found, CALLS[name](stored.load()))


class Source:
    """A generated record that knows how many of its chunks were ever alive at once."""

    CHUNKS, SHAPE = 40, (256, 64)

    def __init__(self):
        self.alive, self.most, self.reads, self.lock = set(), 0, 0, threading.Lock()

    def record(self):
        def read(block_id):
            values = np.random.default_rng(block_id).standard_exponential(self.SHAPE)
            with self.lock:
                self.reads += 1
                self.alive.add(self.reads)
                self.most = max(self.most, len(self.alive))
                weakref.finalize(values, self.alive.discard, self.reads)
            return values

        chunks = ((self.SHAPE[0],) * self.CHUNKS, self.SHAPE[1:])
        meta = np.empty((0, 0))
        return labelled(dask.array.map_blocks(read, chunks=chunks, meta=meta, name="source"))


class Cache(Callback):
    """The most bytes that the scheduler held in arrays."""

    most = 0

    def _posttask(self, key, result, graph, state, worker):
        held = (one for one in state["cache"].values() if isinstance(one, np.ndarray))
        self.most = max(self.most, sum(one.nbytes for one in held))


def chain(da):
    return spatial.time_test(evened(da, bandwidth=0.5), 0.01)


@pytest.mark.parametrize(
    ("work", "passes"),
    [
        (lambda da: spatial.scedasis(da, points=5), 3),
        (lambda da: spatial.space_test(da, separation="3D"), 4),
        (lambda da: spatial.pooled_sample(da.chunk(time=100), k=50), 3),
        (lambda da: evened(da, bandwidth=0.5).max(), 4),
        (lambda da: chain(da.chunk(time=200)), 6),
    ],
)
def test_little_of_the_record_is_held_and_it_is_read_once_a_pass(work, passes):
    source = Source()
    record = source.record()
    with Cache() as cache:
        work(record).compute(scheduler="threads", num_workers=2)
    assert source.reads == passes * Source.CHUNKS
    assert source.most <= Source.CHUNKS / 4
    assert cache.most < record.nbytes / 4


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
@pytest.mark.parametrize("storage", ["netcdf", "files", "zarr"])
def test_stored_and_derived_records_are_not_held_between_passes(storage, tmp_path):
    ds = Source().record().to_dataset().compute()
    if storage == "zarr":
        ds.chunk(time=256).to_zarr(tmp_path / "a.zarr")
        opened = xr.open_zarr(tmp_path / "a.zarr")
    elif storage == "files":
        for i in range(4):
            ds.isel(time=slice(2560 * i, 2560 * (i + 1))).to_netcdf(tmp_path / f"{i}.nc")
        opened = xr.open_mfdataset(sorted(tmp_path.glob("*.nc")), chunks={"time": 256})
    else:
        ds.to_netcdf(tmp_path / "a.nc")
        opened = xr.open_dataset(tmp_path / "a.nc", chunks={"time": 256})
    with opened, Cache() as cache:
        found = chain(np.hypot(opened.wind, 1)).compute()
    assert cache.most < ds.wind.nbytes / 4
    assert_same(found, chain(np.hypot(ds.wind, 1)))


def test_on_a_cluster_also_from_persisted_chunks():
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp://"}
    with distributed.Client(processes=False, n_workers=2, threads_per_worker=1, **local):
        lazy = WIND.chunk(time=150, x=2)
        for record in (lazy, lazy.persist(), lazy.persist() + 0):
            found = dask.compute(CALLS["chain"](record), CALLS["storms"](record))
            assert_same(found[0], CALLS["chain"](WIND))
            assert_same(found[1], CALLS["storms"](WIND))


def test_a_record_that_the_cluster_rechunks_by_a_shuffle():
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp://"}
    with (
        distributed.Client(processes=False, n_workers=2, threads_per_worker=1, **local),
        dask.config.set({"array.rechunk.method": "p2p"}),  # dask's own choice for many chunks
    ):
        record = WIND.chunk(time=150).chunk(time=-1, x=2) + 0
        assert_same(CALLS["chain"](record).compute(), CALLS["chain"](WIND))
        pairs = spatial.extremal_coefficient(record, record.chunk(time=200, x=-1) ** 2)
        assert_same(pairs.compute(), spatial.extremal_coefficient(WIND, WIND**2))


def test_one_series_and_threads_in_memory(monkeypatch):
    series = WIND[:, 0, 0]
    expected = CALLS["band"](series), CALLS["storms"](WIND), CALLS["pseudo"](series)
    assert_same(CALLS["band"](series.chunk(time=70)).compute(), expected[0])
    assert_same(CALLS["pseudo"](series.chunk(time=70)).compute(), expected[2])
    monkeypatch.setattr(eager_runner, "_BLOCK_VALUES", 1)
    monkeypatch.setattr(eager_runner, "_LINE_ROWS", 50)
    with xe.set_options(threads=2):
        assert_same(CALLS["storms"](WIND), expected[1])
