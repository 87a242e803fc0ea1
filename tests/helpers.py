"""Short cuts for tests, and a plain estimator that shares no code with the package."""

from pathlib import Path

import numpy as np
import pandas as pd

import relpseudo as rp

ROOT = Path(__file__).resolve().parents[1]
R_FILES = ROOT / "tests" / "r"
YEAR = 365.241
LOOPBACK = {"host": "127.0.0.1", "dashboard_address": None, "preload": ["relpseudo"]}
CAUSES = ["disease", "other"]


def close(actual, expected, tolerance):
    np.testing.assert_allclose(np.asarray(actual, float), np.asarray(expected, float), rtol=0, atol=tolerance)


def cohort_of(data, table=None, **changes):
    """The cohort of a frame with `simulate_cohort`'s column names."""
    columns = {"time": "time", "event": "dead", "age": "age", "date": "diagnosed", **changes}
    return rp.Cohort(data, ratetable=table or rp.us_ratetable(), **columns)


def cohort_in_days(data, table, **changes):
    columns = {"time": "time_days", "age": "age_days", "time_unit": "days", "age_unit": "days", **changes}
    return cohort_of(data, table, **columns)


def both_causes(pseudo):
    return np.stack([pseudo[cause].to_numpy() for cause in CAUSES])


def long_table(rng, ages=range(50, 100), years=range(1995, 2020)):
    """A long life table of random rates, so that a wrong cell cannot go unnoticed."""
    cells = pd.MultiIndex.from_product([ages, years, [1, 2]], names=["age", "year", "sex"]).to_frame(index=False)
    return cells.assign(rate=rng.uniform(0.005, 0.3, len(cells)))


def plain_estimates(patients, rates, t):
    """{measure: [disease, other]} at time t, stepping through every exit, birthday and new year.

    `patients` has time, dead, age, diagnosed (decimal years) and sex; `rates` maps (age, year, sex) to a hazard.
    """
    rows = list(patients.itertuples())
    points = {0.0, t, *(row.time for row in rows)}
    for row in rows:
        for start in (row.age, row.diagnosed):
            points.update(np.arange(np.ceil(start), start + t) - start)
    survival, other, lost, lost_other, before = 1.0, 0.0, 0.0, 0.0, 0.0
    for now in sorted(point for point in points if point <= t):
        at_risk, middle, width = [row for row in rows if row.time >= now], (before + now) / 2, now - before
        hazards = [rates[int(row.age + middle), int(row.diagnosed + middle), row.sex] for row in at_risk]
        gain = survival * np.mean(hazards) * width if at_risk else 0.0
        lost, lost_other = lost + (1 - survival) * width, lost_other + (other + gain / 2) * width
        other += gain
        if at_risk:
            survival *= 1 - sum(row.dead and row.time == now for row in at_risk) / len(at_risk)
        before = now
    return {
        "probability": np.array([1 - survival - other, other]),
        "years_lost": np.array([lost - lost_other, lost_other]),
    }


def plain_pseudo(patients, rates, times):
    """{measure: causes × patients × times}, by leaving each patient out in turn."""
    n = len(patients)
    values = {"probability": np.empty((2, n, len(times))), "years_lost": np.empty((2, n, len(times)))}
    for j, t in enumerate(times):
        everyone = plain_estimates(patients, rates, t)
        for i in range(n):
            without = plain_estimates(patients.iloc[np.arange(n) != i], rates, t)
            for measure, array in values.items():
                array[:, i, j] = n * everyone[measure] - (n - 1) * without[measure]
    return values
