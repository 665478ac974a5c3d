"""A batch of the cells of a fit, as plain arrays."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from xr_extremes.cells import Arrays
from xr_extremes.inference.curve import Curve, index_rule
from xr_extremes.inference.dry_blocks import fitted_part, is_dry
from xr_extremes.inference.samples import Peaks, Sample, read_sample
from xr_extremes.inference.working_scale import WorkingScale
from xr_extremes.models.model import Model
from xr_extremes.models.table import model_of
from xr_extremes.schema import Settings


@dataclass(frozen=True)
class Batch:
    """`batch[role]` is the (cell, ...) array of the variable that was declared with that role."""

    settings: Settings
    arrays: Arrays

    def __getitem__(self, role: str) -> np.ndarray:
        return self.arrays[role]

    @cached_property
    def sample(self) -> Sample:
        """The sample of these cells, as far as the model describes it."""
        sample = read_sample(self.settings, self.arrays)
        return replace(sample, value=fitted_part(self.settings, sample.value))

    @property
    def peaks(self) -> Peaks:
        """The sample, where the caller knows it to lie over a threshold."""
        assert isinstance(self.sample, Peaks)
        return self.sample

    @cached_property
    def working(self) -> WorkingScale:
        """The scale on which these cells are fitted."""
        power = self["power"] if self.settings.power else None
        model = model_of(self.settings)
        data_sign = self["data_sign"] if model.either_sign else None
        return WorkingScale(self.settings.sign, model.logarithmic, power, data_sign)

    def take(self, cells: np.ndarray) -> "Batch":
        """Some of the cells."""
        return Batch(self.settings, {role: array[cells] for role, array in self.arrays.items()})

    def updated(self, **arrays: np.ndarray) -> "Batch":
        """The batch with some arrays added or replaced."""
        return Batch(self.settings, self.arrays | arrays)

    def without_dry_blocks(self) -> "Batch":
        """With dry blocks as unobserved, so that none passes for a block that lacks a maximum."""
        if not self.settings.zeros:
            return self
        dry = is_dry(self.settings, self["value"])
        return self.updated(coverage=np.where(dry, 0, self["coverage"]))

    def fitted_values(self, model: Model) -> np.ndarray:
        """A copy of what the estimators of `model` see, in time order: values, or excesses."""
        values = self.working.from_data(self.sample.value)
        if model.over_threshold:
            values -= self.working.from_data(self.peaks.threshold)[..., None]
        return values

    def depth(self, model: Model) -> np.ndarray | None:
        """The depth of the threshold, if `model` has one."""
        return self["depth"] if model.depth else None

    def curve(self, model: Model) -> Curve:
        """The curve of each lane, on the working scale, with the parameters as they are saved."""
        # A threshold is saved in the units of the data; a location only has their sign.
        if model.over_threshold:
            location = self.working.from_data(self["location"])
        else:
            location = self.settings.sign * self["location"]
        rule = self.index_rule() if self.settings.index_of_level else {}
        parameters = location, self["scale"], self["shape"], self["rate"], self.depth(model)
        return Curve(model, *parameters, **rule)

    def index_rule(self) -> dict[str, np.ndarray]:
        """The fields of a curve that let its extremal index rise, if the sample has the rule."""
        if "level_index" not in self.arrays:
            return {}
        return index_rule(self["level_index"], self["level_index_power"], self.settings.fraction)


BatchFunction = Callable[[Batch], Mapping[str, ArrayLike]]


def on_batch(
    function: BatchFunction, settings: Settings, arrays: Arrays
) -> Mapping[str, ArrayLike]:
    """`function`, in the form that `map_cells` takes once the first two arguments are bound."""
    return function(Batch(settings, arrays))
