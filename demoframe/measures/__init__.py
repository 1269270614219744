"""The formulas, one topic a file, over tables that are already checked."""
