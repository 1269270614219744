"""The fertility chapter: its numbers, its workbook and its page."""

import io
import re

import duckdb
import openpyxl
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from demoframe import DataError, DataWarning, fert
from tests.frames.kinds import collected
from tests.survey.samples import SLOTS, random_women, with_fates

pytestmark = pytest.mark.filterwarnings("ignore:.*(stratum with one cluster|rests on part of)")

BY = ["v025", "v024", "v106"]
# {DHS's table: ours}, and then DHS's quantities as our statistics.
TABLES = {
    "5.1": "current_fertility",
    "5.2": "fertility_by_background",
    "5.3": "trends",
    "5.4": "children_ever_born",
    "5.5": "birth_intervals",
    "5.9": "first_birth",
    "5.10": "median_first_birth",
    "5.11": "teenagers",
    "6.6": "wanted_fertility",
    "B": "fertility_by_background",
}
STATISTICS = {
    "asfr_per_1000 months ": "months_",
    "asfr_per_1000 ": "asfr_",
    "mean_parity_40_49": "mean_parity",
    "percent_parity ": "percent_",
    "percent_interval 7-": "percent_0-",
    "percent_interval ": "percent_",
    "median_interval": "median",
    "percent_first_birth_by ": "percent_by_",
    "percent_childless": "percent_never",
    "median_age_first_birth ": "median_",
    "median_age_first_birth": "median",
    "percent_teen_mother": "percent_mothers",
    "percent_teen_": "percent_",
    "tfr_jackknife_se": "tfr",
}
LEVELS = {"v025": {"1": "urban", "2": "rural"}, "v024": {x: f"region {x}" for x in "1234"}}
LEVELS["v106"] = {"0": "no education", "1": "primary", "2+": "secondary"}


@pytest.fixture(scope="module")
def chapter(dhs_in_full):
    women = dhs_in_full.with_columns(pl.col("v106").replace("higher", "secondary"))
    with pytest.warns(DataWarning, match="stratum with one cluster") as caught:
        report = women.fert.survey().report(by=BY)
    assert [str(warning.message) for warning in caught] == report.warnings
    return report


@pytest.fixture(scope="module")
def sample():
    return with_fates(random_women(4, size=300))


def opened(report):
    file = io.BytesIO()
    report.to_excel(file)
    return openpyxl.load_workbook(file)


def line(sheet, label):
    return next(row for row in sheet.iter_rows() if row[0].value == label)


def test_every_cell_that_the_dhs_program_prints(shared, dhs, chapter):
    printed = pl.read_csv(shared / "expected/dhs_report.csv", infer_schema=False)
    jackknifed = dhs.fert.survey().report(by=BY[:2], variance="jackknife")
    wrong = []
    for table, quantity, group, value, note in printed.rows():
        statistic = quantity
        for theirs, ours in STATISTICS.items():
            statistic = statistic.replace(theirs, ours)
        variable, level = ("total", "total") if group == "all" else group.split("=")
        level = LEVELS.get(variable, {}).get(level, level)
        rows = (jackknifed if table == "B" else chapter)[TABLES[table]]
        row = rows.row(
            by_predicate=pl.all_horizontal(
                pl.col("variable") == {"age": "age_group"}.get(variable, variable),
                pl.col("level") == level,
                pl.col("statistic") == statistic,
            ),
            named=True,
        )
        number = row["se" if quantity.endswith("_se") else "estimate"]
        shown = None if number is None else f"{number:.{len((value or '').partition('.')[2])}f}"
        if shown != value or (table == "5.3" and row["flag"] != note):
            wrong.append((table, quantity, group, value, note, row))
    assert wrong == []
    assert printed.height == 479


def test_errors_that_only_the_report_gives_are_those_of_r(chapter, reference):
    checked = 0
    for (case, quantity, group), expected in reference.items():
        level = {"all": "total", "v025=1": "urban", "v025=2": "rural"}.get(group)
        if quantity.startswith("teen_"):
            names = {"mother": "mothers", "pregnant_first": "first_pregnancy", "begun": "begun"}
            table, statistic, unit = "teenagers", f"percent_{names[quantity[5:]]}", 100
            level = level if case == "age=15-19" else case[-2:]
        elif "pregnant" in quantity:
            table, statistic, unit = "fertility_by_background", "percent_pregnant", 100
        elif (case, quantity) == ("months=1-36", "asfr_10_14_lexis"):
            table, statistic, unit = "current_fertility", "asfr_10-14", 1000
        else:
            continue
        row = chapter[table].filter(level=level, statistic=statistic)
        assert row.select(pl.col("estimate", "se") / unit).row(0) == pytest.approx(expected)
        checked += 1
    assert checked == 24


