"""A record in a file gives what the same object gives in memory, and is read once."""

import itertools
import shutil
import sys
import tracemalloc
import warnings
import zlib
from collections import Counter
from contextlib import ExitStack

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import xr_extremes as xe
from xr_extremes.record.stored import decoder, deflated, wrappers
from xr_extremes.record.stored.reader import FileReader, open_reader
from xr_extremes.record.values import numbers
from xr_extremes.sampling.engine import reads, tiles

netCDF4 = pytest.importorskip("netCDF4")
h5py = pytest.importorskip("h5py")
pytest.importorskip("deflate")
pytestmark = pytest.mark.filterwarnings("ignore::xarray.SerializationWarning")
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="only Linux lists open files")

DIMS, SHAPE = ("time", "y", "x"), (1096, 5, 6)
ZLIB = {"zlib": True, "chunksizes": (100, 2, 4)}
SCALED = {"scale_factor": 0.001, "add_offset": 40.0}
SINGLE = {"scale_factor": np.float32(-0.003), "add_offset": np.float32(0.1)}
# By name: the stored type, the attributes, and how the variable is stored.
KINDS = {
    "packed": ("i2", SCALED, {"fill_value": 7}),
    "negative": ("i2", SINGLE, ZLIB | {"fill_value": 7}),
    "unsigned": ("i2", SCALED | {"_Unsigned": "true"}, {"fill_value": -1}),
    "bytes": ("i1", {"_Unsigned": "true", "scale_factor": 0.5}, ZLIB),
    "two_fills": ("i2", SCALED | {"missing_value": np.int16(8)}, {"fill_value": 7}),
    "four_fills": ("i2", SCALED | {"missing_value": np.int16([8, 9, 10])}, {"fill_value": 7}),
    "valid_range": ("i2", SCALED | {"valid_range": np.int16([-30000, 30000])}, ZLIB),
    "big_endian": (">i2", SCALED, ZLIB | {"endian": "big"}),
    "wide": ("i4", SCALED, ZLIB | {"fill_value": 7}),
    "floats": ("f4", {}, ZLIB | {"fill_value": 7}),
    "unshuffled": (">f8", {}, ZLIB | {"shuffle": False, "endian": "big"}),
    "checksum": ("f4", {}, ZLIB | {"fletcher32": True}),
    "series": ("f4", {}, {"zlib": True, "chunksizes": (1096, 1, 1)}),
}
CLASSIC = ["packed", "unsigned", "two_fills"]


@pytest.fixture(autouse=True, scope="module")
def small_files_count_as_large():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(decoder, "_FEWEST_VALUES", 0)
        patch.setattr(deflated, "_FEWEST_VALUES", 0)
        patch.setattr(deflated, "_FEWEST_CHUNK_BYTES", 0)
        patch.setattr(tiles, "_TILE_VALUES", 9000)
        yield


def write(path, names, file_format="NETCDF4", group=None, seed=0, rows=slice(None)):
    with netCDF4.Dataset(path, "w", format=file_format) as root:
        file = root.createGroup(group) if group else root
        for dim, size in zip(DIMS, SHAPE, strict=True):
            file.createDimension(dim, size)
            file.createVariable(dim, "i4", dim)[:] = np.arange(size)
        file["time"].units = "days since 2000-01-01"
        for name in names:
            dtype, attrs, storage = KINDS[name]
            low = 0 if "f" in dtype else -32000
            stored = np.random.default_rng(seed).integers(low, 32000, SHAPE)
            stored[5::97, :, 1] = [7, 8, 9, -1, -32767]
            variable = file.createVariable(name, dtype, DIMS, **storage)
            variable.set_auto_maskandscale(False)
            variable.setncatts(attrs)
            variable[rows] = stored.astype(dtype)[rows]
    return path


@pytest.fixture(scope="module")
def sources(tmp_path_factory):
    """Variables that are still in their files, by name."""
    folder = tmp_path_factory.mktemp("stored")
    modern = write(folder / "modern.nc", KINDS, group="a/b")
    classic = write(folder / "classic.nc", CLASSIC, "NETCDF3_CLASSIC")
    ways = {
        "": (modern, {"group": "a/b"}),
        "undecoded ": (modern, {"group": "a/b", "mask_and_scale": False}),
        "classic ": (classic, {}),
        "scipy ": (classic, {"engine": "scipy"}),
    }
    with ExitStack() as stack:
        yield {
            way + name: variable
            for way, (path, options) in ways.items()
            for name, variable in stack.enter_context(xr.open_dataset(path, **options)).items()
        }


