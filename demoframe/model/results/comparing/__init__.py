"""Several fits of the same women, side by side."""
