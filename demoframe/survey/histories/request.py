"""What one call needs to know of each woman."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

from demoframe.frames.groups import Errors, check_choice
from demoframe.survey.histories.dates import DateInput
from demoframe.survey.layout import Layout
from demoframe.survey.replicates import Replicates

Variance = Literal["linearized", "jackknife"]


@dataclass(frozen=True)
class Request:
    """The parts of her record that a statistic reads, beyond her weight and her groups."""

    layout: Layout
    by: list[str]
    errors: Errors
    #: Whether to read the clusters and strata. With `replicates` they are not needed.
    design: bool = True
    variance: Variance = "linearized"
    replicates: Replicates | None = None
    details: bool = False
    #: Whether the details are to have `deft`, which takes far longer than the rest.
    design_effects: bool = True
    dates: bool = True
    histories: bool = True
    #: Without dates: whether to read her age at the interview.
    age: bool = False
    #: Without histories: whether a woman with no stated parity is to be dropped.
    parity: bool = False
    marital: bool = False
    all_women: bool = True
    #: {working name: the user's name} for more columns: read as floats, or summed within.
    numbers: Mapping[str, str] = field(default_factory=dict)
    labels: Mapping[str, str] = field(default_factory=dict)
    #: Which of the layout's other columns to read, such as `birth_sex`.
    others: tuple[str, ...] = ()
    #: Codes that are null in her stated parity, in `numbers` and in `labels`.
    missing: tuple[float, ...] = ()
    doubts_numbers: bool = False

    def __post_init__(self) -> None:
        check_choice("errors", self.errors, ("raise", "coerce"))
        check_choice("variance", self.variance, ("linearized", "jackknife"))
        if self.histories:
            self.layout.need_histories()
        elif self.dates:
            self.layout.need_dates()
        for key in self.others:
            self.layout.others.need(key)
        if self.marital and self.layout.marriage is None:
            raise self.layout.columns.absent(
                "v509", "marital=True needs the date of marriage: name it with survey(marriage=)."
            )

    @property
    def keeps_values(self) -> bool:
        """Whether a cell must be of women with the same values, and only their weights be added.

        The design effect needs each woman's values, and replicates then cost one sum each.
        """
        return self.details or self.replicates is not None

    @cached_property
    def replicate_columns(self) -> dict[str, str]:
        """{working name: the user's name} for the replicate weights."""
        names = self.replicates.columns if self.replicates else ()
        return {f"replicate_{i}": name for i, name in enumerate(names)}

    @cached_property
    def date_input(self) -> DateInput:
        """It keeps what it finds of the dates' spellings, so a request serves one computation."""
        return DateInput(self.layout.dayfirst, doubts_numbers=self.doubts_numbers)

    @cached_property
    def factor(self) -> str | None:
        """The column of the all-women factor in use."""
        return self.layout.factor(self.by)[0] if self.all_women else None

    @cached_property
    def overall_factor(self) -> str | None:
        """The whole country's factor, where a finer one is in use."""
        overall = self.layout.factor([])[0] if self.factor else None
        return None if overall == self.factor else overall

    @cached_property
    def parts(self) -> dict[str, str]:
        """{working name: the user's name} for the columns that have a factor of their own."""
        finer = self.layout.finer_factors(self.by) if self.factor else {}
        return {f"part_{i}": name for i, name in enumerate(finer)}

    @property
    def surveys(self) -> dict[str, str]:
        """{working name: the user's name} for the columns that tell surveys apart."""
        return {f"survey_{i}": name for i, name in enumerate(self.layout.survey_id)}

    @property
    def origins(self) -> dict[str, str]:
        """Those, and `v000` in any case: the columns that may say which country it is."""
        code = self.layout.columns.match("v000")
        return self.surveys | (
            {"origin": code} if code and code not in self.layout.survey_id else {}
        )

    @property
    def strata(self) -> dict[str, str]:
        """{working name: the user's name} for the strata."""
        return {f"strata_{i}": name for i, name in enumerate(self.layout.strata) if self.design}