def outcome(record, method="block_maxima", **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", xe.ExtremesWarning)
        result = getattr(record.extremes, method)(**options)
    return result, sorted({str(w.message) for w in caught if w.category is xe.RecordWarning})


def in_memory(record):
    return record[...].compute()


def assert_as_in_memory(record, method="block_maxima", **options):
    loaded = {k: in_memory(v) if isinstance(v, xr.DataArray) else v for k, v in options.items()}
    expected, due = outcome(in_memory(record), method, **loaded)
    found, said = outcome(record, method, **options)
    xr.testing.assert_identical(found, expected)
    assert (found.value.dtype, said) == (expected.value.dtype, due)


def keys(size, *, drop):
    steps = st.sampled_from([1, 2, 3, -1, -2])
    stretch = st.builds(
        lambda start, step: slice(start, None, step), st.integers(0, size - 1), steps
    )
    listed = st.lists(st.integers(-size, size - 1), min_size=1, max_size=5)
    return st.one_of(st.just(slice(None)), stretch, listed, *[st.integers(0, size - 1)] * drop)


@settings(max_examples=80, deadline=None, derandomize=True, phases=[Phase.generate])
@given(st.data())
def test_any_block_of_any_selection_is_what_xarray_gives(sources, data):
    record = sources[data.draw(st.sampled_from(sorted(sources)))]
    loaded = in_memory(record)
    for _ in range(data.draw(st.integers(0, 2))):
        where = {d: data.draw(keys(n, drop=d == "y")) for d, n in record.sizes.items()}
        record, loaded = record.isel(where), loaded.isel(where)
    if data.draw(st.booleans()):
        record = record.transpose(*data.draw(st.permutations(record.dims)))
    values, dims = numbers(record), data.draw(st.permutations(record.dims))
    block = [slice(data.draw(st.integers(0, values.sizes[d] - 1)), values.sizes[d]) for d in dims]
    with ExitStack() as stack:
        reader = open_reader(values, dims, stack)
        found = reader.decoded(reader.read(block))
    expected = numbers(loaded).transpose(*dims).values[tuple(block)]
    assert isinstance(reader, FileReader)
    np.testing.assert_array_equal(found, expected, strict=True)


def with_other_encoding(record):
    edited = record.copy(deep=False)
    edited.encoding = record.encoding | {"scale_factor": 3.0, "chunksizes": (1, 1, 1), "source": ""}
    return edited


EDITS = [
    lambda da: da,
    lambda da: da.isel(time=slice(37, None), x=slice(None, None, -1)),
    lambda da: da.isel(time=slice(None, None, -1), y=2),
    lambda da: da.isel(time=np.random.default_rng(0).permutation(SHAPE[0]), x=[4, 1]),
    lambda da: da.transpose("x", "time", "y").rename(x="y", y="x").rename("floats"),
    lambda da: da.isel(y=xr.Variable("site", [0, 3, 1]), x=xr.Variable("site", [5, 2, 2])),
    lambda da: da.assign_attrs(scale_factor=2.0),
    with_other_encoding,
]
SAMPLERS = [("block_maxima", {}), ("block_maxima", {"minima": True}), ("peaks", {"rate": 3})]


@settings(max_examples=16, deadline=None, derandomize=True, phases=[Phase.generate])
@given(st.data(), st.sampled_from(EDITS), st.sampled_from(SAMPLERS))
def test_samples_and_warnings_are_those_from_memory(sources, data, edit, sampler):
    # The oldest xarray cannot itself take a list of positions through scipy.
    source = sources[data.draw(st.sampled_from([n for n in sorted(sources) if "scipy" not in n]))]
    assert_as_in_memory(edit(source), sampler[0], **sampler[1])
    assert not source.variable._in_memory


def test_packed_directions_that_are_chunked_otherwise(sources):
    for speed, direction in [("series", "bytes"), ("floats", "classic unsigned")]:
        assert_as_in_memory(sources[speed], direction=sources[direction], sectors=4)


def test_which_packings_take_one_pass(sources):
    def has_formula(name):
        return decoder.Decoder(wrappers.find_stored(numbers(sources[name]))).formula is not None

    usual = ["packed", "negative", "unsigned", "bytes", "two_fills", "big_endian", "scipy packed"]
    assert all(map(has_formula, [*usual, "undecoded packed"]))
    assert not any(map(has_formula, ["four_fills", "wide", "floats"]))


@on_linux
def test_a_transposed_record_is_read_by_its_chunks(tmp_path, chunks_read):
    with xr.open_dataset(write(tmp_path / "a.nc", ["series"], seed=3)) as ds:
        outcome(ds.series.transpose("x", "y", "time"))
    assert chunks_read[0, 4, 5] == 1


def test_changes_in_memory_are_seen(tmp_path):
    path = write(tmp_path / "a.nc", ["floats"])
    with xr.open_dataset(path) as written, xr.open_dataset(path) as cached:
        written.floats[500, 0, 0] = 5e4
        cached.floats.values[500, 0, 0] = 5e4
        for ds in (written, cached):
            assert outcome(ds.floats)[0].value.max() == 5e4


@pytest.fixture
def chunks_read(monkeypatch):
    """Counts the chunks that are decompressed outside the netCDF library."""
    counts, original = Counter(), deflated.Deflated._chunk

    def counted(self, corner):
        counts.update([corner])
        return original(self, corner)

    monkeypatch.setattr(deflated.Deflated, "_chunk", counted)
    return counts


@pytest.mark.parametrize("fate", ["moved", "deleted"])
@pytest.mark.parametrize("other_is_open", [False, True])
def test_a_file_that_was_replaced_by_nearly_the_same(tmp_path, fate, other_is_open):
    path = write(tmp_path / "a.nc", ["floats"])
    with netCDF4.Dataset(shutil.copy(path, tmp_path / "new.nc"), "a") as file:
        file["floats"][900, 4, 5] = 5e4
    with ExitStack() as stack:
        old = stack.enter_context(xr.open_dataset(path)).floats
        path.rename(tmp_path / "old.nc") if fate == "moved" else path.unlink()
        (tmp_path / "new.nc").rename(path)
        if other_is_open:
            new = stack.enter_context(xr.open_dataset(path)).floats
            assert outcome(new)[0].value.max() == 5e4
        assert outcome(old)[0].value.max() < 32000


@on_linux
def test_open_files_that_differ_are_told_apart(tmp_path, chunks_read):
    paths = [write(tmp_path / f"{seed}.nc", ["floats"], seed=seed) for seed in (1, 2)]
    with xr.open_dataset(paths[0]) as first, xr.open_dataset(paths[1]) as second:
        assert_as_in_memory(first.floats)
        assert_as_in_memory(second.floats)
    assert chunks_read[1000, 4, 4] == 2
    netCDF4.Dataset(paths[0], "a").close()  # no handle or lock is left


def test_changes_that_are_not_yet_on_disk(tmp_path):
    path = write(tmp_path / "a.nc", ["floats"])
    with netCDF4.Dataset(path, "a") as writing:
        writing["floats"][900, 4, 5] = 5e4
        with xr.open_dataset(path) as ds:
            assert outcome(ds.floats)[0].value.max() == 5e4


def test_unwritten_chunks_and_a_skipped_filter(tmp_path):
    path = write(tmp_path / "a.nc", ["floats"], rows=slice(850))
    with h5py.File(path, "a") as file:
        unshuffled = zlib.compress(np.full(800, 4e4, "f4").tobytes())
        file["floats"].id.write_direct_chunk((900, 2, 0), unshuffled, filter_mask=1)
    with xr.open_dataset(path) as ds:
        assert_as_in_memory(ds.floats, min_coverage=0)
        assert outcome(ds.floats, min_coverage=0)[0].value.max() == 4e4


@pytest.mark.parametrize("module", ["h5py", "deflate"])
def test_without_the_optional_libraries(sources, module, monkeypatch, chunks_read):
    monkeypatch.setitem(sys.modules, module, None)
    assert_as_in_memory(sources["negative"])
    assert not chunks_read


def test_wrappers_that_are_not_known(sources, monkeypatch):
    monkeypatch.setattr(wrappers, "_TRANSPARENT", ())
    assert wrappers.find_stored(sources["packed"].variable) is None
    assert_as_in_memory(sources["packed"])


def noise(shape):
    values = np.random.default_rng(0).random(shape, np.float32)
    return xr.DataArray(values, {"time": pd.date_range("2000", periods=shape[0])}, DIMS, "wind")


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
@pytest.mark.parametrize("suffix", ["nc", "zarr"])
@pytest.mark.parametrize("chunks", [(1096, 1, 1), (100, 5, 6), (300, 2, 4), (1096, 3, 6)])
def test_each_chunk_is_read_once(tmp_path, monkeypatch, suffix, chunks):
    path, record = tmp_path / f"a.{suffix}", noise(SHAPE)
    if suffix == "zarr":
        pytest.importorskip("zarr")
        record.to_zarr(path, encoding={"wind": {"chunks": chunks}})
    else:
        record.to_netcdf(path, encoding={"wind": {"zlib": True, "chunksizes": chunks}})
    touched, original = [], FileReader._numbers

    def counted(self, positions):
        along = [set(np.array(own) // n) for own, n in zip(positions, chunks, strict=True)]
        touched.extend(itertools.product(*along))
        assert np.prod(list(map(len, positions))) <= max(9000, np.prod(chunks))
        return original(self, positions)

    monkeypatch.setattr(FileReader, "_numbers", counted)
    part = {"time": slice(37, None), "x": slice(1, None)}
    with xr.open_dataset(path) as ds:
        found = ds.wind.isel(part).extremes.block_maxima()
    xr.testing.assert_identical(found, record.isel(part).extremes.block_maxima())
    assert set(Counter(touched).values()) == {1}


def test_a_chunk_with_very_many_cells_is_cut(sources, monkeypatch):
    monkeypatch.setattr(reads, "_MOST_CELLS", 3)
    assert_as_in_memory(sources["floats"])


def test_memory_is_that_of_a_few_chunks(tmp_path):
    record = noise((14610, 10, 10))
    record.to_netcdf(tmp_path / "a.nc", encoding={"wind": {"chunksizes": (14610, 2, 2)}})
    with xr.open_dataset(tmp_path / "a.nc") as ds, xe.set_options(threads=1):
        ds.wind[:, :2, :2].extremes.block_maxima()
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(reads, "keep_freed_memory", lambda: None)
            patch.setattr(tiles, "_TILE_VALUES", 60_000)
            tracemalloc.start()
            ds.wind.extremes.block_maxima()
            _, peak = tracemalloc.get_traced_memory()
            tracemalloc.stop()
    assert peak < record.nbytes / 3
