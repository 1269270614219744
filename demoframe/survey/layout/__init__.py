"""Which of a survey's columns holds what. Only names are read here, never rows.

Whatever `source.select` or `births.select` is given from here comes back in the codes of DHS, and
from the rows that count, so no statistic needs to know the producer.
"""

from collections.abc import Mapping, Sequence
from typing import Any, Literal

from demoframe.errors import DataError, warn
from demoframe.frames.columns import By, Column
from demoframe.labels.intervals import MAX_PARITY
from demoframe.survey.layout import names, refusals
from demoframe.survey.layout.codes import Coded
from demoframe.survey.layout.file import SurveyFile
from demoframe.survey.layout.others import OtherColumns
from demoframe.survey.layout.producers import DHS, NOT_DHS, RECENT_BIRTH_FLAGS, LayoutName, Producer
from demoframe.survey.layout.refusals import BIRTHS_FILE_CURE as BIRTHS_FILE_CURE
from demoframe.survey.layout.refusals import local_calendar as local_calendar
from demoframe.survey.layout.unused import point_out_design
from demoframe.survey.replicates import ReplicateOptions

_NAMES_OF_SURVEYS = ("survey_id", "survey", "country")
_OVERALL_FACTOR = "awfactt"


class Usual(str):
    """A default, which stands for the layout's name: unlike the user's, it may be absent."""


class UsualOffset(int):
    """No offset as a default: unlike a 0 that the user gave, it says nothing of the calendar."""


