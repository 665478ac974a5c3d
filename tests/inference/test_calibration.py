"""The default interval misses equally often on both sides, which the plain profile does not."""

import numpy as np
import pytest

from studies.calibration import miss_rates, simulated_fits


@pytest.mark.filterwarnings("ignore::xr_extremes.ExtremesWarning")
@pytest.mark.parametrize("dist", ["gev", "gpd"])
def test_the_default_interval_misses_as_promised_on_each_side(dist):
    # An 80% interval misses often enough to count: 6,000 records give each rate to 0.004.
    fit, truth = simulated_fits(np.random.default_rng(0), dist, records=6000, n=35, xi=0.0)
    too_low, too_high = miss_rates(fit, truth, 0.8, interval=None)
    assert too_low == pytest.approx(0.1, abs=0.02)
    assert too_high == pytest.approx(0.1, abs=0.02)
