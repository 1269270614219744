"""Indirect estimates from a census. An array has a row for each group and a column an age."""
