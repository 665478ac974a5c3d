"""The ways in which people store a record, and how each becomes one time axis by cells."""
