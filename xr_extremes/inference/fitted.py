"""A fit as the user hands it back: its kind, and its variables by role."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property, partial

import xarray as xr

from xr_extremes.cells import Outputs, map_cells
from xr_extremes.declared import CARRIED_NAMES
from xr_extremes.inference.batch import BatchFunction, on_batch
from xr_extremes.inference.integrity import unspread, with_checked_sample
from xr_extremes.inference.kinds.kind import Kind
from xr_extremes.inference.kinds.table import kind_for
from xr_extremes.inference.variables import source_attrs
from xr_extremes.models.model import Model
from xr_extremes.schema import Settings, cell_coords, kind_of, refuse_taken, settings_of


@dataclass(frozen=True)
class Fitted:
    """A fit, with its kind read."""

    dataset: xr.Dataset
    kind: Kind

    @classmethod
    def of(cls, data: xr.Dataset | xr.DataArray) -> "Fitted":
        """Read a fit."""
        if not isinstance(data, xr.Dataset) or kind_of(data) != "fit":
            raise ValueError("This needs a fit. Call it on the result of `.extremes.fit(...)`.")
        return cls(unspread(data), kind_for(settings_of(data)))

    @property
    def settings(self) -> Settings:
        """How it was made."""
        return self.kind.settings

    @property
    def model(self) -> Model:
        """The fitted model."""
        return self.kind.model

    @property
    def core(self) -> list[str]:
        """The dimensions that belong to one answer."""
        return self.kind.core

    @property
    def coords(self) -> xr.Coordinates:
        """The coordinates of the cells."""
        return cell_coords(self.dataset, *self.core)

    @property
    def source_attrs(self) -> dict[str, object]:
        """The units, names and grid mapping of the fitted variable."""
        return source_attrs(self.parameters()["scale"])

    @property
    def has_sample(self) -> bool:
        """Whether it carries its sample, as a fit made from parameters does not."""
        return "value" in self.dataset

    def reserve(self, *names: str) -> None:
        """Refuse a fit that already uses a name which the result needs."""
        refuse_taken(names, self.coords, self.dataset.dims)

    def variable(self, name: str) -> xr.Variable:
        """A variable that the fit must have."""
        if name not in self.dataset:
            raise ValueError(
                f"The fit of {self.settings.subject} has lost its variable {name!r}, which is "
                f"needed here. Use the whole Dataset that `.extremes.fit` gave."
            )
        return self.dataset.variables[name]

    def parameters(self) -> dict[str, xr.Variable]:
        """The variables that the curve needs, by role."""
        return {one.role: self.variable(one.name) for one in self.kind.parameters()}

    def details(self) -> dict[str, xr.Variable]:
        """Those of the kind's further variables that are there, by role."""
        present = [one for one in self.kind.details() if one.name in self.dataset]
        return {one.role: self.variable(one.name) for one in present}

    def carried(self) -> dict[str, xr.Variable]:
        """The variables of the sample as they stand, if there are any."""
        return {name: self.variable(name) for name in CARRIED_NAMES if name in self.dataset}

    @cached_property
    def _checked(self) -> xr.Dataset:
        return with_checked_sample(self.dataset)

    def sample(self) -> dict[str, xr.Variable]:
        """The variables of the sample, checked to be the one that was fitted."""
        if not self.has_sample:
            raise ValueError(
                "This needs the sample behind the fit, and a fit made from parameters has none. "
                "Nor has an interpolated one, or one made of other fits. Fit the record instead."
            )
        return {name: self._checked.variables[name] for name in self.carried()}

    def inputs(self) -> dict[str, xr.Variable]:
        """The parameters, the sample, and all else that a refit needs."""
        return self.sample() | self.details() | self.parameters()

    def map(
        self,
        function: BatchFunction,
        inputs: Mapping[str, xr.Variable],
        outputs: Outputs,
        core: Iterable[Hashable] | None = None,
        batch: int | None = None,
    ) -> dict[str, xr.Variable]:
        """`map_cells`, for a function of a `Batch` of these `inputs`."""
        on_arrays = partial(on_batch, function, self.settings)
        return map_cells(on_arrays, inputs, outputs, self.core if core is None else core, batch)
