"""Children ever born by five-year age group, from whichever columns a frame has."""

from collections.abc import Mapping
from typing import Any, Literal, TypedDict, get_args

import polars as pl

from demoframe.frames.columns import By, Column, Columns
from demoframe.frames.groups import Errors, Groups, check_choice, highest
from demoframe.frames.source import Source
from demoframe.inputs.by_age.ages import Ages
from demoframe.inputs.by_age.counts import Counts
from demoframe.inputs.by_age.table import AgeInput, find_age
from demoframe.inputs.census.age_groups import in_five_years
from demoframe.inputs.census.tally import MOST_CHILDREN, ParityTally
from demoframe.inputs.parity import Missing

Unknown = Literal["exclude", "childless", "el-badry"]
Form = Literal["mean_parity", "parity", "children"]

_HIGHEST_CODE = 99

mean_parity, women = pl.col("mean_parity"), pl.col("women")


class AgeParityOptions(TypedDict, total=False):
    """The keywords of every method that reads children ever born by age."""

    by: By
    age: Column | None
    parity: Column | None
    children: Column | None
    women: Column | float | None
    weight: Column | None
    missing: Missing
    unknown: Unknown | None
    edit: bool | None
    errors: Errors


def find_form(
    columns: Columns, options: Mapping[str, Any], *forms: Form
) -> tuple[Form, str] | None:
    """Which of these `forms` the parities have, and their column. A named one wins."""
    named = [form for form in forms if options.get(form) is not None]
    if len(named) > 1:
        raise ValueError(f"Pass {named[0]}= or {named[1]}=, not both.")
    for form in named or forms:
        if column := columns.find(form, options.get(form)):
            is_counted = isinstance(columns.number_or_column("women", options.get("women")), str)
            # Beside no count of women, `children` are one woman's.
            return ("parity" if form == "children" and not is_counted else form), column
    return None


def refuse_editing(options: Mapping[str, Any], column: str) -> None:
    """Totals and means no longer tell which women stated what."""
    for keyword in ("missing", "unknown", "edit"):
        if options.get(keyword) is not None and options[keyword] is not False:
            raise ValueError(
                f"{keyword}= needs each woman's parity, but {column!r} is read as a total or a "
                "mean for many. Leave it out, or name a column of parities with parity=."
            )


def find_parities(
    source: Source, ages: Ages, options: Mapping[str, Any]
) -> "ParityTally | ChildrenInput":
    """The input for whichever of the two the frame has."""
    found = find_form(source.columns, options, "parity", "children")
    if found is None:
        raise source.columns.absent(
            "parity", "Name each woman's children with parity=, or a row's total with children=."
        )
    return parities_input(source, *found, ages, options)


def parities_input(
    source: Source, form: Form, column: str, ages: Ages, options: Mapping[str, Any]
) -> "ParityTally | ChildrenInput":
    """The input for a column of parities, or of all the children of a row's women."""
    if form == "children":
        refuse_editing(options, column)
        return ChildrenInput(source, column, ages, options)
    unknown, edit = options.get("unknown"), options.get("edit")
    if unknown is not None:
        check_choice("unknown", unknown, get_args(Unknown))
    return ParityTally(
        source,
        parity=column,
        age=options.get("age"),
        ages=ages,
        edit=unknown == "el-badry" if edit is None else bool(edit),
        **{x: options[x] for x in ("by", "women", "weight", "missing", "errors") if x in options},
    )


class ChildrenInput(AgeInput):
    """The `children` ever born to the `women` of each age."""

    age: str
    ages: Ages

    def __init__(self, source: Source, column: str, ages: Ages, options: Mapping[str, Any]) -> None:
        super().__init__(source, find_age(source, options.get("age")), {**options, "ages": ages})
        columns = source.columns
        self.by, self.column = columns.by(self.by, without=[self.age]), column
        self.of_span = ("children", "women")
        self.counts = _Totals(
            events={"children": column},
            at_risk={"women": columns.require("women", options.get("women"))},
            weight=columns.if_named("weight", options.get("weight")),
        )

    def read(self) -> tuple[Groups, pl.DataFrame]:
        """By five-year group: `women` and `mean_parity`."""
        groups, table = self.read_rows()
        table = self.as_intervals(groups, table, of_mothers=False)
        table = in_five_years(groups, table, self.age, self.ages, ["children", "women"])
        mean = pl.when(women > 0).then(pl.col("children") / women)
        table = checked_means(groups, table.with_columns(mean_parity=mean), self.column)
        return groups, table["group", "start", "women", "mean_parity"]


class _Totals(Counts):
    def completed(self, groups: Groups, table: pl.DataFrame) -> pl.DataFrame:
        """Many rows of an age with a few children each are classes of parity, not totals."""
        column = self.events["children"]
        if highest(table["children_max"]) <= _HIGHEST_CODE and highest(table["rows"]) > 2:
            table = groups.check(
                table,
                pl.lit(True),
                lambda row: (
                    f"Column {column!r} looks like each woman's number of children, but beside "
                    f"{self.at_risk['women']!r} it is read as the total of a row's women. Pass "
                    f"parity={column!r}; if it does hold totals, add them up by age first."
                ),
            )
        return super().completed(groups, table)


def checked_means(groups: Groups, table: pl.DataFrame, column: str) -> pl.DataFrame:
    """A mean parity can't be above what one woman can bear."""
    return groups.check(
        table,
        mean_parity > MOST_CHILDREN,
        lambda row: (
            f"Column {column!r} gives {row['mean_parity']:.4g} children a woman at age "
            f"{row['age']}{row['where']}. Check its unit, and that no code for missing, such as "
            "99, was added up in it."
        ),
    )
