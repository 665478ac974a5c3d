"""Results as files for a GIS: GeoTIFF, shapefile, GeoPackage and GeoJSON."""
