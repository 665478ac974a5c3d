"""Compiled code: arrays in, arrays out. Nothing here knows xarray or compiles at import."""
