"""Internal: any frame to a checked schedule or tally, and back."""
