"""Excess-hazard models of colrec against five R packages and a direct maximisation."""

import warnings
from functools import cache

import numpy as np
import pandas as pd
import pytest
from helpers import YEAR, close, cohort_in_days

import relpseudo as rp

pytestmark = pytest.mark.filterwarnings("ignore::relpseudo.OutsideTableWarning", "ignore:The excess hazard is negative")

FORMULA = "age10 + female + stage2 + stage3 + stage_unknown"
VARYING = ["age10", "stage2", "stage3", "stage_unknown"]
KNOTS, SMOOTH_KNOTS = [0, 0.25, 1, 2, 5, 15], [0, 0.1, 0.25, 0.5, 1, 2, 3, 5, 10, 20]
TIMES = [0.5, 1, 5, 10]
MODELS = {  # The source that is right, the follow-up, and the options
    "a": ("direct", "all", {}),
    "b": ("direct", "all", {"time_varying": VARYING}),
    "b_5y": ("direct", 5, {"time_varying": VARYING}),
    "c": ("mexhaz", "all", {"baseline": "hazard", "knots": KNOTS}),
    "c_tvc": ("mexhaz", "all", {"baseline": "hazard", "knots": KNOTS, "time_varying": {"age10": KNOTS}}),
    "e": ("direct", "period", {}),
    "e_hazard": ("mexhaz", "period", {"baseline": "hazard", "knots": [*KNOTS[:-1], 10]}),
    "f": ("direct", "all", {"cure": True}),
    "g": ("mexhaz", 10, {"baseline": "piecewise", "knots": [0, 0.5, 1, 2, 3, 5, 10]}),
}


@cache
def colrec(shared, follow_up):
    data = pd.read_csv(shared / "colrec" / "cohort.csv")
    data = data.join(pd.read_csv(shared / "excess" / "cohort.csv")[FORMULA.split(" + ")])
    if not isinstance(follow_up, str):
        end = follow_up * YEAR
        data = data.assign(dead=data.dead * (data.time_days <= end), time_days=np.minimum(data.time_days, end))
    period = ("2000-01-01", "2005-01-01") if follow_up == "period" else None
    return cohort_in_days(data, rp.read_ratetable(shared / "life_tables" / "slopop.rds"), period=period)


@cache
def fitted(shared, model):
    _, follow_up, options = MODELS[model]
    cohort = colrec(shared, follow_up)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return rp.fit_excess(cohort, FORMULA, **options), [str(each.message) for each in caught]


def answers(shared, name, model, source=None):
    frame = pd.read_csv(shared / "excess" / f"{name}.csv")
    return frame[(frame.model == model) & (frame.source == (source or MODELS[model][0]))]


def patterns(shared):
    rows = pd.read_csv(shared / "excess" / "patterns.csv", index_col="pattern")
    return rows.assign(age_days=rows.age_years * YEAR, sex=rows.female + 1)


@pytest.mark.parametrize("model", MODELS)
def test_likelihood_and_coefficients(shared, model):
    fit, messages = fitted(shared, model)
    (expected,), effects = answers(shared, "fits", model).itertuples(), answers(shared, "coefficients", model)
    assert fit.converged and (len(fit.params), fit.nobs) == (expected.parameters, expected.n)
    close(fit.llf, expected.loglik, 1e-5)
    close([fit.params[effects.term], fit.bse[effects.term]], [effects.estimate, effects.se], 1e-6)
    assert len(messages) == (model == "b")


def test_a_negative_hazard_is_located(shared):
    (message,) = fitted(shared, "b")[1]
    assert "negative at 5.5 to" in message and "683 of 5,971" in message and 'baseline="hazard"' in message
    with pytest.warns(rp.StatisticalWarning, match="negative for 2 of 4 rows"):
        fitted(shared, "b")[0].predict(patterns(shared), 10)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("measure", ["net_survival", "excess_hazard"])
def test_predictions(shared, model, measure):
    expected = answers(shared, "predictions", model).query("quantity == @measure").sort_values(["pattern", "time"])
    ours = fitted(shared, model)[0].predict(patterns(shared), TIMES, measure, extrapolate=True)
    close(ours[["estimate", "se"]], expected[["estimate", "se"]], 1e-5)
    known = expected.lower.notna().to_numpy()
    close(ours[["lower", "upper"]][known], expected[["lower", "upper"]][known], 1e-5)


def test_cure_fractions(shared):
    expected, columns = answers(shared, "predictions", "f", "rstpm2"), ["estimate", "se", "lower", "upper"]
    ours = fitted(shared, "f")[0].cure_fraction(patterns(shared))
    close(ours[columns], expected.query("quantity == 'cure_fraction'")[columns], 1e-5)


@pytest.mark.parametrize("model", ["a", "b", "b_5y"])
def test_standardised_values(shared, model):
    fit, data = fitted(shared, model)[0], colrec(shared, "all").data
    ours = {
        "net_survival_observed": fit.standardize(TIMES, extrapolate=True),
        "net_survival_male": fit.standardize(TIMES, data=data.assign(female=0), extrapolate=True),
        "net_survival_female": fit.standardize(TIMES, data=data.assign(female=1), extrapolate=True),
        "female_minus_male": fit.contrast("female", 1, 0, TIMES, extrapolate=True),
    }
    expected = answers(shared, "standardised", model)
    for quantity, frame in ours.items():
        close(frame[["estimate", "se"]], expected[expected.quantity == quantity][["estimate", "se"]], 1e-5)


@pytest.mark.parametrize("model", ["a", "b", "b_5y"])
def test_crude_probabilities_and_life_expectancy(shared, model):
    fit, expected = fitted(shared, model)[0], answers(shared, "crude", model).sort_values(["pattern", "time"])
    crude = fit.predict(patterns(shared), TIMES, "probability", extrapolate=True)
    ours = {
        "crude_cancer": crude[crude.cause == "disease"],
        "crude_other": crude[crude.cause == "other"],
        "loss_of_life_expectancy": fit.predict(patterns(shared), [10, 60], "life_expectancy_lost", extrapolate=True),
    }
    for quantity, frame in ours.items():
        rows = expected[expected.quantity == quantity]
        close(frame.estimate, rows.estimate, 1e-5)
        close(frame.se[rows.se.notna().to_numpy()], rows.se.dropna(), 1e-5)


@pytest.mark.parametrize("given", [False, True], ids=["our knots", "survPen's knots"])
@pytest.mark.parametrize("model", ["d_time", "d"])
def test_smooth_models_lie_inside_survpens_intervals(shared, model, given):
    formula = FORMULA.replace("age10", "s(age10)") if model == "d" else FORMULA
    varying = {"s(age10)": [0, 0.5, 2, 5, 20] if given else 2} if model == "d" else ()
    knots = SMOOTH_KNOTS if given else None
    fit = rp.fit_excess(colrec(shared, "all"), formula, "smooth", knots=knots, time_varying=varying)
    assert fit.converged
    close(fit.edf.sum(), answers(shared, "smoothing", model, "survPen").set_index("quantity").value["edf_total"], 1)
    for measure, rows in answers(shared, "predictions", model, "survPen").groupby("quantity"):
        ours = fit.predict(patterns(shared), TIMES, measure).estimate.to_numpy()
        assert np.all((rows.lower < ours) & (ours < rows.upper))
