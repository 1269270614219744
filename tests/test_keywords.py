import re

import pytest

from demoframe import ParityInflatedNB, datasets

WOMEN = datasets.simulated_survey(women=50)
SURVEY = WOMEN.fert.survey()
MODEL = ParityInflatedNB.from_formula("children ~ 1", WOMEN.select("children"))


@pytest.mark.parametrize(
    ("call", "cure"),
    [
        (lambda: MODEL.fit(weight="v005"), "in ParityInflatedNB.from_formula(weight=…)."),
        (lambda: MODEL.fit(weights="v005"), "in ParityInflatedNB.from_formula(weight=…)."),
        (lambda: MODEL.fit(random_state=1), "Did you mean 'seed'?"),
        (lambda: MODEL.from_formula("children ~ 1", WOMEN, seed=1), ".fit(seed=…)."),
        (lambda: MODEL.from_formula("children ~ 1", WOMEN, freq_weights="n"), "mean 'women'?"),
        (lambda: SURVEY.tfr(weight="v005"), "in frame.fert.survey(weight=…)."),
        (lambda: SURVEY.compare("tfr", across="year", psu="v001"), "survey(cluster=…)."),
        (lambda: WOMEN.fert.nrr(srb="srb"), "Did you mean 'sex_ratio'?"),
        (lambda: SURVEY.tfr(month=36), "Did you mean 'months'?"),
        (lambda: WOMEN.fert.survey(by="year"), "methods such as frame.fert.survey()."),
        (lambda: WOMEN.fert.tfr(months=36), "in frame.fert.survey().tfr(months=…)."),
        (lambda: WOMEN.fert.tfr(life_table=WOMEN), "frame.fert.nrr(life_table=…)"),
    ],
)
def test_a_misplaced_keyword_is_told_its_place(call, cure):
    with pytest.raises(TypeError, match=f"has no keyword .*{re.escape(cure)}"):
        call()


@pytest.mark.parametrize("years", [5, (0, 5), [(1, 5), (6, 10)]])
def test_a_number_of_years_is_no_calendar_year(years):
    with pytest.raises(ValueError, match="pass months=60"):
        SURVEY.tfr(years=years)
