"""The fast jackknife against plain refits."""

import numpy as np
import pandas as pd
import pytest
from helpers import CAUSES, YEAR, both_causes, close, cohort_of, long_table, plain_estimates, plain_pseudo

import relpseudo as rp

# Among a handful of patients, the life table often expects more deaths than there are.
pytestmark = pytest.mark.filterwarnings("ignore:There are no deaths", "ignore:The disease's share")


def patients_with(rng, time, dead):
    n = len(time)
    age, diagnosed = rng.uniform(55, 85, n), rng.uniform(1997, 2008, n)
    age[0], diagnosed[0] = 70, 2000  # Birthday and new year coincide
    return pd.DataFrame({"time": time, "dead": dead, "age": age, "diagnosed": diagnosed, "sex": rng.integers(1, 3, n)})


def check_against_refits(rng, patients, times):
    long = long_table(rng)
    rates = long.set_index(["age", "year", "sex"]).rate.to_dict()
    cohort = cohort_of(patients, rp.RateTable.from_frame(long))
    curves = rp.crude_mortality(cohort)
    for measure, expected in plain_pseudo(patients, rates, times).items():
        close(both_causes(rp.pseudo_observations(cohort, measure, times)), expected, 1e-11)
        frame = getattr(curves, measure)(times)
        close(
            frame.estimate, np.transpose([plain_estimates(patients, rates, t)[measure] for t in times]).ravel(), 1e-11
        )
        close(frame.se, expected.std(axis=1, ddof=1).ravel() / np.sqrt(len(patients)), 1e-11)


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("scale", ["distinct", "ties", "whole days"])
def test_random_cohorts(seed, scale):
    rng = np.random.default_rng(seed)
    n = rng.integers(2, 11)
    time = {
        "distinct": rng.uniform(0, 4, n),
        "ties": rng.integers(0, 5, n) * 0.75,
        "whole days": rng.choice([0, 1, 2, 365, 366, 900, 1400], n) / YEAR,
    }[scale]
    times = np.unique([0, rng.choice(time), rng.uniform(0, time.max()), time.max() + (seed % 2) * 0.9 / YEAR])
    check_against_refits(
        rng,
        patients_with(rng, time, rng.random(n) < 0.65),
        times[: len(times) - (seed % 3 == 2)] if len(times) > 1 else times,
    )


@pytest.mark.parametrize(
    "time, dead",
    [
        pytest.param([1, 2, 3], [0, 1, 1], id="the last patient dies"),
        pytest.param([1, 2, 2, 2], [0, 1, 1, 1], id="everybody at risk dies at once"),
        pytest.param([1, 2, 2, 2], [1, 1, 1, 0], id="all but one die at once"),
        pytest.param([1, 2, 3], [0, 0, 0], id="no deaths"),
        pytest.param([0, 0, 1, 2], [1, 0, 1, 0], id="day zero"),
        pytest.param([0, 0], [1, 1], id="nothing but day zero"),
        *(pytest.param([1, t], [a, b], id=f"two patients {t}{a}{b}") for t in (1, 2) for a in (0, 1) for b in (0, 1)),
    ],
)
def test_awkward_cohorts(time, dead):
    rng = np.random.default_rng(0)
    times = np.unique([*time, max(time) / 3, max(time) + 0.5 / YEAR])
    check_against_refits(rng, patients_with(rng, np.array(time, float), dead), times)


def test_times_that_differ_by_rounding_are_ties():
    patients = patients_with(np.random.default_rng(0), [0.3, 0.3, 0.3, 1.0], [1, 0, 1, 0])
    noisy = patients.assign(time=[0.1 + 0.2, 0.3 - 1e-12, 0.3 + 1e-12, 1.0])
    exact, rounded = (rp.pseudo_observations(cohort_of(frame), times=[0.3, 1]) for frame in (patients, noisy))
    close(both_causes(rounded), both_causes(exact), 1e-11)


@pytest.mark.parametrize("whole_days", [False, True])
def test_large_cohort_without_censoring_has_a_closed_form(whole_days):
    data = rp.simulate_cohort(30_000, seed=1, dropout=0)
    if whole_days:
        data["time"] = np.ceil(data.time * YEAR) / YEAR
    pseudo = rp.pseudo_observations(cohort_of(data), times=[2, 9])
    for t in (2, 9):
        expected = cohort_of(data.assign(time=data.time.clip(upper=t))).to_frame().expected
        close(pseudo["other"][t], expected, 1e-8)
        close(pseudo["disease"][t], (data.time <= t) - expected, 1e-8)


@pytest.mark.parametrize("measure", ["probability", "years_lost"])
def test_threads_and_row_order_change_no_bit(measure, monkeypatch):
    data = rp.simulate_cohort(40_000, seed=2)
    results = []
    for threads in (1, 2, 7):
        monkeypatch.setattr("relpseudo.core.machine.thread_count", lambda threads=threads: threads)
        cohort = cohort_of(data)
        pseudo = rp.pseudo_observations(cohort, measure, [1, 5])
        fit = rp.fit_gee(pseudo, "agecr", link="log")
        results.append((both_causes(pseudo), getattr(rp.crude_mortality(cohort), measure)(5).se, fit.params, fit.bse))
    for other in results[1:]:
        assert all(np.array_equal(a, b) for a, b in zip(results[0], other, strict=True))
    shuffled = rp.pseudo_observations(cohort_of(data.sample(frac=1, random_state=1)), measure, [1, 5])
    assert np.array_equal([shuffled[cause].sort_index() for cause in CAUSES], results[0][0])


def test_by_leaves_out_within_groups(data):
    data.loc[data.sex == 1, "time"] *= 0.5
    with pytest.warns(rp.StatisticalWarning, match="sex = 1 ends at 5 years"):
        pseudo = rp.pseudo_observations(cohort_of(data), times=[2, 8], by="sex")
    men, women = data[data.sex == 1], data[data.sex == 2]
    close(pseudo["other"].loc[women.index], rp.pseudo_observations(cohort_of(women), times=[2, 8])["other"], 1e-13)
    close(pseudo["other"].loc[men.index, [2]], rp.pseudo_observations(cohort_of(men), times=2)["other"], 1e-13)
    assert pseudo["other"].loc[men.index, 8].isna().all()
