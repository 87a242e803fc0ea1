"""The whole simulation study beside R's loop for one cohort of 1,000: python benchmarks/study.py"""

import time
from pathlib import Path
from tempfile import TemporaryDirectory

from common import Report, run_r

import relpseudo as rp
from relpseudo.core.dates import YEAR


def our_seconds(n_jobs: int) -> float:
    """One full study, from the first simulated patient to the tables, the start of any workers included."""
    began = time.perf_counter()
    study = rp.simulation_study(seed=1, n_jobs=n_jobs)
    elapsed = time.perf_counter() - began
    assert study.failures.empty and (study.regression["cohorts"] == 500).all(), "Part of the study was not done"
    return elapsed


def r_seconds(n: int) -> float:
    """R's n + 1 fits for one cohort of the study's design, with the Slovene table that relsurv carries."""
    data = rp.simulate_cohort(n, seed=1)
    data = data.assign(time_days=(data["time"] * YEAR).round().clip(lower=1), age_days=(data["age"] * YEAR).round())
    with TemporaryDirectory() as folder:
        data.to_csv(Path(folder, "cohort.csv"), index=False)
        return float(run_r("cmp_rel.R", Path(folder, "cohort.csv"), "loop")["seconds"].item())


if __name__ == "__main__":
    rp.simulation_study(300, replicates=2, seed=1, reference_size=1000)  # Loads the kernels
    report, peer = Report("study"), r_seconds(1000)
    for n_jobs, workers in {1: "one worker", -1: "every core"}.items():
        work = f"The whole study on {workers}, against R's 1,001 fits for one cohort of 1,000"
        report.add(work, our_seconds(n_jobs), peer, at_most=1)
    report.save()
