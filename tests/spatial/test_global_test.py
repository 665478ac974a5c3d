"""The global space test where sites outnumber the blocks of time."""

import numpy as np
import pytest

from studies.networks import as_network, smooth_grid, staggered
from xr_extremes import spatial
from xr_extremes.spatial.frequency.global_test import global_test


@pytest.mark.parametrize("shared", [0, 0.2, 3])
def test_pvalue_is_that_of_random_signs(shared):
    rng = np.random.default_rng(1)
    pattern = rng.normal(size=(200, 1))
    surplus = rng.normal(size=(200, 60)) + pattern * (shared * rng.normal(0.2, size=60) + 0.04)
    products = np.triu(surplus.T @ surplus, 2)
    signs = rng.choice([-1.0, 1.0], size=(20_000, 60))
    sums = ((signs @ products) * signs).sum(axis=1)
    statistic, pvalue = global_test(surplus)
    assert statistic == pytest.approx(products.sum() / sums.std(), rel=0.05)
    assert pvalue == pytest.approx((sums >= products.sum()).mean(), abs=0.02)


def test_grid_of_equal_cells_passes_and_a_tilted_one_does_not():
    rng = np.random.default_rng(2)
    records = [staggered(smooth_grid(rng, 1200, 10, 1, 0.7)) for _ in range(60)]

    def rejected(tilt):
        tests = (spatial.space_test(as_network(values + tilt)) for values in records)
        return np.mean([test.global_pvalue < 0.05 for test in tests])

    assert rejected(0) <= 0.12
    assert rejected(np.linspace(-0.3, 0.3, 100)) >= 0.9
