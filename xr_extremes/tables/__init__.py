"""Station data from CSV, text and Excel files."""
