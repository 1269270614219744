"""Tables whose column of ages also holds headings: an area, then a year, then that year's ages."""

from collections import Counter
from contextlib import suppress

import polars as pl

from demoframe.errors import DataError
from demoframe.labels.intervals import Among, Label, is_total, parse_age, parse_period

_MOST_LABELS = 5000
_YEARS = range(1500, 2200)


def find_headings(rows: pl.DataFrame) -> tuple[str, pl.Series] | None:
    """The column of ages, and which of its rows are headings; None if there are none."""
    for labels in rows.select(pl.col(pl.String, pl.Categorical, pl.Enum)):
        if labels.n_unique() > _MOST_LABELS or rows.width < 2:
            continue
        labels = labels.cast(pl.String)
        numbers = rows.drop(labels.name).select(pl.selectors.numeric())
        values = numbers if numbers.width else rows.drop(labels.name)
        is_bare = values.select(pl.all_horizontal(pl.all().is_null())).to_series()
        # A heading has no values, so "China14" is no neighbour of the ages.
        with_values = set(labels.filter(~is_bare))
        among = Among(with_values)
        ages = {v: _age(v, among if v in with_values else Among([])) for v in labels.unique()}
        if sum(age is not None and age.start is not None for age in ages.values()) < 3:
            continue
        others = [value for value, age in ages.items() if age is None]
        # A "Total" without values heads its block, unless each block has one.
        counts = Counter(labels)
        blocks = max(counts[value] for value, age in ages.items() if age and age.start is not None)
        others += [v for v in ages if is_total(v) and v not in with_values and counts[v] < blocks]
        is_heading = labels.is_in(others).fill_null(False)
        # Headings may carry their blocks' totals, but one word above every block is just a total.
        innermost = labels.filter(is_heading & ~is_heading.shift(-1, fill_value=True))
        if not (is_heading[0] and not is_bare[0] and innermost.n_unique() > 1):
            is_heading &= is_bare | labels.is_in([value for value in others if _period_in(value)])
        # Notes after the last age head nothing.
        if (is_heading & (~is_heading).cum_sum(reverse=True).cast(pl.Boolean)).any():
            return labels.name, is_heading.fill_null(False)
    return None


def heading_columns(labels: pl.Series, is_heading: pl.Series) -> dict[str, pl.Series]:
    """For the other rows, the headings above them: `year`, `heading`, `heading_2`, outermost first.

    A run of headings replaces that many of the innermost ones.
    """
    above: list[str] = []
    run: list[str] = []
    paths = []
    for label, heads in zip(labels.cast(pl.String), is_heading, strict=True):
        if heads:
            run.insert(0, label.strip())
        else:
            above, run = [*run, *above[len(run) :]], []
            paths.append(above)
    columns: dict[str, pl.Series] = {}
    for level in range(len(above)):
        values = pl.Series([path[level] if level < len(path) else None for path in paths])
        years = {value: _period_in(value) for value in values.drop_nulls().unique()}
        if all(years.values()) and "year" not in columns:
            is_single = all(year and year.end is None for year in years.values())
            starts = {value: year and year.start for value, year in years.items()}
            columns["year"] = values.replace_strict(starts, default=None) if is_single else values
        else:
            count = len(columns) - ("year" in columns)
            columns[f"heading_{count + 1}" if count else "heading"] = values
    return dict(reversed(columns.items()))


def _period_in(label: str) -> Label | None:
    """The year or period in a heading such as "2012 (+C)"."""
    with suppress(DataError):
        period = parse_period(label.split("(")[0])
        return period if period.start in _YEARS else None
    return None


def _age(value: object, among: Among) -> Label | None:
    with suppress(DataError):
        return parse_age(value, among)
    return None
