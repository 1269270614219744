"""A label stays text in every table, whichever way it is written out."""

import csv
import re
from html.parser import HTMLParser

import polars as pl
import pytest

from demoframe import ParityInflatedNB
from tests.model import samples

LABEL = r'z<script>50%, & $$x_1$$ "\input{a}"^~#'
IN_LATEX = r'50\%, \& \$\$x\_1\$\$ "\textbackslash{}input\{a\}"\textasciicircum{}'
TABLES = {
    "summary": lambda results: results.summary(),
    "facts": lambda results: results.summary().tables[0],
    "coefficients": lambda results: results.summary().tables[1],
    "effects": lambda results: results.get_margeff().summary(),
    "table of effects": lambda results: results.get_margeff().summary().tables[0],
    "test": lambda results: results.t_test("log_theta").summary(xname=[LABEL], title=LABEL),
}


@pytest.fixture(scope="module")
def results():
    data = samples.women().select(
        pl.col("children").alias(LABEL), pl.col("region").replace("south", LABEL)
    )
    return ParityInflatedNB.from_formula(f"`{LABEL}` ~ region", data).fit("map")


@pytest.fixture(params=TABLES)
def table(request, results):
    return TABLES[request.param](results)


def test_html(table):
    for page in (table.as_html(), table._repr_html_()):
        tags, texts, parser = set(), [], HTMLParser()
        parser.handle_starttag = lambda tag, _, tags=tags: tags.add(tag)
        parser.handle_data = texts.append
        parser.feed(page)
        assert tags <= {"table", "caption", "tr", "th", "td", "p", "span"}
        assert LABEL in "".join(texts)


def test_latex(table):
    latex = table._repr_latex_().replace("%\\caption", "")
    assert IN_LATEX in latex
    assert not re.search(r"(?<!\\)[%$#_]|[<>~^]|\\input", latex)


def test_csv_and_text_have_the_label_as_it_is_after_other_renderings(table):
    table._repr_html_(), table._repr_latex_()
    assert any(LABEL in cell for row in csv.reader(table.as_csv().splitlines()) for cell in row)
    assert LABEL in table.as_text()


def test_csv_has_a_cell_for_each_column(results):
    header, *rows = csv.reader(results.summary().tables[1].as_csv().splitlines())
    assert header[:3] == ["", "coef", "std err"]
    assert [row[:2] for row in rows] == [[k, f"{v:.4f}"] for k, v in results.params.items()]
