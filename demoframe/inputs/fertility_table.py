"""Births by order and women by parity, as a checked rate for each single age and order."""

import re
from collections.abc import Mapping
from typing import Any, TypedDict

import polars as pl

from demoframe.errors import DataError
from demoframe.frames.columns import By, Column, Columns
from demoframe.frames.groups import Errors, Groups, key_names
from demoframe.frames.meanings import apart, read_labels, with_meanings
from demoframe.frames.source import Source, collect
from demoframe.inputs.by_age.ages import Ages, overlaps, spanning, start, width
from demoframe.inputs.by_age.basis import AgeBasis, at_birth, find_lag
from demoframe.inputs.by_age.counts import Counts
from demoframe.inputs.by_age.table import AgeInput, find_age
from demoframe.inputs.schedule import births, caution_about_units, exposure, is_weighted
from demoframe.inputs.trends import ORDER_COLUMN, as_list
from demoframe.labels.intervals import MAX_PARITY, is_total, parse_parity

_USUAL_TOP = 4
_FEWEST_YEARS = 5
_NEEDED: Ages = (15, 44)
_NEGLIGIBLE_YEARS = 0.005  # of a woman's life, which at any rate is about a thousandth of a birth
_OF_AGE = pl.col("^(age|kind|start|end|lag)$")
_NUMBERED = re.compile(r"(\D*)(\d\d?)(\D*)")
_LAYOUTS = (
    "Give births= and exposure= as lists of columns, the births by order from 1 and the women by "
    "parity from 0, or as single columns beside a column of parities. Rates go in m=, and only if "
    "each divides by the women of one parity: those over all women, such as ASFR1, won't do."
)

m, parity = pl.col("m"), pl.col("parity")


class TableOptions(TypedDict, total=False):
    """The keywords that a fertility table shares with other methods."""

    by: By
    age: Column | None
    women: Column | float | None
    years: Column | float | None
    weight: Column | None
    ages: Ages | None
    age_basis: AgeBasis | None
    errors: Errors


