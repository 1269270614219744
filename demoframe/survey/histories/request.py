"""What one call needs to know of each woman."""

from dataclasses import dataclass
from functools import cached_property

from demoframe.frames.groups import Errors, check_choice
from demoframe.survey.histories.dates import DateInput
from demoframe.survey.layout import Layout


@dataclass(frozen=True)
class Request:
    """The parts of her record that a statistic reads, beyond her weight and her groups."""

    layout: Layout
    by: list[str]
    errors: Errors
    design: bool = True
    dates: bool = True
    histories: bool = True
    marital: bool = False
    all_women: bool = True
    missing: tuple[float, ...] = ()
    doubts_numbers: bool = False

    def __post_init__(self) -> None:
        check_choice("errors", self.errors, ("raise", "coerce"))
        if self.histories:
            self.layout.need_histories()
        elif self.dates:
            self.layout.need_dates()
        if self.marital and self.layout.marriage is None:
            raise self.layout.columns.absent(
                "v509", "marital=True needs the date of marriage: name it with survey(marriage=)."
            )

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
