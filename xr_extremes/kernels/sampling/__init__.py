"""The kernels that read a record."""
