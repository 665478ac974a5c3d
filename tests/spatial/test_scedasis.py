import numpy as np
import pytest
import xarray as xr
from builders import series
from scipy import stats

import xr_extremes as xe
from studies.networks import as_network, logistic, persistent, staggered
from xr_extremes import spatial
from xr_extremes.kernels.fitting import gpd


@pytest.fixture(scope="module")
def ragged():
    values = staggered(logistic(np.random.default_rng(0), 700, 5, 0.5)).round(1)
    values[300:500, 0] = np.nan
    return as_network(values)


@pytest.fixture(scope="module")
def planted():
    """A scedasis that rises from 0.5 to 1.5 in time, and is 0.5 or 1.5 by site."""
    c = np.linspace(0.5, 1.5, 20_000)[:, None] * np.tile([0.5, 1.5], 15)
    return as_network(np.random.default_rng(0).exponential(size=c.shape) + np.log(c)), c


def indicators(record):
    valid = record.notnull().values
    threshold = np.sort(record.values[valid])[-round(0.05 * valid.sum()) - 1]
    return threshold, (record.values > threshold).astype(float), valid.astype(float)


@pytest.mark.parametrize("boundary", ["ratio", "linear"])
@pytest.mark.parametrize("form", ["plain", "time last", "lazy"])
def test_equals_the_formula(ragged, boundary, form, no_compute):
    threshold, above, valid = indicators(ragged)
    t = np.arange(1, 701) / 700
    x = (t[:, None] - t) / 0.1003
    s, w = (
        [(x**a * np.maximum(1 - x**2, 0) ** 2) @ part for a in range(3)] for part in (above, valid)
    )
    with np.errstate(invalid="ignore", divide="ignore"):
        rate = (
            s[0] / w[0]
            if boundary == "ratio"
            else (w[2] * s[0] - w[1] * s[1]) / (w[0] * w[2] - w[1] ** 2)
        )
    given = {"time last": ragged.T.copy(data=ragged.values.T.copy()), "lazy": ragged.chunk(99)}.get(
        form, ragged
    )
    with no_compute():
        found = spatial.scedasis(given, bandwidth=0.1003, boundary=boundary)
    found = found.compute()
    assert found.threshold == pytest.approx(threshold + 0.05)
    sound = w[0] > 1
    np.testing.assert_allclose(
        found.c.values[sound], np.maximum(rate[sound], 0) * valid.sum() / above.sum(), atol=1e-5
    )
    assert found.c.isnull().values[w[0] == 0].all()
    np.testing.assert_allclose(found.integrated, above.cumsum(axis=0) / above.sum())


def test_a_planted_scedasis_is_recovered_and_removed(planted):
    record, c = planted
    found = spatial.scedasis(record, points=500)
    truth = record.copy(data=c).sel(time=found.time)
    assert abs(found.c - truth).mean() < 0.07
    assert found.c.mean() == pytest.approx(1, abs=0.01)
    assert 0.1 < found.bandwidth[0] < 0.5
    excesses = record.values[record.values > found.threshold.item()] - found.threshold.item()
    shape, _, scale = stats.genpareto.fit(excesses, 0.05, floc=0)
    np.testing.assert_allclose([found.xi, found.sigma], [shape, scale], atol=2e-4)
    pseudo = spatial.pseudo_observations(record, found)
    extreme = (pseudo > pseudo.quantile(0.99)).values
    parts = extreme[:10_000], extreme[10_000:], extreme[:, ::2], extreme[:, 1::2]
    np.testing.assert_allclose([part.mean() for part in parts], 0.01, atol=7e-4)
    assert (pseudo > pseudo.pooled_threshold).mean() == pytest.approx(0.05, abs=0.002)
    assert (spatial.space_test(record).verdict == np.tile([-1, 1], 15)).all()
    assert spatial.time_test(record, correction="fdr").significant.all()


def test_the_pooled_fit_of_many_excesses_and_its_jackknife():
    record = as_network(logistic(np.random.default_rng(0), 8000, 60, 0.5))
    found = spatial.scedasis(record, 0.25, bandwidth=0.3, points=2)
    fit = spatial.pooled_sample(record, 0.25).extremes.fit("gpd")
    np.testing.assert_allclose([found.xi, found.sigma], [fit.xi, fit.sigma], atol=1e-4)
    blocks = np.split(record.values - found.threshold.item(), 40)
    shapes = []
    for i in range(40):
        rest = np.concatenate(blocks[:i] + blocks[i + 1 :])
        shapes.append(gpd.mle(np.sort(rest[rest > 0]), np.nan, 1.0, 5)[2])
    assert found.xi_se == pytest.approx(np.sqrt(39 * np.var(shapes)), rel=0.1)


