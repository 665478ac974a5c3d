"""Pictures of fits and results. matplotlib is imported only to draw."""
