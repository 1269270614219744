"""The checked table that each measure needs, named as the measure is.

An input finds its columns when it is made, so that a wrong name fails at once, and touches rows
only in `read()`, so that a LazyFrame stays lazy.
"""
