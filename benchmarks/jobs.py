"""Whole jobs, from a fresh process to the last file: python benchmarks/jobs.py"""

import shlex
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from common import Report, colrec, r_data, run_r

COLUMNS = "--time time_days --time-unit days --event dead --age age --date diagnosed --id id --overwrite"
ANALYSE = "--formula 'age + C(sex) + C(stage)' --times 1 5"
REPORT = "--by site sex period --periods 1996 1997 1998 1999 --standard icss1 --times 1 5 10 --suppress 10"


def wall(*words: object, repeats: int) -> float:
    """The median time of a new Python process."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        subprocess.run([sys.executable, *map(str, words)], check=True, capture_output=True)
        times.append(time.perf_counter() - start)
    return float(np.median(times))


def command(name: str, patients: Path, options: str, repeats: int = 1) -> float:
    """The time of a command on a file of patients."""
    files = [patients, "--ratetable", r_data("slopop.rds"), "--out", patients.with_name(name)]
    return wall("-m", "relpseudo", name, *files, *shlex.split(f"{COLUMNS} {options}"), repeats=repeats)


def main() -> None:
    report, pandas = Report("jobs"), wall("-c", "import pandas", repeats=5)
    report.add("import relpseudo, against pandas", wall("-c", "import relpseudo", repeats=5), pandas, at_most=1.3)
    report.add("--help, against import pandas", wall("-m", "relpseudo", "--help", repeats=5), pandas, at_most=1.3)

    unit = float(run_r("cmp_rel.R", r_data("colrec.csv"), "once")["seconds"].item())
    data = colrec(1_000_000).drop(columns="age_days")
    data = data.assign(id=data.index, site=np.random.default_rng(1).integers(20, size=len(data)))
    with TemporaryDirectory() as folder:
        few, many = Path(folder, "few.csv"), Path(folder, "many.csv")
        data.head(20_000).to_csv(few, index=False)
        data.to_csv(many, index=False)
        command("analyse", few, ANALYSE)  # The kernels are compiled once for an installation
        command("report", few, REPORT)
        for kind, repeats in {"csv": 3, "parquet": 1, "none": 1}.items():
            seconds = command("analyse", many, f"{ANALYSE} --pseudo-format {kind}", repeats)
            report.add(f"analyse, 1,000,000 at two times, --pseudo-format {kind}", seconds, unit, at_most=10)
        report.add("report, 1,000,000 in 200 groups", command("report", many, REPORT), unit, at_most=30)
    report.save()


if __name__ == "__main__":
    main()
