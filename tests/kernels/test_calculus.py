import numba
import numpy as np
import pytest
from scipy.special import exprel

from xr_extremes.kernels.fitting import elementary, likelihood


@numba.njit
def exp_and_log(x, positive):
    return [elementary.exp(v) for v in x], [elementary.log(v) for v in positive]


@numba.njit
def box_cox(shape, w):
    return elementary.box_cox(shape, w)


@numba.njit
def total(x, theta, sign, weight):
    slopes = np.zeros((4, 3))
    return likelihood.total(x, theta, sign, weight, slopes), slopes


def test_exp_and_log_equal_numpy():
    x = np.r_[np.linspace(-700, 700, 5001), np.linspace(-2, 2, 5001)]
    # Both logs get numpy's exp. A compiled exp can differ in the last bit, which near x = 0 is a
    # large share of the logarithm.
    exps, logs = exp_and_log(x, np.exp(x))
    np.testing.assert_allclose(exps, np.exp(x), rtol=1e-15)
    np.testing.assert_allclose(logs, np.log(np.exp(x)), rtol=1e-15)


@pytest.mark.parametrize("shape", [-0.5, -0.0021, -0.0019, 0, 1e-12, 0.0019, 0.0021, 0.7])
def test_box_cox_is_smooth_through_zero(shape):
    value, first, second = box_cox(float(shape), 5.0)
    above, below = np.array(box_cox(shape + 1e-5, 5.0)), np.array(box_cox(shape - 1e-5, 5.0))
    assert value == pytest.approx(5 * exprel(5 * shape), rel=1e-14)
    np.testing.assert_allclose([first, second], (above - below)[:2] / 2e-5, rtol=1e-7)


@pytest.mark.parametrize("shape", [-0.2, 0, 1e-3, 0.4])
@pytest.mark.parametrize(("sign", "weight"), [(-1.0, 1.0), (-1.0, 0.0), (1.0, 3.0)])
def test_derivatives_equal_finite_differences(shape, sign, weight):
    x, theta = np.linspace(-1, 3, 23), np.array([0.1, 0.2, shape])
    slopes = total(x, theta, sign, weight)[1]
    for i, step in enumerate(1e-5 * np.eye(3)):
        above, below = total(x, theta + step, sign, weight), total(x, theta - step, sign, weight)
        assert slopes[3, i] == pytest.approx((above[0] - below[0]) / 2e-5, rel=1e-6)
        np.testing.assert_allclose(slopes[i, i:], (above[1] - below[1])[3, i:] / 2e-5, rtol=1e-6)
