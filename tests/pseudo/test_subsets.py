"""A closing date, groups that die out, case weights, landmarks and other covariates, against plain refits."""

import numpy as np
import pandas as pd
import plain
import pytest
from helpers import YEAR, close, cohort_of, plain_pseudo
from plain_values import censor, dropping_out, frames

import relpseudo as rp
from relpseudo.cohort.cohort import patients_of
from relpseudo.estimator.net_influence import log_influence
from relpseudo.estimator.net_weights import WeightedRiskSets
from relpseudo.estimator.time_grid import RiskSets
from relpseudo.pseudo.observations import outcomes_of, resample

MEASURES = ["probability", "years_lost", "net_survival", "life_expectancy_lost"]
OPTIONS = [{}, {"by": "sex"}, {"censoring": "agecr"}, {"by": "sex", "censoring": "agecr"}]
STATED = {"dead": True, "alive": False, "completed": ()}
FEW = pytest.mark.filterwarnings("ignore:In the pseudo-observations of net survival")


@pytest.mark.parametrize("options", OPTIONS, ids=str)
@pytest.mark.parametrize(
    "measure, compat", [*((name, None) for name in MEASURES), ("years_lost", "relsurv"), ("net_survival", "pavlic")]
)
def test_each_time_is_the_cohort_that_can_reach_it(measure, compat, options):
    data = dropping_out(300, seed=1, strength=0.2).set_axis([7] * 300).assign(w=np.linspace(1, 3, 300))
    facts = {"weights": "w"} if options.get("by") and compat != "relsurv" else {}
    cohort = cohort_of(data, date="year", closing=2006.5, **facts)
    pseudo = rp.pseudo_observations(cohort, measure, [2, 4, 5], **options, compat=compat)
    for j, t in enumerate(pseudo.times):
        early = (data.year <= 2006.5 - t).to_numpy()
        alone = rp.pseudo_observations(
            cohort_of(data[early], date="year", **facts), measure, t, **options, compat=compat
        )
        close(frames(pseudo)[:, early, j], frames(alone)[..., 0], 1e-9)
        assert np.isnan(frames(pseudo)[:, ~early, j]).all() and (outcomes_of(pseudo).unreached[j] == ~early).all()
    assert 50 < early.sum() < 200


def test_times_that_nobody_can_reach_are_refused():
    data = pd.DataFrame({"diagnosed": [2000.2, 2000.4, 2004.3], "time": [1.1, 2.2, 0.5], "age": 70.5, "sex": 1})
    with pytest.raises(rp.EstimateError, match="first diagnosis is only 4.8 years before the closing date"):
        rp.pseudo_observations(cohort_of(data.assign(dead=1), closing=2005), times=[1, 5])
    data = data.assign(diagnosed=[2000.2, 2000.4, 2001.1], time=[1.1, 2.2, 3.8], dead=[1, 0, 1])
    with pytest.raises(rp.EstimateError, match="at 4 years.*the last was censored"):
        rp.pseudo_observations(cohort_of(data, closing=2005), times=[1, 4])


@pytest.mark.parametrize("seed", range(4))
def test_after_the_last_death_the_values_are_plain_refits(seed):
    patients, table, rates = plain.random_patients(seed, "ties" if seed % 2 else "distinct", n=8)
    patients["dead"] |= patients.time == patients.groupby("sex").time.transform("max")
    cohort, times = cohort_of(patients, table, **STATED), [1, 4.5, 6]
    for measure, expected in plain_pseudo(patients, rates, times).items():
        close(frames(rp.pseudo_observations(cohort, measure, times)), expected, 1e-10)
        within = frames(rp.pseudo_observations(cohort, measure, times, by="sex"))
        women = patients.sex == 2
        close(within[:, women], plain_pseudo(patients[women], rates, times)[measure], 1e-10)
    for options in ({}, {"by": "sex"}, {"censoring": "1"}):
        assert (rp.pseudo_observations(cohort, "net_survival", [4.5, 6], **options)["net"] == 0).all(axis=None)
    close(frames(rp.pseudo_observations(cohort, times=6, censoring="1")).sum(axis=0), 1, 1e-12)


