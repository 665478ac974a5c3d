"""The command ``xr-extremes``: a thin layer on the library."""
