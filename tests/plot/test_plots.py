import matplotlib.pyplot as plt
import numpy as np
import polars as pl
import pytest
from pytest import approx

from demoframe import DataError, ParityInflatedNB, datasets

INDIA = datasets.india_2000().select("age", "asfr")
ESTIMATES = datasets.stopping_estimates()
YEARS = pl.concat(INDIA.with_columns(year=year) for year in (2000, 2001, 2002, 2010, 2011, 2012))


def drawn(ax):
    """The labelled lines, once the figure has really been rendered."""
    ax.figure.canvas.draw()
    assert ax.get_xlabel()
    return {line.get_label(): line.get_xydata() for line in ax.lines}


def test_asfr_is_drawn_at_the_midpoints_on_the_given_axes(kind):
    _, ax = plt.subplots()
    frame = INDIA.with_columns(pl.col("asfr") * 1000, place=pl.lit("India"))
    assert kind(frame).fert.plot.asfr(by="place", per=1000, ax=ax) is ax
    assert drawn(ax)["India"][:2] == approx(np.array([[17.5, 50], [22.5, 218]]))
    assert ax.get_ylabel() == "Births per 1,000 women a year"


def test_fourteen_groups_all_look_different():
    ax = pl.concat(INDIA.with_columns(g=pl.lit(f"g{i}")) for i in range(14)).fert.plot.asfr(by="g")
    assert len({(line.get_color(), line.get_marker()) for line in ax.lines}) == 14
    ax.figure.canvas.draw()
    key = ax.get_legend().get_window_extent()
    assert ax.get_window_extent().x1 <= key.x0 < key.x1 <= ax.figure.bbox.x1


def test_many_years_get_a_colour_scale():
    ax = pl.concat(INDIA.with_columns(year=year) for year in range(30)).fert.plot.asfr(by="year")
    assert ax.get_legend() is None
    assert ax.figure.axes[1].get_ylabel() == "year"


def test_labels_stay_text():
    labels = ["$\\nope$ or $5", "_hidden"]
    ax = pl.concat(INDIA.with_columns(g=pl.lit(label)) for label in labels).fert.plot.asfr(by="g")
    ax.figure.canvas.draw()
    assert [text.get_text().replace("\\$", "$") for text in ax.get_legend().get_texts()] == labels


def test_ppr_from_a_tally_or_a_result(kind):
    dutch = kind(datasets.netherlands_2009())
    for frame in (dutch, dutch.fert.ppr()):
        (line,) = drawn(frame.fert.plot.ppr()).values()
        assert line[:, 1] == approx([0.814, 0.844, 0.392, 0.288, 0.312, 0.417], abs=5e-4)


def test_a_result_of_several_groups_needs_its_by():
    ratios = pl.concat(datasets.malawi_2004().with_columns(place=pl.lit(p)) for p in "ab")
    with pytest.raises(DataError, match=r"by=\['place'\]"):
        ratios.fert.plot.ppr()


def test_lexis(kind):
    ax = kind(YEARS).fert.plot.lexis()
    (cells,) = ax.collections
    assert sorted(cells.get_array()) == sorted(YEARS["asfr"])
    assert (ax.get_xlim(), ax.get_ylim()) == ((2000, 2013), (15, 50))
    assert drawn(ax)
    assert all(np.ptp(line[:, 0]) == np.ptp(line[:, 1]) for line in drawn(ax).values())
    with pytest.raises(DataError, match="one population"):
        YEARS.with_columns(late=pl.col("year") > 2005).fert.plot.lexis(by="late")


def test_tempo_leaves_a_gap_at_missing_years(kind):
    for frame in (kind(YEARS), kind(YEARS).fert.tempo()):
        assert drawn(frame.fert.plot.tempo())["_TFR"][:, 1] == approx(
            [3.15] * 3 + [np.nan] + [3.15] * 3, nan_ok=True
        )


def test_princeton(kind):
    berlin = kind(datasets.berlin_1900().with_columns(city=pl.lit("Berlin")))
    for ax in (
        berlin.fert.plot.princeton(by="city"),
        berlin.fert.princeton(by="city").fert.plot.princeton(),
    ):
        lines = drawn(ax)
        assert lines.pop("Berlin")[0] == approx([0.4674, 0.3943], abs=5e-5)
        assert [curve.prod(axis=1).mean() for curve in lines.values()] == approx(
            np.arange(1, 9) / 10
        )


def test_stopping(kind):
    plot = kind(ESTIMATES.with_columns(q_lower=0, q_upper=0.5)).fert.plot
    through_time = plot.stopping()
    assert drawn(through_time)["Vietnam"].tolist() == [[1997, 0.04], [2005, 0.45]]
    assert len(through_time.collections) == 2
    assert drawn(plot.stopping(x="mean_parity", y="lambda"))["Vietnam"].tolist() == [
        [3.23, 3.88],
        [4.46, 4.56],
    ]
    with pytest.raises(DataError, match="Fit first"):
        INDIA.fert.plot.stopping()


def test_targets():
    fits = pl.DataFrame(
        {"q0": [0.1, 0.1], "q": [0.1, 0.3], "target_2": 0.8, "target_3": 0.2, "target_2_lower": 0}
    )
    (line,) = drawn(fits.fert.plot.stopping(y="targets")).values()
    assert line == approx(np.array([[0, 0.375], [2, 0.5], [3, 0.125]]))


def test_decomposition(kind):
    published = [0.17, 0.73, 0.96, 0.52]
    shares = ESTIMATES.fert.decompose(by="country")
    for ax in (
        kind(ESTIMATES).fert.plot.decomposition(by="country"),
        kind(shares).fert.plot.decomposition(),
    ):
        assert [bar.get_width() for bar in ax.patches] == approx(published, abs=0.02)
    ax = shares.with_columns(region=pl.lit("Asia")).fert.plot.decomposition(by="region")
    assert [bar.get_width() for bar in ax.patches] == approx([0.45, 0.74], abs=0.02)
    assert ax.get_yticklabels()[0].get_text() == "Asia (2)"


@pytest.fixture(scope="module")
def results():
    table = datasets.us_1934_parity()
    both = pl.concat(
        [
            table.with_columns(x=0),
            table.with_columns(
                pl.col("women").rolling_mean(2, min_samples=1).round().cast(int), x=1
            ),
        ]
    )
    return both, ParityInflatedNB.from_formula("parity ~ x", both).fit(seed=1)


def test_plot_fit(results):
    table, fit = results
    ax = fit.plot_fit()
    observed = table.group_by("parity").agg(pl.sum("women")).sort("parity")["women"]
    assert drawn(ax)["Observed"][:11, 1] == approx((observed / observed.sum()).to_list())
    counted, stoppers = ([bar.get_height() for bar in bars] for bars in ax.containers)
    assert sum(counted) + sum(stoppers) == approx(1)
    assert not any(stoppers[6:])


def test_plot_effects(results):
    ax = results[1].plot_effects("lambda")
    assert ax.lines[-1].get_xdata() == approx(results[1].get_margeff("lambda")["effect"].to_numpy())
    assert ax.get_yticklabels()[0].get_text() == "x: 1 vs 0"


def test_plot_trace(results):
    ax = results[1].plot_trace()
    assert [label.get_text().split("\n")[0] for label in ax.get_yticklabels()] == list(
        results[1].params.index
    )
    with pytest.raises(ValueError, match="No draws of 'qq'"):
        results[1].plot_trace("qq")
