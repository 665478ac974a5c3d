"""The command `xr-extremes`.

`main`, `parser`, `options`, `arguments`, `advice`, `shell` and `console` import only each other and
the standard library, so that `--help` need not wait.
"""
