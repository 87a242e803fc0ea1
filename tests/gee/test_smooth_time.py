"""Time as a spline: against the steps, against statsmodels on the long table, and with every option."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from helpers import CAUSES, close, cohort_of

import relpseudo as rp

TIMES = [0.25, 0.5, 1, 2, 3, 5, 8]
LIMITS = ["estimate", "se", "lower", "upper"]


@pytest.fixture(scope="module")
def patients():
    return rp.simulate_cohort(600, seed=4).assign(w=1 + np.arange(600) % 2, ward=np.arange(600) % 40)


@pytest.fixture(scope="module")
def pseudo(patients):
    return rp.pseudo_observations(cohort_of(patients), times=TIMES)


def natural(times, knots):
    """The truncated-power basis of a natural spline of log time, without the constant."""
    u, k = np.log(times)[:, None], np.log(knots)
    d = (np.maximum(u - k[:-1], 0) ** 3 - np.maximum(u - k[-1], 0) ** 3) / (k[-1] - k[:-1])
    return np.c_[u, d[:, :-1] - d[:, -1:]]


def test_a_spline_is_a_glm_on_the_long_table(patients, pseudo):
    def design(times, sex):
        return np.c_[
            np.ones(len(times)), natural(times, [0.25, 1, 3, 8]), sex, natural(times, [0.25, 3, 8]) * sex[:, None]
        ]

    x, y = design(np.tile(TIMES, 600), patients.sex.to_numpy().repeat(7)), pseudo["disease"].to_numpy().ravel()
    errors = {"cov_type": "cluster", "cov_kwds": {"groups": np.arange(600).repeat(7), "use_correction": False}}
    theirs = sm.OLS(y, x).fit(**errors).get_prediction(design(np.array([0.3, 4.2]), np.array([2, 2])))
    ours = rp.fit_gee(pseudo, "sex", time_varying="sex", df=3).predict(pd.DataFrame({"sex": [2]}), times=[0.3, 4.2])
    close(ours[["estimate", "se"]], np.c_[theirs.predicted_mean, theirs.se_mean], 1e-10)


@pytest.mark.parametrize(
    ("cohort", "model"),
    [
        ({}, {"link": "logit", "corstr": "ar1"}),
        ({"weights": "w"}, {"link": "cloglog", "cluster": "ward", "cov_type": "jackknife", "cause": CAUSES}),
        ({"closing": 2010}, {"link": "log", "cov_type": "bootstrap", "replicates": 4, "seed": 1}),
    ],
)
def test_a_knot_at_every_time_gives_the_steps(patients, cohort, model):
    pseudo = rp.pseudo_observations(cohort_of(patients, **cohort), times=[1, 3, 8], by="sex")
    steps, spline = (rp.fit_gee(pseudo, "agecr + yearcr + sex", time_varying="sex", df=df, **model) for df in (None, 2))
    assert spline.params.index.equals(steps.params.index)
    close(spline.summary().table[LIMITS], steps.summary().table[LIMITS], 1e-8)


@pytest.mark.parametrize("df", [1, 3, 4])
def test_coding_moves_no_prediction(patients, pseudo, df):
    formulas = [("agecr + C(sex)", ["agecr", "sex"]), ("age + relevel(factor(sex), 2)", ["age", "sex"])]
    fits = [rp.fit_gee(pseudo, formula, link="cloglog", time_varying=terms, df=df) for formula, terms in formulas]
    close(*(fit.predict(patients[:3], times=[0.7, 6])[LIMITS] for fit in fits), 1e-8)
    assert fits[0].wald_test("sex", same_across="times").df == min(df, 2)


def test_a_large_fit_takes_the_same_steps():
    data = rp.simulate_cohort(9000, seed=1)
    pseudo = rp.pseudo_observations(cohort_of(data), times=TIMES)
    fit = rp.fit_gee(pseudo, "agecr", link="log", df=3)
    mean = fit.predict(data).estimate.to_numpy().reshape(-1, 7)
    score = mean * fit.residuals().to_numpy()
    close([*score.sum(axis=0) @ natural(np.array(TIMES), [0.25, 1, 3, 8]), score.sum(axis=1) @ data.agecr], 0, 1e-6)


def test_curves_and_refusals(patients, pseudo):
    fit = rp.fit_gee(pseudo, "agecr + C(sex)", link="cloglog", df=3)
    line = fit.plot().lines[-1]
    close(line.get_ydata(), fit.standardize(times=line.get_xdata()).estimate, 1e-12)
    assert "natural spline" in str(fit) and len(fit.effects(times=[1.5, 2.5])) == 4
    men, women = fit.plot_along(
        "agecr", times=2.5, data=patients[:1].merge(pd.DataFrame({"g": [1, 2]}), "cross").eval("sex = g"), by="sex"
    ).lines
    close(women.get_ydata(), fit.predict(pd.DataFrame({"agecr": men.get_xdata(), "sex": 2}), times=2.5).estimate, 1e-12)
    for call, words in [
        (lambda: fit.predict(patients[:1], times=9), "run from 0.25 to 8"),
        (lambda: fit.plot_along("sex"), "For a factor"),
        (lambda: rp.fit_gee(pseudo, "sex", df=7), "one less than the number of times"),
        (lambda: rp.fit_gee(pseudo, "sex", df=2.5), "whole number"),
        (lambda: rp.fit_gee(rp.pseudo_observations(cohort_of(patients), times=[0, 1, 2]), "sex", df=1), "time 0"),
    ]:
        with pytest.raises(rp.FitError, match=words):
            call()
