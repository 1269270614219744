"""The model's women: from frames or arrays to cells, and back to the user's rows."""
