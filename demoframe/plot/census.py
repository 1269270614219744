"""The plots by which to judge the census methods."""

import polars as pl
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke

from demoframe.frames.groups import Groups
from demoframe.measures.census.grids import label
from demoframe.plot.canvas import BLUE, GREY, VERMILION, key_above, note
from demoframe.plot.chart import Chart
from demoframe.plot.look import Look


def el_badry(look: Look, groups: Groups, shares: pl.DataFrame) -> Axes:
    """Each age's share not stated against its share childless, with the line through them."""
    chart = Chart(look, groups)
    for group, rows in chart.parts(shares):
        x, y = 100 * rows["Z"], 100 * rows["U"]
        chart.line(group, x, y, linestyle="none")
        ends = pl.Series([0.0, x.max()])
        if (slope := rows["slope"][0]) is not None:
            fitted = 100 * rows["intercept"][0] + slope * ends
            chart.line(group, ends, fitted, marker="", linewidth=1, label="_fit")
        if groups.keys.height == 1:  # the older ages lie on top of one another
            _name_points(chart.ax, x[:3], y[:3], [label(column) for column in range(3)])
    note(chart.ax, "Where a line meets the left edge: the share truly not stated")
    chart.ax.axhline(0, color=GREY, linewidth=0.6)
    return chart.show(
        xlabel="Childless (% of women)", ylabel="Parity not stated (% of women)", xlim=(0, None)
    )


def pf_ratio(look: Look, groups: Groups, table: pl.DataFrame) -> Axes:
    """The ratios by age, and the factor that was taken from them."""
    chart = Chart(look, groups)
    for group, rows in chart.parts(table):
        chart.line(group, rows["time"], rows["pf"])
        if chart.is_named(group):
            factor = rows.select(pl.col("asfr").sum() / pl.col("reported").sum()).item()
            colour = chart.colour(group)
            chart.ax.axhline(factor, color=colour, linestyle=":", linewidth=1, label="_K")
    chart.ax.axhline(1, color=GREY, linewidth=0.6)
    chart.ax.set_xticks(range(15, 50, 5), [label(column) for column in range(7)])
    note(chart.ax, "Dotted: the factor K. Ratios that rise with age suggest falling fertility")
    return chart.show(xlabel="Age of women (years)", ylabel="P/F (1 = births and parities agree)")


def gompertz(look: Look, groups: Groups, table: pl.DataFrame) -> Axes:
    """The points of both series, hollow where they weren't used, and the fitted line."""
    chart = Chart(look, groups)
    is_coloured = bool(groups.by or look.color or look.label)
    series = {"f": ("o", BLUE, "F: recent births"), "p": ("s", VERMILION, "P: parities")}
    series = {name: style for name, style in series.items() if f"{name}_x" in table.columns}
    for group, rows in chart.parts(table):
        points = pl.concat(
            rows.select("time", x=f"{s}_x", y=f"{s}_y", used=f"{s}_used", series=pl.lit(s))
            for s in series
        ).drop_nulls()
        used, ends = points.filter(used=1), pl.Series([points["x"].min(), points["x"].max()])
        fitted = used["y"].mean() + rows["beta"][0] * (ends - used["x"].mean())
        line = {} if is_coloured else {"color": GREY}
        chart.line(group, ends, fitted, marker="", linewidth=1, **line)
        for (name, is_used), some in points.group_by("series", "used", maintain_order=True):
            marker, colour, _ = series[name]
            colour = chart.colour(group) if is_coloured else colour
            chart.line(
                group, some["x"], some["y"], linestyle="none", marker=marker, color=colour,
                markerfacecolor=colour if is_used else "none", markersize=5.5,
                label=f"_{name} {'used' if is_used else 'unused'}",
            )  # fmt: skip
            if groups.keys.height == 1:
                ages = [f"{age:g}-{age + 4:g}" for age in some["time"]]
                _name_points(chart.ax, some["x"], some["y"], ages, colour, above=name == "p")
    marks = [
        (Line2D([], [], color=GREY if is_coloured else colour, marker=marker, ls=""), words)
        for marker, colour, words in series.values()
    ]
    hollow = Line2D([], [], color=GREY, marker="o", markerfacecolor="none", ls="")
    key_above(chart.ax, [*marks, (hollow, "Left out of the fit")])
    chart.ax.margins(0.11)
    return chart.show(xlabel="Standard schedule (gompit g)", ylabel="Census (gompit z − e)")


def _name_points(
    ax: Axes, x: pl.Series, y: pl.Series, names: list[str], colour: str = GREY, above: bool = True
) -> None:
    for name, *point in zip(names, x, y, strict=True):
        ax.annotate(
            name, (point[0], point[1]), xytext=(-3, 4) if above else (3, -10), color=colour,
            textcoords="offset points", ha="right" if above else "left", fontsize="x-small",
            path_effects=[withStroke(linewidth=2.5, foreground="white")],
        )  # fmt: skip
