"""What users call on a `Survey`. Its methods are signatures and docstrings, with no arithmetic."""

from demoframe.accessor.base import FrameT
from demoframe.accessor.survey.chapter import ChapterMethods
from demoframe.accessor.survey.comparison import ComparisonMethods
from demoframe.accessor.survey.rates import RateMethods
from demoframe.accessor.survey.regression import RegressionMethods
from demoframe.accessor.survey.tables import TableMethods
from demoframe.accessor.survey.women import WomenMethods
from demoframe.keywords import reached_by


@reached_by("frame.fert", "survey()")
class Survey(
    RateMethods[FrameT],
    WomenMethods[FrameT],
    ComparisonMethods[FrameT],
    RegressionMethods[FrameT],
    TableMethods[FrameT],
    ChapterMethods[FrameT],
):
    """Women and their birth histories, as described by ``frame.fert.survey()``.

    Each method returns a frame of the kind that the survey was made from.

    Examples
    --------
    >>> from demoframe.datasets import simulated_survey
    >>> survey = simulated_survey().fert.survey()
    >>> survey.tfr(by=["country", "year"]).columns
    ['country', 'year', 'tfr', 'se', 'lower', 'upper']
    """

    def __repr__(self) -> str:
        return f"Survey({self._layout.describe()})"
