"""How often each site has extremes: the scedasis, its tests and pseudo-observations."""
