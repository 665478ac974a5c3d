import pickle
import warnings

import numpy as np
import pytest
from builders import annual

import xr_extremes as xe


@pytest.fixture
def two_faults():
    """A fill value in one cell, and a constant other cell."""
    values = np.vstack([np.random.default_rng(0).gumbel(size=30), np.ones(30)])
    values[0, 3] = -9999
    return annual(values)


def caught(record, *filters):
    with warnings.catch_warnings(record=True) as found:
        warnings.simplefilter("always")
        for action, kind in filters:
            warnings.simplefilter(action, kind)
        record.extremes.return_level(50)
    return found


def test_one_warning_is_of_every_kind_in_it(two_faults):
    (warning,) = caught(two_faults)
    assert isinstance(warning.message, xe.RecordWarning)
    assert isinstance(warning.message, xe.FitWarning)
    assert warning.filename == __file__
    assert type(pickle.loads(pickle.dumps(warning.message))) is warning.category


def test_ignoring_one_kind_keeps_the_other(two_faults):
    (warning,) = caught(two_faults, ("ignore", xe.FitWarning))
    assert warning.category is xe.RecordWarning
    assert "no gev fit" not in str(warning.message)
    assert not caught(two_faults, ("ignore", xe.ExtremesWarning))


@pytest.mark.parametrize("kind", [xe.FitWarning, xe.RecordWarning])
def test_one_kind_can_be_an_error(two_faults, kind):
    with pytest.raises(kind):
        caught(two_faults, ("error", kind))
