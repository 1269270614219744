"""Noticing women who are too young for their parity to be a completed one."""

from collections.abc import Collection

from demoframe.errors import DataError, warn
from demoframe.tables.labels import Among, parse_age
from demoframe.tables.source import Source, collect

_AGE_COLUMNS = ("age", "v012", "v013")
_MOSTLY_FINISHED = 35
_YOUNGEST_WOMAN = 10  # lower numbers are codes of age groups
_MOST_AGES = 1000


def warn_of_young_women(source: Source, used: Collection[str | None]) -> None:
    """Say nothing if a column of ages is among those `used`: the user has allowed for age."""
    columns = [name for name in source.columns.names if name.strip().lower() in _AGE_COLUMNS]
    if not columns or any(column in used for column in columns):
        return
    ages = collect(source.select({"age": columns[0]}).unique().head(_MOST_AGES))["age"]
    among = Among(ages)
    if young := sorted(str(age) for age in ages if _is_young(age, among)):
        warn(
            f"Column {columns[0]!r} has women aged {young[0]}, who have not finished childbearing, "
            "so these are their parities so far. For completed fertility, filter the frame to "
            "older women."
        )


def _is_young(age: object, among: Among) -> bool:
    try:
        label = parse_age(age, among)
    except DataError:
        return False
    return _YOUNGEST_WOMAN <= (label.start or label.end or 0) < _MOSTLY_FINISHED
