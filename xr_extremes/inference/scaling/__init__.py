"""One distribution across durations: the fit, its errors, and its levels at any duration."""
