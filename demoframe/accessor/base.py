"""What the accessor's groups of methods have in common: the way through, and many keywords."""

from collections.abc import Callable, Mapping
from typing import Any, Generic, ParamSpec, Protocol, TypeVar, cast

import polars as pl

from demoframe.frames.groups import Groups
from demoframe.frames.source import Schema, Source
from demoframe.keywords import shared_hints, spell_out

FrameT = TypeVar("FrameT")
TableT = TypeVar("TableT")
TableT_co = TypeVar("TableT_co", covariant=True)

P = ParamSpec("P")
R = TypeVar("R")
_DEFAULTS = {"per": 1, "errors": "raise", "daughters_only": False}
_DESCRIPTIONS = {
    "by": "Columns to group by.",
    "age": "Column of ages: completed years, or labels such as '15-19', '<15' and '50+'.",
    "asfr": "Column of fertility rates.",
    "births": "Column of births.",
    "exposure": "Column of person-years.",
    "women": "Column of the women that each row stands for, or 1 if each row is one woman.",
    "years": "Length of the period in which the events were counted: a number or a column.",
    "weight": "Column of survey weights. Used only when named.",
    "per": "Unit of the rates read or written: 1000 for rates per 1,000.",
    "ages": "First and last age to use, both included, as in (20, 39).",
    "open_width": "Width in years of an open age class; its neighbour's by default.",
    "age_basis": (
        "What an age means: 'completed' at the birth (the default); 'reached' in the year, which\n"
        "a column ARDY implies; or 'census', at a census of the births of the last 12 months."
    ),
    "errors": "'coerce' gives null for groups with bad data, and one warning, instead of raising.",
    "parity": "Column of children ever born: numbers, or labels such as '6+'.",
    "missing": "Codes in `parity` that mean missing, as in [98, 99].",
    "children": "Instead of `parity`: a column of all the children ever born to a row's `women`.",
    "mean_parity": "Instead of `parity`: a column of mean parities.",
    "unknown": (
        "Women who stated no parity: 'exclude' them (the default, with a warning above 2%), count\n"
        "them as 'childless', or divide them between the two by 'el-badry'."
    ),
    "edit": "Whether a parity too high for the age is not stated; by default only for El-Badry.",
    "missing_births": "Codes for missing in a column of each woman's births; `missing` by default.",
    "top": "Parity that stands for 'this many or more'; higher ones fold into it.",
    "open_mean": "Mean parity of an open last class: a number or a column.",
    "fraction_female": "Girls' share of births: a number or a column; 0.4886 by default.",
    "sex_ratio": "Boys per girl (1.05) or per 100 girls (105): a number or a column.",
    "daughters_only": "Whether the births or rates already count daughters only.",
    "Lx": "Column of a life table's person-years.",
    "radix": "The life table's radix; read from `lx`, or inferred as a power of ten, by default.",
    "mx": "Column of death rates, from age 0.",
    "deaths": "Column of deaths, from age 0.",
    "ax": "Column of the years lived in an interval by those who die in it.",
    "life_table": "Another frame with `Lx`, `mx` or `deaths`, matched on the `by` columns it has.",
    "title": "The plot's title.",
    "color": "One colour, a list with one for each group, or a dict from groups to colours.",
    "label": "The line's name in the key, or words to put before each group's name.",
    "highlight": "The group or groups to draw in colour, over thin grey lines for the others.",
    "cohort_size": "Girls born into the cohort: a number or a column.",
}


class Input(Protocol[TableT_co]):
    """Knows its columns when it is made, and reads rows when it is asked."""

    source: Source
    by: list[str]

    def read(self) -> tuple[Groups, TableT_co]: ...


class Methods(Generic[FrameT]):
    """Methods on one frame, which return frames of the kind `FrameT`."""

    def __init__(self, frame: object) -> None:
        self._frame = frame

    @property
    def _source(self) -> Source:
        # Made anew for each call, since pandas keeps an accessor while its frame's columns change.
        return Source(self._frame)

    def _summarize(self, data: Input[pl.DataFrame], **formulas: pl.Expr) -> FrameT:
        """One row a group, with a column for each formula."""
        return self._run(data, lambda table: per_group(table, formulas), floats(*formulas))

    def _run(
        self, data: Input[TableT], measure: Callable[[TableT], pl.DataFrame], schema: Schema
    ) -> FrameT:
        """Reduce and check, compute, and hand back."""
        return self._run_in_groups(data, lambda _, table: measure(table), schema)

    def _run_in_groups(
        self,
        data: Input[TableT],
        measure: Callable[[Groups, TableT], pl.DataFrame],
        schema: Schema,
    ) -> FrameT:
        """The same, for a measure that has something to say about its groups."""

        def compute() -> pl.DataFrame:
            groups, table = data.read()
            return groups.attach(measure(groups, table).select("group", *schema))

        return cast(FrameT, data.source.deliver(compute, data.by, schema))


def per_group(table: pl.DataFrame, formulas: Mapping[str, pl.Expr]) -> pl.DataFrame:
    """Each formula's value in each group."""
    return (
        (table.set_sorted("group") if table["group"].is_sorted() else table)
        .group_by("group")
        .agg(**formulas)
    )


def floats(*names: str) -> Schema:
    """The schema of result columns that are all floats."""
    return dict.fromkeys(names, pl.Float64)


def shared_keywords(method: Callable[P, R]) -> Callable[P, R]:
    """Spell out a method's `**options: Unpack[…]`."""
    spell_out(method, {x: (_DEFAULTS.get(x), _DESCRIPTIONS[x]) for x in shared_hints(method)})
    return method


def accepted(options: Mapping[str, Any], route: str, *allowed: str) -> dict[str, Any]:
    """The options that were set; one that this `route` would ignore is an error."""
    chosen = {name: value for name, value in options.items() if _is_set(name, value)}
    for name in chosen:
        if name not in allowed:
            raise ValueError(f"{name}= has no effect {route}. Leave it out.")
    return chosen


def _is_set(name: str, value: object) -> bool:
    return value is not None and not (name in _DEFAULTS and value == _DEFAULTS[name])
