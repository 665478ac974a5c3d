"""One distribution across durations, at single gauges."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

import xr_extremes as xe
from studies.scaling import HOURS, USUAL, gauges, intensity, scores, spans
from xr_extremes.inference.scaling.index import index_values
from xr_extremes.inference.scaling.law import Law, Outline

TABLE = gauges(np.random.default_rng(0), 40, 4)
LENGTH = xr.DataArray(HOURS, {"duration": TABLE.duration})
DEPTHS = (TABLE * LENGTH).assign_attrs(units="mm").rename("rain")
JOINT = ["mut", "sigma0", "xi", "eta", "theta", "nll"]
BETWEEN = ["90min", "36h"]


@pytest.fixture(scope="module")
def fit():
    return TABLE.extremes.fit(scaling="curved")


def levels(fit, **options):
    return fit.extremes.return_level([10, 100], ci=0.95, **options)


def assert_like_reference(fit, reference, per_hour=1):
    for name in JOINT[:-1]:
        np.testing.assert_allclose(fit[name], reference["parameters"][name], 1e-4)
    np.testing.assert_allclose(fit.nll, reference["nll"], 1e-7)
    found = fit.extremes.return_level([2, 10, 100]) / per_hour
    np.testing.assert_allclose(found.T, reference["quantiles"], 1e-4)


@pytest.mark.parametrize("scaling", ["simple", "curvature"])
def test_potsdam_from_the_table_and_from_the_record(shared, scaling):
    path = shared / "reference/regions-and-change/duration_gev_idf.json"
    reference = json.loads(path.read_text())["potsdam"][scaling]["polished"]
    rows = pd.read_csv(shared / "data/series/potsdam_annual_maxima.csv", index_col=[0, 1])
    table = rows.to_xarray().intensity_mm_h.rename(duration_h="duration")
    table.duration.attrs["units"] = "h"
    assert_like_reference(table.extremes.fit(scaling=scaling), reference)

    wet = pd.read_csv(shared / "data/series/potsdam_hourly_rain.csv", index_col=0, parse_dates=True)
    times = pd.date_range("1996", periods=192_864, freq="h", name="time")
    rain = wet.iloc[:, 0].reindex(times, fill_value=0).to_xarray().assign_attrs(units="mm")
    with xe.warning.quietly(except_for=(xe.warning.FitWarning,)):  # one year has many gaps
        fit = rain.extremes.fit(scaling=scaling, durations=spans(HOURS))
    assert_like_reference(fit, reference, HOURS)


@pytest.mark.parametrize("options", [{}, {"dist": "gumbel"}, {"shape": 0.3}, {"shape": -0.2}])
def test_no_optimiser_finds_more_likelihood_in_a_ragged_table(options):
    table = TABLE.isel(site=1).copy()
    table[:25, :3] = table[30:, -1] = table[:, 4] = np.nan
    fit = table.extremes.fit(scaling="curved", **options)

    def nll(p):
        scale = p[1] * (HOURS + p[4]) ** -p[3]
        each = stats.genextreme.logpdf(
            table.values, -(xi if options else p[2]), p[0] * scale, scale
        )
        return -each[table.notnull().values].sum()

    xi = options.get("shape", 0)
    own = [float(fit[name].max()) for name in JOINT[:-1]]
    limits = [(0, 20), (0, 50), (-1, 1), (0, 1), (0, 72)]
    assert nll(own) == pytest.approx(float(fit.nll), abs=1e-4)
    assert optimize.minimize(nll, own, method="Nelder-Mead", bounds=limits).fun > fit.nll - 1e-4
    assert not options or (fit.xi == xi).all()
    assert np.isfinite(levels(fit)).all()


def test_depths_and_intensities_give_one_model(fit):
    of_depths = DEPTHS.extremes.fit(scaling="curved")
    xr.testing.assert_allclose(of_depths[JOINT], fit[JOINT], atol=1e-7)
    xr.testing.assert_allclose(levels(of_depths), levels(fit) * LENGTH)
    assert (levels(of_depths).units, of_depths.sigma0.units) == ("mm", "mm h-1")
    unlabelled = DEPTHS.drop_attrs(deep=False).extremes.fit(scaling="curved")
    assert (unlabelled.statistic, fit.statistic) == ("sum", "mean")


@pytest.mark.parametrize(
    "labels", [("duration", 60 * HOURS, {"units": "minutes"}), [f"{h:g}h" for h in HOURS]]
)
def test_other_labels_in_another_order(fit, labels):
    table = TABLE.assign_coords(duration=labels).isel(duration=[3, 0, 7, 1, 2, 6, 5, 4])
    found = table.extremes.fit(scaling="curved")
    xr.testing.assert_allclose(levels(found, durations=BETWEEN), levels(fit, durations=BETWEEN))


def test_durations_in_between_follow_the_formula(fit):
    found = fit.extremes.return_level(100, durations=BETWEEN)
    own = {name: fit.isel(duration=0)[name].values for name in USUAL}
    np.testing.assert_allclose(found, intensity(0.99, np.array([[1.5], [36]]), **own))
    np.testing.assert_allclose(fit.extremes.return_period(found, durations=BETWEEN), 100)
    upper = fit.extremes.return_level(100, ci=0.9, durations=BETWEEN).sel(bound="upper", drop=True)
    period = fit.extremes.return_period(upper, ci=0.9, durations=BETWEEN)
    np.testing.assert_allclose(period.sel(bound="lower"), 100, 1e-2)
    for data in (TABLE, TABLE.extremes.block_maxima(), TABLE.to_dataset()):
        at_once = data.extremes.return_level(100, scaling="curved", durations=BETWEEN)
        np.testing.assert_allclose(
            at_once.rain if isinstance(at_once, xr.Dataset) else at_once, found
        )


def test_selections_keep_levels_and_intervals(fit):
    whole, between = levels(fit), levels(fit, durations=BETWEEN)
    xr.testing.assert_allclose(levels(fit, durations=fit.duration), whole)
    xr.testing.assert_allclose(levels(fit, durations="6h"), whole.sel(duration="6h"))
    for chosen in ({"duration": 3}, {"duration": [0, 5]}, {"site": 2}):
        xr.testing.assert_allclose(levels(fit.isel(chosen)), whole.isel(chosen))
    for part in (fit.isel(duration=3), fit.isel(duration=3, drop=True), fit.isel(duration=[0, 1])):
        xr.testing.assert_allclose(levels(part, durations=BETWEEN), between)
    kept = xr.DataArray([True, False, True, True], dims="site")
    xr.testing.assert_allclose(levels(fit.where(kept), durations=BETWEEN), between.where(kept))
    joined = xr.concat([fit.isel(site=[0]), fit.isel(site=[1, 2, 3])], "site", data_vars="all")
    xr.testing.assert_allclose(levels(joined, durations=BETWEEN), between)


def test_a_fit_that_joins_two_ranges_uses_the_nearer():
    parts = [TABLE.isel(duration=some) for some in (slice(4), slice(4, None))]
    fits = [part.extremes.fit(scaling="simple") for part in parts]
    found = levels(xr.concat(fits, "duration", data_vars="all"), durations=BETWEEN)
    for own, duration in zip(fits, BETWEEN, strict=True):
        xr.testing.assert_allclose(found.sel(duration=duration), levels(own, durations=duration))


def test_repeating_a_storm_at_more_durations_does_not_narrow_the_interval():
    one = TABLE.isel(duration=0, drop=True)
    copies = (one * LENGTH**-0.7).assign_attrs(units="mm/h")
    few, many = (copies.isel(duration=k).extremes.fit(scaling="simple") for k in ([0, 7], slice(8)))
    np.testing.assert_allclose(few.xi_error, many.xi_error, 1e-3)
    np.testing.assert_allclose(many.xi.isel(duration=0), one.extremes.fit().xi, atol=1e-4)


def test_intervals_cover_where_storms_are_shared():
    fit = gauges(np.random.default_rng(7), 30, 400).extremes.fit(scaling="curved")
    below, above, _ = scores(fit, USUAL)
    assert 0.92 < 1 - (below + above).mean() < 0.99


def test_cells_that_cannot_be_fitted_say_why():
    table = xr.concat([TABLE, TABLE], "site").transpose("site", "duration", "time").copy()
    table[0] = table[1, 2:] = np.nan
    table[2, 3], table[3, 0, 0], table[4, 0, 0] = 5, np.inf, -1
    table[5] *= LENGTH
    with pytest.warns(xe.ExtremesWarning, match="5 of 8 cells"):
        fit = table.extremes.fit(scaling="curved")
    words = np.array(fit.status.flag_meanings.split())[fit.status.isel(duration=0)]
    reasons = "no_data too_few_values constant infinite_value wrong_sign no_solution ok ok"
    assert words.tolist() == reasons.split()
    found = levels(fit, durations=BETWEEN)
    assert found.isel(site=slice(6)).isnull().all()
    assert found.isel(site=slice(6, None)).notnull().all()


def test_dask_stays_lazy(fit, no_compute):
    with no_compute():
        lazy = TABLE.chunk(site=3, duration=3).extremes.fit(scaling="curved")
        found = levels(lazy, durations=BETWEEN)
    xr.testing.assert_allclose(found.compute(), levels(fit, durations=BETWEEN))


@settings(max_examples=15, derandomize=True, deadline=None)
@given(st.integers(0, 999), st.floats(0.3, 1), st.floats(0, 10))
def test_depth_never_falls_and_intensity_never_rises(seed, eta, theta):
    table = gauges(np.random.default_rng(seed), 20, 3, eta=eta, theta=theta)
    hours = np.geomspace(1, 72, 30)
    with xe.warning.quietly():
        found = table.extremes.return_level([2, 1000], scaling="curved", durations=spans(hours))
    rise = np.diff(np.log(found.transpose(..., "duration")))
    assert np.isfinite(rise).any()
    assert not (rise > 0).any()
    assert not (rise < -np.diff(np.log(spans(hours).astype(float))) - 1e-12).any()


@settings(max_examples=30, derandomize=True, deadline=None)
@given(st.floats(0.05, 1), st.floats(0, 50))
def test_an_outline_gives_back_its_law(eta, theta):
    outline = Outline(HOURS, curved=True)
    found = outline.law(outline.of(Law(np.array([eta]), np.array([theta]))))
    np.testing.assert_allclose([found.eta[0], found.theta[0]], [eta, theta], atol=1e-6)


def test_the_index_sample_has_the_mean_quantiles_of_the_durations():
    alike = np.random.default_rng(0).gumbel(size=(3, 5, 20))
    index = index_values(alike)
    np.testing.assert_allclose(np.sort(index), np.sort(alike).mean(axis=1))
    np.testing.assert_array_equal(np.argsort(index), np.argsort(alike.mean(axis=1)))
