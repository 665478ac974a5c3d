"""How often some site of an area, or a share of it, tops a level in the same year."""
