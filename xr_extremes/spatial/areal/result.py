"""The dimensions, coordinates and attributes of the answer, which need none of the fit's values."""

from collections.abc import Hashable
from dataclasses import dataclass

import xarray as xr

from xr_extremes.geo.outlines import REGION
from xr_extremes.inference.fitted import Fitted
from xr_extremes.inference.intervals.run import BOUNDS
from xr_extremes.schema import BOUND, refuse_taken, result_order
from xr_extremes.spatial.areal.levels import OWN_REGION
from xr_extremes.spatial.areal.margins import Margins
from xr_extremes.spatial.areal.regions import Areas
from xr_extremes.spatial.places import Places

SHARE, ERROR, COUNT = "share", "simulation_error", "n_sites"


def described(
    fit: Fitted, shares: xr.Variable | None, ci: float | None, held: list[str]
) -> dict[str, object]:
    """The attributes. `held` names the errors that an interval holds."""
    event = "some site" if shares is None else "a share of the region"
    chance = "the chance per year" if fit.model.annual_chance else "-ln(1 - the chance per year)"
    return {
        "long_name": f"return period of {event} passing its level in the same year",
        "units": "year",
        "comment": (
            f"1/({chance}). Sites count together if they pass their levels in the same year, "
            f"whether or not in the same storm. Only the sites of the fit count, not the places "
            f"between them."
        ),
        **({} if ci is None else {"ci": ci, "interval": " and ".join(held)}),
    }


@dataclass(frozen=True)
class Layout:
    """The `sizes` are those of the questions, then of the shares and the regions."""

    sizes: dict[str, int]
    coords: dict[Hashable, xr.Variable]
    attrs: dict[str, object]

    @classmethod
    def of(
        cls,
        margins: Margins,
        places: Places,
        areas: Areas,
        shares: xr.Variable | None,
        attrs: dict[str, object],
    ) -> "Layout":
        """Keep what says what was asked, and drop what says where the sites are."""
        gone = {*places.sizes, OWN_REGION}
        sizes = {str(dim): n for dim, n in margins.rate.sizes.items() if dim not in gone}
        coords = {
            name: coord
            for name, coord in margins.coords.items()
            if not set(coord.dims) & gone and name != places.mapping
        }
        own = {**({} if shares is None else {SHARE: shares}), **areas.coords}
        refuse_taken([*own, ERROR, COUNT], coords, sizes)
        sizes |= {dim: own[dim].size for dim in (SHARE, REGION) if dim in own and own[dim].ndim}
        coords.update(own.items())
        return cls(sizes, coords, attrs)

    def labelled(self, found: xr.Variable, counts: xr.Variable) -> xr.DataArray:
        """`found` ends in an axis of the period, its two bounds and the simulation error."""
        last, coords = found.dims[-1], dict(self.coords)
        years = xr.Variable([*self.sizes, BOUND], found[{last: slice(3)}].data)
        error = found[{last: 3}].data
        coords[ERROR] = xr.Variable([*self.sizes], error, {"long_name": "relative standard error"})
        coords[COUNT] = counts if REGION in self.sizes else counts[0]
        if "ci" in self.attrs:
            coords[BOUND] = xr.Variable(BOUND, BOUNDS)
        else:
            years = years[{BOUND: 0}]
        return xr.DataArray(result_order(years), coords, name="areal_period", attrs=self.attrs)
