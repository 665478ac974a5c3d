"""The L-moment measures behind the tests of a region."""
