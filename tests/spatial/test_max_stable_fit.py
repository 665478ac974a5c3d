"""The Brown-Resnick fit: against R, scipy, refits and planted truths."""

import json

import dask.array
import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

import xr_extremes as xe
from studies import max_stable_fit as study
from studies.interpolation import read_network
from xr_extremes.spatial import fit_max_stable
from xr_extremes.spatial.brown_resnick import BrownResnick
from xr_extremes.spatial.max_stable import jackknife
from xr_extremes.spatial.max_stable.likelihood import likelihood
from xr_extremes.spatial.max_stable.links import Anisotropic
from xr_extremes.spatial.max_stable.ranks import Frechet, Ranks

RAGGED = study.Design(study.STRETCHED, sites=14, years=30, late=0.3, resolution=0.5).record(0)
WHOLE = study.Design((30, 1.0), sites=12, years=20).record(1)


def numbers(model):
    return np.array([model[name].values for name in study.NAMES if name in model])


def loglik_by_scipy(record, *parameters):
    ranks = record.to_pandas().rank()
    z = -1 / np.log(ranks / (ranks.count() + 1)).to_numpy()
    i, j = np.triu_indices(z.shape[1], 1)
    x, y = record.x.values, record.y.values
    a = np.sqrt(2 * BrownResnick(*parameters).semivariogram(x[j] - x[i], y[j] - y[i]))
    one, two, norm = z[:, i], z[:, j], stats.norm
    p, q = a / 2 + np.log(two / one) / a, a / 2 + np.log(one / two) / a
    density = norm.cdf(p) * norm.cdf(q) / (one * two) ** 2 + norm.pdf(p) / (a * one**2 * two)
    return np.nansum(np.log(density) - norm.cdf(p) / one - norm.cdf(q) / two)


@pytest.mark.parametrize("name", ["swiss_rain", "dutch_gusts"])
def test_equals_spatialextremes(shared, name):
    file = shared / "reference/regions-and-change/brown_resnick_spatialextremes.json"
    reference = json.loads(file.read_text())[name]
    model = fit_max_stable(read_network(shared / "data/networks", name))
    for parameter, value in reference["polished"]["parameters"].items():
        np.testing.assert_allclose(model[parameter], value, 1e-4)
        error = reference["cross_checks"]["std_err_jackknife_over_years"][parameter]
        np.testing.assert_allclose(model[f"{parameter}_se"], error, 1e-3)
    np.testing.assert_allclose(model.loglik, reference["polished"]["pairwise_loglik"], 0, 1e-3)


def test_anisotropic_maximum_equals_scipy():
    model = fit_max_stable(RAGGED, anisotropic=True)
    found = optimize.minimize(
        lambda p: -loglik_by_scipy(RAGGED, np.exp(p[0]), *p[1:]),
        [3.5, 1, 0.5, 2],
        bounds=[(2, 5), (0.3, 2), (0, 1.5), (1, 5)],
        tol=1e-12,
    )
    np.testing.assert_allclose(numbers(model), [np.exp(found.x[0]), *found.x[1:]], 1e-3)
    np.testing.assert_allclose(model.loglik, -found.fun, 0, 1e-3)


@settings(max_examples=15)
@given(st.integers(0, 1000), st.floats(-3, 3))
def test_derivatives_equal_differences(seed, level):
    rng = np.random.default_rng(seed)
    lags = rng.normal(size=(2, 6))
    pairs = Anisotropic.of(*np.triu_indices(4, 1), np.vstack([np.hypot(*lags), lags]))
    logs, theta = rng.gumbel(size=(4, 9)), np.array([level, 0.8, *rng.normal(size=2)])
    logs[0, 0] = np.nan

    def at(theta=theta, logs=logs):
        return likelihood(Frechet(logs, np.exp(-logs)), pairs, theta, by_year=True)

    def close(found, change):
        np.testing.assert_allclose(found, np.divide(change, 2e-5), 1e-4, 1e-4)

    steps, shift = 1e-5 * np.eye(4), rng.normal(size=logs.shape)
    close(at().gradient, [at(theta + h).value - at(theta - h).value for h in steps])
    close(at().hessian, [at(theta + h).gradient - at(theta - h).gradient for h in steps])
    moved = at(logs=logs + 1e-5 * shift).gradient - at(logs=logs - 1e-5 * shift).gradient
    close((at().pulls * shift).sum(axis=(1, 2)), moved)


