"""Excess-hazard models, in units of one cmp.rel fit of colrec: python benchmarks/excess.py"""

import warnings
from functools import partial

import pandas as pd
from common import Report, cohort_of, colrec, peak_bytes, r_data, run_r, seconds, slopop

import relpseudo as rp

FORMULA = "age + sex + C(stage)"
TIMES = [0.5, 1, 2.5, 5, 7.5, 10]


def against_r(report: Report, table: rp.RateTable) -> None:
    """From a built cohort to a fit with its errors, and from a fit to standardised estimates with theirs."""
    unit = run_r("cmp_rel.R", r_data("colrec.csv"), "once")["seconds"][0]
    real = cohort_of(pd.read_csv(r_data("colrec.csv")).eval("age = age_days / 365.241"), table)
    cohorts = {n: cohort_of(colrec(n), table) for n in (60_000, 100_000, 200_000, 1_000_000)}
    fit = partial(rp.fit_excess, formula=FORMULA)
    fits = {
        "Cumulative scale, df 5, 60,000 patients": (partial(fit, cohorts[60_000]), 0.1),
        "Hazard scale, df 5, 60,000": (partial(fit, cohorts[60_000], baseline="hazard"), 0.2),
        "Hazard scale, 200,000, with age and stage time-varying": (
            partial(fit, cohorts[200_000], baseline="hazard", time_varying=["age", "C(stage)"]),
            1.5,
        ),
        "Smooth with a tensor, 5,971": (
            partial(fit, real, formula="s(age) + sex + C(stage)", baseline="smooth", time_varying="age"),
            1,
        ),
        "Cumulative scale, 1,000,000": (million := partial(fit, cohorts[1_000_000]), 2),
    }
    for label, (work, target) in fits.items():
        assert work().converged, f"{label} did not converge"
        report.add(f"{label}, against one cmp.rel", seconds(work), unit, at_most=target)
    report.add("Memory for that fit of 1,000,000, against 1 GB", peak_bytes(million) / 1e6, 1000, "MB", at_most=1)
    for baseline in ("cumulative", "hazard"):
        crude = partial(fit(cohorts[100_000], baseline=baseline).standardize, TIMES, "probability")
        label = f"Standardised crude probabilities, {baseline} scale, 100,000 at six times, against one cmp.rel"
        report.add(label, seconds(crude, repeats=3), unit, at_most=2)
    crude = partial(million().standardize, [1, 5, 10], "probability")
    label = "Standardised crude probabilities, 1,000,000 at three times, against one cmp.rel"
    report.add(label, seconds(crude, repeats=3), unit, at_most=2)


if __name__ == "__main__":
    warnings.simplefilter("ignore", rp.RelpseudoWarning)  # The oldest patients outlive the life table
    results = Report("excess")
    against_r(results, slopop())
    results.save()
