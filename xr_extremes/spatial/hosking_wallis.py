"""Test fixed regions: which sites stand out, whether the rest are alike, and which family fits."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import TypedDict, Unpack

import numpy as np
import xarray as xr

from xr_extremes.cells import Arrays, Outputs, is_lazy, map_cells
from xr_extremes.errors import choose
from xr_extremes.geo.regions import NO_REGION, Regions, RegionsLike, read_regions
from xr_extremes.geo.roles import named_role, role_of
from xr_extremes.inference.checks.results import as_result
from xr_extremes.inference.stages import sample_of
from xr_extremes.record.calendar_blocks import Months
from xr_extremes.record.directions import SectorsLike
from xr_extremes.record.durations import Duration
from xr_extremes.schema import BLOCK, SECTOR, Settings, refuse_taken, sample_settings
from xr_extremes.spatial.region_checks.each_region import (
    BY_FAMILY,
    BY_SITE,
    OF_REGIONS,
    OF_SITES,
    TESTS,
    each_region,
)
from xr_extremes.spatial.region_checks.l_ratios import FAMILIES
from xr_extremes.spatial.region_checks.region_measures import Simulation
from xr_extremes.warning import one_warning

REGION, DIST, SITE_REGION = "region", "dist", "site_region"
_FEWEST_SIMULATIONS, _MOST_SIMULATIONS = 20, 1_000_000


class BlockSelection(TypedDict, total=False):
    """The options of `block_maxima`."""

    var: str | None
    dim: Hashable | None
    freq: str
    min_coverage: float
    separation: Duration | None
    months: Months | None
    minima: bool
    step: Duration | None
    direction: xr.DataArray | str | None
    sectors: SectorsLike | None
    pool: str | Sequence[str] | None


def _site_dims(cells: xr.DataArray, given: str | Sequence[str] | None) -> list[str]:
    """The dimensions that run over places. Each label of any other is tested by itself."""
    dims = [str(dim) for dim in cells.dims]
    if given is not None:
        names = [given] if isinstance(given, str) else given
        found = {choose("site_dims", name, dims) for name in names}
    elif len(dims) == 1:
        found = set(dims)
    else:
        positions = [c for name, c in cells.coords.variables.items() if role_of(name, c)]
        found = {str(dim) for c in positions for dim in c.dims} | set(filter(named_role, dims))
    if not dims:
        raise ValueError("The data hold one site, and a region needs several. Give all of them.")
    if not found:
        raise ValueError(
            f"It is unclear which of the dimensions {dims} run over sites, as none has positions. "
            f"Name those that do with site_dims=, and leave out ensemble members and the like."
        )
    return [dim for dim in dims if dim in found]


def _cells(sample: xr.Dataset, settings: Settings) -> xr.DataArray:
    dropped = [BLOCK, SECTOR] if settings.sectors and SECTOR in sample.dims else [BLOCK]
    return sample["value"].isel(dict.fromkeys(dropped, 0), drop=True)


def _labels_of_sites(regions: Regions) -> xr.Variable:
    """In a type that files can hold: text with "" for no region, or numbers with NaN."""
    index, labels = regions.index.values, regions.labels
    if (index == NO_REGION).any():
        blank = {"U": "", "M": np.datetime64("NaT"), "m": np.timedelta64("NaT")}
        labels = np.append(labels, np.array([blank.get(labels.dtype.kind, np.nan)]))
    return xr.Variable(regions.index.dims, labels[index], {"long_name": "region of the site"})


def _coordinates(sample: xr.Dataset, given: RegionsLike | None, regions: Regions) -> xr.Dataset:
    coords = sample["value"].isel({BLOCK: 0}, drop=True).coords.to_dataset()
    if given is None:
        return coords
    # Labels called "region" make way for the dimension, and live on as `site_region`.
    name = given.name if isinstance(given, xr.DataArray) else given
    if isinstance(name, str) and name in (REGION, SITE_REGION) and name not in coords.dims:
        coords = coords.drop_vars(name, errors="ignore")
    refuse_taken([REGION, SITE_REGION], coords.coords, sample["value"].dims)
    return coords.assign_coords({REGION: regions.labels, SITE_REGION: _labels_of_sites(regions)})


def _outputs(names: Iterable[str], sites: dict[str, int], regions: dict[str, int]) -> Outputs:
    sizes = dict.fromkeys(BY_SITE, sites) | dict.fromkeys(
        BY_FAMILY, regions | {DIST: len(FAMILIES)}
    )
    counts = ("n", "sites")
    return {n: (sizes.get(n, regions), np.int32 if n in counts else np.float64) for n in names}


def describe_regions(
    data: xr.DataArray | xr.Dataset,
    given: RegionsLike | None,
    site_dims: str | Sequence[str] | None,
    selection: Mapping[str, object],
    simulation: Simulation | None,
) -> xr.Dataset:
    """The L-moment ratios of sites and regions and, with a `simulation`, the tests."""
    sample = sample_of(data, "blocks", dict(selection))
    settings, value = sample_settings(sample), sample.variables["value"]
    cells = _cells(sample, settings)
    dims = _site_dims(cells, site_dims)
    regions = Regions(xr.Variable((), 0), np.zeros(1))
    if given is not None:
        regions = read_regions("regions", given, cells)
    if extra := [dim for dim in regions.index.dims if dim not in dims]:
        raise ValueError(
            f"regions= varies along {extra[0]!r}, and the sites run along {dims}. Select one "
            f"value along it, or count it among the sites with site_dims=."
        )
    coords, sites = _coordinates(sample, given, regions), {dim: value.sizes[dim] for dim in dims}
    described = OF_SITES | OF_REGIONS | (TESTS if simulation else {})
    refuse_taken([*described, DIST], coords.coords, value.dims)

    # Without regions the one region's dimension is dropped, so its name must not clash.
    along = REGION if given is not None else "_region"
    outputs = _outputs(described, sites, {along: regions.labels.size})
    if simulation:
        coords = coords.assign_coords({DIST: list(FAMILIES)})
        # Further dimensions, or dask, already keep the threads busy.
        alone = value.size == value.sizes[BLOCK] * np.prod(list(sites.values()))
        simulation = replace(simulation, parallel=bool(alone) and not is_lazy(value))
    index = regions.index.set_dims(sites).transpose(*dims).values
    run = partial(_of_one_case, settings, index, regions.labels.size, simulation)
    found = map_cells(run, {"value": value}, outputs, [*dims, BLOCK], batch=1)
    if given is None:
        found = {name: one.isel({along: 0}, missing_dims="ignore") for name, one in found.items()}
    attrs = settings.attrs()
    attrs |= {"simulations": simulation.count, "seed": simulation.seed} if simulation else {}
    return as_result(found, described, coords.coords, value.attrs, attrs)


def _of_one_case(
    settings: Settings, index: np.ndarray, count: int, simulation: Simulation | None, arrays: Arrays
) -> Arrays:
    values = arrays["value"].reshape(index.size, -1)
    of_sites, of_regions = each_region(values, index.ravel(), count, settings, simulation)
    return {name: array.reshape(index.shape) for name, array in of_sites.items()} | of_regions


def _whole_number(argument: str, given: object, least: int, most: float) -> int:
    if isinstance(given, bool) or not (
        isinstance(given, int | np.integer) and least <= given <= most
    ):
        limit = f"from {least} to {most:,}" if np.isfinite(most) else f"of {least} or more"
        raise ValueError(f"{argument}={given!r} must be a whole number {limit}.")
    return int(given)


@one_warning
def regional_tests(
    da: xr.DataArray | xr.Dataset,
    regions: RegionsLike | None = None,
    *,
    simulations: int = 1000,
    seed: int = 0,
    site_dims: str | Sequence[str] | None = None,
    **selection: Unpack[BlockSelection],
) -> xr.Dataset:
    """Test whether the sites of a region share one distribution, but for a factor, and which.

    The data need a true zero, as rain, flow and wind speed have.

    Parameters
    ----------
    da : DataArray or Dataset
        A record of stations or a grid, a sample of its block maxima, or a fit that carries one.
        Records may differ in length; a site with under five maxima is left out.
    regions : DataArray, str or GeoDataFrame, optional
        A label for each site, the name of a coordinate that holds these, or polygons that are
        labelled by their index. By default all sites form one region.
    simulations : int, default 1000
        The number of simulated regions. H scatters by about ``sqrt((1 + H**2/2)/simulations)``.
    seed : int, default 0
        Of the simulations.
    site_dims : str or sequence of str, optional
        The dimensions that run over sites: by default those with positions, or the only one.
        Each label of any other dimension, such as a member, is tested by itself.
    **selection
        For a record, the options of `block_maxima`.

    Returns
    -------
    Dataset
        For each site: ``n``, ``l_mean``, ``l_cv``, ``l_skewness``, ``l_kurtosis``, and
        ``discordancy``, which marks a site to check where it exceeds ``discordancy_critical``.

        For each region, along ``region`` if `regions` is given: the number of ``sites``,
        ``regional_l_cv``, ``regional_l_skewness``, ``regional_l_kurtosis``, and the published
        measures, which take the sites to be independent. ``H`` (H1) is under 1 for a homogeneous
        region and over 2 for a heterogeneous one; ``H2`` and ``H3`` look at the higher ratios.
        ``Z``, along ``dist``, is within 1.64 of 0 for a family that fits.

        ``H_dependent`` and ``Z_dependent`` read as ``H`` and ``Z`` do, and allow for storms that
        sites share in a year. A small ``pvalue_dependent`` says that the sites differ.

    References
    ----------
    Hosking and Wallis (1997), Regional Frequency Analysis, chapters 3 to 5.

    Examples
    --------
    >>> import xr_extremes as xe
    >>> wind = xe.synthetic.wind_stations(n=12).wind_speed
    >>> tests = xe.spatial.regional_tests(wind, regions=wind.lon > 5)
    >>> tests.H.dims, tests.Z.dims, tests.discordancy.dims
    (('region',), ('region', 'dist'), ('station',))
    """
    simulation = Simulation(
        _whole_number("simulations", simulations, _FEWEST_SIMULATIONS, _MOST_SIMULATIONS),
        _whole_number("seed", seed, 0, np.inf),
    )
    return describe_regions(da, regions, site_dims, selection, simulation)