def test_ranks_equal_scipy():
    values = np.ascontiguousarray(RAGGED.values.T)
    expected = stats.rankdata(values, axis=1, nan_policy="omit")
    np.testing.assert_array_equal(Ranks.of(values).values, expected)


def test_left_out_equals_a_fit_without_the_year():
    record = RAGGED.where(RAGGED.year != 1920)
    model = fit_max_stable(record, anisotropic=True)
    assert model.left_out.sel(block="1920").isnull().all()
    for year in (1904, 1925):
        expected = numbers(fit_max_stable(record.drop_sel(year=year), anisotropic=True))
        np.testing.assert_allclose(model.left_out.sel(block=str(year)).squeeze(), expected, 1e-3)


def test_errors_of_large_networks_are_near_those_of_refits(monkeypatch):
    record = study.Design(study.STRETCHED, sites=60, late=0.3, resolution=1).record(0)
    refitted = fit_max_stable(record, anisotropic=True)
    monkeypatch.setattr(jackknife, "MOST_REFITTED", 0)
    stepped = fit_max_stable(record, anisotropic=True)
    for name in study.NAMES:
        np.testing.assert_allclose(stepped[f"{name}_se"], refitted[f"{name}_se"], 0.1)


def test_intervals_cover_a_planted_model_with_gaps_and_rounding():
    found = study.measure(study.DESIGNS["with gaps and rounding"], 30)
    assert (found["covered"] >= 0.9).all()


def test_a_long_record_recovers_the_planted_model():
    record = study.Design(study.STRETCHED, years=1500, late=0.2, resolution=0.5).record(0)
    record = record.assign_coords(year=record.year - 1400)
    np.testing.assert_allclose(numbers(fit_max_stable(record, True)), study.STRETCHED, 0.12)


def test_an_angle_is_bounded_across_its_wrap_and_open_without_anisotropy():
    east = fit_max_stable(study.Design((40, 1, 0, 3)).record(0), anisotropic=True, ci=0.95)
    _, lower, upper = east.angle.values
    assert east.angle_se < 0.15
    assert np.sin(lower) * np.sin(upper) < 0
    round_ = fit_max_stable(study.Design((30, 1)).record(0), anisotropic=True, ci=0.95)
    assert round_.ratio.sel(bound="lower") == 1
    np.testing.assert_allclose(np.ptp(round_.angle.values), np.pi)


def daily(maxima):
    """A record whose July holds these maxima, and is topped by a constant in December."""
    time = xr.DataArray(xr.date_range("1900", "1919-12-31"), dims="time")
    values = maxima.sel(year=time.dt.year).drop_vars("year").assign_coords(time=time)
    values = values - np.abs(values.time.dt.dayofyear - 200) / 100
    return values.where(values.time.dt.month < 12, values * 0 + 99 + values.time.dt.day)


def test_each_kind_of_input_gives_the_same_model(no_compute):
    expected, record = fit_max_stable(WHOLE), daily(WHOLE)
    chunked = record.copy(data=dask.array.from_array(record.values, (2000, 5)))
    with no_compute():
        lazy = fit_max_stable(chunked, months=[6, 7, 8])
    metres = {axis: ("site", 1e3 * WHOLE[axis].values + 3e5) for axis in "xy"}
    for model in (
        lazy.compute(),
        fit_max_stable(record.to_dataset(name="gust"), months=[6, 7, 8]),
        fit_max_stable(-WHOLE.T, minima=True),
        fit_max_stable((-WHOLE).extremes.block_maxima(minima=True)),
        fit_max_stable(WHOLE.extremes.fit("gumbel", power=2)),
        fit_max_stable(WHOLE.assign_coords(metres), crs=28992),
    ):
        np.testing.assert_allclose(numbers(model), numbers(expected), 1e-6)
        np.testing.assert_allclose(model.range_se, expected.range_se, 1e-6)
    degrees = WHOLE.assign_coords(lon=("site", WHOLE.x.values / 111.32))
    degrees = degrees.assign_coords(lat=("site", WHOLE.y.values / 110.57)).drop_vars(["x", "y"])
    np.testing.assert_allclose(numbers(fit_max_stable(degrees)), numbers(expected), 1e-3)


