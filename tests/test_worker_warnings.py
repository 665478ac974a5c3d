"""Case X2: warnings raised in worker processes reach the caller."""

import multiprocessing
import pickle
import tempfile
import warnings
from concurrent.futures import ProcessPoolExecutor

import dask
import numpy as np
import pytest
import xarray as xr
from builders import daily_noise
from distributed import Client, LocalCluster, wait

import xr_extremes as xe

CELLS = 6


def faulty():
    """Every cell has its own number of fill values, and every other cell is constant."""
    record = daily_noise(cells=CELLS).assign_attrs(units="m/s")
    record[:, ::2] = 5.0
    for cell in range(CELLS):
        record[: cell + 1, cell] = -9999
    places = {"lon": ("cell", np.arange(CELLS) + 3.0), "lat": ("cell", np.full(CELLS, 52.0))}
    return record.assign_coords(places)


def levels(record):
    return record.extremes.return_level(50, dist="gumbel")


def heard(action):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = action()
    return result, [one for one in caught if issubclass(one.category, xe.ExtremesWarning)]


def lines(caught, kind):
    return [
        line
        for one in caught
        if issubclass(one.category, kind)
        for line in str(one.message).splitlines()
    ]


@pytest.fixture(scope="module")
def pool():
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        yield pool


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 2}
    with (
        LocalCluster(n_workers=1, processes=True, **options) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture(params=["processes", "executor", "cluster"])
def workers(request):
    if request.param == "cluster":
        options = {"scheduler": request.getfixturevalue("client")}
    else:
        pool = request.getfixturevalue("pool")
        by_name = {"scheduler": "processes", "pool": pool}
        options = by_name if request.param == "processes" else {"scheduler": pool}
    with dask.config.set(options):
        yield


def persisted(result, folder):
    return result.persist().compute()


def stored(result, folder):
    result.to_dataset().to_zarr(folder / "levels.zarr", consolidated=False)


ENDS = {
    "compute": lambda result, folder: result.compute(),
    "load": lambda result, folder: result.load(),
    "persist": persisted,
    "fused": lambda result, folder: (2 * result).max().compute(),
    "zarr": stored,
    "export": lambda result, folder: result.extremes.to_vector(folder / "levels.gpkg"),
}


@pytest.mark.parametrize("workers", ["processes", "cluster"], indirect=True)
@pytest.mark.parametrize("end", ENDS)
def test_each_matter_is_heard_once(workers, end, tmp_path):
    lazy = levels(faulty().chunk(cell=1))
    _, caught = heard(lambda: ENDS[end](lazy, tmp_path))
    assert lines(caught, xe.RecordWarning)
    assert lines(caught, xe.FitWarning)
    fill, fit = sorted(lines(caught, xe.ExtremesWarning))
    assert "fill values" in fill
    assert "one chunk" in fill
    assert "no gumbel fit" in fit


def test_results_are_equal_and_warn_each_time(workers):
    expected, _ = heard(lambda: levels(faulty()))
    # A cluster may still hold the result of the very same work, and then does not run it again.
    for cells in (6, 1):
        found, caught = heard(levels(faulty().chunk(cell=cells, time=3000)).compute)
        assert lines(caught, xe.FitWarning)
        assert type(found.data) is np.ndarray
        xr.testing.assert_identical(found, expected)


def test_sound_data_stay_quiet(workers):
    assert not heard(levels(daily_noise().chunk(cell=1)).compute)[1]


def test_the_callers_filters_hold(workers):
    lazy = levels(faulty().chunk(cell=3))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("ignore", xe.ExtremesWarning)
        lazy.compute()
        assert not [one for one in caught if issubclass(one.category, xe.ExtremesWarning)]
        warnings.simplefilter("error", xe.FitWarning)
        with pytest.raises(xe.FitWarning):
            levels(faulty().chunk(cell=2)).compute()


def test_fields_warn_too(workers):
    wind = faulty().assign_attrs(valid_max=10.0).chunk(cell=3)
    _, caught = heard(xe.wind.speed_and_direction(wind, wind).compute)
    found = " ".join(lines(caught, xe.RecordWarning))
    assert "fill values" in found
    assert "valid" in found


def test_persist_and_netcdf_on_a_cluster(client, tmp_path):
    with Client(client.cluster):
        lazy = levels(faulty().chunk(cell=3))
        assert lines(heard(lambda: wait(lazy.persist()))[1], xe.FitWarning)
        lazy = levels(faulty().chunk(cell=2))
        _, caught = heard(lambda: lazy.to_netcdf(tmp_path / "levels.nc"))
    assert lines(caught, xe.FitWarning)


def test_a_pickled_result_warns_and_leaves_no_folder(pool, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    lazy, _ = heard(lambda: pickle.loads(pickle.dumps(levels(faulty().chunk(cell=3)))))
    assert lines(heard(lambda: lazy.compute(scheduler="processes", pool=pool))[1], xe.FitWarning)
    assert lines(heard(lambda: lazy.compute(scheduler="threads"))[1], xe.FitWarning)
    assert not list(tmp_path.iterdir())


def test_equal_work_has_equal_names(client):
    first = levels(faulty().chunk(cell=3))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        assert levels(faulty().chunk(cell=3)).data.name == first.data.name
    assert levels(faulty().chunk(cell=3) + 1).data.name != first.data.name
