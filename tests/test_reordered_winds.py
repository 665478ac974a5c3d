"""Cells that are out of order are refused, as they would turn a wind the opposite way."""

import pytest
from advice.test_north import ALONG_GRID, direction


@pytest.mark.parametrize("dim", ["x", "y"])
def test_cells_out_of_order_are_refused(dim):
    with pytest.raises(ValueError, match="before reordering"):
        direction(ALONG_GRID.isel({dim: [0, 2, 1]}), "grid")
