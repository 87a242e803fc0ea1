"""Net survival beside R's relsurv, and at growing sizes: python benchmarks/net.py"""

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


if __name__ == "__main__":
    warnings.simplefilter("ignore", rp.RelpseudoWarning)  # After 13 years one patient carries most of the weight
    results = Report("net")
    for part in (against_r, growth):
        part(results, slopop())
    results.save()
