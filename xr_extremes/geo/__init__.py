"""Where the data lie: positions, their CRS, and the distances between them."""
