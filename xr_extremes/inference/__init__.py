"""From a sample to a fit, and from a fit to levels."""
