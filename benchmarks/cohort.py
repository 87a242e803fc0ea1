"""`check_cohort` against `Cohort`, on 1,000,000 patients: python benchmarks/cohort.py"""

import numpy as np
import pandas as pd
from common import Report, colrec, seconds, slopop

import relpseudo as rp

COLUMNS = {"time": "time_days", "time_unit": "days", "event": "dead", "age": "age", "date": "diagnosed"}


def spoiled(data: pd.DataFrame) -> pd.DataFrame:
    """The same patients, with each of five faults in one row in 500."""
    rng = np.random.default_rng(1)
    faults = {"age": 999, "sex": 9, "dead": 9, "time_days": -1, "diagnosed": pd.NaT}
    return data.assign(**{name: data[name].mask(rng.random(len(data)) < 0.002, bad) for name, bad in faults.items()})


def main() -> None:
    report, table, clean = Report("cohort"), slopop(), colrec(1_000_000, whole_days=False)

    def check(data: pd.DataFrame) -> tuple[pd.DataFrame, ...]:
        found = rp.check_cohort(data, table, **COLUMNS)
        return found.problems, found.counts, found.kept

    plain, messy, tenth = seconds(lambda: rp.Cohort(clean, table, **COLUMNS)), spoiled(clean), clean.head(100_000)
    report.add("check_cohort against Cohort, 1,000,000 clean rows", seconds(lambda: check(clean)), plain, at_most=3)
    report.add("The same with 1% of bad rows", seconds(lambda: check(messy)), plain, at_most=3)
    small = seconds(lambda: rp.Cohort(tenth, table, **COLUMNS))
    report.add("Cohort of 1,000,000 against 100,000", plain, small, at_most=15)
    report.save()


if __name__ == "__main__":
    main()
