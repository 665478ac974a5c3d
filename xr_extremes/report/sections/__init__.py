"""The sections of a report. `table.py` lists them in their order."""
