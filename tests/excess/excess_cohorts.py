"""Cohorts with a known excess hazard."""

import numpy as np

import relpseudo as rp

EFFECTS = {"agecr": 0.2, "advanced": 0.9}
BREAKS, STEPS = np.array([0, 1, 3, 8]), np.array([0.3, 0.12, 0.05])
GRID = np.r_[0, np.geomspace(1e-7, 1, 4000), np.linspace(1, 8, 7001)[1:]]
TRUTHS = {  # The cumulative excess hazard at the reference, in each baseline's own family
    "cumulative": lambda t: 0.25 * t**0.6,
    "hazard": lambda t: -np.expm1(-0.3 * t),
    "smooth": lambda t: -np.expm1(-0.3 * t),
    "piecewise": lambda t: np.interp(t, BREAKS, np.r_[0, np.cumsum(STEPS * np.diff(BREAKS))]),
}


def simulate_excess(n, seed, baseline="cumulative"):
    """Other causes and censoring as in `simulate_cohort`, and an excess hazard that the covariates multiply."""
    rng = np.random.default_rng(seed)
    data = rp.simulate_cohort(n, seed=rng, baseline=(1, 1e-12, 1), follow_up=8).drop(columns="cause")
    data["advanced"] = rng.integers(2, size=n)
    risk = np.exp(sum(effect * data[name] for name, effect in EFFECTS.items()))
    disease = np.interp(rng.exponential(size=n) / risk, TRUTHS[baseline](GRID), GRID, right=np.inf)
    return data.assign(dead=np.maximum(data.dead, disease < data.time), time=np.minimum(data.time, disease))
