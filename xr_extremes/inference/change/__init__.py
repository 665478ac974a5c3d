"""What a trend means for an event or a design: probability ratios and design life levels."""
