"""The checked table that each measure needs, named as the measure is.

An input finds its columns when it is made, so that a wrong name fails at once, and touches rows
only in `read()`, so that a LazyFrame stays lazy. The accessor has refused unknown keywords, so an
input takes the options it knows and leaves the rest. Those by age derive from `AgeInput`.
"""
