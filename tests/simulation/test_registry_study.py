"""A quick seeded version of each scenario of the registry study. The guide runs them at full size."""

import numpy as np
import pytest

from relpseudo.simulation.registry_study import SCENARIOS, run_scenario


@pytest.mark.parametrize("name", SCENARIOS)
def test_unbiased_and_covering(name):
    cohorts = 16 if SCENARIOS[name].design.n >= 1000 else 60
    found = run_scenario(name, cohorts, seed=2)
    assert (found["failed"] <= cohorts / 20).all()
    assert (found["bias"].abs() < 3.5 * found["bias_mcse"]).all(), found
    assert (found["coverage"] > 0.95 - 3 * np.sqrt(0.95 * 0.05 / cohorts)).all(), found
