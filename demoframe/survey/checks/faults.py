"""What users are told of bad records."""

import narwhals.stable.v2 as nw
import polars as pl

from demoframe.errors import DataError, warn
from demoframe.frames.columns import listed
from demoframe.frames.groups import Groups, Row, highest
from demoframe.frames.source import collect
from demoframe.labels.dates import YEARS
from demoframe.survey.histories.counting import NEVER
from demoframe.survey.histories.request import Request
from demoframe.survey.histories.values import UNREADABLE
from demoframe.survey.histories.women import DATE_FAULTS, RESPONDENT_AGES, Fault, read_women

_DATE_FORMS = (
    "A date needs its month: use century-month codes, real dates, or a spelling such as "
    "2015-06-30, 30/06/2015, Jun 2015 or 201506"
)

# From the year 1200 to 2600, which takes in the Afghan and the Buddhist calendar.
_MONTHS = range(-8400, 8400)
_OLD = 12 * 55  # in months

fault, women_in = pl.col("fault"), pl.col("women")


def may_be_other_numbers(cells: pl.DataFrame) -> bool:
    """Other spellings, when taken for century-month codes, put dates out of order or far ahead."""
    if highest(cells["last_interview"]) >= YEARS[0]:
        return True
    return cells["fault"].count() > 0 and cells["fault"].is_in(list(map(int, DATE_FAULTS))).any()


def refuse_years_of_interview(request: Request, cells: pl.DataFrame) -> None:
    """A year such as 2015 is also a code, of a month in which all the women would be old."""
    if cells.select(
        pl.min("first_interview").is_between(*YEARS) & (pl.min("youngest") > _OLD)
    ).item():
        raise DataError(
            f"Column {request.layout.interview!r} holds years, and the interview's date needs its "
            "month too. Name a column that has both with interview=."
        )


def without_missing(request: Request, groups: Groups, cells: pl.DataFrame) -> pl.DataFrame:
    """Drop the women who lack a needed value, with a warning."""
    layout = request.layout
    kept = cells.filter(fault.ne_missing(int(Fault.MISSING)))
    if kept.height == cells.height:
        return cells
    needed: list[object] = [layout.born, layout.interview, layout.offset] if request.dates else []
    needed += [layout.age] * request.age + [layout.weight] + [layout.parity] * request.parity
    names = " or ".join(repr(name) for name in needed if isinstance(name, str))
    groups.check_present(
        kept,
        lambda row: (
            f"Every woman{row['where']} has a missing value in {names}. Fill it in, or drop that "
            "group."
        ),
    )
    total = int(cells["women"].sum())
    dropped = total - int(kept["women"].sum())
    warn(f"Dropped {dropped:,} of {total:,} women with a missing value in {names}.")
    return kept


def check_faults(request: Request, groups: Groups, cells: pl.DataFrame) -> pl.DataFrame:
    """The cells of the groups whose records are sound."""

    def explain(row: Row) -> str:
        kind = Fault(row["fault"])
        if kind in DATE_FAULTS and (spelling := request.date_input.unread_spelling()):
            return spelling
        problem, cure = _describe(request, kind)
        # Only the engine knows which women they are, and it is asked only when a call fails.
        ids, dates = _first_with(request, kind)
        example = f" (the first: {ids})" if ids and row["women"] == row["in_all_groups"] else ""
        # A wild number is one woman's missing code, or else everyone's spelling.
        is_spelling = kind == Fault.AGE and 2 * row["in_all_groups"] > cells["women"].sum()
        if unreadable := [
            (name, code)
            for name, code in dates
            if code == UNREADABLE or (is_spelling and code not in _MONTHS)
        ]:
            problem, dates = "with a date that can't be read", unreadable
        if dates:
            written = " and ".join(request.date_input.as_written(*date) for date in dates)
            cure = f"For one such woman, {written}. {cure}"
        women = "1 woman" if row["women"] == 1 else f"{row['women']:,} women"
        return f"Found {women}{row['where']} {problem}{example}. {cure}"

    faults = cells.drop_nulls("fault").group_by("group", "fault").agg(women_in.sum()).sort("fault")
    faults = faults.with_columns(in_all_groups=women_in.sum().over("fault"))
    groups.check(faults, fault != int(Fault.MISCOUNT), explain)
    groups.caution(faults, fault == int(Fault.MISCOUNT), explain)
    return groups.sound(cells)


