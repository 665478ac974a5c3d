"""The kernels that work on many sites at once."""
