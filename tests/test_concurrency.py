import multiprocessing
import os
import shutil
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import dask
import pytest
import xarray as xr
from builders import daily_noise

import xr_extremes as xe
from xr_extremes.kernels import threads

SCRIPT = """
import numpy as np, xarray as xr, xr_extremes
maxima = xr.DataArray(np.sqrt(np.arange(35.0)), {"year": np.arange(1990, 2025)})
print(maxima.extremes.return_level(100, dist="gumbel").item(), xr_extremes.__file__)
"""


def study(record=None):
    record = daily_noise(cells=40) if record is None else record
    options = {"ci": 0.9, "interval": "bootstrap", "replicates": 100}
    return xr.Dataset(
        {d: record.extremes.return_level(50, dist=d, **options) for d in ("gumbel", "exponential")}
    )


@pytest.mark.filterwarnings("ignore:.*fork")
def test_case_q_threads_and_forks():
    with xe.set_options(threads=1):
        expected = study()
    with ThreadPoolExecutor(4) as pool, xe.set_options(threads=3):
        results = list(pool.map(lambda _: study(), range(4)))
    if "fork" in multiprocessing.get_all_start_methods():
        with multiprocessing.get_context("fork").Pool(1) as pool:
            results.append(pool.apply_async(study).get(120))
    for result in results:
        xr.testing.assert_identical(result, expected)


def test_case_q_a_cluster_that_loses_a_worker():
    from distributed import Client, LocalCluster, as_completed, futures_of

    record = daily_noise(cells=40)
    expected = study(record)
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 2}
    with LocalCluster(n_workers=2, processes=True, **options) as cluster, Client(cluster) as client:
        running = study(record.chunk(time=100, cell=4)).persist()
        next(as_completed(futures_of(running)))
        client.sync(next(iter(cluster.workers.values())).close)
        xr.testing.assert_identical(running.compute(), expected)


def start(**environment):
    inherited = {k: v for k, v in os.environ.items() if k != "NUMBA_CACHE_DIR"}
    return subprocess.Popen(
        [sys.executable, "-P", "-c", SCRIPT],
        env=inherited | environment,
        stdout=subprocess.PIPE,
        text=True,
    )


def test_case_r_cold_processes_share_a_cache(tmp_path):
    cold = [start(NUMBA_CACHE_DIR=str(tmp_path)) for _ in range(3)]
    (answer,) = {process.communicate(timeout=300)[0] for process in cold}
    assert float(answer.split()[0]) > 6
    cached = {path: path.stat().st_mtime_ns for path in tmp_path.rglob("*.nb?")}
    assert start(NUMBA_CACHE_DIR=str(tmp_path)).communicate(timeout=300)[0] == answer
    assert cached
    assert cached == {path: path.stat().st_mtime_ns for path in tmp_path.rglob("*.nb?")}


def test_case_r_nowhere_to_cache(tmp_path):
    # A file where each cache folder would go stops root too, which permissions do not.
    copy = shutil.copytree(
        Path(xe.__file__).parent,
        tmp_path / "xr_extremes",
        ignore=shutil.ignore_patterns("__pycache__"),
    )
    for package in copy.glob("kernels/**/__init__.py"):
        (blocked := package.parent / "__pycache__").touch()
    process = start(PYTHONPATH=str(tmp_path), HOME=str(blocked), XDG_CACHE_HOME=str(blocked))
    level, source = process.communicate(timeout=300)[0].split()
    assert float(level) > 6
    assert source.startswith(str(tmp_path))


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
def test_files_by_month_and_zarr_equal_memory(tmp_path):
    record = daily_noise(years=10).to_dataset()
    for i, (_, month) in enumerate(record.resample(time="MS")):
        month.to_netcdf(tmp_path / f"{i:03}.nc")
    record.chunk(time=100).to_zarr(tmp_path / "all.zarr")
    with xr.open_mfdataset(sorted(tmp_path.glob("*.nc"))) as files:
        for stored in (files, xr.open_zarr(tmp_path / "all.zarr")):
            xr.testing.assert_identical(
                study(stored.wind.drop_encoding()).compute(), study(record.wind)
            )


def test_the_graph_is_linear_and_reads_each_chunk_once():
    sizes, reads = [], []
    for length in (100, 10):
        lazy = daily_noise().chunk(time=length)
        lazy = lazy.copy(
            data=lazy.data.map_blocks(lambda b: reads.append(1) or b, meta=lazy.data._meta)
        )
        results = study(lazy)
        sizes.append(len(results.__dask_graph__()) / lazy.data.npartitions)
        reads.clear()
        dask.compute(results)
        assert len(reads) == lazy.data.npartitions
    assert sizes[1] <= sizes[0]


def test_an_interrupt_ends_the_running_jobs():
    begun, outcome = threading.Event(), []

    def job(number):
        if number == 0:
            begun.wait(30)
            raise KeyboardInterrupt
        begun.set()
        for _ in range(3000):
            threads.checkpoint()
            threading.Event().wait(0.01)
        outcome.append("ran to its end")

    with xe.set_options(threads=2), pytest.raises(KeyboardInterrupt):
        threads.run_all(job, [0, 1, 2])
    assert not outcome


@pytest.mark.parametrize("terminal", [False, True])
def test_progress_shows_in_a_terminal_only(terminal, capsys, monkeypatch):
    monkeypatch.setattr(threads, "_QUIET_SECONDS", 0)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    daily_noise(cells=400).extremes.return_level(50, 0.9, dist="exponential", interval="bootstrap")
    assert ("cells" in capsys.readouterr().err) == terminal
