"""The coverage of each block at each site."""

from __future__ import annotations

from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from xr_extremes.inference.stages import sample_of
from xr_extremes.optional import require
from xr_extremes.plot.canvas import Data, axes_for
from xr_extremes.plot.lanes import lane_names
from xr_extremes.plot.text import names_its_site
from xr_extremes.record.calendar_blocks import covered, parse_freq, stored_season
from xr_extremes.record.stamps import block_start_years
from xr_extremes.schema import BLOCK, kind_of, sample_settings

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.colors import Colormap

# That of `block_maxima`.
_MIN_COVERAGE = 0.8
_NAMED_SITES = 40
# The points of height that the names of all sites share.
_ROW_POINTS = 240
# With more blocks than this, a cross would hide the colour.
_CROSSED_BLOCKS = 150
# So many colours that one hour of a year tells a block under the limit from one at it.
_STEPS = 20_000


@names_its_site
def availability(data: Data, ax: Axes | None, options: dict[str, Any]) -> Axes:
    """A row for each cell, and a column for each block."""
    least = options.pop("min_coverage", None)
    if least is not None and not (isinstance(least, Real) and 0 <= float(least) <= 1):
        raise ValueError(f"min_coverage={least!r} must be a share from 0 to 1, such as 0.8.")
    is_record = kind_of(data) == "record"
    # A record that is too sparse for any maximum is one that this plot should show.
    sample = sample_of(data, None, options | {"min_coverage": 0} if is_record else options)
    settings = sample_settings(sample)
    if least is None:
        least = _MIN_COVERAGE if is_record else settings.min_coverage
    coverage = sample["coverage"].transpose(..., BLOCK).compute().fillna(0)
    # The members of a pooled sample repeat the blocks, and each gets its own row.
    starts = np.unique(block_start_years(sample[BLOCK].values))
    shares = coverage.values.reshape(-1, starts.size)
    months = parse_freq(settings.freq, stored_season(settings.months))[0]
    edges = np.append(starts, starts[-1] + months / 12)

    ax, rows = axes_for(ax), np.arange(len(shares) + 1) - 0.5
    colours = _colours(float(least))
    mesh = ax.pcolormesh(edges, rows, np.ma.masked_equal(shares, 0), cmap=colours, vmin=0, vmax=1)
    ax.figure.colorbar(mesh, ax=ax, label="coverage (white: no data)", format="{x:.0%}")
    row, block = np.nonzero((shares > 0) & ~covered(shares, float(least)))
    if row.size and len(shares) <= _NAMED_SITES and starts.size <= _CROSSED_BLOCKS:
        middles = (edges[:-1] + edges[1:]) / 2
        ax.plot(middles[block], row, "kx", markersize=4)
    if least:
        ax.set_title(f"orange: under min_coverage={least:g}", loc="right", fontsize="medium")
    cells = coverage.isel({BLOCK: 0})
    if len(shares) == 1 and not cells.ndim:
        ax.set_yticks([])
    elif len(shares) == cells.size <= _NAMED_SITES:
        ax.set_yticks(
            range(cells.size),
            lane_names(cells),
            fontsize=min(10, _ROW_POINTS / cells.size),
            parse_math=False,
        )
    else:
        members = ["member"] if len(shares) > cells.size else []
        ax.set_ylabel(" by ".join([*map(str, cells.dims), *members]))
    ax.set(xlabel="year", ylim=(rows[-1], rows[0]))
    ax.locator_params(axis="x", integer=True, steps=[1, 2, 5, 10])
    return ax


def _colours(least: float) -> Colormap:
    """Oranges up to the coverage `least`, and blues from there."""
    matplotlib = require("matplotlib", "plot")
    # By the upper end of each step, so that a block at the limit itself is blue.
    share = np.arange(1, _STEPS + 1) / _STEPS
    enough = share >= least - 1e-9
    blues = matplotlib.colormaps["Blues"](0.3 + 0.5 * (share - least) / max(1 - least, 1e-3))
    oranges = matplotlib.colormaps["Oranges"](0.2 + 0.4 * share)
    return matplotlib.colors.ListedColormap(np.where(enough[:, None], blues, oranges))
