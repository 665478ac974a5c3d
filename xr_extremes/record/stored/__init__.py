"""Fast reading of a record that is still in its file, with the values that xarray would give."""
