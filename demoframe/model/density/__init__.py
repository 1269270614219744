"""The distribution, the likelihood and the priors, on NumPy arrays.

`params` is always in reported coordinates: the coefficients of log lambda, logit q (absent without
targets) and logit(q0 / (1 − q)) (absent unless `childless`) for the user's own columns, the log of
the count process's shape, and all of b but its last entry, which is minus their sum. `points` are
in standard coordinates.
"""
