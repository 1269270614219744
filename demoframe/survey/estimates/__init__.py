"""The statistics, each made from totals."""
