"""Which sites of a region can be counted, and a word on those that cannot."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from xr_extremes.inference.fitted import Fitted
from xr_extremes.kernels import status
from xr_extremes.spatial.areal.margins import Margins
from xr_extremes.spatial.places import Places
from xr_extremes.warning import LevelWarning, SpatialWarning, warn


@dataclass(frozen=True)
class SiteTable:
    """Arrays (question, site), where the questions run along `sizes`."""

    sizes: dict[str, int]
    places: Places
    rate: np.ndarray
    # Sites that are not masked, as sea cells are.
    has_data: np.ndarray
    # Those of them with a position, a fit and a level.
    counted: np.ndarray

    @classmethod
    def of(cls, fit: Fitted, places: Places, margins: Margins) -> "SiteTable":
        """Flatten the margins."""
        sizes = question_sizes(margins, places)
        fitted = flat(margins.is_fitted, sizes, places)
        has_data = fitted
        if "status" in fit.dataset:
            state = fit.variable("status").to_base_variable()
            # An empty cell is a mask, but an empty station is one that the user listed.
            present = (state != status.NO_DATA) | (places.sites.layout == "points")
            present = present & state.notnull()
            present = present.any([dim for dim in state.dims if dim in fit.core])
            has_data = fitted | flat(present, sizes, places)
        counted = fitted & places.located
        if margins.level is not None:
            counted = counted & flat(margins.level.notnull(), sizes, places)
        return cls(sizes, places, flat(margins.rate, sizes, places), has_data, counted)

    def report(self, rows: list[np.ndarray], sites: list[np.ndarray], subject: str) -> None:
        """Warn of the regions' sites that are left out, and of those that leave no answer."""
        asked = np.zeros(self.rate.shape, bool)
        for of_region in zip(rows, sites, strict=True):
            asked[np.ix_(*of_region)] = True
        if lost := (asked & self.has_data & ~self.counted).any(axis=0).sum():
            warn(
                SpatialWarning,
                f"{lost} of {asked.any(axis=0).sum()} sites of {subject} lack a fit, a level or "
                f"a position, and are left out. The period is that of the others, which for "
                f"'anywhere' is too long. Fill them in, as fallback='pwm' or a regional fit may "
                f"do, or drop them from the fit with `.sel` or `.where` if they do not matter.",
            )
        if low := (asked & self.counted & np.isnan(self.rate)).any(axis=0).sum():
            warn(
                LevelWarning,
                f"At {low} sites the level does not pass the threshold of {subject}, and there the "
                f"fit says nothing. These sites are hit most often, so the period of their regions "
                f"is NaN. Ask for a more extreme level, or fit with a less extreme threshold.",
            )


def question_sizes(margins: Margins, places: Places) -> dict[str, int]:
    """Of the dimensions that do not run over the sites."""
    return {str(dim): n for dim, n in margins.rate.sizes.items() if dim not in places.sizes}


def flat(variable: xr.Variable, sizes: dict[str, int], places: Places) -> np.ndarray:
    """The values as (question, site)."""
    spread = variable.to_base_variable().set_dims({**sizes, **places.sizes})
    return np.asarray(spread.values).reshape(-1, places.sites.x.size)
