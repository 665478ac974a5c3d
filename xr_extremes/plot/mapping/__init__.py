"""The parts of a map."""
