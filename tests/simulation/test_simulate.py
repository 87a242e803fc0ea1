"""Simulated cohorts follow the design that was asked for."""

import numpy as np
import pandas as pd
import pytest

import relpseudo as rp


def test_given_ages_set_both_causes():
    cells = pd.DataFrame({"age": ["0-59", "60+"], "year": 2000, "rate": [0.0, 0.1]})
    ages = pd.Series([40, 70] * 20_000, index=range(40_000, 0, -1))
    data = rp.simulate_cohort(40_000, rp.RateTable.from_frame(cells), 1, ages=ages, effects={"agecr": 0.2}, dropout=0)
    assert data.age.tolist() == ages.tolist()
    for age, rate in {40: 0, 70: 0.1}.items():
        group = data[data.age == age]
        disease = 1 - (1 + 16**2 / 0.05) ** (-0.05 * np.exp(0.02 * (age - 70)))
        assert abs((group.cause == "disease").mean() - disease) < 3 * np.sqrt(disease * (1 - disease) / len(group))
        expected = rate * group.time.sum()
        assert abs((group.cause == "other").sum() - expected) <= 3 * np.sqrt(expected)


@pytest.mark.parametrize(
    "options, message",
    [
        ({"ages": [60, 70]}, "a number for each of the 3 patients"),
        ({"ages": [60, np.nan, 70]}, "nothing missing"),
        ({"ages": [21915, 25567, 29220]}, "must be in years"),
        ({"effects": {"agecr": np.nan}}, "effects= must be"),
        ({"effects": {"stage": 1}}, "effects= names 'stage'"),
        ({"baseline": (2, 1.6)}, "three numbers"),
        ({"years": 2000}, "a first and a last year"),
        ({"years": (2003, 2000)}, "years in order"),
        ({"follow_up": np.inf}, "follow_up= must be"),
        ({"dropout": -0.1}, "dropout not negative"),
        ({"ratetable": 1}, "must be a RateTable"),
        ({"seed": 1.5}, "seed=1.5"),
    ],
)
def test_bad_designs(options, message):
    with pytest.raises(rp.RelpseudoError, match=message):
        rp.simulate_cohort(3, **options)
