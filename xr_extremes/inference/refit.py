"""Refit samples whose units (single values, or whole years) are drawn a given number of times."""

from dataclasses import replace

import numpy as np

from xr_extremes.cells import Arrays
from xr_extremes.inference.curve import Curve
from xr_extremes.inference.estimation import (
    Estimates,
    estimate,
    estimator_extra,
    sample_rate,
    working_sample,
)
from xr_extremes.inference.working_scale import along, to_working
from xr_extremes.kernels.fitting.resample import SPARE, repeat_units
from xr_extremes.models.table import model_of
from xr_extremes.record.calendar_blocks import covered
from xr_extremes.schema import Settings


def unsmoothed(settings: Settings) -> Settings:
    """The settings under which each sector's sample was fitted."""
    return replace(
        settings, dist=settings.smoothed_from or settings.dist, smoothed_from="", combined=""
    )


def observed_blocks(settings: Settings, arrays: Arrays) -> np.ndarray:
    """Which (cell, block) count as observed."""
    return covered(arrays["coverage"], settings.min_coverage)


def block_of_values(arrays: Arrays) -> np.ndarray:
    """The block in which each sample value lies."""
    if "year_index" in arrays:
        return np.maximum(np.nan_to_num(arrays["year_index"]), 0).astype(int)
    return np.broadcast_to(np.arange(arrays["value"].shape[-1]), arrays["value"].shape)


def refit(
    settings: Settings, arrays: Arrays, counts: np.ndarray, block_unit: np.ndarray | None = None
) -> tuple[Curve, Estimates]:
    """The curves (cell, draw, [sector]) for `counts` (draw, unit).

    The units are the ranks of the values or, with `block_unit` (cell, block), groups of blocks.
    """
    values = working_sample(settings, arrays)
    cells, lanes = len(values), values.shape[:-1]
    drawn: Arrays = {
        name: arrays[name][:, None] for name in ("years", "coverage") if name in arrays
    }
    if block_unit is None:
        values.sort()
        values = np.ascontiguousarray(values[..., : counts.shape[1]])
        unit = np.broadcast_to(np.arange(values.shape[-1]), values.shape)
        longest = counts.sum(axis=1).max()
    else:
        order = np.argsort(values)
        values, block = (
            np.take_along_axis(a, order, -1) for a in (values, block_of_values(arrays))
        )
        unit = np.take_along_axis(block_unit, block.reshape(cells, -1), 1).reshape(values.shape)
        held = np.zeros((values[..., 0].size, counts.shape[1]))
        lane = np.arange(len(held)).reshape(*lanes, 1)
        np.add.at(held, (lane, unit), ~np.isnan(values))
        longest = np.einsum("lu,du->ld", held, counts).max()
        times = (
            counts[:, block_unit].transpose(1, 0, 2) * observed_blocks(settings, arrays)[:, None]
        )
        drawn["observed"] = times.sum(axis=-1)
        if "years" in arrays:
            share = np.nan_to_num(drawn["coverage"]).astype(float)
            drawn["years"] = drawn["years"] * (times * share).sum(axis=-1) / share.sum(axis=-1)
    width = values.shape[-1]
    samples = np.empty((values[..., 0].size, len(counts), int(longest) + SPARE))
    repeat_units(
        values.reshape(-1, width), np.array(unit.reshape(-1, width), order="C"), counts, samples
    )
    samples = np.moveaxis(samples.reshape(*lanes, *samples.shape[1:]), -2, 1)

    def per_draw(array: np.ndarray) -> np.ndarray:
        return np.broadcast_to(array[:, None], samples.shape[:-1])

    shape = per_draw(arrays.get("given_shape", arrays["shape"])) if settings.fixed_shape else np.nan
    depth = None
    if "depth" in arrays:
        depth = drawn["depth"] = per_draw(arrays["depth"])
    found = estimate(settings, samples, shape, estimator_extra(settings, drawn, samples[..., 0]))
    model, location = model_of(settings), found.location
    if model.over_threshold:
        location = per_draw(to_working(settings, arrays, arrays["threshold"]))
    rate = sample_rate(settings, drawn, found.n)
    if "steps" in arrays:  # values to clusters, as in the sample itself
        n = np.count_nonzero(~np.isnan(arrays["value"]), axis=-1)
        rate = rate * per_draw(
            sample_rate(settings, arrays, n) * along(arrays["years"], n) / np.maximum(n, 1)
        )
    return Curve(model, location, found.scale, found.shape, rate, depth), found
