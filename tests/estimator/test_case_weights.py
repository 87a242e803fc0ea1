"""Sampling weights and individual weights, against repeated rows and numerical derivatives."""

from dataclasses import replace

import numpy as np
import pandas as pd
import plain
import pytest
from helpers import close, cohort_of

import relpseudo as rp
from relpseudo.cohort.cohort import patients_of
from relpseudo.estimator.jackknife import Jackknife

NUMBERS = ["estimate", "se", "lower", "upper"]
pytestmark = pytest.mark.filterwarnings("ignore::relpseudo.StatisticalWarning", "ignore::relpseudo.DataWarning")


def derivatives(estimate, weights):
    """Each patient's derivative by their weight, along a last axis."""
    steps = np.eye(len(weights)) * 1e-5
    return np.stack([(estimate(weights + step) - estimate(weights - step)) / 2e-5 for step in steps], axis=-1)


@pytest.mark.parametrize("seed, scale", list(enumerate(["distinct", "ties", "whole days"] * 2)))
def test_weighted_pseudo_observations_are_derivatives(seed, scale):
    patients, table, rates = plain.random_patients(seed, scale)
    weights, t = np.random.default_rng(seed).uniform(0.1, 3, len(patients)), patients.time.max()
    slopes = derivatives(lambda w: plain.crude(patients, rates, t, w), weights)
    expected = plain.crude(patients, rates, t, weights)[..., None] + weights.sum() * slopes
    record = replace(patients_of(cohort_of(patients, table)), weights=weights)
    for measure, values in zip(["probability", "years_lost"], expected, strict=True):
        ours = np.empty((2, 1, len(patients)))
        Jackknife.of(record, np.array([t]), measure, None).write_pseudo(ours)
        close(ours[:, 0], values, 1e-7)


def every_curve(cohort, times, **options):
    """The frames of all the estimators, one below the other."""
    crude, given = rp.crude_mortality(cohort, **options), times[1]
    frames = [crude.probability(times), crude.years_lost(times)]
    for method in ["pohar-perme", "ederer2", "ederer1"][: 3 - ("entry" in cohort.to_frame())]:
        net = rp.net_survival(cohort, method=method, **options)
        frames += [net.survival(times), net.overall(times), net.expected(times), net.survival(times[1:], given=given)]
        frames += [net.median(measure="overall"), net.life_table(times).rename(columns={"net": "estimate"})]
    return pd.concat(frames, ignore_index=True)


@pytest.mark.parametrize(
    "columns, options",
    [
        ({}, {}),
        ({"entry": "entry"}, {"by": "sex"}),
        ({"cause": "cause"}, {"by": "sex", "standard": {0: 1, 70: 2}}),
        ({}, {"by": "sex", "standard": {0: 1, 70: 2}, "weighting": "individual"}),
    ],
)
def test_whole_weights_repeat_rows_and_their_scale_changes_nothing(data, columns, options):
    data = data.assign(w=data.index % 4 + 1, entry=(data.index % 3 == 0) * data.time / 2)
    times = [0, 1, 4.5, 9]
    weighted = every_curve(cohort_of(data, weights="w", **columns), times, **options)
    repeated = every_curve(cohort_of(data.loc[data.index.repeat(data.w)], **columns), times, **options)
    close(weighted.estimate, repeated.estimate, 1e-10)
    for scale in (1e-7, 1234.5):
        scaled = every_curve(cohort_of(data.assign(w=data.w * scale), weights="w", **columns), times, **options)
        close(scaled[NUMBERS], weighted[NUMBERS], 1e-9)


@pytest.mark.parametrize("delayed", [False, True])
def test_errors_are_the_sums_of_squared_weighted_derivatives(delayed):
    patients, table, _ = plain.random_patients(4, n=14, delayed=delayed)
    weights, (given, t) = np.random.default_rng(1).uniform(0.2, 3, 14), patients.time.quantile([0.2, 0.7])

    def frames(weights):
        cohort = cohort_of(patients.assign(w=weights), table, entry="entry", weights="w")
        net, crude = rp.net_survival(cohort), rp.crude_mortality(cohort)
        survivals = [each(t, given=since) for each in (net.survival, net.overall) for since in (None, given)]
        return pd.concat([*survivals, crude.probability(t), crude.years_lost(t)])

    slopes = derivatives(lambda weights: frames(weights).estimate.to_numpy(), weights)
    close(frames(weights).se, np.sqrt(((slopes * weights) ** 2).sum(axis=1)), 1e-7)


def test_what_cannot_take_weights_refuses_them(data):
    cohort, individual = (
        cohort_of(data.assign(w=data.sex), weights="w"),
        {"standard": [1] * 5, "weighting": "individual"},
    )
    for call, message in [
        (lambda: rp.compare_net_survival(cohort, "sex"), "does not take weights="),
        (lambda: rp.crude_mortality(cohort, variance="martingale"), "takes neither weights="),
        (
            lambda: rp.crude_mortality(cohort_of(data), variance="martingale", **individual),
            'nor weighting="individual"',
        ),
        (lambda: rp.crude_mortality(cohort, compat="relsurv"), "nor weights"),
        (lambda: rp.net_survival(cohort, weighting="individual"), "Pass standard="),
        (lambda: rp.survival_measures(cohort, weighting="brenner"), "Choose from 'strata', 'individual'"),
    ]:
        with pytest.raises(rp.EstimateError, match=message):
            call()


def test_without_censoring_individual_weights_are_the_average_over_ages():
    cohort = cohort_of(rp.simulate_cohort(600, seed=1, dropout=0))
    strata, individual = (
        rp.survival_measures(cohort, "sex", standard={0: 1, 60: 2, 75: 4}, weighting=weighting).estimates([2, 8])
        for weighting in ("strata", "individual")
    )
    close(individual.estimate, strata.estimate, 1e-11)
    close(individual.se[strata.measure != "net_survival"], strata.se[strata.measure != "net_survival"], 1e-11)


def test_individual_weights_of_a_period_come_from_its_new_patients():
    # Both ages have one new patient, so they weigh 1 and 3. The late entrant is young, and weighs 1.
    data = pd.DataFrame({"age": [50, 50, 80], "entry": [0, 1, 0], "time": [3, 2, 3], "dead": [0, 1, 0]})
    cohort = cohort_of(data.assign(diagnosed=2000, sex=1), entry="entry")
    close(rp.net_survival(cohort, standard={0: 1, 70: 3}, weighting="individual").overall(3).estimate, 4 / 5, 1e-14)
