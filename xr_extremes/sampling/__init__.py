"""From a long record to a small sample per cell, in one pass."""
