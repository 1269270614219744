"""The one pass over the women: checked sums, by group and cluster."""
