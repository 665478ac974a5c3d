"""Fits whose cells borrow from each other: what is shared, how far, and with what error."""
