"""Any measure through time, or against another."""

import polars as pl
from matplotlib.axes import Axes

from demoframe.frames.computed import label_of
from demoframe.frames.groups import Groups
from demoframe.plot.canvas import from_zero, plain, tick_years
from demoframe.plot.chart import Chart
from demoframe.plot.look import Look

_FIRST_YEAR = 1500  # a survey's window is in calendar years, or in months counted back
_LABELS = {
    "tfr": "Total fertility rate (births per woman)",
    "tfr_adjusted": "Tempo-adjusted TFR (births per woman)",
    "wanted_tfr": "Wanted TFR (births per woman)",
    "patfr": "Parity- and age-adjusted TFR (births per woman)",
    "grr": "Gross reproduction rate (daughters per woman)",
    "nrr": "Net reproduction rate (daughters per woman)",
    "gfr": "General fertility rate",
    "cbr": "Crude birth rate",
    "asfr": "Age-specific fertility rate",
    "ppr": "Parity progression ratio",
    "mean_age": "Mean age at childbearing (years)",
    "sd_age": "Standard deviation of age at childbearing (years)",
    "generation_length": "Length of a generation (years)",
    "q": "Share who stop at a target parity, q",
    "q0": "Share childless beyond chance, q0",
    "lambda": "Mean parity of those who don't stop, λ (children)",
    "mean_parity": "Mean completed parity (children)",
    "stopper_mean": "Mean parity of those who stop (children)",
    "year": "Year",
    "period": "Year",
    "window": "Year",
    "cohort": "Cohort (year of birth)",
}


def estimates(look: Look, groups: Groups, table: pl.DataFrame, x: str, y: str) -> Axes:
    """`y` as a line through `time` if the table has that, and otherwise as points against `x`."""
    chart = Chart(look, groups)
    along, joined = ("time", {}) if "time" in table.columns else ("x", {"linestyle": "none"})
    for group, rows in chart.parts(table.sort(along)):
        marks = {} if along == "time" and rows.height > 24 else {"markevery": 1}
        chart.estimates(group, rows, along, "y", **marks, **joined)
    if y in ("q", "q0"):
        from_zero(chart.ax)
    if along == "time":
        tick_years(chart.ax)
    xlabel, ylabel = (_LABELS.get(name.lower(), plain(name)) for name in map(label_of, (x, y)))
    if x == "window" and table.select(pl.max("start") < _FIRST_YEAR).item():
        xlabel = "Months before the interview"
        chart.ax.xaxis.set_inverted(True)
    return chart.show(xlabel=xlabel, ylabel=ylabel)
