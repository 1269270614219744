"""A survey's fertility chapter: named tidy frames that also print as a report's tables."""

import os
import warnings
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import IO, Generic, TypeVar

from demoframe.errors import DataWarning, warn
from demoframe.frames.columns import listed
from demoframe.survey.report import page
from demoframe.survey.report.chapter import chapter
from demoframe.survey.report.topics import SCHEMA, Plan

Frame = TypeVar("Frame")


class Report(Mapping[str, Frame], Generic[Frame]):
    """The tables of ``survey.report()`` by name, as in a dict. A notebook shows them all.

    Each is a frame with `variable`, `level`, `statistic`, `estimate`, `se`, `lower`, `upper`,
    `unweighted` and `flag`, in the units that are printed: percentages, and rates per 1,000.

    Attributes
    ----------
    left_out
        {the name of a table that could not be made: why}.
    warnings
        What the computation warned of. The page and the workbook repeat it.

    Examples
    --------
    >>> from demoframe.datasets import simulated_survey
    >>> report = simulated_survey().filter(v000="XA1").fert.survey().report(by="v025")
    >>> report["fertility_by_background"].filter(statistic="tfr")["level"].to_list()
    ['urban', 'rural', 'total']
    >>> list(report.left_out)
    ['wanted_fertility']
    """

    def __init__(
        self, plan: Plan, variables: Sequence[str], labels: Mapping[str, str], *, coerces: bool
    ) -> None:
        if not isinstance(plan, Plan):
            raise TypeError("Make a Report with survey.report().")
        # Every table would give the same warning of a fault in the file.
        with warnings.catch_warnings(record=True, action="always", category=DataWarning) as caught:
            self._tables, self.left_out = chapter(plan, variables, labels, coerces=coerces)
        given = {str(warning.message): warning.category for warning in caught or ()}
        for message, category in given.items():
            warn(message, category)
        self.warnings = [x for x, category in given.items() if issubclass(category, DataWarning)]
        self._level, self._method = plan.level, plan.method
        self._frames: dict[str, Frame] = {
            name: plan.layout.source.deliver(table.numbers.clone, [], SCHEMA)
            for name, table in self._tables.items()
        }

    def __getitem__(self, name: str) -> Frame:
        if name in self.left_out:
            raise KeyError(f"The table {name!r} was left out. {self.left_out[name]}")
        if name not in self._frames:
            raise KeyError(f"There is no table {name!r}. The tables are {listed(list(self))}.")
        return self._frames[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._frames)

    def __len__(self) -> int:
        return len(self._frames)

    def __repr__(self) -> str:
        lines = [f"  {name}: {table.subtitle}" for name, table in self._tables.items()]
        lines += [f"  {name} is left out. {why}" for name, why in self.left_out.items()]
        lines += [
            f"  {name} lacks: {lost}. {why}"
            for name, table in self._tables.items()
            for why, lost in table.gaps.items()
        ]
        return "\n".join([f"Report of {len(self)} tables", *lines])

    def _repr_html_(self) -> str:
        return page.fragment(self._tables, self._remarks())

    def to_html(self, path: str | os.PathLike[str] | None = None) -> str:
        """The report as a web page that needs no other file. With a `path`, it is saved too.

        Examples
        --------
        >>> from demoframe.datasets import simulated_survey
        >>> "Age at first birth" in simulated_survey().fert.survey().report().to_html()
        True
        """
        text = page.document(self._repr_html_())
        if path is not None:
            Path(path).expanduser().write_text(text, encoding="utf-8")
        return text

    def to_excel(self, path: str | os.PathLike[str] | IO[bytes]) -> None:
        """Save a workbook with the contents, a sheet a table, and a sheet of sampling errors.

        Parameters
        ----------
        path
            A name that ends in ``.xlsx``, or a binary file.

        Examples
        --------
        >>> import io
        >>> from demoframe.datasets import simulated_survey
        >>> simulated_survey().fert.survey().report(by=[]).to_excel(io.BytesIO())
        """
        from demoframe.survey.report.workbook import workbook

        if isinstance(path, str | os.PathLike):
            path = Path(path).expanduser()
            if path.suffix.lower() != ".xlsx":
                raise ValueError(f"Excel would not open {path.name!r}. End the name in .xlsx.")
        workbook(self._tables, self._remarks(), self._level).save(path)

    def _remarks(self) -> dict[str, Sequence[str]]:
        """For the analyst, and so apart from the tables."""
        tables = (f"{x.replace('_', ' ').capitalize()}. {why}" for x, why in self.left_out.items())
        columns = (
            f"{table.title}: {lost}. {why}"
            for table in self._tables.values()
            for why, lost in table.gaps.items()
        )
        remarks: dict[str, Sequence[str]] = {
            "Left out": [*tables, *columns],
            "Warnings": self.warnings,
            "Method": [self._method],
        }
        return {heading: words for heading, words in remarks.items() if words}
