"""A report with totals and age groups against the plain one: python benchmarks/report.py"""

import time
from typing import Any

from common import Report, cohort_of, colrec, slopop

import relpseudo as rp

PATIENTS = 1_000_000


def processor_seconds(cohort: rp.Cohort, **options: Any) -> float:
    start = time.process_time()
    rp.registry_report(cohort, ["site", "sex", "stage"], standard="icss1", suppress=10, **options)
    return time.process_time() - start


def main() -> None:
    report, table, full = Report("report"), slopop(), {"totals": ["sex", "stage"], "age_groups": True}
    processor_seconds(cohort_of(colrec(2_000), table))  # Loads the kernels
    cohort = cohort_of(colrec(PATIENTS), table)
    plain = processor_seconds(cohort)
    work = f"A report of {PATIENTS:,} patients with totals over two columns and age groups, against the plain one"
    report.add(work, processor_seconds(cohort, **full), plain, "processor s", at_most=4)
    report.save()


if __name__ == "__main__":
    main()