@pytest.mark.filterwarnings("ignore:One cluster has all")
@pytest.mark.parametrize("design", ["factors", "replicates"])
def test_each_line_is_what_its_own_method_gives(sample, design):
    women = sample.with_columns(v025=pl.when(pl.col("v021") > 0).then("place"))
    if design == "factors":
        survey = women.with_columns(awfactt=110, awfactu=pl.col("factor") // 4 + 75).fert.survey()
    else:
        weights = {f"w_{x}": pl.col("v005") * (0.5 + (pl.col("v021") // x) % 2) for x in (1, 2, 4)}
        survey = women.with_columns(**weights).fert.survey(replicates="w_*", replicate_method="brr")
    options = {"months": 60, "ages": (15, 44), "level": 0.9}
    report = survey.report(**options)
    median = {"statistic": "median", "level": 0.9}
    for table, statistic, method, own in [
        ("wanted_fertility", "wanted_tfr", survey.wanted_tfr, options),
        ("current_fertility", "gfr", survey.gfr, options),
        ("median_first_birth", "median_25-44", survey.first_birth, median | {"ages": (25, 44)}),
        ("birth_intervals", "median", survey.preceding_interval, median | {"ages": (15, 44)}),
    ]:
        parts = method(by="v025", details=True, **own).drop("v025"), method(details=True, **own)
        found = report[table].filter(pl.col("variable") != "age_group", statistic=statistic)
        assert found["level"].to_list() == ["town", "village", None, "total"]
        expected = pl.concat(parts).drop("deft")
        assert_frame_equal(found[:, 3:], expected.rename({expected.columns[0]: "estimate"}))


@pytest.mark.filterwarnings("ignore:There is no exposure")
def test_lines_that_are_ages_are_truncated_and_those_not_asked_are_gaps(sample):
    women = sample.with_columns(
        is_older=pl.col("v008") - pl.col("v011") >= 12 * 33,
        is_asked=pl.col("v021") > 0,
        v613=pl.when(pl.col("v021") > 0).then("v613"),
    )
    survey = pl.concat([women] * 8).drop("caseid").fert.survey(id=None)
    with pytest.warns(DataWarning, match="have no answer"):
        report = survey.report(by=["is_older", "is_asked"])
    rates = report["current_fertility"].filter(statistic="asfr_30-34")
    assert rates.filter(flag="truncated")["variable"].to_list() == ["is_older"] * 2
    wanted = report["wanted_fertility"].filter(variable="is_asked", statistic="wanted_tfr")
    assert wanted["estimate"].is_null().to_list() == [True, False]


@pytest.mark.parametrize(
    "engine", ["pandas", "duckdb", pytest.param("spark", marks=pytest.mark.cluster)]
)
def test_other_engines(request, sample, engine):
    women = sample.drop("v613")
    if engine == "spark":
        other = request.getfixturevalue("spark").createDataFrame(women.to_arrow())
    else:
        other = women.to_pandas() if engine == "pandas" else duckdb.from_arrow(women.to_arrow())
    found, expected = (fert(x).survey().report(by="place") for x in (other, women))
    assert isinstance(found["trends"], pl.DataFrame) == (engine != "pandas")
    for name in expected:
        assert_frame_equal(collected(found[name]), expected[name], check_dtypes=False)


def test_the_workbook_has_numbers_with_the_marks_of_dhs(chapter):
    book = opened(chapter)
    assert len(book.sheetnames) == len(chapter) + 2 == 11
    trends = book["Trends"]
    assert trends["A1"].value == "Table 3. Trends in age-specific fertility"
    _, recent, truncated, unseen, _ = line(trends, "40-44")
    assert (round(recent.value), recent.number_format) == (73, "#,##0_)")
    assert (round(truncated.value), truncated.number_format) == (126, '"["#,##0"]"')
    assert unseen.value == "–"
    assert any(str(cell.value).startswith("[ ] Truncated") for cell in trends["A"])
    rates = book["Current fertility"]
    assert line(rates, "region 3")[9].number_format == '"("#,##0.0")"'
    # Few of these women are 45-49, which hides that rate, but not the TFR that DHS prints.
    oldest, tfr = line(rates, "primary")[8:10]
    assert (oldest.value, tfr.number_format) == ("*", '"("#,##0.0")"')
    errors = [
        row for row in book["Sampling errors"].values if row[1:3] == ("Total", "Median months")
    ]
    assert errors[0][3:5] == pytest.approx((36.06399242, 0.4726797664))
    assert any("v022=25" in str(cell.value) for cell in book["Contents"]["A"])


def test_the_flags_of_the_frames_are_the_marks_in_print(chapter):
    rates = chapter["fertility_by_background"].filter(variable="v106", statistic="tfr")
    assert rates["flag"].to_list() == [None, "thin", "thin"]
    page, frames = chapter.to_html(), pl.concat(chapter.values())
    for flag, mark in {"too thin": r"\*", "thin": r"\(.*?\)", "truncated": r"\[.*?\]"}.items():
        assert len(re.findall(f">{mark}</td>", page)) == frames.filter(flag=flag).height > 0


def test_the_words_are_those_asked_for(sample):
    survey = sample.with_columns(v025="place").fert.survey()
    report = survey.report(by={"V025": "Place"}, ages=(18, 49))
    assert set(report["teenagers"]["variable"]) == {"age_group", "Place", "total"}
    sheet = opened(report)["Teenagers"]
    assert "Place" in [cell.value for cell in sheet["A"]]
    assert sheet["A2"].value.startswith("Women aged 18-19")
    assert "computed" not in survey.report(by=pl.col("factor") > 200).to_html()
    for labels in ({"v025": "total"}, {"v025": 1}, {"v025": "Place", "place": "Place"}):
        with pytest.raises(ValueError, match="a text of its own for each column"):
            survey.report(by=labels)


def test_labels_stay_text_and_thin_lines_stay_in(sample, tmp_path):
    labels = ["=1+1", "<script>&", "#N/A", "bell\x07"]
    is_young = pl.col("v008") - pl.col("v011") < 12 * 40
    is_childless = is_young & pl.all_horizontal(pl.col(SLOTS).is_null())
    label = pl.when(is_childless & is_childless.is_first_distinct()).then(3)
    label = label.otherwise(pl.col("v021") % 3)
    women = sample.with_columns(label.replace_strict(range(4), labels).alias("=<b>"))
    report = women.fert.survey().report(by="=<b>")
    book = opened(report)
    assert {cell.data_type for sheet in book for row in sheet for cell in row} == {"s", "n"}
    for name in ("=<b>", "=1+1", "#N/A"):
        assert line(book["Teenagers"], name)[0].data_type == "s"
    assert [cell.value for cell in line(book["Fertility by background"], "bell ")[1:]] == [*"–*–"]
    assert line(book["Birth intervals"], "bell ")[1].value == "–"
    page = report.to_html(tmp_path / "report.html")
    assert page == (tmp_path / "report.html").read_text(encoding="utf-8")
    assert report._repr_html_() in page
    assert "&lt;script&gt;&amp;" in page
    assert not re.search("<script|<b>", page)
    with pytest.raises(ValueError, match=r"End the name in \.xlsx"):
        report.to_excel(tmp_path / "report.csv")


def test_what_the_file_lacks_is_left_out_with_the_reason(sample):
    report = sample.drop("v213", "v613").fert.survey().report()
    assert list(report.left_out) == ["wanted_fertility"]
    with pytest.raises(KeyError, match=r"left out.*v613"):
        report["wanted_fertility"]
    assert set(report["teenagers"]["statistic"]) == {"percent_mothers", "women"}
    assert re.search("Fertility by background: Percent pregnant.*v213", report.to_html())
    assert re.search("(?s)v613.*v213", repr(report))
    contents, *tables = (
        " ".join(str(cell.value) for cell in sheet["A"]) for sheet in opened(report)
    )
    assert "survey(columns=" in contents
    assert "Left out for lack of data: Percent pregnant." in tables[1]
    assert not re.search(r"v213|survey\(", " ".join(tables))


def test_a_survey_without_histories(sample):
    women = sample.select(
        "place",
        age=(pl.col("v008") - pl.col("v011")) // 12,
        parity=pl.sum_horizontal(pl.col(SLOTS).is_not_null()),
        had_one=pl.col("factor") > 260,
    )
    survey = women.fert.survey(age="age", recent_births="had_one")
    report = survey.report(by="place")
    assert "birth histories" in report.left_out["trends"]
    total = report["fertility_by_background"].filter(level="total")["estimate"].to_list()
    completed = women.filter(pl.col("age") >= 40)["parity"].mean()
    assert total == pytest.approx([survey.tfr()["tfr"].item(), completed])
    assert "the 12 months before" in repr(report)
    assert "current_fertility" in women.fert.survey(age="age").report().left_out
    with pytest.raises(DataError, match="No table of the report can be made"):
        women.drop("age").fert.survey(parity="parity").report()


def test_bad_data_is_an_error_unless_coerced(sample):
    survey = sample.with_columns(v213=pl.lit("perhaps")).fert.survey()
    with pytest.raises(DataError, match="'v213' that can't be read"):
        survey.report()
    assert "'v213' that can't be read" in survey.report(errors="coerce").left_out["teenagers"]
    young = sample.filter(pl.col("v008") - pl.col("v011") < 12 * 40).fert.survey()
    with pytest.raises(DataError, match=r"no exposure at age 40-44.*ages="):
        young.report()
    assert "coerce" not in young.report(errors="coerce").to_html()
    with pytest.raises(ValueError, match="A report has one window"):
        survey.report(months=[36, (37, 72)])
    with pytest.raises(DataError, match="'total', as a report does its own lines"):
        sample.with_columns(total=1).fert.survey().report(by="total")
