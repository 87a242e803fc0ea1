"""Case weights and groups that die out, against repeated rows and numerical derivatives."""

from dataclasses import replace

import numpy as np
import plain
import pytest
from helpers import close, cohort_of

from relpseudo.cohort.cohort import patients_of
from relpseudo.estimator.jackknife import Jackknife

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
