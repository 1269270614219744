"""Internal: drawing with matplotlib, from tables that are already computed."""
