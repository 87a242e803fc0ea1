"""Cohorts of 300 and of 1,000 all converge or say why not, and the intervals cover the truth."""

import os
import warnings

import numpy as np
import pandas as pd
import pytest
from excess_cohorts import BREAKS, EFFECTS, TRUTHS, simulate_excess
from helpers import cohort_of
from scipy.stats import binom

import relpseudo as rp

REFERENCE = pd.DataFrame({"agecr": [0], "advanced": [0]})


def study(baseline, n, cohorts):
    """For each cohort, whether the fit converged and whether each interval covers."""
    everybody, table, rows = simulate_excess(n * cohorts, n, baseline), rp.us_ratetable(), []
    truth = np.r_[list(EFFECTS.values()), np.exp(-TRUTHS[baseline](np.array([1, 5])))]
    for start in range(0, n * cohorts, n):
        cohort = cohort_of(everybody[start : start + n], table)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", rp.RelpseudoWarning)
            fit = rp.fit_excess(cohort, "agecr + advanced", baseline, knots=BREAKS if baseline == "piecewise" else None)
            limits = pd.concat([fit.conf_int().loc[list(EFFECTS)], fit.predict(REFERENCE, [1, 5])])
        reasons = [str(each.message) for each in caught if each.category is rp.ConvergenceWarning]
        assert len(reasons) == (not fit.converged) and all(reason in fit.summary().warnings for reason in reasons)
        rows.append([fit.converged, *((limits.lower < truth) & (truth < limits.upper))])
    return pd.DataFrame(rows, columns=["converged", *EFFECTS, "one year", "five years"])


@pytest.mark.simulation
@pytest.mark.parametrize("n", [300, 1000])
@pytest.mark.parametrize(("baseline", "full"), [("cumulative", 500), ("hazard", 60), ("piecewise", 60), ("smooth", 30)])
def test_fits_converge_and_intervals_cover(baseline, full, n):
    found = study(baseline, n, full // 25 + 2 if os.environ.get("RELPSEUDO_SMALL") else full)
    assert found.converged.mean() >= 0.95
    low, high = binom.interval(0.999, found.converged.sum(), 0.95)
    assert found[found.converged].drop(columns="converged").sum().between(low, high).all()


@pytest.mark.simulation
def test_a_smooth_fit_allows_for_the_choice_of_its_penalties():
    """The hazard bends late, where few deaths show it. With the penalties taken as known, 0.78 cover at ten years."""
    cohorts, n, rng = 2 if os.environ.get("RELPSEUDO_SMALL") else 150, 2000, np.random.default_rng(20)
    data = rp.simulate_cohort(n * cohorts, seed=rng, baseline=(1, 1e-12, 1)).drop(columns="cause")
    data["advanced"], years = rng.integers(2, size=len(data)), np.linspace(0, 10, 10_001)
    exposure = rng.exponential(size=len(data)) / np.exp(0.2 * data.agecr + 0.5 * data.advanced)
    disease = np.interp(exposure, 0.02 * years - 0.6 * np.expm1(-0.4 * years), years, right=np.inf)
    data = data.assign(dead=np.maximum(data.dead, disease < data.time), time=np.minimum(data.time, disease))
    covered = rejected = 0
    for start in range(0, len(data), n):
        fit = rp.fit_excess(cohort_of(data[start : start + n]), "agecr + advanced", "smooth", time_varying="agecr")
        (hazard,) = fit.predict(REFERENCE, 10, "excess_hazard").itertuples()
        test = fit.wald_test("agecr", same_across="times")
        covered += hazard.lower < 0.02 + 0.24 * np.exp(-4) < hazard.upper
        rejected += test.pvalue < 0.05
        assert "approximate" in str(test) and "choice of the penalties" in str(fit.summary().notes)
    assert covered >= binom.ppf(0.001, cohorts, 0.93) and rejected <= binom.ppf(0.99, cohorts, 0.05)
