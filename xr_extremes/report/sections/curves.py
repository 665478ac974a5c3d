"""One site's levels as a picture: against the return period, the direction or the duration."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from xr_extremes.inference.depth_intensity import as_intensity
from xr_extremes.plot import fits, idf, scans
from xr_extremes.report.blocks import Block
from xr_extremes.report.pictures import picture
from xr_extremes.report.sections.answer import by_cell
from xr_extremes.report.study import Study
from xr_extremes.report.wording import estimate
from xr_extremes.schema import DURATION, PERIOD, SECTOR
from xr_extremes.units.accumulation import SUM, Nature, nature_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_LONGEST_DRAWN = 1000
# To reach a bound more than this many heights off the picture would flatten the curve.
_FURTHEST_BOUND = 4


def why_no_curve(study: Study) -> str:
    """What leaves nothing to draw."""
    return "" if study.lane_is_fitted else "There is no level to draw."


def curves(study: Study) -> list[Block]:
    """Whichever of the three apply."""
    blocks: list[Block] = []
    if study.levels.sizes.get(SECTOR, 0) > 1:
        blocks += _rose(study)
    if study.levels.sizes.get(DURATION, 0) > 1 and study.levels[DURATION].dtype.kind == "m":
        blocks += _idf(study)
    return [*blocks, *_curve(study)]


def _reach(ax: Axes, levels: np.ndarray) -> np.ndarray:
    """Widen the axis to hold the levels, and give those that lie too far off for that."""
    low, high = ax.get_ylim()
    is_far = np.maximum(low - levels, levels - high) > _FURTHEST_BOUND * (high - low)
    near = levels[~is_far & ~np.isnan(levels)]
    ax.update_datalim([(ax.dataLim.x1, level) for level in near])
    ax.autoscale_view()
    return np.asarray(levels[is_far])


def _curve(study: Study) -> list[Block]:
    request, lane = study.request, study.lane
    # The plot has the default interval, and a smoothed sector has none without its neighbours.
    is_default = request.interval is None and request.replicates is None and not request.seed
    ci = study.ci if is_default and not lane.kind.linked else None
    longest = max(study.period, _LONGEST_DRAWN)
    unreached: list[float] = []

    def draw(figure: Figure) -> None:
        ax = figure.subplots()
        fits.return_level_plot([lane.dataset], None, ci, longest, study.at, None, ax)
        if ci:
            unreached.extend(_reach(ax, study.lane_levels.values.ravel()))

    drawn = picture(draw, 3.3, "The return level against the return period", "")
    caption = f"The line gives the level of each return period{study.of_lane}."
    if lane.has_sample and lane.kind.shows_sample:
        caption += " The dots are the observed extremes. Beyond the last, the line is the model's."
    if ci:
        caption += " The band is its interval, and runs off the picture where that is very wide."
    if unreached:
        caption += " The table has bounds too far off to draw, so the interval is wider than shown."
    if study.ci and not ci:
        caption += " The intervals are in the table of the answer."
    if study.place:
        caption += (
            f" The pictures and rival models below are{study.of_lane} too. For another, select "
            f"it from the fit and make a report of that."
        )
    return [replace(drawn, caption=caption)]


def _rose(study: Study) -> list[Block]:
    others = {dim: i for dim, i in study.place.items() if dim != SECTOR}
    levels = study.levels.isel({PERIOD: -1, **others})

    def draw(figure: Figure) -> None:
        scans.sector_rose(levels, figure.add_subplot(projection="polar"))

    caption = f"The {study.level_name} of each sector, with north up."
    caption += " The band is its interval." if study.ci else ""
    return [picture(draw, 3.8, f"A rose of the {study.level_name} by direction", caption)]


def _idf(study: Study) -> list[Block]:
    levels = study.levels.isel({dim: i for dim, i in study.place.items() if dim != DURATION})
    levels = estimate(levels)  # the bands would hide each other, and the table has them
    alt = "Intensity-duration-frequency (IDF) curves"
    caption = "A curve for each return period, against the length of time that a value covers."
    drawn = picture(
        lambda figure: idf.idf(levels, None, None, None, None, figure.subplots()), 3.5, alt, caption
    )
    fit = study.fit
    is_amount = nature_of(fit.source_attrs, fit.settings.variable) is Nature.AMOUNT
    if not (is_amount and fit.settings.statistic in (SUM, "")):
        return [drawn]
    rates = as_intensity(study.levels)
    caption = f"IDF table: the depths of the answer as mean intensities [{rates.attrs['units']}]"
    return [*by_cell(rates, caption), drawn]