class Layout:
    """A frame with one row a woman, and the columns that describe her."""

    def __init__(
        self,
        frame: Any,
        *,
        layout: LayoutName,
        born: Column,
        interview: Column,
        birth_dates: Column | Sequence[Column] | None,
        births: Any,
        id: Column | Sequence[Column],
        weight: Column | None,
        cluster: Column | None,
        strata: By,
        survey_id: By,
        parity: Column | None,
        marriage: Column | None,
        marriage_end: Column | None,
        all_women_factor: Column | Literal[False] | None,
        calendar_offset: int | Column,
        dayfirst: bool | None,
        age: Column | None,
        recent_births: Column | None,
        replicates: ReplicateOptions,
        columns: Mapping[str, By] | None,
    ) -> None:
        self.source = SurveyFile(frame)
        self.columns = self.source.columns
        self.births = None if births is None else SurveyFile(births, "The births frame")
        self.producer = self._producer(layout, born, interview)
        self.source.choose_rows(self.producer, keep="interviewed")
        if self.births:
            self.births.choose_rows(self.producer, keep="live_birth", repeat="born_alive")
        self.born = self._one("born", born)
        self.interview = self._one("interview", interview)
        # The DHS names are also the defaults of any file that the user describes.
        is_own = self.producer is DHS and self.born != (self.columns.match("v011") or "")
        self.name = None if is_own and layout == "auto" else self.producer.layout
        self.age = self.columns.if_named("age", age)
        self.recent_births = self.columns.if_named("recent_births", recent_births)
        if self.recent_births:
            flag = RECENT_BIRTH_FLAGS.get(self.recent_births.strip().casefold())
            self.recent_births = Coded.of(self.recent_births, flag)
        self.weight = self._one("weight", weight)
        self.cluster = self._one("cluster", cluster)
        self.strata = self._several("strata", strata)
        self.replicate_options = replicates
        self.replicates = replicates.resolve(self.columns)
        self.survey_id = self._several("survey_id", survey_id)
        if isinstance(survey_id, Usual):
            found = filter(None, map(self.columns.match, _NAMES_OF_SURVEYS))
            self.survey_id = list(dict.fromkeys([*self.survey_id, *found]))
        self.id = self._several("id", id)
        self.parity = self._one("parity", parity)
        self.marriage = self._one("marriage", marriage)
        self.marriage_end = self._one("marriage_end", marriage_end)
        self.sample_type = self._one("sample_type", Usual())
        self.offset = self._offset(calendar_offset)
        if not (dayfirst is None or isinstance(dayfirst, bool)):
            raise TypeError(f"dayfirst= is True, False or None, not {dayfirst!r}.")
        self.dayfirst = dayfirst

        self.chooses_factor = isinstance(all_women_factor, str) and all_women_factor == "auto"
        self.declines_factor = all_women_factor is None or all_women_factor is False
        self._factor = None
        if not self.chooses_factor and all_women_factor is not False:
            self._factor = self._one("all_women_factor", all_women_factor)

        self.birth_dates = self._birth_dates(birth_dates)
        self.others = OtherColumns(
            self.producer, self.source, self.births, self.birth_dates, columns
        )
        self._refuse_wrong_files(is_told=birth_dates is not None)
        if self.age is None:
            if isinstance(parity, Usual) or parity is None:
                self.need_dates()
            if self.parity is None and self.recent_births is None:
                self.need_histories()
        self._check_design(weight=weight, cluster=cluster, strata=strata)

    def with_codes(self, column: str) -> str:
        """The same name, which for the survey's own parity carries its layout's codes."""
        return self.parity if self.parity and column == self.parity else column

    @property
    def ages(self) -> tuple[int, int]:
        """The ages that a rate covers unless `ages=` is given."""
        return self.producer.ages

    @property
    def oldest_ages(self) -> tuple[int, int]:
        """The last five of them, at which childbearing is nearly over."""
        return self.ages[1] - 4, self.ages[1]

    def describe(self) -> str:
        """The layout and what was found, for `Survey(…)` in a repr."""

        def short(columns: Sequence[str]) -> list[str]:
            return [columns[0], "…", columns[-1]] if len(columns) > 3 else list(columns)

        always = {
            "born": self.born,
            "interview": self.interview,
            "birth_dates": short(self.birth_dates),
            "weight": self.weight,
            "cluster": self.cluster,
            "strata": self.strata or None,
            "survey_id": self.survey_id or None,
            "all_women_factor": self.factor([])[0],
        }
        if_any = {
            "id": self.births and self.id,
            "parity": self.parity,
            "age": self.age,
            "recent_births": self.recent_births,
            "replicate_method": self.replicates and self.replicate_options.method,
            "interviewed": self.source.keep,
        }
        shown = {"layout": self.name, **always, **{key: x for key, x in if_any.items() if x}}
        return ", ".join(f"{key}={value!r}" for key, value in shown.items())

    def need_dates(self) -> None:
        """Raise unless the women's own birth dates and the interview dates are there."""
        for keyword, what in (("born", "each woman's own birth"), ("interview", "her interview")):
            if getattr(self, keyword) is None:
                cure = f"Name the date of {what} with {keyword}=."
                if keyword == "born" and self.producer.undated:
                    cure = f"{self.producer.undated} Otherwise: {cure}"
                elif self.age is None:
                    cure += " A survey without dates takes her age= instead."
                elif self.recent_births is None:
                    cure += " Rates can also come from age= with recent_births=."
                else:
                    cure = f"This needs dates, which age= and recent_births= don't give. {cure}"
                raise self.columns.absent(self._usual(keyword), cure)

    def need_histories(self) -> None:
        """Raise unless the children's birth dates are there too."""
        self.need_dates()
        if not self.birth_dates:
            raise self.columns.absent(
                self._usual("birth_dates"),
                "Name the columns of the children's birth dates with birth_dates=, or pass a "
                "frame with one row a birth as births=.",
            )

    def factor(self, by: Sequence[str]) -> tuple[str | None, str | None]:
        """The all-women factor to use, and the column of `by` that it was made for, if any."""
        if not self.chooses_factor:
            return self._factor, None
        for column in by:
            variant = self.producer.factors.get(column.strip().casefold())
            if variant and (factor := self._factor_named(variant)):
                return factor, column
        return self._factor_named(_OVERALL_FACTOR), None

    def finer_factors(self, by: Sequence[str]) -> dict[str, str]:
        """{column: its own factor}, where the overall factor was chosen for want of a grouping."""
        factor, made_for = self.factor(by)
        if not self.chooses_factor or factor is None or made_for:
            return {}
        pairs = (map(self.columns.match, pair) for pair in self.producer.factors.items())
        return {column: own for column, own in pairs if column and own}

    def factors(self) -> list[str]:
        """Every column that is named like an all-women factor."""
        return [name for name in self.columns.names if name.strip().casefold().startswith("awfact")]

    def _producer(self, layout: LayoutName, born: Column, interview: Column) -> Producer:
        dates = {"born": born, "interview": interview}
        given = [self.columns.match(key) if isinstance(x, Usual) else x for key, x in dates.items()]
        # Whoever names both dates describes the file, and may have prepared its rows too.
        is_described = layout == "auto" and all(x is not None for x in given)
        name = born if isinstance(born, str) else self.columns.named("born", born)
        producer = DHS if is_described else names.producer_of(layout, self.columns, str(name))
        return NOT_DHS if producer is DHS and name.strip().casefold() == "v008" else producer

    def _factor_named(self, name: str) -> str | None:
        column = self.columns.match(name)
        return column and Coded.of(column, self.producer.reader("all_women_factor"))

    def _usual(self, keyword: str) -> str:
        return names.example(self.producer.names.get(keyword) or keyword)

    def _one(self, keyword: str, name: Column | None) -> str | None:
        return next(iter(self._columns(keyword, name)), None)

    def _several(self, keyword: str, names: By) -> list[str]:
        given = [names] if isinstance(names, Usual) else self.columns.several(keyword, names)
        return list(dict.fromkeys(x for name in given for x in self._columns(keyword, name)))

    def _columns(self, keyword: str, name: Column | None) -> list[str]:
        """A keyword left out finds the layout's columns, or else the one of its own name. A weight
        must be asked for, and the `id` of a births frame is more likely the child's."""
        if name is None:
            return []
        if isinstance(name, Usual):
            usual = self.producer.names.get(keyword, "")
            linked = [self.births.columns] if self.births and keyword == "id" else []
            found = names.found(usual, self.columns, *linked) or names.found(usual, self.columns)
            if not found and keyword not in ("weight", "id", "sample_type"):
                found = names.found(keyword, self.columns)
        else:
            found = [self.columns.named(keyword, name)]
        return [Coded.of(column, self.producer.reader(keyword)) for column in found]

    def _offset(self, given: int | Column) -> int | str:
        if isinstance(given, UsualOffset):
            return given
        offset = self.columns.number_or_column("calendar_offset", given)
        if isinstance(offset, str):
            return offset
        if offset is None or not offset.is_integer() or abs(offset) > 100_000:
            raise ValueError(f"calendar_offset= takes whole months or a column, not {given!r}.")
        return int(offset)

    def _birth_dates(self, given: By) -> list[str]:
        usual, read = self.producer.names["birth_dates"], self.producer.reader("birth_dates")
        if self.births is not None:
            if not self.id:
                raise self.columns.absent(
                    self._usual("id"), "Name the column that links women to their births with id=."
                )
            if given is None:
                usual = names.of_births_frame(usual)
                given = names.found(usual, self.births.columns) or names.example(usual)
            named = self.births.columns.several("birth_dates", given)
            if len(named) != 1:
                raise ValueError("With births=, birth_dates= names one column of that frame.")
            return [Coded.of(named[0], read)]
        if given is None:
            found = list(names.numbered(usual, self.columns))
        else:
            found = names.matching("birth_dates", given, self.columns)
        if len(found) > MAX_PARITY:
            raise DataError(
                f"There are {len(found)} columns of birth dates, and {MAX_PARITY} is the most "
                "allowed. List the right ones in birth_dates=."
            )
        if own := [name for name in found if name in (self.born, self.interview)]:
            raise DataError(
                f"birth_dates= includes {own[0]!r}, which is no child's birth date. List the "
                "children's columns only."
            )
        return [Coded.of(column, read) for column in found]

    def _refuse_wrong_files(self, *, is_told: bool) -> None:
        hers = [self.born, self.interview, self.marriage, self.marriage_end]
        refusals.refuse_mixed_calendars([*hers, *self.birth_dates])
        refusals.refuse_partial_history(self.birth_dates)
        if self.name or self.born is None:
            refusals.refuse_births_as_women(self.producer, self.columns, self.birth_dates)
        if self.births and not is_told:
            refusals.refuse_bare_pregnancies(self.producer, self.births.columns, *self.birth_dates)

    def _check_design(self, **given: object) -> None:
        """A producer's sample is not self-weighting or simple random, whatever was loaded."""
        lacking = [key for key in given if isinstance(given[key], Usual) and not getattr(self, key)]
        if self.replicates:
            lacking = [key for key in lacking if key == "weight"]
        if not (self.name and self.producer.has_design):
            used = {self.weight, self.cluster, *self.strata, *self.birth_dates}
            unused = [name for name in self.columns.names if name not in used]
            weight = self.columns.match("v006") if self.producer is NOT_DHS else None
            point_out_design(lacking, unused, weight)
            return
        for keyword in lacking:
            if keyword == "weight":
                raise self.columns.absent(
                    self._usual(keyword),
                    f"{self.name.upper()} rates need the sample weight: name it with weight=, or "
                    "pass weight=None for unweighted rates.",
                )
            warn(
                f"The frame has no column {self._usual(keyword)!r}, so standard errors ignore the "
                f"design's {keyword}. Name the column with {keyword}=, or pass {keyword}=None "
                "if there is none."
            )
