"""Small random birth histories, and a count of them month by month."""

from collections import Counter

import numpy as np
import polars as pl

SLOTS = [f"b3_{slot:02}" for slot in range(1, 10)]


def random_women(seed, size=60):
    """Women of 15-49 with twins, triplets, births at the interview, and dates in any order."""
    rng = np.random.default_rng(seed)
    rows = []
    for number in range(size):
        interview = int(rng.integers(1383, 1392))
        born = interview - (180 + 419 * number // (size - 1))
        dates = list(rng.integers(born + 150, interview + 1, rng.integers(0, 6)))
        if dates and rng.random() < 0.3:
            dates += [max(dates)] * int(rng.integers(1, 3))
        if rng.random() < 0.2:
            dates.append(interview - rng.choice([0, 1, 36, 37]))
        slots = rng.permutation(np.array([*map(int, dates), *[None] * (9 - len(dates))]))
        married = int(rng.integers(born + 160, interview + 1)) if rng.random() < 0.8 else None
        ended = int(rng.integers(married, interview + 1)) if married and number % 3 == 0 else None
        cluster = int(rng.integers(0, 8))
        rows.append(
            {
                "caseid": f"w{number}",
                "v005": int(rng.integers(200_000, 3_000_000)),
                "v008": interview,
                "v011": born,
                "v021": cluster,
                "v022": cluster // 3,
                "v509": married,
                "ended": ended,
                "factor": int(rng.integers(100, 300)),
                "place": "town" if rng.random() < 0.5 else "village",
                **dict(zip(SLOTS, slots, strict=True)),
            }
        )
    return pl.DataFrame(rows, schema_overrides=dict.fromkeys([*SLOTS, "ended"], pl.Int16))


def long_births(women):
    """One row a birth."""
    births = women.unpivot(pl.selectors.starts_with("b3_"), index=["caseid"], value_name="b3")
    return births.drop_nulls("b3").drop("variable")


def count_months(
    women,
    *,
    by=(),
    months=None,
    years=None,
    split=(),
    ages=(15, 49),
    age_width=5,
    marital=False,
    factor=False,
    offset=0,
):
    """Four tallies keyed by (*by, year, order, parity, first age); exposure's order is None."""
    births, exposure, raw_births, raw_exposure = Counter(), Counter(), Counter(), Counter()
    for woman in women.iter_rows(named=True):
        dates = [woman[slot] for slot in SLOTS if woman[slot] is not None]
        weight = woman["v005"] / 1e6
        for month in range(woman["v011"], woman["v008"]):
            age, year = (month - woman["v011"]) // 12, 1900 + (month + offset - 1) // 12
            place, (first, last) = (year, years) if years else (woman["v008"] - month, months)
            if not (first <= place <= last and ages[0] <= age <= ages[1]):
                continue
            if marital and not (woman["v509"] or 9999) <= month < (woman["ended"] or 9999):
                continue

            def key(order, parity, woman=woman, year=year, age=age):
                parts = {"year": year, "order": order, "parity": parity}
                return (
                    *(woman[name] for name in by),
                    *(value if name in split else None for name, value in parts.items()),
                    age - (age - ages[0]) % age_width,
                )

            parity = sum(date < month for date in dates)
            exposure[key(None, parity)] += weight / 12
            raw_exposure[key(None, parity)] += 1 / 12
            if factor:
                exposure[key(None, 0)] += weight * (woman["factor"] / 100 - 1) / 12
            for order in range(parity + 1, parity + 1 + dates.count(month)):
                births[key(order, parity)] += weight
                raw_births[key(order, parity)] += 1
    return births, exposure, raw_births, raw_exposure


def with_fates(women, seed=0):
    """Add her ideal number and pregnancy, and her children's survival and ages at death."""
    rng, size = np.random.default_rng(seed), women.height
    columns = {
        "v613": pl.Series(rng.choice([0, 1, 2, 3, 4, 96], size)),
        "v213": pl.Series(rng.choice([0, 0, 0, 1], size)),
    }
    for slot in SLOTS:
        months = pl.Series(rng.choice([0, 3, 12, 12, 24, 60], size))
        is_in_years = (months > 12) | ((months == 12) & pl.Series(rng.random(size) < 0.5))
        is_dead = pl.when(pl.col(slot).is_not_null()).then(pl.Series(rng.random(size) < 0.4))
        code = pl.when(is_in_years).then(300 + months // 12).otherwise(200 + months)
        columns |= {
            slot.replace("b3", "b5"): (~is_dead).cast(pl.Int8),
            slot.replace("b3", "b6"): pl.when(is_dead).then(code),
            slot.replace("b3", "b7"): pl.when(is_dead).then(months),
        }
    return women.with_columns(**columns)
