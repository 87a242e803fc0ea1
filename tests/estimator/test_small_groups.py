"""The coverage of intervals among few deaths, and under weights, against closed forms."""

import os

import numpy as np
import pandas as pd
import pytest
from helpers import cohort_of

import relpseudo as rp
from relpseudo.cohort.cohort import patients_of
from relpseudo.estimator.age_standards import Standard
from relpseudo.estimator.cells import measure_values, measures_frame
from relpseudo.estimator.groups import Groups

pytestmark = [pytest.mark.simulation, pytest.mark.filterwarnings("ignore::relpseudo.DataWarning")]
AGES, RATES = np.array([30, 50, 70]), np.array([0.002, 0.006, 0.03])  # Each age keeps its hazard for the five years
CELLS = pd.MultiIndex.from_product([["0", "40", "60+"], [1990, 2030]], names=["age", "year"]).to_frame(index=False)
TABLE = rp.RateTable.from_frame(CELLS.assign(rate=np.repeat(RATES, 2)))
MEASURES = ["net_survival", "overall_survival", "probability", "years_lost"]


def draw(rng, n, cohorts, excess):
    """Cohorts of three equally likely ages, a third of whom are censored within five years."""
    band = rng.integers(3, size=n * cohorts)
    death, lost = rng.exponential(1 / (excess + RATES[band])), rng.uniform(0, 15, len(band))
    columns = {"time": np.minimum(death, lost), "dead": death < lost, "age": AGES[band], "diagnosed": 2000}
    return pd.DataFrame({**columns, "cohort": np.arange(len(band)) // n})


def coverage(cohort, excess, shares=(1 / 3,) * 3, standard=None, weighting="strata"):
    """The share of the cohorts whose interval at five years holds the truth, for each measure and cause."""
    total = excess + RATES
    dead = 1 - np.exp(-5 * total)
    by_age = [part / total * whole for whole in (dead, 5 - dead / total) for part in (excess, RATES)]
    truth = np.array([np.exp(-5 * excess), *np.dot([1 - dead, *by_age], shares)])
    groups = Groups.of(patients_of(cohort), "cohort", Standard.read(standard), weighting)
    frame = measures_frame({name: measure_values(groups, np.array([5.0]), name, 0.95) for name in MEASURES})
    frame["covers"] = np.tile(truth, len(frame) // 6).clip(frame.lower, frame.upper) == np.tile(truth, len(frame) // 6)
    return frame.dropna(subset="estimate").groupby(["measure", "cause"], sort=False).covers.mean()


def count_cohorts():
    """How many cohorts to draw, and three Monte Carlo errors."""
    cohorts = 1000 if os.environ.get("RELPSEUDO_SMALL") else 10_000
    return cohorts, 3 * np.sqrt(0.05 * 0.95 / cohorts)


@pytest.mark.parametrize("excess", [0.003, 0.01, 0.03])
@pytest.mark.parametrize("n", [30, 50, 100])
def test_good_prognosis(n, excess):
    cohorts, chance = count_cohorts()
    covered = coverage(cohort_of(draw(np.random.default_rng(n), n, cohorts, excess), TABLE), excess)
    print(n, excess, *covered.round(3))
    assert covered.between(0.93 - chance, 0.98 + chance).all(), covered


@pytest.mark.parametrize("weighting", ["strata", "individual"])
@pytest.mark.parametrize("n, excess", [(100, 0.01), (200, 0.1)])
def test_standardised(n, excess, weighting):
    (cohorts, chance), shares = count_cohorts(), [0.15, 0.25, 0.6]
    cohort = cohort_of(draw(np.random.default_rng(1), n, cohorts, excess), TABLE)
    covered = coverage(
        cohort, excess, shares, standard=dict(zip([0, 40, 60], shares, strict=True)), weighting=weighting
    )
    print(n, excess, weighting, *covered.round(3))
    if n == 100:  # A known limit, which the guide gives: other causes then vary only by the few deaths of the oldest
        covered = covered.drop("other", level="cause")
    assert covered.between(0.93 - chance, 0.97 + chance).all(), covered


def test_all_deaths_and_a_fifth_of_the_others_are_sampled():
    rng, cohorts = np.random.default_rng(1), count_cohorts()[0] // 10
    data = draw(rng, 1500, cohorts, 0.03)
    data = data[data.dead | (rng.random(len(data)) < 0.2)]
    covered = coverage(cohort_of(data.assign(w=np.where(data.dead, 1, 5)), TABLE, weights="w"), 0.03)
    print(*covered.round(3))
    assert (abs(covered - 0.95) < 3 * np.sqrt(0.05 * 0.95 / cohorts)).all(), covered
