"""The thinnest design of the study of rare sites, small. The guide runs them all at full size."""

import warnings

import numpy as np
import pytest
from helpers import cohort_of

import relpseudo as rp
from relpseudo.cohort.cohort import patients_of
from relpseudo.estimator.age_standards import Standard
from relpseudo.estimator.groups import Groups
from relpseudo.simulation.rare_sites import QUANTITIES, SITES, count_covering, draw_cohorts, true_value

NET = QUANTITIES["Net survival, 5 years"]


@pytest.mark.parametrize("weighting", ["strata", "individual"])
def test_three_young_patients_under_icss2(weighting):
    site = SITES["ICSS 2, 1% under 45"]
    patients = patients_of(draw_cohorts(site, 300, 100, np.random.default_rng(1)))
    groups = Groups.of(patients, "cohort", Standard.read("icss2"), weighting)
    found = count_covering(groups, NET, true_value(site, NET))
    assert found["intervals"] > 70 and found["coverage"] > 0.9 and found["unwarned"] < 3


def test_the_study_counts_the_warnings_that_a_user_gets():
    cohorts, unwarned = draw_cohorts(SITES["ICSS 2"], 100, 12, np.random.default_rng(1)), 0
    for _, data in cohorts.data.groupby("cohort", observed=True):
        with warnings.catch_warnings(record=True, action="always") as caught:
            rp.net_survival(cohort_of(data, cohorts.ratetable, date="year", closing=2015), standard="icss2").survival(5)
        unwarned += not caught
    groups = Groups.of(patients_of(cohorts), "cohort", Standard.read("icss2"))
    assert 0 < unwarned < 12 and count_covering(groups, NET, 0.8)["unwarned"] == unwarned
