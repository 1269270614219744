"""Published figures, and agreement to their last printed digit."""

import polars as pl

# Each topic's test checks all of its rows, so a row that is added fails them until it is counted.
TOPICS = {
    "cohort_completion": 12,
    "decomposition": 8,
    "hfd_cohort": 133,
    "hfd_period_table": 107,
    "hfd_sd_age": 24,
    "proximate": 7,
}


def published(shared, topic):
    rows = pl.read_csv(shared / "expected/vital_statistics.csv", infer_schema=False)
    assert dict(rows["topic"].value_counts().rows()) == TOPICS
    return rows.filter(topic=topic)


def as_printed(values, figures):
    for value, figure in zip(values, figures, strict=True):
        digits = len(figure.removesuffix(".0").partition(".")[2])
        assert abs(value - float(figure)) <= 0.5 * 10**-digits + 1e-12, (value, figure)
