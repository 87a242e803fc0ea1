"""The screening SMR beside the plain double sum, and beside itself at other sizes: python benchmarks/screening.py"""

import time
import warnings
from typing import Any

import numpy as np
import pandas as pd
from common import Report, peak_bytes, seconds
from statsmodels.duration.hazard_regression import PHReg

import relpseudo as rp

FORMULA = "I(year < 3) + C(np.digitize(age, [55, 60, 65, 70]))"


def population(copies: int) -> pd.DataFrame:
    """10,000 simulated persons, repeated with their exits moved a little, so that none are tied."""
    persons = rp.simulate_screening(10_000, seed=1, incidence=0.01, follow_up=6)
    persons[["entry", "screened", "diagnosed", "exit"]] -= 2010
    data = pd.concat([persons] * copies, ignore_index=True)
    return data.assign(exit=data.exit + np.random.default_rng(1).uniform(0, 1e-3, len(data)) * (data.index >= 10_000))


def evaluate(data: pd.DataFrame, increment: float) -> rp.ScreeningSMR:
    """The work that is timed: from the table of persons to the result."""
    return rp.evaluate_screening(data, FORMULA, increment=increment, variance="poisson", unmatched="nearest")


def parts(increment: float) -> dict[str, Any]:
    """The arguments of `screening_smr` for the example, without the rows that have no incidence cell."""
    data = population(1)
    result, ill = evaluate(data, increment), data[data.diagnosed.notna() & data.screened.isna()]
    rows = result.contributions.merge(result.incidence[["age", "year"]])
    cases = ill.assign(age=ill.age + ill.diagnosed - ill.entry, year=ill.diagnosed, time=ill.exit - ill.diagnosed)
    return {
        "observed": result.observed,
        "contributions": rows,
        "incidence": result.incidence,
        "cases": cases,
        "formula": FORMULA,
    }


def double_sum(contributions: pd.DataFrame, incidence: pd.DataFrame, cases: pd.DataFrame, **_: Any) -> float:
    """The Poisson variance as its formula is written, in NumPy, a block of the rows × rows matrix at a time."""
    rows = contributions.merge(incidence, on=["age", "year"], suffixes=("", "_cell"))
    z_cases, z = (np.c_[d.year < 3, np.eye(5)[np.digitize(d.age, [55, 60, 65, 70]), 1:]] for d in (cases, rows))
    fit = PHReg(cases.time.to_numpy(), z_cases, cases.dead.to_numpy()).fit()
    deaths = cases.time[cases.dead == 1].to_numpy()
    at_risk = (cases.time.to_numpy() >= deaths[:, None]) * np.exp(z_cases @ fit.params)
    s0, s1, before = at_risk.sum(axis=1), at_risk @ z_cases, deaths <= rows.time_left.to_numpy()[:, None]
    H, Q, r = before @ (1 / s0), before @ s0**-2, np.exp(z @ fit.params)
    h, S = r[:, None] * (z * H[:, None] - before @ (s1 / s0[:, None] ** 2)), np.exp(-r * H)
    w, rate, cell = rows.person_years.to_numpy(), rows.rate.to_numpy(), (rows.age * 100 + rows.year).to_numpy()
    v, total = rate / rows.person_years_cell.to_numpy(), 0.0
    for a in np.array_split(np.arange(len(rows)), len(rows) // 100):
        C = np.outer(r[a], r) * np.minimum.outer(Q[a], Q) + h[a] @ fit.cov_params() @ h.T
        within = (cell[a, None] == cell) * v * (np.outer(1 - S[a], 1 - S) + np.outer(S[a], S) * C)
        total += w[a] @ (within + np.outer(rate[a] * S[a], rate * S) * C) @ w
    return total


def by_rows(report: Report) -> None:
    """`screening_smr` alone: against the double sum, and with ten times the rows."""
    given, began = parts(0.05), time.perf_counter()
    plain, peer = double_sum(**given), time.perf_counter() - began
    ours = rp.screening_smr(**given, variance="poisson").expected_variance
    assert abs(ours / plain - 1) < 1e-8, "The two did not compute the same variance"
    mine = seconds(lambda: rp.screening_smr(**given))
    report.add(f"screening_smr on {len(given['contributions']):,} rows, against the double sum", mine, peer, faster=10)

    sizes = parts(0.005), parts(0.0005)
    label = "screening_smr on {1:,} rows, against {0:,}".format(*(len(given["contributions"]) for given in sizes))
    few, many = (seconds(lambda given=given: rp.screening_smr(**given), 3) for given in sizes)
    report.add(label, many, few, at_most=15)
    few, many = (peak_bytes(lambda given=given: rp.screening_smr(**given)) / 1e9 for given in sizes)
    report.add(f"Memory of {label}", many, few, "GB", at_most=15)


def by_persons(report: Report) -> None:
    """The whole evaluation: the example, and 100 times its persons at a tenth of its increment."""
    small, large = population(1), population(100)
    example = seconds(lambda: evaluate(small, 0.5))
    report.add("An example of 10,000 persons, against one second", example, 1, at_most=1)
    label = "100 times the persons at a tenth of the increment, against the example"
    report.add(label, seconds(lambda: evaluate(large, 0.05), 1), example, at_most=150)
    few, many = peak_bytes(lambda: evaluate(small, 0.5)), peak_bytes(lambda: evaluate(large, 0.05))
    report.add(f"Memory of {label}", many / 1e9, few / 1e9, "GB", at_most=150)


if __name__ == "__main__":
    warnings.simplefilter("ignore", rp.RelpseudoWarning)  # The example has a few empty cells
    results = Report("screening")
    by_persons(results)
    by_rows(results)
    results.save()
