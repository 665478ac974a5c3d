import geopandas as gpd
from test_examples import has_colour, run_example


def test_the_ratio_is_largest_where_it_warmed_most(tmp_path):
    run_example("attribution_map", cwd=tmp_path)
    cells = gpd.read_file(tmp_path / "output/attribution.gpkg")
    east = cells.bounds.minx > 7.5
    assert cells.ratio_estimate[east].median() > 2 * cells.ratio_estimate[~east].median() > 2
    assert (cells.ratio_lower < cells.ratio_estimate).all()
    assert has_colour(tmp_path / "output/attribution.png")
