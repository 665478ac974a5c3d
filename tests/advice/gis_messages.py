"""Which test of `test_gis.py` follows which message. Those tests compare files, so are no cases.

`test_complete.py` reads the table, and each test fails unless it hears what it is credited with.
"""

import traceback
from contextlib import contextmanager
from unittest import mock

import pytest

from xr_extremes import ExtremesWarning

# The stacks from which the running test got its errors and warnings.
HEARD = []


@contextmanager
def refused(kind, match):
    with pytest.raises(kind, match=match) as caught:
        yield caught
    HEARD.append(traceback.extract_tb(caught.tb))


@contextmanager
def warned(match):
    def remember(self, *args):
        UserWarning.__init__(self, *args)
        HEARD.append(traceback.extract_stack())

    with (
        mock.patch.object(ExtremesWarning, "__init__", remember),
        pytest.warns(ExtremesWarning, match=match),
    ):
        yield


# By the `advice` of a test's row, or else by the name of the test.
FOLLOWED_IN = {
    "EPSG code such as 'EPSG:28992'": [("geo.crs.read_crs", "EPSG code such")],
    "two map axes": [("geo.crs.read_crs", "Give one with")],
    "such as crs='EPSG:28992'": [("geo.sites.find_sites", "are in with")],
    "Correct its attributes": [("geo.mappings.mapping_crs", "The grid mapping")],
    "Select variables that share one": [("geo.sites._mapping_name", "Select variables that")],
    "drop the others": [("geo.sites._coordinate", "Select variables that")],
    "Correct the `units`": [("geo.sites.axis_scale", "or give the")],
    "Select at least one site": [("geo.sites._sites", "Select at least")],
    "what they are in with crs=": [("geo.sites._sites", "Mask their fill")],
    "Give the right crs=": [("geo.sites._check_agreement", "The grid mapping")],
    "use to_crs= instead": [("geo.sites._in_stated_crs", "says they are")],
    "Add 'lon' and 'lat'": [("geo.sites.find_sites", "If the file")],
    "Check crs=": [("geo.crs.transform", "cannot be moved")],
    'Use geometry="point"': [("export.shapes._corners", "which have no")],
    "Widen the selection": [("export.layers.exported_variables", "Widen the selection.")],
    "Export its `.real` part": [("export.layers.exported_variables", "part or its")],
    "test_advice_on_positions_out_of_range": [("export.shapes.site_points", "sites have no")],
    "test_advice_on_degrees_that_may_be_rotated": [("geo.sites._in_mapping", "It is unclear")],
    "test_a_wrf_array_is_sent_back_to_its_dataset": [("export.geotiff._grid", "Dataset from the")],
    "two-dimensional.*Use to_vector": [("export.raster.native_raster", "not the axes")],
    "single cell.*Use to_vector": [("export.raster.native_raster", "A single cell")],
    "evenly spaced.*Use to_vector": [("export.raster.native_raster", "is not evenly")],
    "test_cells_without_a_size_are_points": [("export.shapes._corners", "are too few")],
    "test_a_grid_with_a_missing_position_goes_to_points": [
        ("export.raster.native_raster", "so are no"),
        ("export.shapes._corners", "so cells have"),
    ],
    "one positive number": [("export.geotiff.to_geotiff", "must be one")],
    "coarser resolution=": [("export.raster.reprojected", "Give a coarser")],
    "to_crs='EPSG:4326', with any resolution= in degrees": [
        ("export.geotiff._raster", "Use to_crs='EPSG:4326', with")
    ],
    "test_a_grid_out_of_sight_needs_another_crs": [("export.raster._pixel_size", "The grid lies")],
    "must end in .shp": [("export.files.checked_path", "The file name")],
    "a name without it": [("export.vector.to_vector", "Choose a folder")],
    "Use to_crs='EPSG:4326'": [("export.vector._storable_crs", "format cannot hold")],
    "starts with a letter or a digit": [("export.geopackage.checked_layer", "must be a")],
    "test_advice_on_folders": [
        ("export.files.checked_path", "The folder"),
        ("export.files.checked_path", "Give the name"),
    ],
    "test_a_crs_that_a_geotiff_cannot_hold_gives_way": [
        ("export.geotiff._raster", "Choose that or")
    ],
    "test_advice_on_a_geopackage_that_exists": [
        ("export.geopackage.checked_layer", "cannot be read"),
        ("export.geopackage.checked_layer", "already uses the name"),
        ("export.geopackage._update", "Choose another file"),
    ],
    "test_advice_on_a_geopackage_in_use": [
        ("export.geopackage.checked_layer", "raise _in_use(target) from"),
        ("export.geopackage.give_up_if_locked", "raise _in_use(target)"),
        ("export.geopackage._update", "raise _in_use(target)"),
    ],
    "test_a_file_that_was_cut_short_is_written_once_there_is_room": [
        ("export.files.writing", "Any earlier file")
    ],
    "test_a_geopackage_holds_what_a_shapefile_cannot": [
        ("export.layers.split_layers", "Select fewer with"),
        ("export.shapefile.write_shapefile", "holds text longer"),
        ("export.vector._blank_infinities", "format cannot hold"),
    ],
    "test_text_alone_is_nothing_to_map": [("export.layers.exported_variables", "There is nothing")],
    "test_advice_on_pairs": [
        ("geo.neighbours.refuse_too_many_pairs", "and the limit"),
        ("export.lines.pair_ends", "These pairs lie"),
        ("export.vector._table", "Pairs of sites"),
    ],
    "to one type": [("geo.regions._numbered", "The labels of")],
    "select one value along it": [("geo.regions._of_labels", "Give one label")],
    "one name or number": [("geo.regions._of_labels", "Give the cells")],
    "set_crs": [("geo.regions._check_polygons", "Say what they")],
    "set_index": [("geo.regions._check_polygons", "Choose it with")],
    "area with `.buffer`": [("geo.regions._check_polygons", "or give it")],
    "make_valid": [("geo.regions._check_polygons", "The outline of")],
    "allow_override": [("geo.regions._check_polygons", "CRS says they")],
    "`.difference`": [("geo.regions._locate", "Cut one from")],
    "longitude first": [("geo.regions._of_polygons", "No site lies")],
    "or give the labels": [("geo.regions.read_regions", "Add it with")],
    "Give a DataArray of labels": [("geo.regions.read_regions", "DataArray of labels")],
    "test_advice_on_the_cells_of_regions": [("geo.regions._sites_for_polygons", "Earth the cells")],
    "Select the others, or choose another to_crs=": [
        ("export.shapes._placed", "Select the others")
    ],
    "no layers.*Leave it out": [("export.vector.to_vector", "has no layers")],
    "WGS 84.*Leave it out": [("export.vector.to_vector", "always in WGS 84")],
    "a raster needs it": [("export.geotiff._grid", "a raster needs it")],
}