def test_a_late_year_that_died_out_is_not_kept_while_its_neighbour_is_dropped():
    rows = [(2000, 9.7, 0), (2000, 1.1, 1), (2001, 0.3, 1), (2001, 0.6, 1), (2007, 2.7, 0), (2008, 0.2, 1)]
    data = pd.DataFrame(rows, columns=["period", "time", "dead"]).assign(age=70.5, sex=1)
    cohort = cohort_of(data.assign(diagnosed=data.period + 0.3))
    with pytest.warns(rp.StatisticalWarning, match="period = 2007 ends.*period = 2008 ends.*closing="):
        values = rp.pseudo_observations(cohort, times=[1, 5], by="period")["disease"]
    assert values[5].notna().tolist() == [True] * 4 + [False] * 2 and values[1].notna().all()


def plain_net(patients, rates, t, weights):
    estimate = 1.0
    for before, now, at_risk, dies in plain.steps(patients, t):
        if at_risk.any():
            start, end = (weights * np.exp(plain.cumulative_hazards(patients, rates, u)) for u in (before, now))
            estimate *= end[at_risk & ~dies].sum() / start[at_risk].sum()
    return estimate


def derivatives(estimate, weights):
    """By each weight. A step along the imaginary axis is a finite difference without cancellation."""
    return np.array([np.imag(estimate(weights + 1e-20j * step)) / 1e-20 for step in np.eye(len(weights))])


@FEW
@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("scale", ["distinct", "ties", "whole days"])
def test_net_values_are_the_derivative_of_pohar_permes_estimate(scale, weighted):
    patients, table, rates = plain.random_patients(5, scale, n=12)
    w = np.random.default_rng(1).uniform(0.5, 3, 12) if weighted else np.ones(12)
    cohort = cohort_of(patients.assign(w=w), table, weights="w" if weighted else None, **STATED)
    values = rp.pseudo_observations(cohort, "net_survival", [0, 1.5, 2.4])["net"]
    for t in values:
        estimate = plain_net(patients, rates, t, w)
        assert 0 < estimate and (t < 2 or ((patients.time < t) & ~patients.dead).any())
        close(values[t], estimate + w.sum() * derivatives(lambda v, t=t: plain_net(patients, rates, t, v), w), 1e-9)
    close(w @ values / w.sum(), rp.net_survival(cohort).survival([0, 1.5, 2.4]).estimate, 1e-10)


@pytest.mark.parametrize("scale", ["distinct", "ties"])
def test_the_influence_of_late_entrants(scale):
    patients, table, rates = plain.random_patients(6, scale, n=14, delayed=True)
    record = patients_of(cohort_of(patients, table, entry="entry", **STATED))
    risk = RiskSets.among(record, np.array([2.3 * YEAR]))
    expected = derivatives(lambda w: np.log(plain_net(patients, rates, 2.3, w)), np.ones(14))
    close(log_influence(record, risk, WeightedRiskSets.of(record, risk))[0], expected, 1e-10)


def expected_life(patients, rates, t):
    """The area under each patient's expected survival, which is exponential between birthdays and new years."""
    changes = np.ceil(starts := patients[["age", "diagnosed"]].to_numpy().ravel()) - starts
    cuts = np.unique(np.minimum(np.append(0, np.add.outer(changes, range(5))), t))
    logs = np.array([plain.cumulative_hazards(patients, rates, u) for u in cuts])
    return np.diff(cuts) @ (np.diff(-np.exp(-logs), axis=0) / np.diff(logs, axis=0))


