"""A change of reference level, centre or units moves no prediction of a GEE, a Cox model or a model of rates."""

import numpy as np
import pandas as pd
import pytest
from helpers import close, cohort_of

import relpseudo as rp

DATA = rp.simulate_cohort(800, seed=20).assign(
    x=lambda d: d.agecr,
    stage=np.random.default_rng(20).choice(["a", "b", "c"], 800),
    female=lambda d: d.sex - 1,
    w=np.linspace(1, 3, 800),
    ward=np.arange(800) % 50,
    status=lambda d: np.where(d.dead, "Dead", "Alive"),
)
RECODED = DATA.assign(
    x=2e4 - 365 * DATA.x, stage=pd.Categorical(DATA.stage, ["c", "a", "b"]), female=2 - DATA.female, w=1000 * DATA.w
)
FORMULA = "x * female + stage"


def check_same(predict, tolerance=1e-6):
    close(*(predict(data)[["estimate", "se"]] for data in (DATA, RECODED)), tolerance)


def lexis_of(data):
    return rp.Lexis(data, {"tfd": 0}, {"tfd": "time"}, "Alive", "status")


def rows_of(data):
    return data[["x", "female", "stage"]][:12]


@pytest.mark.parametrize(
    ("columns", "options"),
    [
        ({}, {"time_varying": ["x", "female", "x:female"]}),
        ({}, {"link": "cloglog", "time_varying": "stage", "corstr": "ar1"}),
        ({}, {"link": "logit", "cause": ["disease", "other"], "corstr": "unstructured"}),
        ({}, {"link": "log", "corstr": "exchangeable", "cov_type": "jackknife"}),
        ({"weights": "w"}, {"link": "cloglog", "time_varying": "x", "cluster": "ward"}),
    ],
)
def test_gee(columns, options):
    def predict(data):
        pseudo = rp.pseudo_observations(cohort_of(data, **columns), times=[0.3, 1, 3])
        return rp.fit_gee(pseudo, FORMULA, **options).predict(rows_of(data))

    check_same(predict)


@pytest.mark.parametrize("options", [{}, {"ties": "breslow", "cluster": "ward"}, {"strata": "stage"}])
def test_cox(options):
    formula = "x * female" if "strata" in options else FORMULA
    check_same(lambda data: rp.fit_cox(lexis_of(data), formula, "tfd", **options).survival(rows_of(data), [1, 5]))


@pytest.mark.parametrize("formula", [f"{FORMULA} + tfd * stage", "s(x) + s(tfd, by=stage)", "s(x, by=female)"])
def test_rates(formula):
    def predict(data):
        return rp.fit_rates(lexis_of(data).split(tfd=range(10)), formula).predict(rows_of(data).assign(tfd=2))

    check_same(predict, 1e-5)