def test_cross_validation_is_not_fooled_by_clusters():
    record = as_network(persistent(np.random.default_rng(0), 8000, 6, 0.9))
    assert spatial.scedasis(record, bandwidth="cv-site").bandwidth.median() > 0.2


def test_storms_keep_rows_aligned():
    values = np.zeros((400, 3))
    for storm, day in enumerate(range(10, 400, 20)):
        for site in range(3):  # it reaches each site a day later, and lasts three
            values[day + site : day + site + 3, site] = 5 + storm + np.array([-1, site / 10, -1.5])
    found = spatial.pooled_sample(as_network(values), k=30, separation="5D")
    assert sorted(found.value.values) == [5 + s + j / 10 for s in range(10, 20) for j in range(3)]
    assert np.unique(found.time).size == 10


def test_seasons_sectors_and_grids():
    ds = xe.synthetic.wind_grid(2, 3, 4)
    speed, winter = ds.wind_speed, ds.time.dt.month.isin([12, 1])
    found = spatial.scedasis(speed, months=[12, 1], direction=ds.wind_direction, sectors=4)
    west = speed.where(winter & (ds.wind_direction >= 225) & (ds.wind_direction < 315))
    found = found.sel(sector=270)
    xr.testing.assert_equal(found["count"].variable, (west > found.threshold).sum("time").variable)
    assert found.k == round(0.05 * west.count().item())
    assert found.share.extremes.to_geodataframe().share_s270.sum() == pytest.approx(1)
    pseudo = spatial.pseudo_observations(
        speed[::-1], spatial.scedasis(speed, months=[12, 1], points=50)
    )
    assert (pseudo.notnull() == winter).all()


def test_tests_equal_their_formulas(ragged):
    _, above, valid = indicators(ragged)
    d = valid * (above - above.sum(axis=1, keepdims=True) / valid.sum(axis=1, keepdims=True))
    d = d.reshape(70, 10, 5).sum(axis=1)
    total, variance = d.sum(axis=0), d.T @ d
    found = spatial.space_test(ragged, block="10D", alternative="upper")
    np.testing.assert_allclose(found.pvalue, stats.norm.sf(total / np.sqrt(np.diag(variance))))
    assert found.global_statistic == pytest.approx(
        total[1:] @ np.linalg.solve(variance[1:, 1:], total[1:])
    )
    own = above[valid[:, 0] > 0, 0]
    bridge = own.cumsum() / own.sum() - np.arange(1, own.size + 1) / own.size
    ks, cvm = (spatial.time_test(ragged, test=test).isel(station=0) for test in ("ks", "cvm"))
    size = own.sum() / (1 - own.mean()) / ks.variance_factor.item()
    assert ks.pvalue == pytest.approx(stats.kstwobign.sf(np.sqrt(size) * abs(bridge).max()))
    assert cvm.statistic == pytest.approx(size * np.mean(bridge**2))
    assert spatial.frequency.homogeneity._cramer_von_mises_tail(
        np.array([0.4614])
    ) == pytest.approx(0.05, abs=1e-4)


def test_the_dutch_coast_takes_more_than_its_share(shared):
    wind = xr.load_dataset(shared / "data/stations/knmi_daily.nc").wind_speed
    verdict = spatial.space_test(wind, months=[10, 11, 12, 1, 2, 3]).verdict.swap_dims(
        station="name"
    )
    assert verdict.sel(name=["Lauwersoog", "Hoorn Terschelling", "Heino"]).values.tolist() == [
        1,
        1,
        -1,
    ]
    pairs = spatial.extremal_coefficient(wind)
    assert xr.corr(pairs.theta, pairs.distance) > 0.5


def test_stations_that_start_late_are_no_trend():
    record = series(np.random.default_rng(0).exponential(size=(14_610, 10)), "D")
    record[:7305, 3:] = np.nan
    sample = spatial.pooled_sample(record, 0.005)
    np.testing.assert_allclose(sample.years, 3 * 40 + 7 * 20, 1e-3)
    assert sample.extremes.trend_test(dist="exponential").pvalue[0] > 0.01
    inside = spatial.scedasis(record).in_record
    np.testing.assert_array_equal(inside, record.notnull())
    with pytest.raises(ValueError, match="months="):
        spatial.pooled_sample(record[record.time.dt.month < 4])
