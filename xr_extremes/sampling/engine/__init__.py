"""Streams a sampler over a record, tile by tile, in threads or under dask."""
