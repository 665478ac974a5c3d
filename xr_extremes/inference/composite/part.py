"""One fit inside another: how it is saved there, and read back."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterable
from dataclasses import asdict, dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from xr_extremes.declared import CARRIED, Declared, Per
from xr_extremes.inference.batch import Batch
from xr_extremes.inference.kinds.kind import Kind
from xr_extremes.inference.working_scale import along
from xr_extremes.schema import Settings

if TYPE_CHECKING:
    from xr_extremes.inference.fitted import Fitted

# The settings that only describe. Left in, they would keep like fits from being joined.
_DESCRIPTIVE = ("variable", "record")


@dataclass(frozen=True)
class Part:
    """Its variables keep their units, and have its `name` in front of their own.

    Its methods work on signed levels: in the units of the whole, and negated for minima.
    """

    name: str
    kind: Kind
    has_sample: bool
    # A level of the whole is `factor` times that of the part, plus `offset`.
    factor: float = 1.0
    offset: float = 0.0

    def saved(self, name: str) -> str:
        """The name in the whole of one of its variables."""
        return f"{self.name}_{name}"

    def role(self, role: str) -> str:
        """The role in the whole of one of its variables."""
        return f"{self.name}/{role}"

    def renamed(self, declared: Iterable[Declared]) -> list[Declared]:
        """Its variables as the whole declares them."""
        values = (self.kind.settings.value_dim,)
        return [
            replace(one, role=self.role(one.role), name=self.saved(one.name))
            for one in (
                replace(one, per=Per.LANE, along=values) if one.per is Per.VALUE else one
                for one in declared
            )
        ]

    def variables(self) -> list[Declared]:
        """All that the whole keeps of it. No interval needs the times of the sample."""
        return [*self.kind.variables(), *(one for one in CARRIED if one.name != "time")]

    def fitted(self, whole: Fitted) -> Fitted:
        """The part as a fit of its own."""
        data, settings = whole.dataset, self.kind.settings
        names = {self.saved(one.name): one.name for one in self.variables()}
        own = {name: data.variables[saved] for saved, name in names.items() if saved in data}
        attrs = {key: data.attrs[key] for key in ("extremes_kind", "format_version")}
        dataset = xr.Dataset(own, data.coords, attrs | settings.attrs())
        return replace(whole, dataset=dataset, kind=self.kind)

    def batch(self, whole: Batch) -> Batch:
        """Its parameters, from those of the whole."""
        roles = (one.role for one in self.kind.parameters())
        return Batch(self.kind.settings, {role: whole[self.role(role)] for role in roles})

    def signed(self, level: np.ndarray) -> np.ndarray:
        """Levels in its own units as signed ones."""
        return self.kind.settings.sign * (self.factor * level + self.offset)

    def is_fitted(self, whole: Batch) -> np.ndarray:
        """Where it has parameters."""
        return self.kind.curve(self.batch(whole)).is_fitted

    def level(self, whole: Batch, rates: np.ndarray) -> np.ndarray:
        """The signed levels (cell, rate) that it passes so often a year."""
        batch = self.batch(whole)
        return self.signed(batch.working.to_data(self.kind.curve(batch).level(rates)))

    def exceedance_rate(self, whole: Batch, level: np.ndarray) -> np.ndarray:
        """How often a year it passes one signed level for each cell."""
        own = (self.kind.settings.sign * level - self.offset) / self.factor
        return self.kind.exceedance_rate(self.batch(whole), own)

    def below_threshold(self, whole: Batch, level: np.ndarray) -> np.ndarray:
        """Where one signed level for each cell lies outside what it has sampled."""
        threshold = whole[self.role("location")]
        if not self.kind.model.over_threshold or threshold.ndim > 1:
            return np.zeros(level.shape, bool)
        return np.asarray(level < along(self.signed(threshold), level))


def parts_as_text(parts: Iterable[Part]) -> str:
    """The setting `parts`: JSON, with the settings of each part under its name."""
    described = {}
    for part in parts:
        own = {k: v for k, v in part.kind.settings.attrs().items() if k not in _DESCRIPTIVE}
        own["has_sample"] = part.has_sample
        if (part.factor, part.offset) != (1, 0):
            own |= {"factor": part.factor, "offset": part.offset}
        described[part.name] = own
    return json.dumps(described)


def read_parts(whole: Settings, kind_for: Callable[[Settings], Kind]) -> tuple[Part, ...]:
    """The inverse of `parts_as_text`."""
    parts, known = [], asdict(Settings())
    for name, own in json.loads(whole.parts).items():
        variable = f"{whole.variable} ({name})".strip()
        settings = Settings(**{k: v for k, v in own.items() if k in known}, variable=variable)
        conversion = own.get("factor", 1.0), own.get("offset", 0.0)
        parts.append(Part(name, kind_for(settings), own["has_sample"], *conversion))
    return tuple(parts)
