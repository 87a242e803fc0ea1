"""A recorded cause of death: Aalen-Johansen curves and their pseudo-observations."""

import numpy as np
import pandas as pd
import plain
import pytest
from helpers import both_causes, close, cohort_of

import relpseudo as rp


@pytest.mark.parametrize("scale", ["distinct", "ties", "whole days"])
@pytest.mark.parametrize("seed", range(10))
@pytest.mark.filterwarnings("ignore:One death moves the estimate")
def test_pseudo_observations_equal_plain_refits(seed, scale):
    patients, table, _ = plain.random_patients(seed, scale)
    n, cohort = len(patients), cohort_of(patients, table, cause="cause")
    times = np.unique([0, patients.time[0], patients.time.max() / 3, patients.time.max()])[: 3 + seed % 2]
    everyone = np.stack([plain.crude(patients, None, t) for t in times], axis=-1)
    without = np.stack([[plain.crude(patients.drop(i), None, t) for i in range(n)] for t in times], axis=-1)
    expected = (n * everyone - (n - 1) * without).transpose(1, 2, 0, 3)
    for k, measure in enumerate(["probability", "years_lost"]):
        close(both_causes(rp.pseudo_observations(cohort, measure, times)), expected[k], 1e-11)
        frame = getattr(rp.crude_mortality(cohort), measure)(times)
        close(frame.estimate, everyone[k].ravel(), 1e-12)
        close(frame.se, expected[k].std(axis=1, ddof=1).ravel() / np.sqrt(n), 1e-7 if frame.se.min() < 1e-6 else 1e-11)


def test_martingale_errors_by_hand():
    # One of four dies of the disease, then one of three of another cause: S = 3/4, 1/2 and each cause gains 1/4.
    data = pd.DataFrame({"time": [1, 2, 3, 3], "cause": ["disease", "other", "", ""], "dead": [1, 1, 0, 0]})
    cohort = cohort_of(data.assign(age=70, diagnosed=2000, sex=1), cause="cause")
    frame = rp.crude_mortality(cohort, variance="martingale").probability(3)
    close(frame.estimate, [1 / 4, 1 / 4], 1e-15)
    close(frame.se, [3 / 4 / 4, np.hypot(1 / 4 / 4, 1 / 2 / 3)], 1e-14)


def test_no_life_table_is_needed(data):
    columns = {"time": "time", "event": "dead", "age": "age", "date": "diagnosed"}
    bare = rp.Cohort(data.drop(columns="sex"), cause="cause", **columns)
    expected = rp.pseudo_observations(cohort_of(data, cause="cause"), times=[1, 5])
    assert np.array_equal(both_causes(rp.pseudo_observations(bare, times=[1, 5])), both_causes(expected))
    assert "recorded causes" in repr(rp.crude_mortality(bare, standard="icss1"))
    with pytest.raises(rp.CohortError, match="ratetable= must be a RateTable"):
        rp.Cohort(data, **columns)


def test_codes_match_by_value_or_label(data):
    data["status"] = data.cause.cat.codes
    data.attrs["value_labels"] = {"status": {0: "Alive", 1: "Dead: cancer", 2: "Dead: other"}}
    for disease in (1, [1.0], "dead: cancer"):
        cohort = cohort_of(data, event="status", dead=[1, 2], cause="status", disease=disease)
        assert cohort.to_frame().cause.tolist() == data.cause.tolist()


@pytest.mark.parametrize(
    "changes, message",
    [
        ({"cause": "status"}, "Name those that mean death from the disease"),
        ({"cause": "cause", "disease": "cancer"}, "'cancer', which no patient has"),
        ({"cause": "status", "disease": 0}, "of a living patient"),
        ({"cause": "blank", "disease": 1}, "is missing for a patient who died"),
        ({"disease": 1}, "Give its column too"),
    ],
)
def test_bad_causes(data, changes, message):
    with pytest.raises(rp.CohortError, match=message):
        cohort_of(data.assign(status=data.cause.cat.codes, blank=" "), **changes)


def test_relsurv_has_no_such_estimator(data):
    with pytest.raises(rp.EstimateError, match="Leave out compat"):
        rp.pseudo_observations(cohort_of(data, cause="cause"), times=1, compat="relsurv")


def test_a_death_after_the_period_has_no_cause(data):
    frame = cohort_of(data, cause="cause", period=(2000, 2004)).to_frame()
    assert ((frame.cause != "censored") == frame.dead).all() and frame.dead.sum() < data.dead.sum()


@pytest.mark.parametrize("labelled", [False, True])
@pytest.mark.parametrize(
    "unknown", ["Dead (missing/unknown COD)", "State DC not available or state DC available but no COD", "Unbekannt"]
)
def test_an_unknown_cause_is_a_blank_one(data, unknown, labelled):
    words = dict(enumerate(["Alive", "Cancer of unknown primary", "Pneumonia, unspecified", unknown]))
    rows = data.index[data.dead == 1][:5]
    code = data.cause.cat.codes.mask(data.index.isin(rows), 3)
    data["cod"], data.attrs["value_labels"] = (code, {"cod": words}) if labelled else (code.map(words), {})
    columns = {"time": "time", "event": "dead", "age": "age", "date": "diagnosed", "cause": "cod"}
    problems = rp.check_cohort(data, disease=words[1], **columns).problems
    assert problems.row.tolist() == list(rows) and set(problems.rule) == {"cod is missing for a patient who died"}
    assert set(rp.Cohort(data, disease=[words[1], unknown], **columns).to_frame().cause[rows]) == {"disease"}


@pytest.mark.parametrize("code", [99, 7777])
def test_a_bare_code_for_an_unknown_cause_warns(data, code):
    with pytest.warns(rp.DataWarning, match="code for 'unknown'.*count as from other causes"):
        cohort_of(data.assign(cod=data.cause.cat.codes.astype(int).replace(2, code)), cause="cod", disease=1)
