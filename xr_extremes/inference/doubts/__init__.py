"""Signs that a sample or fit breaks an assumption, and gives a plausible wrong level."""
