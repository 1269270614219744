import matplotlib.pyplot as plt
import numpy as np
import polars as pl
import pytest
from matplotlib.colors import rgb_to_hsv, same_color, to_rgb
from pytest import approx

from demoframe import DataError, ParityInflatedNB, datasets

INDIA = datasets.india_2000().select("age", "asfr")
PERIODS = pl.DataFrame(
    {
        "country": ["Kenya", "Kenya", "Peru", "Peru"],
        "period": ["1990-1995", "1995-2000"] * 2,
        "tfr": [5.6, 5.1, 3.6, 3.1],
        "lower": [5.4, 4.8, 3.5, 3.0],
        "upper": [5.8, 5.4, 3.7, 3.2],
    }
)


def lines(ax):
    ax.figure.canvas.draw()
    return {line.get_label(): line for line in ax.lines}


def key(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def corners(collection):
    return {tuple(point) for path in collection.get_paths() for point in path.vertices}


def test_a_trend_has_periods_at_their_middle_and_their_intervals(kind):
    ax = kind(PERIODS).fert.plot.trend("tfr", year="period", by="country")
    assert lines(ax)["Kenya"].get_xydata().tolist() == [[1992.5, 5.6], [1997.5, 5.1]]
    assert corners(ax.collections[0]) == {
        (1992.5, 5.4),
        (1992.5, 5.8),
        (1997.5, 4.8),
        (1997.5, 5.4),
    }
    assert key(ax) == ["Kenya", "Peru"]


def test_a_period_is_drawn_where_its_middle_year_would_be():
    periods = {"2000-04": 2002, "2006-2008": 2007, "2009": 2009, "2010-2011": 2010.5}
    ax = pl.DataFrame({"year": list(periods), "tfr": 2.0}).fert.plot.trend("tfr")
    assert ax.lines[0].get_xdata().tolist() == list(periods.values())


@pytest.mark.parametrize(
    "order", ["tfr lower upper wanted", "wanted tfr lower upper", "tfr wanted lower upper"]
)
def test_an_interval_is_drawn_around_its_own_column(order):
    frame = PERIODS.with_columns(wanted=pl.col("tfr") - 0.09).select(
        "country", "period", *order.split()
    )
    assert frame.fert.plot.trend("tfr").collections
    assert not frame.fert.plot.trend("wanted").collections


def test_an_interval_of_a_rate_may_reach_below_zero():
    rates = INDIA.with_columns(lower=pl.col("asfr") - 0.01, upper=pl.col("asfr") + 0.01)
    (band,) = rates.fert.plot.asfr().collections
    assert min(y for _, y in corners(band)) == approx(0.008 - 0.01)


def test_a_trend_computes_a_measure_that_the_frame_lacks():
    rates = pl.concat(INDIA.with_columns(pl.col("asfr") * n, year=2000 + n) for n in (1, 2))
    (line,) = lines(rates.fert.plot.trend("tfr")).values()
    assert line.get_xydata() == approx(np.array([[2001, 3.15], [2002, 6.3]]))


def test_a_surveys_rates_are_drawn_with_their_intervals():
    rates = datasets.simulated_survey(women=300).fert.survey().asfr()
    (band,) = rates.fert.plot.asfr().collections
    middles = np.arange(17.5, 50, 5)
    assert corners(band) == {
        x for end in ("lower", "upper") for x in zip(middles, rates[end], strict=True)
    }


def test_a_result_keeps_its_groups():
    survey = datasets.simulated_survey(women=300).fert.survey()
    assert key(survey.asfr(by="residence").fert.plot.asfr()) == ["urban", "rural"]
    assert key(survey.ppr(by="residence").fert.plot.ppr()) == ["urban", "rural"]


@pytest.mark.parametrize(
    "levels",
    [
        pl.Series([2020, 1990, 2005]),
        pl.Series(["10+", "0-4", "5-9"]),
        pl.Series(["rich", "poor", "middle"], dtype=pl.Enum(["poor", "middle", "rich"])),
    ],
)
def test_ordered_groups_get_ordered_colours(levels):
    ax = levels.to_frame("g").join(INDIA, how="cross").fert.plot.asfr(by="g")
    last, first, middle = (
        rgb_to_hsv(to_rgb(lines(ax)[str(level)].get_color()))[2] for level in levels
    )
    assert first < middle < last


def test_two_hundred_countries_get_thin_lines_and_a_highlight():
    rates = pl.DataFrame({"country": [f"c{n}" for n in range(200)]}).join(INDIA, how="cross")
    plain = rates.fert.plot.asfr(by="country")
    assert plain.get_legend() is None
    assert max(line.get_linewidth() for line in plain.lines) < 1
    ax = rates.fert.plot.asfr(by="country", highlight=["c7", "c9"])
    assert key(ax) == ["c7", "c9", "198 others"]
    assert lines(ax)["c7"].get_zorder() > lines(ax)["c8"].get_zorder()
    with pytest.raises(DataError, match="Did you mean 'c7'"):
        rates.fert.plot.asfr(by="country", highlight="C7")


def test_the_key_of_tempo_lists_only_the_groups():
    cells = pl.DataFrame({"country": list("aaabbb"), "year": [2000, 2001, 2002] * 2})
    assert key(cells.join(INDIA, how="cross").fert.plot.tempo(by="country")) == ["a", "b"]


def test_two_calls_share_one_axes():
    _, ax = plt.subplots()
    INDIA.with_columns(pl.col("asfr") * 2).fert.plot.asfr(ax=ax, label="Then", title="India, $5")
    INDIA.fert.plot.asfr(ax=ax, label="Now")
    INDIA.fert.plot.asfr(ax=ax, label="Again", color="red")
    then, now, again = lines(ax).values()
    assert key(ax) == ["Then", "Now", "Again"]
    assert not same_color(then.get_color(), now.get_color())
    assert same_color(again.get_color(), "red")
    assert ax.get_ylim()[1] > 2 * 0.218
    assert ax.get_title() == r"India, \$5"


def test_colours_by_name():
    ax = PERIODS.fert.plot.trend("tfr", color={"Peru": "red", "Kenya": "green"})
    assert [lines(ax)[name].get_color() for name in ("Peru", "Kenya")] == ["red", "green"]
    with pytest.raises(ValueError, match="one for each of the 2"):
        PERIODS.fert.plot.trend("tfr", color=["red"])


@pytest.fixture(scope="module")
def fit():
    women = datasets.simulated_survey(women=2000).filter(pl.col("age") >= 45)
    model = ParityInflatedNB.from_formula("children ~ education + age", women, weight="v005")
    return women, model.fit("map")


def test_the_fit_of_each_level(fit):
    women, results = fit
    ax = results.plot_fit(by="education", title="Fit")
    for level, line in zip(key(ax), ax.lines[::2], strict=True):
        own = women.filter(education=level)
        observed = np.bincount(own["children"], own["v005"]) / own["v005"].sum()
        assert lines(ax)[level].get_ydata()[: len(observed)] == approx(observed)
        expected = np.average(results.predict(own, which="prob"), axis=0, weights=own["v005"])
        assert line.get_ydata() == approx(expected, abs=1e-6)


def test_the_fit_by_what_the_model_does_not_tell_apart(fit):
    women, results = fit
    with pytest.raises(DataError, match="no covariate 'country'"):
        results.plot_fit(by="country")
    coarse = ParityInflatedNB.from_formula("children ~ I(age > 46)", women).fit("map")
    with pytest.raises(DataError, match="doesn't hold the women in groups of 'age'"):
        coarse.plot_fit(by="age")


def test_the_effects_of_two_fits_share_their_rows(fit):
    women, results = fit
    smaller = ParityInflatedNB.from_formula("children ~ age", women).fit("map")
    ax = smaller.plot_effects(ax=results.plot_effects(label="Both"), label="Age", color="k")
    assert key(ax) == ["Both", "Age"]
    assert ax.get_yticklabels()[round(ax.lines[-1].get_ydata()[0])].get_text().startswith("age")


def test_windows_before_the_interview_run_from_the_past_to_the_present():
    survey = datasets.simulated_survey().filter(year=2015).fert.survey()
    ax = survey.tfr(months=[(1, 60), (61, 120)], ages=(15, 34)).fert.plot.trend("tfr")
    assert (ax.get_xlabel(), ax.xaxis_inverted()) == ("Months before the interview", True)
    ax = survey.tfr(years=[(2005, 2009), (2010, 2014)], ages=(15, 34)).fert.plot.trend("tfr")
    assert (ax.get_xlabel(), ax.xaxis_inverted()) == ("Year", False)
    assert ax.lines[0].get_xdata().tolist() == [2007, 2012]


def test_groups_are_known_by_their_names_rather_than_their_codes():
    coded = PERIODS.select(pl.col("country").rank("dense").alias("code"), pl.all())
    assert key(coded.fert.plot.trend("tfr")) == ["Kenya", "Peru"]


def test_the_key_hides_no_thin_line():
    grid = pl.DataFrame({"n": range(60)}).join(pl.DataFrame({"year": [1990, 2020]}), how="cross")
    levels = grid.select("year", country=pl.format("c{}", "n"), tfr=1 + pl.col("n") / 10)
    ax = levels.fert.plot.trend("tfr", by="country", highlight="c30")
    ax.figure.canvas.draw()
    assert ax.get_legend().get_window_extent().x0 >= ax.get_window_extent().x1


def test_each_level_has_a_panel_of_its_own(fit):
    women, results = fit
    panels = plt.subplots(2, 2)[1]
    results.plot_fit(by="education", ax=panels)
    for ax in panels.flat:
        own = women.filter(education=ax.get_title())
        observed = np.bincount(own["children"], own["v005"]) / own["v005"].sum()
        assert ax.lines[0].get_ydata()[: len(observed)] == approx(observed)
    assert len({ax.get_ylim() for ax in panels.flat}) == 1
    with pytest.raises(ValueError, match="2 axes for 4 level"):
        results.plot_fit(by="education", ax=panels[0])
