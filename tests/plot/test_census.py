import numpy as np
import pytest
from pytest import approx

from demoframe import DataError, datasets
from tests.measures.census.samples import stacked
from tests.measures.census.test_bad_input import CHILDLESS, with_blanks
from tests.plot.test_plots import drawn

MALAWI = datasets.malawi_2008()


def test_el_badry_is_drawn_even_where_it_is_refused(kind):
    tally = stacked({"a": with_blanks(CHILDLESS, 0.5 * CHILDLESS - 0.01)})
    lines = drawn(kind(tally).fert.plot.el_badry(by="place"))
    assert lines["a"] == approx(np.column_stack([100 * CHILDLESS, 50 * CHILDLESS - 1]))
    assert lines["_fit"] == approx(np.array([[0, -1], [60, 29]]))


def test_pf_ratios_from_the_census_or_from_the_result():
    census = stacked({"Malawi": MALAWI})
    result = census.fert.pf_ratio(by="place", age_basis="census", details=True)
    for ax in (
        census.fert.plot.pf_ratio(by="place", age_basis="census"),
        result.fert.plot.pf_ratio(),
    ):
        lines = drawn(ax)
        assert lines["Malawi"][:2] == approx(np.array([[15, 1.145], [20, 1.198]]), abs=1e-3)
        assert lines["_K"][0, 1] == approx(result["K"][0])


def test_gompertz_shows_every_point_and_the_line_through_those_used(kind):
    lines = drawn(kind(MALAWI).fert.plot.gompertz(age_basis="census"))
    counts = [len(lines[f"_{name} {use}"]) for name in "fp" for use in ("used", "unused")]
    assert counts == [5, 1, 4, 2]
    fit = np.polyfit(*np.vstack([lines["_f used"], lines["_p used"]]).T, 1)
    (line,) = (points for name, points in lines.items() if name.startswith("_child"))
    assert line[:, 1] == approx(np.polyval(fit, line[:, 0]))


def test_a_gompertz_result_needs_its_points():
    result = MALAWI.fert.gompertz(age_basis="census", p_ages=None, details=True)
    assert "_p used" not in drawn(result.fert.plot.gompertz())
    with pytest.raises(DataError, match="details=True"):
        MALAWI.fert.gompertz(age_basis="census").fert.plot.gompertz()


def test_only_highlighted_districts_have_their_factor_drawn():
    census = stacked(dict.fromkeys(range(20), MALAWI))
    ax = census.fert.plot.pf_ratio(by="place", age_basis="census", highlight=3)
    assert [line.get_label() for line in ax.lines].count("_K") == 1
