"""Working once for each pattern of ages gives what each group gives alone."""

import gc
import warnings
import weakref

import numpy as np
import polars as pl
import pytest

from demoframe import DataError, DataWarning
from demoframe.frames.groups import Groups, following
from demoframe.inputs.by_age.patterns import once_per_pattern

GROUPS = [f"{age}-{age + 4}" for age in range(15, 50, 5)]
# Labels, and the years that each stands for; None if the group is unsound.
PATTERNS = [
    (GROUPS, [5] * 7),
    (["10-14", *GROUPS], [5] * 8),
    ([*GROUPS[:-1], "45+"], [5] * 7),
    (["15-24", "25-34", "35-49"], [10, 10, 15]),
    ([str(age) for age in range(15, 50)], [1] * 35),
    ([str(age) for age in range(15, 50, 5)], [5] * 7),
    ([*GROUPS[:2], *GROUPS[3:]], None),
    ([*GROUPS, "20-29"], None),
    (GROUPS[:4], None),
]


def mixed(rng, patterns, size):
    """A frame, and the TFR of each of its places."""
    frames, expected = [], {}
    for place in map(str, rng.permutation(size)):
        labels, widths = patterns[rng.integers(len(patterns))]
        rates = rng.uniform(0.01, 0.2, len(labels))
        frames.append(pl.DataFrame({"place": place, "age": labels, "asfr": rates}))
        expected[place] = widths and rates @ widths
    return pl.concat(frames), expected


@pytest.mark.parametrize("shuffled", [False, True])
@pytest.mark.parametrize("seed", range(12))
def test_each_group_gets_the_widths_of_its_own_ages(seed, shuffled):
    rng = np.random.default_rng(seed)
    chosen = [PATTERNS[k] for k in rng.choice(len(PATTERNS), 1 + seed % 4)]
    frame, expected = mixed(rng, [PATTERNS[seed % 6], *chosen][: 1 + seed % 5], 40)
    frame = frame[rng.permutation(frame.height)] if shuffled else frame
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*have bad data and are null")
        result = frame.fert.tfr(by="place", errors="coerce")
    assert result["place"].to_list() == sorted(expected)
    assert dict(result.rows()) == pytest.approx(expected)


def test_patterns_that_agree_within_a_span_keep_their_own_last_widths():
    frame = pl.DataFrame(
        {
            "place": ["a"] * 3 + ["b"] * 3,
            "age": ["20-24", "25", "30-34", "20-24", "25", "27-34"],
            "asfr": 0.1,
        }
    )
    assert frame.fert.mean_age(by="place", ages=(20, 34))["mean_age"].to_list() == pytest.approx(
        [27.5, 27.5]
    )


def test_a_remembered_pattern_objects_every_time_and_names_its_own_group():
    for place in ("first", "second"):
        gap = pl.DataFrame({"place": place, "age": PATTERNS[6][0], "asfr": 0.1})
        with pytest.raises(DataError, match=f"gap for place='{place}'"):
            gap.fert.tfr(by="place")
        wide = pl.DataFrame({"place": place, "age": [*GROUPS[:-1], "45-99"], "asfr": 0.1})
        with pytest.warns(DataWarning, match=f"place='{place}' is taken as ages 45-49"):
            wide.fert.tfr(by="place")


def test_a_step_that_warns_leaves_its_changes_for_the_next_step():
    start, end = pl.col("start"), pl.col("end")

    @once_per_pattern
    def with_ends(groups, table):
        groups.caution(table, start == 15, lambda row: "Young.")
        return table.with_columns(end=following(start))

    @once_per_pattern
    def with_widths(groups, table):
        return table.with_columns(width=end - start)

    ages = pl.DataFrame({"key_0": [*"aabb"], "start": [15, 20, 15, 25], "slot": [0, 1, 0, 2]})
    groups, table = Groups.number(ages, ["place"])
    with pytest.warns(DataWarning, match="Young"):
        table = with_ends(groups, table)
    assert with_widths(groups, table.filter(start == 15))["width"].to_list() == [5, 10]


@pytest.mark.parametrize("odd", [0, 1500, 2999])
def test_one_odd_group_among_thousands_of_its_size_is_found(odd):
    labels = GROUPS * 3000
    labels[7 * odd + 6] = "45-54"
    frame = pl.DataFrame({"place": np.repeat(np.arange(3000), 7), "age": labels, "asfr": 0.1})
    expected = np.where(np.arange(3000) == odd, 4.0, 3.5)
    np.testing.assert_allclose(frame.fert.tfr(by="place")["tfr"], expected)


def test_options_are_not_remembered_with_a_pattern():
    rates = pl.DataFrame({"age": [*GROUPS[:-1], "45+"], "asfr": 0.1})
    found = [rates.fert.tfr(**x).item() for x in ({}, {"open_width": 10}, {"ages": (20, 29)}, {})]
    assert found == pytest.approx([3.5, 4.0, 1.0, 3.5])


def test_an_infinite_count_is_refused_beside_a_missing_weight():
    tally = pl.DataFrame({"parity": [0, 1, 1], "women": [5.0, 3, np.inf], "weight": [1, 1, None]})
    with pytest.raises(DataError, match="'women' has an infinite value"):
        tally.fert.ppr(weight="weight")


@pytest.mark.parametrize("lazy", [False, True])
def test_a_key_without_a_name_keeps_it(lazy):
    """R writes row names so."""
    wide = pl.DataFrame({"": ["b", "a"], **{age: [0.1, 0.2] for age in GROUPS}})
    result = (wide.lazy() if lazy else wide).fert.to_long().fert.tfr(by="").lazy().collect()
    assert result.to_dict(as_series=False) == {"": ["a", "b"], "tfr": pytest.approx([7, 3.5])}


def test_remembered_labels_are_read_with_the_codes_of_each_call():
    tally = pl.DataFrame({"parity": [0, 1, 9], "women": [5, 3, 2]})
    assert tally.fert.tfr(parity="parity").item() == pytest.approx(2.1)
    with pytest.warns(DataWarning, match="Dropped 2 of 10"):
        assert tally.fert.tfr(parity="parity", missing=9).item() == pytest.approx(3 / 8)


@pytest.mark.parametrize("ages", [[22, 40], [22.5, float("inf")]])
def test_the_youngest_woman_is_named_in_whole_years(ages):
    tally = pl.DataFrame({"parity": [0, 1], "women": [5, 3], "age": ages})
    with pytest.warns(DataWarning, match="women aged 22, who"):
        tally.fert.ppr()


@pytest.mark.parametrize("other", ["a", "z"])
def test_a_worded_open_class_is_judged_by_the_narrowest_class_beside_it(other):
    """Whether another group's wider class comes first makes no difference."""
    own = pl.DataFrame({"place": "m", "age": ["Menos de 15", *GROUPS], "asfr": [0.02] + [0.1] * 7})
    wide = pl.DataFrame({"place": other, "age": PATTERNS[3][0], "asfr": 0.01})
    result = pl.concat([wide, own]).fert.tfr(by="place")
    assert dict(result.rows()) == pytest.approx({"m": 3.6, other: 0.35})


def test_what_is_remembered_does_not_keep_the_frame_alive():
    women = pl.DataFrame({"parity": [0, 1, 2], "women": [10, 20, 30]})
    women.fert.ppr()
    alive = weakref.ref(women)
    del women
    gc.collect()
    assert alive() is None
