"""Tests and scans that tell whether a fit can be trusted."""