def test_a_year_with_little_coverage_is_a_gap():
    record = daily(WHOLE)
    record = record.where(
        (record.site > 0) | (record.time.dt.year != 1905) | (record.time.dt.month == 6)
    )
    expected = fit_max_stable(WHOLE.where((WHOLE.site > 0) | (WHOLE.year != 1905)))
    found = fit_max_stable(record, months=[6, 7, 8])
    np.testing.assert_allclose(numbers(found), numbers(expected), 1e-6)


def test_a_masked_grid_equals_its_cells_as_stations():
    y, x = np.arange(4.0) * 15, np.arange(5.0) * 10
    points = np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2)
    values = study.unit_frechet(np.random.default_rng(0), points, 30, *study.STRETCHED)
    stations = study.as_stations(np.log(values), points)
    coords = {"year": stations.year, "y": ("y", y, {"units": "km"}), "x": ("x", x, {"units": "km"})}
    grid = xr.DataArray(stations.values.reshape(30, 4, 5), coords).transpose("x", "year", "y")
    found = fit_max_stable(grid.where(grid.x + grid.y > 10), True, max_distance=35)
    expected = fit_max_stable(stations[:, points.sum(axis=1) > 10], True, max_distance=35)
    np.testing.assert_allclose(numbers(found), numbers(expected), 1e-6)


def test_each_member_has_a_model_that_can_be_saved(tmp_path):
    other = WHOLE.copy(data=WHOLE.values + np.random.default_rng(0).normal(size=WHOLE.shape))
    both = fit_max_stable(xr.concat([WHOLE, other], "member"), ci=0.9)
    xr.testing.assert_allclose(both.isel(member=1), fit_max_stable(other, ci=0.9))
    both.to_netcdf(tmp_path / "model.nc")
    xr.testing.assert_allclose(xr.load_dataset(tmp_path / "model.nc"), both)


def test_peaks_are_refused():
    with pytest.raises(ValueError, match="sample of blocks"):
        fit_max_stable(xe.synthetic.wind_stations(n=3, years=5).wind_speed.extremes.peaks(rate=3))


@pytest.mark.parametrize("reach", [None, 300])
def test_too_many_pairs_are_refused_before_a_sample_is_taken(monkeypatch, reach):
    monkeypatch.setattr("xr_extremes.spatial.max_stable.maxima.sample_of", None)
    coords = {"time": xr.date_range("1990", periods=9000), "lat": np.linspace(40, 60, 300)}
    record = xr.DataArray(dask.array.zeros((9000, 300, 300)), coords | {"lon": coords["lat"]})
    with pytest.raises(ValueError, match="max_distance="):
        fit_max_stable(record, max_distance=reach)


def test_the_plots_draw_the_model():
    pyplot = pytest.importorskip("matplotlib.pyplot")
    pairs = xe.spatial.extremal_coefficient(WHOLE.extremes.block_maxima())
    model = xr.Dataset({"range": 40.0, "smooth": 1.0, "angle": 0.5, "ratio": 2.0})
    lines = {
        line.get_label(): line for line in pairs.extremes.plot.extremal_coefficient(model).lines
    }
    for name, reach in (("along: 29° from east", 40), ("across: 119° from east", 20)):
        km, theta = lines[name].get_data()
        np.testing.assert_allclose(theta, 2 * stats.norm.cdf(np.sqrt(km / reach / 2)))
    # On a long record of the model itself, the dashed curve lies on the counted one.
    points = np.array([[0.0, 0], [30, 20]])
    values = study.unit_frechet(np.random.default_rng(0), points, 20_000, *study.STRETCHED)
    record = study.as_stations(values, points).drop_vars("year").rename(year="step")
    counted = xe.spatial.extremal_coefficient(record, fraction=[0.5, 0.1], dim="step")
    solid, dashed = counted.extremes.plot.extremal_coefficient(model, ax=pyplot.subplots()[1]).lines
    np.testing.assert_allclose(dashed.get_ydata(), solid.get_ydata(), atol=0.02)
    pyplot.close("all")
