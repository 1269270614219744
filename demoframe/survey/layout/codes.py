"""A producer's codes and value labels, turned into those of DHS inside the frame's engine."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import narwhals.stable.v2 as nw
from narwhals.stable.v2.dtypes import DType

from demoframe.frames.reduce import TEXT
from demoframe.labels.numbers import MISSING_MARKERS

#: Stands for a value that can't be read. No later check lets it through.
UNREADABLE = -1_000_000

Reader = Callable[[nw.Expr, DType], nw.Expr]

_NUMBER = r"^[0-9]+(\.0*)?$"
_NO_VALUE = (
    r"^(niu|n/a|missing|manquant|no response|not (in univ|applic|stated|ascert)|suppressed"
    r"|inconsistent|unknown|don.?t know|dk$|no birth|non r.ponse|sin respuesta)"
)


class Coded(str):
    """The name of a column that `SurveyFile.select` passes through `read`.

    The same column under its plain name, as in `by=`, keeps the user's values.
    """

    column: str
    read: Reader

    @classmethod
    def of(cls, name: str, read: Reader | None) -> str:
        if read is None:
            return name
        coded = cls(name)
        coded.column, coded.read = name, read
        return coded


@dataclass(frozen=True)
class Codes:
    """Reads a column as floats: null where it is missing, and `UNREADABLE` where it is unknown."""

    #: {the file's number: ours}. Without any, each number stands for itself.
    numbers: Mapping[int, int] = field(default_factory=dict)
    #: {a pattern of a label in lower case: our number}
    labels: Mapping[str, int] = field(default_factory=dict)
    missing: tuple[int, ...] = ()
    #: What a missing value counts as.
    if_missing: int | None = None

    @property
    def keeps_numbers(self) -> bool:
        """Whether all it does to numbers is to make those `missing` null."""
        return not self.numbers and self.if_missing is None

    def __call__(self, value: nw.Expr, dtype: DType) -> nw.Expr:
        if dtype.is_numeric():
            number, labelled = value.cast(nw.Float64).fill_nan(None), []
            is_present = ~number.is_null()
        else:
            text = _tidy(value)
            number = _number(text)
            labelled = [
                nw.when(text.str.contains(x)).then(float(n)) for x, n in self.labels.items()
            ]
            is_present = ~(text.is_in(list(MISSING_MARKERS)) | text.str.contains(_NO_VALUE))
        if self.missing:
            is_present &= ~_is_among(number, self.missing)
        numbered = [nw.when(number == x).then(float(n)) for x, n in self.numbers.items()]
        unknown = nw.when(is_present).then(float(UNREADABLE))
        known = nw.when(is_present).then(nw.coalesce(*numbered) if numbered else number)
        code = nw.coalesce(*labelled, known, unknown)
        return code if self.if_missing is None else code.fill_null(float(self.if_missing))


@dataclass(frozen=True)
class NoDate:
    """Makes these codes null, and their labels. Other dates stay as they are written."""

    codes: tuple[int, ...]

    def __call__(self, value: nw.Expr, dtype: DType) -> nw.Expr:
        if dtype.is_numeric():
            return nw.when(~_is_among(value.cast(nw.Float64), self.codes)).then(value)
        if dtype not in TEXT:
            return value
        text = _tidy(value)
        is_code = _is_among(_number(text), self.codes) | text.str.contains(_NO_VALUE)
        return nw.when(~is_code).then(value.cast(nw.String))


def yes_or_no(yes: int, *no: int, missing: tuple[int, ...] = ()) -> Codes:
    """1 for yes and 0 for no, which is also what a woman who is unsure of a pregnancy gets."""
    labels = {
        r"^(\W*[0-9]+\W+)?(yes|oui|s[ií]|sim|true|alive)($|[ ,])": 1,
        r"^(\W*[0-9]+\W+)?(no|non|não|false|dead|unsure|not sure)($|[,/]| or | \()": 0,
    }
    return Codes({yes: 1, **dict.fromkeys(no, 0)}, labels, missing)


def as_percentage(factor: nw.Expr, dtype: DType) -> nw.Expr:
    """An all-women factor with two implied decimals, which loads as 1.28 or as 128."""
    if not dtype.is_numeric():
        return factor
    number = factor.cast(nw.Float64).fill_nan(None)
    least = nw.when(number > 0).then(number).min()
    return number * (1 + 99 * (least < 100).cast(nw.Float64))


def all_married(marriage: nw.Expr, dtype: DType) -> nw.Expr:
    """1 throughout if no woman lacks a date of marriage, as `v020` is in DHS."""
    return 1 - Codes(missing=(8888,))(marriage, dtype).is_null().cast(nw.Int32).max()


def _tidy(value: nw.Expr) -> nw.Expr:
    return value.cast(nw.String).str.strip_chars().str.to_lowercase()


def _number(text: nw.Expr) -> nw.Expr:
    return nw.when(text.str.contains(_NUMBER)).then(text).cast(nw.Float64)


def _is_among(number: nw.Expr, codes: tuple[int, ...]) -> nw.Expr:
    return number.fill_null(-1.0).is_in(list(map(float, codes)))
