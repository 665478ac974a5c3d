"""`python -m xr_extremes` is the command `xr-extremes`."""

from xr_extremes.cli.main import main

if __name__ == "__main__":
    raise SystemExit(main())