class FertilityTableInput:
    """For each group, age and `order` from 1 to `top` + 1, in turn: `start`, `width` and `m`."""

    def __init__(self, source: Source, **options: Any) -> None:
        columns, get = source.columns, options.get
        if get("age_basis") == "census":
            raise ValueError(
                "A census gives each woman's parity after her birth, not the years lived at each "
                "parity, so a fertility table takes no age_basis='census'. Tabulate by the age and "
                "the parity at the birth, or by the age reached in the year."
            )
        self.source, self.by = source, columns.by(get("by"))
        self.age = find_age(source, get("age"))
        self.names = ["births", "exposure"] if get("m") is None else ["m"]
        is_wide = any(
            isinstance(get(name), list | tuple) or len(as_list(columns, name, get(name))) > 1
            for name in self.names
        )
        unused = ["parity", "top", "women", "years"] if is_wide else []
        unused += [] if get("m") is None else ["births", "exposure", "women", "years", "weight"]
        for name in unused:
            if get(name) is not None:
                raise ValueError(f"{name}= has no effect beside these columns. {_LAYOUTS}")
        self.parity = None if is_wide else columns.require("parity", get("parity"), cure=_LAYOUTS)
        if self.parity in self.by:
            raise DataError(f"by= names {self.parity!r}, the column of parities. Leave it out.")
        cells = [*self.by, *filter(None, [self.parity])]
        self.cells = AgeInput(source, self.age, {**options, "by": cells})
        self.cells.lag = find_lag(columns, self.age, get("age_basis"))
        self.top = self._find_lists(options) if is_wide else self._find_columns(options)

    def _find_lists(self, options: dict[str, Any]) -> int:
        columns = self.source.columns
        lists = {name: as_list(columns, name, options.get(name)) for name in self.names}
        orders = len(lists[self.names[0]])
        if orders < 2 or len(lists[self.names[-1]]) != orders:
            raise ValueError(f"The lists need the same length, of two or more. {_LAYOUTS}")
        found: list[dict[str, Any]] = [
            {f"{name}_{i}": columns.require(name, column) for i, column in enumerate(given)}
            for name, given in lists.items()
        ]
        for name, named in zip(lists, found, strict=True):
            _check_list(columns, name, list(named.values()))
        if "m" in lists:
            self.cells.rates = found[0]
        else:
            weight = columns.if_named("weight", options.get("weight"))
            self.cells.counts = Counts(found[0], found[1], weight=weight)
        return orders - 1

    def _find_columns(self, options: dict[str, Any]) -> int:
        columns = self.source.columns
        if options.get("m") is not None:
            self.cells.rates = {"m": columns.named("m", options["m"])}
        else:
            counts = self.cells.counts = Counts.of_people(columns, options, "exposure")
            counts.events = {
                "births": columns.require("births", options.get("births"), cure=_LAYOUTS)
            }
            if not counts.at_risk:
                raise columns.absent(
                    "exposure", f"Pass women=1 if each row is one woman. {_LAYOUTS}"
                )
        top = options.get("top")
        if top not in (None, *range(1, MAX_PARITY + 1)):
            raise ValueError(f"top= must be a whole number from 1 to {MAX_PARITY}, not {top!r}.")
        return int(top or self._open_class() or _USUAL_TOP)

    def _open_class(self) -> int | None:
        """The result's columns depend on it, so labels are read at once, even from a LazyFrame."""
        query = self.source.select({"label": str(self.parity)})
        if query.collect_schema()["label"].is_numeric():
            return None
        labels = with_meanings(collect(query.unique()), "label", parse_parity)
        return min(labels.filter(kind="above")["start"], default=None)

    def read(self) -> tuple[Groups, pl.DataFrame]:
        groups, cells = self._from_rows() if self.parity else self._from_lists()
        # The steps on ages may number their slots anew.
        cells = cells.sort("group", "slot", "age").with_columns(of_age="slot")
        ages = cells.unique(["group", "slot"], keep="first", maintain_order=True)
        ages = ages.select("group", "slot", "of_age", _OF_AGE)
        ages = self.cells.as_intervals(groups, ages, of_mothers=True)
        ages = groups.check(
            spanning(groups, ages, self.age, self.cells.ages),
            width != 1,
            lambda row: (
                f"A fertility table needs single years, but age {row['age']} in {self.age!r}"
                f"{row['where']} spans {row['width']:g}. Give single years (from a survey, with "
                "age_width=1), or leave a wide end class out with ages=."
            ),
        )
        groups.caution(
            ages,
            start.min().over("group") > _NEEDED[0],
            lambda row: (
                f"The table starts at age {row['age']}{row['where']} with every woman childless. "
                "Begin ages= at 15 or under for the fertility of a lifetime."
            ),
        )
        cell = ["group", "of_age", "parity"]
        table = ages.join(
            pl.DataFrame({"parity": range(self.top + 1)}), how="cross", maintain_order="left_right"
        ).join(cells.select(*cell, *self.names), on=cell, how="left", maintain_order="left")
        table = self._given(groups, table) if "m" in self.names else self._counted(groups, table)
        table = groups.check(
            table.with_columns(m=pl.when(m <= 1).then(m), order=parity + 1),
            overlaps(_NEEDED) & (m.count().over("group", "slot") == 0),
            lambda row: (
                f"No parity has a rate at age {row['age']}{row['where']}: each is missing, above "
                f"1, or from {_FEWEST_YEARS} woman-years or fewer. Fill it in, give whole counts "
                "and not thousands, or pool groups or years."
            ),
        )
        table = groups.check(
            table,
            (m.filter(parity == 0).sum().over("group") == 0) & (m > 0),
            lambda row: (
                f"Women of parity 0 have no births{row['where']}, though others do. Give each "
                "woman's parity before the birth, which is its order less 1."
            ),
        )
        highest = parity.filter(m.is_not_null()).max().over("group")
        table = groups.check(
            table,
            (m.count().over("group", "parity") == 0) & (parity < highest),
            lambda row: (
                f"Parity {row['parity']} has no rate at any age{row['where']}, so no woman could "
                "reach the higher ones, which have. Fill it in, or lower top=."
            ),
        )
        return groups, at_birth(table.with_columns(is_needed=overlaps(_NEEDED)))

    def _from_lists(self) -> tuple[Groups, pl.DataFrame]:
        groups, table = self.cells.read_rows()
        return groups, pl.concat(
            table.with_columns(
                *(pl.col(f"{name}_{i}").alias(name) for name in self.names),
                parity=pl.lit(i, pl.Int64),
            )
            for i in range(self.top + 1)
        )

    def _from_rows(self) -> tuple[Groups, pl.DataFrame]:
        cells, table = self.cells.read_rows()
        label = [*key_names(cells.by)][-1]
        groups, _ = Groups.number(cells.keys.drop("group", label), self.by, cells.errors)
        labels = cells.keys.select("group", cell="group", label=label)
        labels = self._parities(groups, groups.adopt(cells, labels, self.by))
        table = labels.join(table.rename({"group": "cell"}), on="cell")
        unknown = table.filter(parity.is_null()).group_by("group").agg(pl.sum(*self.names))
        groups.caution(
            unknown,
            pl.any_horizontal(pl.col(self.names) > 0),
            lambda row: (
                f"Left out the rows of unknown parity in {self.parity!r}{row['where']}. If their "
                "births are to women who are counted at a known parity, spread them first."
            ),
        )
        table = table.drop_nulls("parity")
        table = groups.check(
            table,
            (parity == parity.max().over("group"))
            & (parity < self.top)
            & (pl.col(self.names[0]) > 0),
            lambda row: (
                f"Column {self.parity!r} ends at {row['parity']}{row['where']}, but those women "
                f"have births. Pass top={row['parity']} to read it as that many or more."
            ),
        )
        if "m" in self.names:
            table = groups.check(
                table.sort("parity", descending=True),
                (parity > self.top) | (pl.len().over("group", "slot", "parity") > 1),
                lambda row: (
                    f"The rates of several parities in {self.parity!r}{row['where']} can't be "
                    f"added up. Give one row for each, and pass top={row['parity']}."
                ),
            )
        # Births without their exposure, or the reverse, leave the whole of a merged cell unknown.
        is_known = pl.any_horizontal(pl.col(self.names).is_not_null())
        values = [pl.col(name).filter(is_known) for name in self.names]
        return groups, table.group_by("group", "slot", parity.clip(upper_bound=self.top)).agg(
            _OF_AGE.first(),
            *(pl.when(x.count() > 0, ~x.has_nulls()).then(x.sum()) for x in values),
        )

    def _parities(self, groups: Groups, labels: pl.DataFrame) -> pl.DataFrame:
        """The `parity` of each cell, or null if it isn't known."""
        labels = read_labels(groups, labels, "label", str(self.parity), parse_parity)
        known = apart(labels, "unknown", "blank")[0]
        is_open = pl.col("kind") == "above"
        known = groups.check(
            known,
            start > MAX_PARITY,
            lambda row: (
                f"Column {self.parity!r} has parity {row['start']}{row['where']}, which is most "
                "likely a code for missing. Make it null."
            ),
        )
        groups.check(
            known,
            is_open
            & (
                (start < self.top)
                | ((start >= start.filter(is_open).min()).sum().over("group") > 1)
            ),
            lambda row: (
                f"The open class {row['label']!r} of {self.parity!r}{row['where']} overlaps other "
                f"rows, or the table's parities up to {self.top}. Count each woman once, and pass "
                f"top={row['start']} or less."
            ),
        )
        groups.check_present(
            known, lambda row: f"No parity is known in {self.parity!r}{row['where']}. Fill it in."
        )
        return groups.sound(labels).select("group", "cell", parity=start)

    def _given(self, groups: Groups, table: pl.DataFrame) -> pl.DataFrame:
        return groups.check(
            table,
            (m > 1) & (m.filter(m > 0).median().over("group") > 1),
            lambda row: (
                f"Most rates in m= are above 1{row['where']}, such as {row['m']:g} at age "
                f"{row['age']}. Give them per woman, not per 100 or per 1,000."
            ),
        )

    def _counted(self, groups: Groups, table: pl.DataFrame) -> pl.DataFrame:
        # The Human Fertility Database's limit is for whole counts: weights have any scale.
        fewest = 0 if is_weighted(self.cells) else _FEWEST_YEARS
        has_women = exposure > fewest
        table = groups.check(
            table,
            overlaps(_NEEDED) & (births.is_null() & has_women | exposure.is_null() & (births > 0)),
            lambda row: (
                f"At age {row['age']}{row['where']}, either the women of parity {row['parity']} or "
                "their births are missing. Fill them in, with 0 if there were none."
            ),
        )
        childless, highest = (
            exposure.filter(start < 20, parity == i).sum().over("group") for i in (0, self.top)
        )
        table = groups.check(
            table,
            (highest >= childless) & (childless > 0),
            lambda row: (
                f"Under age 20, no fewer women have parity {self.top} than 0{row['where']}. The "
                "exposure must be each parity's own, from 0 up, and not that of all women."
            ),
        )
        counts = self.cells.counts
        caution_about_units(groups, table, _ends(counts.events), _ends(counts.at_risk))
        return table.with_columns(m=pl.when(has_women).then(births / exposure))

    def caution_about_empty_cells(self, groups: Groups, table: pl.DataFrame, radix: float) -> None:
        """Say where the women of a finished table live at rates that are only taken as 0."""
        empty = table.filter("is_needed", m.is_null()).sort("L", descending=True)
        groups.caution(
            empty.with_columns(lost=pl.col("L").sum().over("group") / radix),
            pl.col("lost") > (0 if is_weighted(self.cells) else _NEGLIGIBLE_YEARS),
            lambda row: (
                f"The table's women{row['where']} spend {row['lost']:.2g} years each where the "
                f"data is too thin for a rate, most of all at age {row['age']} and parity "
                f"{row['parity']}. They get no births there. If that is long enough to matter, "
                "pool years or high parities."
            ),
        )


