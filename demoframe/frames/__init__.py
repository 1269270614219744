"""Any kind of frame to sums by group, and results back."""
