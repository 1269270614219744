"""Internal: the parity-inflated negative binomial."""