def _describe(request: Request, kind: Fault) -> tuple[str, str]:
    layout = request.layout
    born, asked = layout.born, layout.interview
    dates = " … ".join(map(repr, dict.fromkeys(layout.birth_dates[:1] + layout.birth_dates[-1:])))
    mend = f"Correct the dates, or make codes for missing null. {_DATE_FORMS}."
    wedding = listed([name for name in (layout.marriage, layout.marriage_end) if name])
    return {
        Fault.WEIGHT: (
            f"with a weight in {layout.weight!r} that is negative, infinite or no number",
            "Correct it, or make it null if it is missing.",
        ),
        Fault.AGE: (
            f"whom {born!r} and {asked!r} make younger than {RESPONDENT_AGES[0]} or older than "
            f"{RESPONDENT_AGES[1]} at the interview",
            mend,
        ),
        Fault.BIRTH_TOO_EARLY: (
            f"with a birth in {dates} before the mother's own in {born!r}",
            mend,
        ),
        Fault.BIRTH_TOO_LATE: (f"with a birth in {dates} after the interview in {asked!r}", mend),
        Fault.MARRIAGE: (
            f"whose dates in {wedding} don't run in order from birth to marriage to the interview",
            mend,
        ),
        Fault.FACTOR: (
            f"with an all-women factor in {request.factor!r} that is under 100 or no number",
            "The factor is a percentage, as in DHS files: multiply by 100, or pass "
            "all_women_factor=None.",
        ),
        Fault.OFFSET: (
            f"with a calendar offset in {layout.offset!r} that is no number",
            "Give it in months.",
        ),
        Fault.STATED_AGE: (
            f"with an age in {layout.age!r} that is no number from 0 to {RESPONDENT_AGES[1]}",
            "Give it in completed years, and make codes for missing null.",
        ),
        Fault.SEX: (
            "with a birth whose sex is missing or can't be read",
            "Code boys 1 and girls 2, or use a fixed share with fraction_female=.",
        ),
        Fault.MISCOUNT: (
            f"whose birth dates in {dates} don't add up to the children in {layout.parity!r}",
            "Births without a date are not counted. Load the whole birth history, or pass "
            "parity=None if that column counts something else.",
        ),
    }[kind]


def _first_with(request: Request, kind: Fault) -> tuple[str, list[tuple[str, int]]]:
    """The ids of a woman with this fault, and each of her dates that is to blame, with its kind."""
    ids = {f"id_{position}": name for position, name in enumerate(request.layout.id)}
    if not ids and kind not in DATE_FAULTS:
        return "", []
    women = read_women(request, ids=request.layout.id)
    faulty = nw.from_native(women.query).filter(nw.col("fault") == int(kind))
    row = collect(faulty.sort(list(ids) or "born").head(1)).row(0, named=True)
    births = [row[name] for name in women.dates if row[name] != NEVER]
    blamed = {
        Fault.AGE: {name: row.get(name) for name in ("born", "interview")},
        Fault.BIRTH_TOO_EARLY: {"date": min(births, default=None)},
        Fault.BIRTH_TOO_LATE: {"date": max(births, default=None)},
        Fault.MARRIAGE: {name: row.get(name) for name in ("marriage", "marriage_end")},
    }.get(kind, {})
    named = ", ".join(f"{column}={row[name]!r}" for name, column in ids.items())
    return named, [(name, code) for name, code in blamed.items() if code is not None]
