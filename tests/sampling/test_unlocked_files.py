"""A file that was opened with ``lock=False`` is read by one thread at a time."""

import threading
import time

import numpy as np
import pytest
import xarray as xr
from xarray.backends.netCDF4_ import NetCDF4ArrayWrapper

import xr_extremes as xe
from xr_extremes.record.stored.wrappers import is_unlocked
from xr_extremes.sampling.engine import tiles

pytest.importorskip("netCDF4")
POINTS = {"y": xr.DataArray([0, 3, 1], dims="site"), "x": xr.DataArray([2, 2, 0], dims="site")}


@pytest.fixture
def path(tmp_path):
    values = np.random.default_rng(0).gumbel(size=(1096, 4, 3)).astype("f4")
    stamps = xr.date_range("2000", periods=len(values))
    xr.DataArray(values, {"time": stamps}, ("time", "y", "x"), "v").to_netcdf(tmp_path / "v.nc")
    return tmp_path / "v.nc"


@pytest.mark.parametrize("selection", [{}, POINTS], ids=["whole", "points"])
def test_reads_do_not_overlap(path, selection, monkeypatch):
    read, busy, overlaps = NetCDF4ArrayWrapper._getitem, threading.Lock(), []

    def watched(self, key):
        overlaps.append(busy.locked())
        with busy:
            time.sleep(0.005)
            return read(self, key)

    with xr.open_dataset(path, engine="netcdf4", lock=False) as file, xe.set_options(threads=2):
        monkeypatch.setattr(tiles, "_TILE_VALUES", 1000)
        monkeypatch.setattr(NetCDF4ArrayWrapper, "_getitem", watched)
        record = file["v"].isel(selection)
        found = record.extremes.block_maxima()["value"]
        assert len(overlaps) > 2
        assert not any(overlaps)
        expected = record.load().groupby("time.year").max()
    np.testing.assert_array_equal(found.transpose(..., "block"), expected.transpose(..., "year"))


def test_other_records_are_read_side_by_side(path):
    with xr.open_dataset(path) as file:
        assert not is_unlocked(file["v"].variable)
        assert not is_unlocked(file["v"].load().variable)