def _ends(named: Mapping[str, object]) -> str:
    first, *others = named.values()
    return f"{first} … {others[-1]}" if others else str(first)


def _check_list(columns: Columns, keyword: str, names: list[str]) -> None:
    """A column's place in a list is its order, so names such as B1, B2, B3p must agree with it."""
    for name in names:
        if is_total(name) or ORDER_COLUMN.fullmatch(name.strip()):
            raise DataError(
                f"{keyword}= names {name!r}, which by its name is a total or a rate over all "
                f"women. If it is neither, rename it. {_LAYOUTS}"
            )
    parts = [part.groups() for name in names if (part := _NUMBERED.fullmatch(name))]
    if len(parts) < len(names) or len({stem for stem, _, _ in parts}) > 1:
        return
    numbers = [int(number) for _, number, _ in parts]
    if numbers[0] > 1 or numbers != list(range(numbers[0], numbers[0] + len(names))):
        raise DataError(f"{keyword}= must list each order in turn from the first, not {names}.")
    stem, _, ending = parts[-1]
    # A last name that ends unlike the others, as B3p does, says that it holds the higher orders.
    following = re.compile(rf"{re.escape(stem)}{numbers[-1] + 1}(p|\+)?{re.escape(ending)}")
    if ending == parts[0][2] and (left := next(filter(following.fullmatch, columns.names), None)):
        raise DataError(
            f"{keyword}= ends with {names[-1]!r}, which is read as including all higher orders, "
            f"but the frame also has {left!r}. List them all, or drop those that you have added in."
        )
