import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import lmoment

from xr_extremes.geo.windows import centred, lattice_windows
from xr_extremes.inference.regional.moments import l_moments, sort_with_years
from xr_extremes.inference.regional.smoother import Guide, Smoother


@given(seed=st.integers(0, 1000))
def test_deviations_equal_a_plain_jackknife(seed):
    rng = np.random.default_rng(seed)
    values, year = 100 + rng.gumbel(size=(1, 30)), rng.integers(8, size=(1, 30)).astype(np.int8)
    values[0, :4] = np.nan
    x, years = values[0, 4:], year[0, 4:]
    left_out = np.array([lmoment(x[years != t], [1, 2, 3], standardize=False) for t in set(years)])
    variance = (len(left_out) - 1) * left_out.var(axis=0)
    fields = l_moments(*sort_with_years(values, year), 9)
    expected = lmoment(x, [1, 2, 3], standardize=False)
    np.testing.assert_allclose([field.value[0] for field in fields], expected, 1e-8, 1e-10)
    np.testing.assert_allclose([field.variance()[0] for field in fields], variance, 1e-7)


@given(seed=st.integers(0, 1000), bandwidth=st.floats(3, 1e4))
def test_a_guided_smoother_keeps_a_line_in_its_guide(seed, bandwidth):
    rng = np.random.default_rng(seed)
    points, guide = centred(rng.uniform(0, 30, (200, 2))), rng.normal(size=200)
    smoother = Smoother(
        lattice_windows(points, bandwidth),
        rng.uniform(1, 2, 200),
        Guide(guide, np.full(200, 1e-12)),
    )
    np.testing.assert_allclose(smoother((3 + 2 * guide)[:, None])[:, 0], 3 + 2 * guide, atol=1e-5)


def test_windows_spread_a_point_by_the_bandwidth_on_the_globe():
    count, radius, bandwidth = 40_000, 6371, 400
    height, turn = np.linspace(-1, 1, count), np.pi * (3 - np.sqrt(5)) * np.arange(count)
    ring = np.sqrt(1 - height**2)
    points = radius * np.column_stack([ring * np.cos(turn), ring * np.sin(turn), height])
    smoother = Smoother(lattice_windows(centred(points), bandwidth), np.ones(count))
    for site in (0, 9000, 20_000):
        reached = smoother.mean(1.0 * (np.arange(count) == site))
        square = np.average(((points - points[site]) ** 2).sum(axis=1), weights=reached)
        np.testing.assert_allclose(np.sqrt(square / 2), bandwidth, 0.05)
