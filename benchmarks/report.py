"""A report against cmp.rel, and with totals and age groups against the plain one: python benchmarks/report.py"""

import time
from typing import Any

import numpy as np
from common import Report, cohort_of, colrec, r_data, run_r, seconds, slopop

import relpseudo as rp

PATIENTS = 1_000_000


def in_200_groups(cohort: rp.Cohort) -> rp.RegistryReport:
    """Twenty sites, two sexes and five periods, as for `relpseudo report` in jobs.py."""
    by, periods = ["site", "sex", "period"], [1996, 1997, 1998, 1999]
    return rp.registry_report(cohort, by, standard="icss1", suppress=10, periods=periods)


def processor_seconds(cohort: rp.Cohort, **options: Any) -> float:
    start = time.process_time()
    rp.registry_report(cohort, ["site", "sex", "stage"], standard="icss1", suppress=10, **options)
    return time.process_time() - start


def main() -> None:
    report, table, full = Report("report"), slopop(), {"totals": ["sex", "stage"], "age_groups": True}
    data = colrec(PATIENTS)
    unit = float(run_r("cmp_rel.R", r_data("colrec.csv"), "once")["seconds"].item())
    cohort = cohort_of(data.assign(site=np.random.default_rng(1).integers(20, size=PATIENTS)), table)
    work = f"A report of {PATIENTS:,} patients in 200 groups, ICSS 1, against one cmp.rel fit"
    report.add(work, seconds(lambda: in_200_groups(cohort), repeats=3), unit, at_most=5)

    cohort = cohort_of(data, table)
    plain = processor_seconds(cohort)
    work = f"A report of {PATIENTS:,} patients with totals over two columns and age groups, against the plain one"
    report.add(work, processor_seconds(cohort, **full), plain, "processor s", at_most=4)
    report.save()


if __name__ == "__main__":
    main()
