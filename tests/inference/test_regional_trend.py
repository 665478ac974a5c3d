"""Regional fits with a trend."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import xr_extremes as xe
from studies import maps
from studies import regional_trend as study
from studies.regional_trend import NOW, WARMING

PEAKS = {"dist": "gpd", "rate": 3, "separation": None}
SMALL = study.CELLS[::3]


def case(name="heat", storms=1, seed=0, cells=study.CELLS):
    rng = np.random.default_rng(seed)
    change = study.CHANGES[name](rng).at_cells(cells)
    return change, study.record_of(change, rng, "weak", storms, cells)


def fit(record, trend="linear", covariate=WARMING, regional=True, **options):
    return record.extremes.fit(trend=trend, covariate=covariate, regional=regional, **options)


def levels(fitted, at=NOW):
    return fitted.extremes.return_level(50, at=at, ci=0.95)


def rms(errors):
    return float(np.sqrt(np.mean(np.square(np.asarray(errors)))))


def covered(bounded, truth):
    return float(((bounded[1] <= truth) & (truth <= bounded[2])).mean())


HEAT, RECORD = case()
RAIN = case("rain", cells=SMALL)[1]


# Cells that are fitted alone fail now and then, and have infinite ratios.
@pytest.mark.filterwarnings("ignore::xr_extremes.ExtremesWarning")
@pytest.mark.parametrize(
    ("name", "count", "most"), [("heat", 6, 0.7), ("rain", 14, 0.7), ("rough", 4, 1.0)]
)
def test_sharing_lowers_the_errors_and_the_intervals_cover(name, count, most):
    """The smoother the trend, the more a map misses as a whole, and the more maps it takes."""
    found = study.scores("weak", name, count)
    assert found.slope < most
    assert found.log_ratio < most
    assert found.infinite <= found.infinite_alone
    assert min(found.level_coverage, found.ratio_coverage) > 0.88


@pytest.mark.parametrize("name", ["heat", "rain"])
def test_peaks_find_the_truth(name):
    change, record = case(name, study.STORMS)
    shared = fit(record, change.trend, **PEAKS)
    slope = shared.mu_1 / (shared.mu if name == "rain" else 1)
    assert rms(slope - change.slope) < {"heat": 0.2, "rain": 0.04}[name]
    assert covered(levels(shared), change.level(50, NOW)) > 0.85


def test_a_coast_stays_sharp():
    slope, land = fit(RECORD).mu_1.values.reshape(12, 12), (HEAT.start.sigma > 1).reshape(12, 12)
    coast = land[:, 1:] & ~land[:, :-1]
    assert np.diff(slope, axis=1)[coast].mean() == pytest.approx(0.8, abs=0.3)


@pytest.mark.filterwarnings("ignore::xr_extremes.SpatialWarning")
@pytest.mark.parametrize(
    ("name", "storms"), [("heat", 1), ("rain", 1), ("heat", study.STORMS), ("rain", study.STORMS)]
)
def test_a_cell_without_neighbours_has_about_the_trend_of_maximum_likelihood(name, storms):
    change, record = case(name, storms, cells=SMALL)
    options = PEAKS if storms > 1 else {}
    unplaced = record.assign_coords(x=record.x.where(record.cell < 3))
    own, best = (fit(unplaced, change.trend, regional=r, **options) for r in (True, False))
    own, best = own.isel(cell=slice(3, None)), best.isel(cell=slice(3, None))
    error = best.extremes.standard_errors().mu_1
    assert abs((own.mu_1 - best.mu_1) / error).median() < 0.3
    assert float((own.mu_1_error / error).median()) == pytest.approx(1, abs=0.15)


@settings(max_examples=5)
@given(st.floats(0.01, 100), st.floats(-50, 50), st.floats(-3, 3), st.floats(0.1, 10))
def test_units_and_an_added_trend_pass_through(factor, datum, added, per_degree):
    record = RECORD[:, ::3]
    changed = fit(factor * (record + added * WARMING) + datum, covariate=per_degree * WARMING + 5)
    back = (levels(changed, per_degree * NOW + 5) - datum) / factor - added * NOW
    np.testing.assert_allclose(back, levels(fit(record)), atol=0.15)


@pytest.mark.parametrize(("storms", "options"), [(1, {}), (study.STORMS, PEAKS)])
def test_minima_mirror_maxima(storms, options):
    record = case("heat", storms, cells=SMALL)[1]
    high, low = fit(record, **options), fit(-record, minima=True, **options)
    np.testing.assert_allclose(-low.mu_1, high.mu_1, 1e-6)
    np.testing.assert_allclose(-levels(low)[[0, 2, 1]], levels(high), 1e-6)
    of_high, of_low = (one.extremes.parameter_intervals(0.9).mu_1 for one in (high, low))
    np.testing.assert_allclose(-of_low[[0, 2, 1]], of_high, 1e-6)


def test_minima_that_scale():
    lows = xr.full_like(RECORD, 100)
    noise = stats.gumbel_l(0, 0.05).rvs(lows.shape, random_state=0)
    found = fit(lows * (1 + noise) * np.exp(-0.2 * WARMING), "scale", minima=True)
    np.testing.assert_allclose(found.mu_1 / found.mu, -0.2, atol=0.01)
    truth = 100 * stats.gumbel_l(1, 0.05).ppf(1 / 50) * np.exp(-0.2 * NOW)
    assert covered(levels(found), truth) > 0.9


def test_related_covariates_keep_their_own_slopes():
    other = (WARMING + 0.3 * np.random.default_rng(1).normal(size=70)).rename("other")
    record, covariates = RECORD - 2 * other, xr.merge([WARMING, other])
    found, swapped = (fit(record, covariate=covariates[n]) for n in (
        ["warming", "other"], ["other", "warming"]))  # fmt: skip
    assert rms(found.mu_1_other + 2) < 0.3
    assert rms(found.mu_1_warming - HEAT.slope) < 0.4
    at = {"warming": NOW, "other": 0}
    assert covered(levels(found, at), HEAT.level(50, NOW)) > 0.85
    np.testing.assert_allclose(levels(swapped, at), levels(found, at), 1e-7)


def test_a_covariate_by_cell():
    local = (WARMING * xr.DataArray(HEAT.slope, dims="cell")).rename("local")
    found = fit(RECORD, covariate=local)
    assert covered(found.extremes.parameter_intervals(0.95).mu_1, 1) > 0.9
    assert covered(levels(found, "2019"), HEAT.level(50, NOW)) > 0.85
    np.testing.assert_allclose(fit(RECORD, covariate=local + RECORD.x).mu_1, found.mu_1, 1e-6)


def test_a_quadratic_trend_in_time():
    found = fit(RECORD, "quadratic", None)
    assert covered(levels(found, 2019.5), HEAT.level(50, NOW)) > 0.85
    assert float((found.mu_2 / HEAT.slope).mean()) == pytest.approx(NOW / 69**2, rel=0.4)


def test_a_region_has_one_slope():
    region = (RAIN.x > 100).astype(int)
    found = fit(RAIN, "scale", regional=region)
    relative = (found.mu_1 / found.mu).values
    for label in (0, 1):
        assert np.ptp(relative[region == label]) < 1e-9
    assert np.ptp(relative) > 1e-4
    assert (fit(RAIN, "scale", regional=40).bandwidth_trend == 40).all()


def test_early_and_late_records_meet_in_one_climate():
    early, year = RECORD.cell % 2 == 0, np.arange(70)[:, None] + 0 * RECORD
    record = RECORD.where(xr.where(early, year < 45, year >= 35) & (RECORD.cell != 7))
    bounded = levels(fit(record))
    assert bounded[:, 7].isnull().all()
    error = bounded[0] - HEAT.level(50, NOW)
    assert abs(error[early].mean() - error[~early].mean()) < 0.3
    assert covered(bounded, HEAT.level(50, NOW)) > 0.85


def test_a_cell_with_few_values_takes_the_trend_of_its_neighbours():
    record = RECORD.where((RECORD.cell != 70) | (WARMING > 1.17))
    with pytest.warns(xe.FitWarning, match="no fit of their own"):
        found = fit(record).isel(cell=70)
    assert float(found.mu_1) == pytest.approx(HEAT.slope[70], abs=0.5)
    assert covered(levels(found), HEAT.level(50, NOW)[70]) == 1


@pytest.mark.parametrize("options", [{}, {"shape": -0.3}])
def test_an_observed_event_is_possible_in_its_own_climate(options):
    record = RECORD.copy()
    record[-1, 70] = record[:, 70].max() + 3 * HEAT.start.sigma[70]
    found = fit(record, **options)
    assert found.tail_raised[70] > 1
    largest = (record - found.mu_1 * (WARMING - NOW)).max("time")
    assert found.extremes.return_period(largest, at=NOW).max() < 7002
    if options:
        np.testing.assert_allclose(found.xi, -0.3)


def test_the_interval_of_a_ratio_is_that_of_the_normal_errors():
    """With a Gumbel far out, the log ratio is the shift over the scale."""
    found = fit(RECORD, dist="gumbel").isel(cell=70)
    level = float(found.mu + 25 * found.sigma)
    ratio = found.extremes.probability_ratio(level, at=1, reference=0, ci=0.95).ratio
    r = float(found.scale_mu_1_correlation)
    normal = np.random.default_rng(0).multivariate_normal([0, 0], [[1, r], [r, 1]], 100_000)
    shift = float(found.mu_1) + float(found.mu_1_error) * normal[:, 0]
    drawn = shift / float(found.sigma) * np.exp(-float(found.scale_error) * normal[:, 1])
    np.testing.assert_allclose(np.log(ratio), np.quantile(drawn, [0.5, 0.025, 0.975]), 0.02)


def test_a_design_life_of_one_year_is_a_return_level():
    found = fit(RAIN, "scale")
    life = found.extremes.design_life_level(2019, 2019, 1 / 50, ci=0.95)
    np.testing.assert_allclose(life[0], levels(found)[0], 1e-6)
    np.testing.assert_allclose(life[1], levels(found)[1], 0.06)
    # A design life seeks the worst point of the ellipsoid, and a return level that of first order.
    reach = (life[2] - life[0]) / (levels(found)[2] - life[0]).values
    assert 0.99 < reach.min() <= reach.max() < 1.1


@pytest.mark.parametrize(("storms", "options"), [(1, {}), (study.STORMS, PEAKS)])
def test_dask_saving_and_selection_change_nothing(storms, options, tmp_path, no_compute):
    record = case("rain", storms, cells=SMALL)[1]
    found = fit(record, "scale", **options)
    with no_compute():
        lazy = levels(fit(record.copy(data=record.chunk(cell=20).data), "scale", **options))
    np.testing.assert_allclose(lazy, levels(found), 1e-6)
    found.to_netcdf(tmp_path / "fit.nc")
    with xr.open_dataset(tmp_path / "fit.nc") as saved:
        np.testing.assert_allclose(levels(saved.isel(cell=5), "2019"), levels(found)[:, 5], 1e-9)


def test_each_sector_has_its_own_trend():
    record = case("rain", study.STORMS, cells=SMALL)[1]
    direction = 180.0 * (np.arange(len(record))[:, None] % 2) + 0 * record
    warming = WARMING.values.repeat(study.STORMS)[:, None]
    record = record * np.exp(0.5 * warming * (direction > 0))
    found = fit(record, "scale", direction=direction.rename("direction"), sectors=2)
    relative = (found.mu_1 / found.mu).mean("cell")
    np.testing.assert_allclose(relative, [0.07, 0.57], atol=0.1)
    assert np.isfinite(levels(found)).all()


def test_a_power_that_differs_by_cell():
    power = xr.DataArray(1 + np.arange(SMALL.size) % 2 / 2, dims="cell")
    found, plain = (fit(RAIN * np.exp(0.4 * WARMING), "scale", power=p) for p in (power, None))
    assert rms(found.mu_1 / found.mu / power - plain.mu_1 / plain.mu) < 0.03


def test_a_map_without_a_trend_gets_none():
    rng = np.random.default_rng(3)
    record = maps.as_grid(maps.wind(rng).values(maps.unit_frechet(rng, "weak")))
    assert covered(fit(record, covariate=None).extremes.parameter_intervals(0.95).mu_1, 0) > 0.9
