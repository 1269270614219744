"""The daughters' share and the mothers' survival, read as they are for any schedule."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import polars as pl

from demoframe.arrays import Array
from demoframe.frames.columns import Columns
from demoframe.frames.groups import Groups, key_names
from demoframe.frames.source import Source
from demoframe.inputs.reproduction import Daughters, NetScheduleInput, find_mortality
from demoframe.measures.life_table import with_person_years, with_younger_mothers
from demoframe.survey.estimates.rates import Rates, YearsLived

# Any positive rate will do, since it only marks the ages that need mortality.
_SOME_RATE = 0.1


def daughters_share(fraction_female: float | None, sex_ratio: float | None) -> float:
    """The girls' share of births that these keywords give."""
    if isinstance(fraction_female, str) or isinstance(sex_ratio, str):
        raise ValueError(
            "fraction_female= takes a number such as 0.4886 or 'observed', and sex_ratio= a number."
        )
    given = {"fraction_female": fraction_female, "sex_ratio": sex_ratio}
    daughters = Daughters(Columns([]), given)
    groups, table = Groups.number(pl.DataFrame({"female": [daughters.value]}), [])
    return float(daughters.checked(groups, table, pl.lit(True))["female"].item())


def survival(rates: Rates, options: Mapping[str, Any]) -> YearsLived:
    """The years that a newborn girl lives in each age group, by the `life_table` of `options`."""
    if options["life_table"] is None:
        raise ValueError(
            "life_table= takes a frame with `Lx`, `mx` or `deaths`. Without, use grr()."
        )
    options = {**options, "errors": rates.request.errors}
    mortality = find_mortality(Source(options["life_table"], "The life table"), options)
    labels = pl.DataFrame({"mother's age": [f"{x}-{y}" for x, y in rates.ages.spans]})

    def lived(groups: Groups) -> Array:
        years = np.full((groups.keys.height, labels.height), np.nan)
        keys = groups.sound(groups.keys)
        if keys.is_empty():
            return years
        names = key_names(groups.by)
        schedule = keys.join(labels, how="cross").drop("group").rename(names)
        read = {
            "by": groups.by,
            "age": "mother's age",
            "asfr": "mother's rate",
            "age_basis": "completed" if rates.request.histories else "census",
            "errors": groups.errors,
        }
        source = Source(schedule.with_columns(pl.lit(_SOME_RATE).alias("mother's rate")))
        own, (table, life_table) = NetScheduleInput(source, mortality, read).read()
        own.report()
        if life_table is not None and table.height:
            table = with_younger_mothers(with_person_years(table, life_table))
            ours = keys["group"]
            if names:  # windows are in the user's order, and these groups are sorted
                on = list(names)
                ours = own.keys[on].join(keys, on, nulls_equal=True, maintain_order="left")["group"]
            group = ours.gather(table["group"].unique(maintain_order=True)).to_numpy()
            years[group] = table["Lx"].to_numpy().reshape(-1, labels.height)
        return years

    return lived
