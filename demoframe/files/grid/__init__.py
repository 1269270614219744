"""The table inside a grid of cells, from a text file or a sheet."""
