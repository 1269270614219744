"""How big a formula may be. Each limit is checked before the work that it guards."""

from demoframe.errors import DataError

MAX_COEFFICIENTS = 200
MAX_GROUPS = 400
MAX_ENTRIES = 100_000_000
# Rows worked on at a time, so that only the finished designs are ever whole in memory.
_BLOCK = 20_000


def check_size(count: int, what: str, cure: str) -> None:
    if count > MAX_COEFFICIENTS:
        raise DataError(
            f"{what}, and a model can have at most {MAX_COEFFICIENTS} coefficients. {cure}"
        )


def check_entries(rows: int, columns: int) -> None:
    if rows * columns > MAX_ENTRIES:
        raise DataError(
            f"The design would have {rows:,} distinct rows of {columns} columns, more than the "
            f"limit of {MAX_ENTRIES:,} entries. Round the continuous covariates, or use fewer "
            "columns."
        )


def blocks(rows: int) -> list[slice]:
    """Slices of about equal length that cover the rows."""
    count = -(-rows // _BLOCK)
    return [slice(rows * n // count, rows * (n + 1) // count) for n in range(count)]
