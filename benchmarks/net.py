"""Net survival beside R's relsurv, at growing sizes and in groups: python benchmarks/net.py"""

import warnings
from functools import partial

import numpy as np
import pandas as pd
from common import Report, cohort_of, colrec, peak_bytes, r_data, run_r, seconds, slopop

import relpseudo as rp


def curve(cohort: rp.Cohort, times: list[float] | np.ndarray) -> pd.DataFrame:
    """The work that is timed: from a built cohort to Pohar Perme's estimates and their errors."""
    return rp.net_survival(cohort).survival(times)


def against_r(report: Report, table: rp.RateTable) -> None:
    """On colrec itself. `rs.surv` gives the curve at every exit time, so we ask for those too."""
    path = r_data("colrec.csv")
    cohort = cohort_of(pd.read_csv(path), table)
    exits, test = cohort.to_frame()["time"].unique(), partial(rp.compare_net_survival, cohort, "sex")
    rs_surv, rs_diff = run_r("rs_surv.R", path).itertuples()
    assert abs(curve(cohort, [5])["estimate"][0] - rs_surv.answer) < 3e-4, "The two curves differ"
    assert abs(test().statistic / rs_diff.answer - 1) < 0.01, "The two tests differ"
    ours = seconds(partial(curve, cohort, exits), repeats=51)
    report.add("Pohar Perme at every exit time of 5,971, against rs.surv", ours, rs_surv.seconds, faster=100)
    report.add("The test by sex of 5,971, against rs.diff", seconds(test, repeats=21), rs_diff.seconds, faster=1)


def growth(report: Report, table: rp.RateTable) -> None:
    """Ten times the patients, at 1, 2, 5 and 10 years."""
    for whole_days, label in ((True, "whole days"), (False, "distinct times")):
        works = [partial(curve, cohort_of(colrec(n, whole_days), table), [1, 2, 5, 10]) for n in (1_000_000, 100_000)]
        report.add(f"Pohar Perme of 1,000,000, {label}, against 100,000", *map(seconds, works), at_most=15)
        large, small = (peak_bytes(work) / 1e6 for work in works)
        report.add(f"Memory for 1,000,000, {label}, against 100,000", large, small, "MB", at_most=11)


def groups(report: Report, table: rp.RateTable) -> None:
    """Age-standardised estimates in 1,000 groups, against none. The youngest age group starts at birth."""
    data = colrec(1_000_000)
    cohort = cohort_of(data.assign(group=data.index % 1000), table)
    standard, times = {0: 7, 45: 12, 55: 23, 65: 29, 75: 29}, [1, 5, 10]
    works = {
        "net survival": lambda by: rp.net_survival(cohort, by, standard=standard).survival(times),
        "crude probabilities": lambda by: rp.crude_mortality(cohort, by, standard=standard).probability(times),
    }
    for name, work in works.items():
        many, none = (seconds(partial(work, by)) for by in ("group", None))
        report.add(f"Standardised {name} of 1,000,000 in 1,000 groups, against no groups", many, none, at_most=3)
    columns = {"time": "time_days", "time_unit": "days", "event": "dead", "age": "age", "date": "diagnosed"}
    weighted = rp.Cohort(data.assign(weight=1 + data.index % 3), table, **columns, weights="weight")
    plain = seconds(partial(curve, cohort, times), repeats=3)
    report.add(
        "Pohar Perme of 1,000,000 with weights, against none",
        seconds(partial(curve, weighted, times), repeats=3),
        plain,
        at_most=5,
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", rp.RelpseudoWarning)  # After 13 years one patient carries most of the weight
    results = Report("net")
    for part in (against_r, growth, groups):
        part(results, slopop())
    results.save()