def test_weighted_crude_values_and_life_expectancy_lost():
    (patients, table, rates), t = plain.random_patients(7, n=9), 2.5
    w, well = np.random.default_rng(2).uniform(0.5, 3, 9), expected_life(patients, rates, t)
    slopes = derivatives(lambda v: plain.crude(patients, rates, t, v), w)
    probability, lost = np.moveaxis(plain.crude(patients, rates, t, w) + w.sum() * slopes, 0, 2)
    cohort = cohort_of(patients.assign(w=w), table, weights="w", **STATED)
    expectancy = [well - (t - lost.sum(axis=0))]
    for measure, expected in {"probability": probability, "years_lost": lost, MEASURES[3]: expectancy}.items():
        close(frames(rp.pseudo_observations(cohort, measure, t))[..., 0], expected, 1e-9)
    lost = plain_pseudo(patients, rates, [t])["years_lost"].sum(axis=0)[:, 0]
    pseudo = rp.pseudo_observations(cohort_of(patients, table, **STATED), "life_expectancy_lost", t)
    close(pseudo["disease"][t], well - (t - lost), 1e-10)
    with pytest.raises(rp.EstimateError, match="Choose from 'disease'"):
        pseudo["other"]


def test_the_printed_means_are_weighted(data):
    cohort = cohort_of(data.assign(w=np.where(data.age > 70, 5, 1)), weights="w")
    text = repr(rp.pseudo_observations(cohort, times=5))
    assert "weighted means" in text and f"{rp.crude_mortality(cohort).probability(5).estimate[0]:.4f}" in text


@pytest.mark.parametrize("options", OPTIONS[::3], ids=str)
@pytest.mark.parametrize("measure", MEASURES)
def test_a_landmark_is_the_cohort_of_its_survivors(measure, options):
    data = dropping_out(400, seed=2, strength=0.2)
    left = data[data.time > 1]
    left = left.assign(time=left.time - 1, age=left.age + 1, year=left.year + 1)
    cells = pd.MultiIndex.from_product([range(110), [1990, 2030]], names=["age", "year"]).to_frame(index=False)
    table = rp.RateTable.from_frame(cells.assign(rate=np.exp(0.09 * cells.age - 10)))
    landmark = cohort_of(data, table, date="year", closing=2007).landmark(1)
    ours = rp.pseudo_observations(landmark, measure, [1, 4], **options)
    theirs = rp.pseudo_observations(cohort_of(left, table, date="year", closing=2007), measure, [1, 4], **options)
    close(frames(ours), frames(theirs), 1e-9)
    assert "from a landmark at 1 year." in repr(ours) and ours["disease"][4].hasnans


def test_options_that_do_not_apply_are_refused_by_name(data):
    cohort = cohort_of(data)
    for measure, compat in [("probability", "pavlic"), (MEASURES[3], "pavlic"), (MEASURES[3], "relsurv")]:
        with pytest.raises(rp.EstimateError, match=f"compat='{compat}' reproduces"):
            rp.pseudo_observations(cohort, measure, 5, compat=compat)
    with pytest.raises(rp.EstimateError, match="compat='relsurv'.*weights"):
        rp.pseudo_observations(cohort_of(data, weights="sex"), times=5, censoring="agecr", compat="relsurv")
    recorded = rp.Cohort(data, time="time", event="dead", age="age", date="diagnosed", cause="cause")
    with pytest.raises(rp.EstimateError, match="Life expectancy lost needs a life table"):
        rp.pseudo_observations(recorded, "life_expectancy_lost", 5)


def test_life_expectancy_warns_only_of_the_table_that_it_uses():
    cells = pd.MultiIndex.from_product([range(110), range(1995, 2007)], names=["age", "year"]).to_frame(index=False)
    table = rp.RateTable.from_frame(cells.assign(rate=np.exp(0.09 * cells.age - 10)))
    data = rp.simulate_cohort(300, seed=1)
    rp.pseudo_observations(cohort_of(data, table, closing=2006.5), "life_expectancy_lost", [2, 6])
    with pytest.warns(rp.OutsideTableWarning, match="use the life table for 6 years"):
        rp.pseudo_observations(cohort_of(censor(data, 2006.5 - data.year), table), "life_expectancy_lost", [2, 6])


