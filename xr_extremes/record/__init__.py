"""What the input means: its variables, time axis, observed time and missing values."""
