"""Formulas keep what they learnt from the data, and lose no accuracy."""

import numpy as np
import pandas as pd
import pytest
from helpers import close, cohort_of

import relpseudo as rp

TIMES = [1, 3, 8]


@pytest.fixture
def data(data):
    return data.assign(stage=np.resize(["I", "II", "III"], len(data)))


def pseudo_of(data):
    return rp.pseudo_observations(cohort_of(data), times=TIMES)


def test_uncentred_covariates_lose_no_accuracy(data):
    pseudo = pseudo_of(data)
    raw, centred = (rp.fit_gee(pseudo, f"age + {x} + I({x}**2)", link="logit") for x in ("year", "yearcr"))
    assert raw.converged
    close(raw.predict(data).estimate, centred.predict(data).estimate, 1e-8)


def test_new_rows_use_the_fits_knots_and_levels(data):
    data["grade"] = pd.Categorical(np.resize([3, 1], len(data)), categories=[3, 2, 1], ordered=True)
    fit = rp.fit_gee(pseudo_of(data), "bs(age, df=4) + stage + grade + cr(year, df=2, constraints='center')")
    one = pd.DataFrame([data.loc[11, ["age", "stage", "grade", "year"]].to_dict()])
    close(fit.predict(one).estimate, fit.predict(data).query("row == 11").estimate, 1e-13)
    for change, message in [({"stage": "IV"}, "never saw"), ({"age": np.nan}, "'age' is missing"), ({"age": 99}, "bs")]:
        with pytest.raises(rp.FitError, match=message):
            fit.predict(one.assign(**change))
    with pytest.raises(rp.FitError, match="whole column"):
        rp.fit_gee(pseudo_of(data), "I(age - age.mean())").predict(one)