def test_with_data_changes_the_covariates_and_nothing_else(data):
    options = {"times": [2, 5], "by": "sex", "censoring": "agecr"}
    pseudo = rp.pseudo_observations(cohort_of(data), **options)
    imputed = pd.DataFrame({"stage": data.index % 3, "agecr": data.yearcr})  # No sex, and another agecr
    direct = rp.pseudo_observations(cohort_of(data.assign(stage=imputed.stage)), **options)
    swapped = pseudo.with_data(imputed)
    imputed["stage"] = 0
    for errors in ({}, {"cov_type": "bootstrap", "replicates": 5, "seed": 1}):
        ours, theirs = (rp.fit_gee(values, "C(stage)", **errors) for values in (swapped, direct))
        close(ours.params, theirs.params, 1e-12)
        close(ours.bse, theirs.bse, 1e-12)
    close(frames(pseudo), np.stack(list(resample(outcomes_of(swapped), np.arange(400)).frames.values())), 1e-12)
    assert "stage" not in pseudo.long() and "sex" not in swapped.long()
    plain_fit = rp.fit_gee(
        rp.pseudo_observations(cohort_of(data), times=5).with_data(data.assign(stage=data.index % 3)), "C(stage)"
    )
    assert plain_fit.compare(by="stage").stage.tolist() == [0, 1, 2]
    with pytest.raises(rp.EstimateError, match="399 rows, and the values 400"):
        pseudo.with_data(imputed[1:])
    with pytest.raises(rp.EstimateError, match="at position 0 they have 399 for 0"):
        pseudo.with_data(imputed[::-1])
    with pytest.raises(rp.EstimateError, match="must be a pandas DataFrame"):
        pseudo.with_data(imputed.to_numpy())


REORDERED = {
    "sorted": lambda data: data.sort_values("diagnosed", ignore_index=True),
    "by status": lambda data: data.sort_values("dead", ignore_index=True)[["dead", "sex"]],
    "in months": lambda data: data.sort_values("age", ignore_index=True).eval("time = time * 12")[["time", "sex"]],
    "covariates": lambda data: data.sort_values("time", ignore_index=True)[["agecr", "sex"]].round(8),
    "text": lambda data: data.sort_values("time", ignore_index=True)[["cause"]].astype(str),
    "two swapped": lambda data: data.rename({7: 8, 8: 7}).sort_index(),
    "other patients": lambda data: rp.simulate_cohort(len(data), seed=4),
}


@pytest.mark.parametrize("how", REORDERED)
def test_with_data_refuses_rows_in_another_order(data, how):
    with pytest.raises(rp.EstimateError, match="contradicts the cohort's"):
        rp.pseudo_observations(cohort_of(data), times=5).with_data(REORDERED[how](data))


def test_with_data_takes_columns_that_were_changed_in_place(data):
    data = data.assign(sex=np.resize([1, 2], 400), stage=(data.index % 3).where(data.index % 7 > 0))
    pseudo, stage = rp.pseudo_observations(cohort_of(data), times=5), data.stage.fillna(1)
    for frame in [
        data.assign(time=np.floor(data.time * 12), diagnosed=data.diagnosed.astype(str), age=data.age.round()),
        data.assign(dead=data.dead.map({0: "alive", 1: "dead"}), diagnosed=data.year, stage=stage),
        data.assign(agecr=data.agecr.to_numpy()[::-1]),
        pd.DataFrame({"sex": 3 - data.sex, "stage": stage}),
    ]:
        assert pseudo.with_data(frame).long().sex[::2].tolist() == frame.sex.tolist()


def test_too_many_times(data):
    with pytest.raises(rp.EstimateError, match="100,000 different times, and the limit is"):
        rp.pseudo_observations(cohort_of(data), times=np.linspace(0, 9, 100_000))
