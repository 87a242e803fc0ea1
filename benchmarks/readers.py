"""Reading files, beside plain `pandas.read_csv`, and how time and memory grow with their size."""

import subprocess
import sys
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
import pyreadstat
from common import Report, seconds

import relpseudo as rp

# Arrow's memory is hidden from tracemalloc, so a fresh process reports how far its own peak rose.
PEAK = """
import sys, relpseudo as rp
def peak():
    return 1024 * int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
before = peak()
getattr(rp, sys.argv[1])(sys.argv[2])
print(peak() - before)
"""


def megabytes(reader: str, path: Path) -> float:
    """The memory that a reader needs for a file (on Linux)."""
    return int(subprocess.check_output([sys.executable, "-c", PEAK, reader, str(path)])) / 1e6


def patients(n: int) -> pd.DataFrame:
    """A registry's extract, with numbers, dates, labels and missing values."""
    rng = np.random.default_rng(1)
    return pd.DataFrame(
        {
            "id": np.arange(n),
            "sex": rng.choice(["male", "female"], n),
            "age": rng.uniform(20, 95, n).round(2),
            "diagnosed": np.datetime64("1995-01-01") + rng.integers(7000, size=n).astype("m8[D]"),
            "days": rng.integers(7000, size=n),
            "dead": rng.integers(2, size=n),
            "site": rng.choice(["colon", "rectum", "anus"], n),
            "size": np.where(rng.random(n) < 0.2, np.nan, rng.uniform(1, 120, n).round(1)),
        }
    )


def life_table(n: int) -> pd.DataFrame:
    """100 ages by 50 years by two sexes, for as many regions as make `n` rows."""
    levels = {"region": range(n // 10_000), "sex": ["male", "female"], "year": range(1970, 2020), "age": range(100)}
    cells = pd.MultiIndex.from_product(levels.values(), names=list(levels)).to_frame(index=False)
    return cells.assign(mx=(5e-5 * np.exp(0.09 * cells.age) * np.random.default_rng(1).uniform(0.8, 1.2, n)).round(7))


def main() -> None:
    report = Report("readers")
    with TemporaryDirectory() as folder:
        for reader, make in {"read_cohort": patients, "read_ratetable": life_table}.items():
            read, small, large = getattr(rp, reader), Path(folder, "small.csv"), Path(folder, "large.csv")
            make(1_000_000).to_csv(small, index=False)
            make(4_000_000).to_csv(large, index=False)
            ours, theirs = seconds(partial(read, small)), seconds(partial(pd.read_csv, small))
            report.add(f"`{reader}`, 1,000,000 rows, against `pandas.read_csv`", ours, theirs, at_most=2)
            growth = f"`{reader}`, 4,000,000 rows against 1,000,000"
            report.add(f"{growth}: time", seconds(partial(read, large), 3), ours, at_most=5)
            report.add(f"{growth}: memory", megabytes(reader, large), megabytes(reader, small), "MB", at_most=5)

        patients(1_000_000).to_csv(small, index=False, sep=";", decimal=",", date_format="%d.%m.%Y")
        told = partial(pd.read_csv, small, sep=";", decimal=",", parse_dates=["diagnosed"], date_format="%d.%m.%Y")
        work = "`read_cohort`, 1,000,000 rows with decimal commas and day-first dates, against `read_csv` told of both"
        report.add(work, seconds(partial(rp.read_cohort, small)), seconds(told), at_most=2)

        writers = {
            "SPSS": (pyreadstat.write_sav, pyreadstat.read_sav),
            "Excel": (lambda data, path: data.to_excel(path, index=False), partial(pd.read_excel, engine="calamine")),
        }
        for kind, (write, theirs_alone) in writers.items():
            small, large = Path(folder, "small.xlsx"), Path(folder, "large.xlsx")  # The name plays no part
            for n, path in {10_000: small, 100_000: large}.items():
                write(patients(n).astype({"diagnosed": "M8[us]"}), path)
            ours = seconds(partial(rp.read_cohort, large), 3)
            work = f"`read_cohort`, 100,000 rows of {kind}"
            report.add(f"{work}, against its library alone", ours, seconds(partial(theirs_alone, large), 3), at_most=3)
            report.add(f"{work} against 10,000: time", ours, seconds(partial(rp.read_cohort, small)), at_most=13)
    report.save()


if __name__ == "__main__":
    main()
