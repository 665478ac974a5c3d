"""Compiled code: arrays in, arrays out. Nothing here knows xarray or compiles at import.

Three habits recur. A kernel allocates nothing, so its caller passes in the outputs and the scratch
space. ``x != x`` tests for NaN, and works on integer data too. A loop over ``range(n if wanted else
0)`` is a loop under an ``if``, one level less deep.
"""
