import statistics
from collections import defaultdict
from itertools import pairwise

import polars as pl
import pytest

from tests.survey.samples import SLOTS, random_women


@pytest.mark.parametrize("options", [{}, {"months": 200}, {"ages": (35, 49)}], ids=str)
def test_a_weight_is_that_many_women(options):
    women = random_women(8, size=300).with_columns(copies=1 + pl.col("v005") % 3)
    lengths = defaultdict(list)
    for woman in women.iter_rows(named=True):
        dates = sorted(woman[slot] for slot in SLOTS if woman[slot] is not None)
        if "ages" in options and woman["v008"] - woman["v011"] < 35 * 12:
            continue
        for parity, (opens, closes) in enumerate(pairwise(dates), start=1):
            if closes > opens and ("months" not in options or 1 <= woman["v008"] - closes <= 200):
                lengths[parity] += [closes - opens] * woman["copies"]
    parities = sorted(lengths)
    medians = [statistics.median(lengths[parity]) for parity in parities]

    result = women.fert.survey(weight="copies").birth_intervals(**options)
    assert result["parity"].to_list() == parities
    assert result["intervals"].to_list() == [len(lengths[parity]) for parity in parities]
    assert result["median"].to_list() == medians
    assert result["variance"].to_list() == pytest.approx(
        [statistics.variance(medians[:5])] * len(medians)
    )


def test_no_variance_without_five_intervals():
    women = pl.DataFrame({"own": 900, "asked": 1380, "a": [1200, 1210], "b": [1220, 1241]})
    survey = women.fert.survey(born="own", interview="asked", birth_dates=["a", "b"])
    assert survey.birth_intervals().rows() == [(1, 2.0, 2, 25.5, None)]
