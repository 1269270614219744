"""Open classes with no closed one beside them have no width, and so no start or no end."""

import polars as pl
import pytest

from demoframe import DataError, DataWarning

GROUPS = [f"{age}-{age + 4}" for age in range(15, 50, 5)]


def counts(place, labels):
    return pl.DataFrame({"place": place, "age": labels, "births": 10.0, "women": 100.0})


@pytest.mark.parametrize(("method", "expected"), [("tfr", 3.5), ("gfr", 100)])
@pytest.mark.parametrize("labels", [["45+"], ["<20", "20+"], ["<40", "40"], ["<40", "45+"]])
def test_classes_without_a_width_spoil_only_their_own_group(labels, method, expected):
    frame = pl.concat([counts("a", GROUPS), counts("b", labels), counts("c", GROUPS)])
    measure = getattr(frame.fert, method)
    with pytest.raises(DataError, match="place='b'"):
        measure(by="place")
    with pytest.warns(DataWarning, match="1 of 3 group"):
        result = measure(by="place", errors="coerce")
    assert result[method].to_list() == pytest.approx([expected, None, expected])
