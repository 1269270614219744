"""The columns that only some statistics read: more of each birth, and more of the woman."""

from collections.abc import Mapping, Sequence

from demoframe.errors import DataError
from demoframe.frames.columns import By, listed
from demoframe.frames.groups import check_choice
from demoframe.frames.source import Source
from demoframe.survey.layout import names
from demoframe.survey.layout.codes import Coded
from demoframe.survey.layout.producers import BACKGROUND, OF_A_BIRTH, OF_A_WOMAN, Producer

_MEANINGS = OF_A_BIRTH | OF_A_WOMAN


class OtherColumns:
    """Finds the keys of `OF_A_BIRTH` and `OF_A_WOMAN`, by `columns=` or by the layout's names.

    Once selected, all but `BACKGROUND` are floats in the codes given there: null if missing, and
    `UNREADABLE` for any other code or label, which the statistic must refuse.
    """

    def __init__(
        self,
        producer: Producer,
        women: Source,
        births: Source | None,
        dates: list[str],
        given: Mapping[str, By] | None,
    ) -> None:
        if not (given is None or isinstance(given, Mapping)):
            raise TypeError(f"columns= takes a dict such as {{'birth_sex': 'sex_*'}}: {given!r}.")
        self._producer, self._women, self._births, self._dates = producer, women, births, dates
        self._given = {key: self._named(key, value) for key, value in (given or {}).items()}

    def get(self, key: str) -> list[str] | None:
        """The woman's or the births frame's one column, or else one for each column of dates."""
        columns = self._given[key] if key in self._given else self._usual(key)
        return [Coded.of(column, self._producer.reader(key)) for column in columns] or None

    def need(self, key: str) -> list[str]:
        """The same, or an error with the cure."""
        if columns := self.get(key):
            return columns
        usual, is_wide = self._producer.names.get(key, key), self._is_wide(key)
        usual = names.example(usual if is_wide else names.of_births_frame(usual))
        raise DataError(
            f"This needs {_MEANINGS[key]}, in {'columns' if is_wide else 'a column'} such as "
            f"{usual!r}{', one for each column of birth dates' if is_wide else ''}. Load that, or "
            f"name your own with survey(columns={{{key!r}: …}})."
        )

    def beside_women(self, keys: Sequence[str]) -> dict[str, str]:
        """{working name: column} for those of `keys` that the women's frame holds.

        Hers goes by its key, and her births' by `birth_sex_0`, …, parallel to `date_0`, … With a
        births frame, `with_births` carries the latter, under the same names.
        """
        hers = {key: self.need(key)[0] for key in keys if key in OF_A_WOMAN}
        wide = filter(self._is_wide, keys)
        return hers | {f"{x}_{slot}": name for x in wide for slot, name in enumerate(self.need(x))}

    @property
    def background(self) -> list[str]:
        """Residence, region, education and wealth, as far as the file has them."""
        return [column for key in BACKGROUND for column in self.get(key) or []]

    def _is_wide(self, key: str) -> bool:
        return key in OF_A_BIRTH and self._births is None

    def _file(self, key: str) -> Source:
        return self._births if self._births and key in OF_A_BIRTH else self._women

    def _usual(self, key: str) -> list[str]:
        usual, columns = self._producer.names.get(key, ""), self._file(key).columns
        if not self._is_wide(key):
            return names.found(names.of_births_frame(usual), columns)
        # Dates under other names may be numbered from the other end of the history.
        slots = names.numbered(self._producer.names["birth_dates"], columns)
        return _paired([slots.get(date) for date in self._dates], names.numbered(usual, columns))

    def _named(self, key: str, given: By) -> list[str]:
        check_choice("A key of columns", key, tuple(_MEANINGS))
        keyword = f"columns[{key!r}]"
        found = names.matching(keyword, given, self._file(key).columns)
        if given is None:
            return []
        if not self._is_wide(key):
            if len(found) != 1:
                raise ValueError(f"{keyword} names one column, not {listed(found) or 'none'}.")
            return found
        if isinstance(given, str) and len(self._dates) > 1:
            numbers = {column: names.number_of(column) for column in found}
            found = _paired(list(map(names.number_of, self._dates)), numbers)
        if len(found) != len(self._dates):
            raise DataError(
                f"{keyword} needs a column for each of the birth dates {listed(self._dates)}. "
                "List them in that order, or give a pattern for names with the same numbers."
            )
        return found


def _paired(slots: Sequence[int | None], numbers: Mapping[str, int | None]) -> list[str]:
    """The column with each of these numbers, unless one is lacking or in doubt."""
    columns = {number: column for column, number in numbers.items()}
    is_clear = len(columns) == len(numbers) and len(set(slots)) == len(slots) and None not in slots
    return [columns[x] for x in slots] if is_clear and set(slots) <= set(columns) else []
