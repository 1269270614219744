"""Internal: formulas fitted to a survey, under its design.

`terms` reads the formula of a regression of rates, `rates` fits it with `poisson`, and `results` is
what users get. `stopping` builds the parity-inflated model from a survey's women.
"""
