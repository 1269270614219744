"""Internal: birth histories → cluster totals → estimates with errors.

`layout` says which column holds what, and `window` which months and ages count. `histories` builds
a query with one row a woman, `totals` runs it once and makes the `checks` on its sums, and
`estimates` has the statistics, whose errors come from `variance`.
"""
