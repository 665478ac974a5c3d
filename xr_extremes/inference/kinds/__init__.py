"""The kinds of fit, one file each. `kind.py` says what a kind must tell; `table.py` lists them."""
