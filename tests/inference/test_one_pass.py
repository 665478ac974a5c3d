"""Scans read their record once, and find what single fits find."""

import warnings
from functools import cache

import numpy as np
import pytest
import xarray as xr
from xarray.backends import BackendArray
from xarray.core import indexing

import xr_extremes as xe
from xr_extremes.sampling.engine import tiles
from xr_extremes.sampling.engine.sampler import Job

FRACTIONS = [0.01, 0.05, 0.02]  # the largest is neither first nor last
RULES = ["stability", "min_annual_max"]
WIND = xe.synthetic.wind_stations(n=2).isel(time=slice(0, 6 * 8766, 6)).transpose("time", ...)
SPEED = WIND.wind_speed
BY_SECTOR = {"direction": WIND.wind_direction, "sectors": 4}
OWN_THRESHOLD = SPEED.quantile(0.9, "time").drop_vars("quantile")


class Counted(BackendArray):
    """Values in a file, which counts how many are read."""

    def __init__(self, values):
        self.values, self.shape, self.dtype, self.reads = values, values.shape, values.dtype, []

    def __getitem__(self, key):
        return indexing.explicit_indexing_adapter(
            key, self.shape, indexing.IndexingSupport.BASIC, self._read
        )

    def _read(self, key):
        self.reads.append(self.values[key].size)
        return self.values[key]


def in_a_file(record):
    stored = Counted(record.values)
    lazy = xr.Variable(record.dims, indexing.LazilyIndexedArray(stored), record.attrs)
    return xr.DataArray(lazy, record.coords, name=record.name), stored


@pytest.fixture(autouse=True)
def several_tiles(monkeypatch):
    monkeypatch.setattr(tiles, "_TILE_VALUES", 2**12)
    warnings.simplefilter("ignore", xe.ExtremesWarning)


CALLS = {
    "fractions": lambda x: x.extremes.fraction_scan(FRACTIONS, ci=None, power="weibull"),
    "rules": lambda x: x.extremes.threshold_scan([13, 14], rules=RULES, power="weibull"),
    "parent": lambda x: x.extremes.fit("gumbel", power="weibull"),
}


@cache
def in_memory(name):
    return CALLS[name](SPEED)


@pytest.mark.parametrize("name", CALLS)
def test_a_file_is_read_once(name):
    record, stored = in_a_file(SPEED)
    xr.testing.assert_allclose(CALLS[name](record), in_memory(name), rtol=1e-9)
    assert sum(stored.reads) == SPEED.size


@pytest.mark.parametrize(
    ("options", "resolution", "reads"),
    [
        (BY_SECTOR, None, 1),
        ({"months": [11, 12, 1]}, 0.1, 1),
        ({"durations": ["6h", "24h"], "statistic": "mean"}, None, 2),
    ],
)
def test_a_rule_with_runs_reads_once_unless_it_has_durations(options, resolution, reads):
    record, stored = in_a_file(SPEED)
    runs = {"decluster": "runs", "resolution": resolution, **options}
    found = record.extremes.peaks(threshold="min_annual_max", **runs)
    assert sum(stored.reads) == reads * SPEED.size
    picked = SPEED.extremes.peaks(threshold="min_annual_max", **options).threshold
    names = ["value", "time", "threshold", "rate"]
    xr.testing.assert_equal(found[names], SPEED.extremes.peaks(threshold=picked, **runs)[names])


@pytest.mark.parametrize("name", CALLS)
def test_a_chunk_is_scanned_once(name, monkeypatch):
    starts, scan = [], Job.scan

    def counted(job, *blocks, start, **known):
        starts.append(start)
        return scan(job, *blocks, start=start, **known)

    expected = in_memory(name)
    monkeypatch.setattr(Job, "scan", counted)
    lazy = CALLS[name](SPEED.chunk(time=3000))
    assert not starts
    xr.testing.assert_allclose(lazy.compute(), expected, rtol=1e-9)
    assert sorted(starts) == [0, 3000, 6000]


@pytest.mark.parametrize(
    ("record", "options"),
    [
        (SPEED, BY_SECTOR | {"power": "weibull"}),
        (-SPEED.round(), {"minima": True, "months": [11, 12, 1], "resolution": 1}),
        (SPEED, {"durations": ["6h", "24h"], "statistic": "mean"}),
    ],
)
def test_each_fraction_is_as_its_own_fit(record, options):
    scan = record.extremes.fraction_scan(FRACTIONS, ci=None, **options)
    assert scan.rho.notnull().any()
    for fraction in FRACTIONS:
        fit = record.extremes.fit("gw", fraction=fraction, **options)
        for name in ("threshold", "n", "rho"):
            row = scan[name].sel(fraction=fraction)
            np.testing.assert_array_equal(row.transpose(*fit[name].dims), fit[name])


@pytest.mark.parametrize(
    ("sign", "own", "shared"),
    [
        (1, {"threshold": OWN_THRESHOLD}, BY_SECTOR),
        (-1, {"quantile": 0.1}, {"minima": True, "months": [11, 12, 1]}),
    ],
)
def test_each_pick_is_as_in_its_own_sample(sign, own, shared):
    record = (sign * SPEED).extremes
    scan = record.threshold_scan([sign * 16], rules=RULES, **own, **shared)
    alone = record.threshold_scan([sign * 16], rules=(), **own, **shared)
    assert alone.n.any()
    xr.testing.assert_identical(scan[list(alone)], alone)
    for rule in RULES:
        expected = record.peaks(threshold=rule, **shared).threshold
        found = scan[f"threshold_{rule}"].transpose(*expected.dims)
        np.testing.assert_array_equal(found, expected)


def lines_of(call):
    with warnings.catch_warnings(record=True) as raised:
        warnings.simplefilter("always")
        call()
    return [line for one in raised for line in str(one.message).split("\n")]


def test_each_fraction_warns_as_it_would_alone_and_in_turn():
    mostly_dry = SPEED.where(lambda x: x > x.quantile(0.985).item(), 0)
    mostly_dry[100, 0] = 9.96921e36

    def scanned(fractions):
        return lines_of(lambda: mostly_dry.extremes.fraction_scan(fractions, ci=None))

    expected = list(dict.fromkeys(line for one in FRACTIONS for line in scanned([one])))
    assert len(expected) >= 3
    assert scanned(FRACTIONS) == expected
