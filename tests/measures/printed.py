"""Published figures, and agreement to their last printed digit."""

import polars as pl


def published(shared, topic, count):
    rows = pl.read_csv(shared / "expected/vital_statistics.csv", infer_schema=False)
    rows = rows.filter(topic=topic)
    assert rows.height == count
    return rows


def as_printed(values, figures):
    for value, figure in zip(values, figures, strict=True):
        digits = len(figure.removesuffix(".0").partition(".")[2])
        assert abs(value - float(figure)) <= 0.5 * 10**-digits + 1e-12, (value, figure)
