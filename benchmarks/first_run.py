"""A first analysis with an empty cache, against a later one and one `cmp.rel`: python benchmarks/first_run.py

It needs strs_colon.dta and strs_popmort.dta, the sample data of Stata's strs, in or below the folder that
RELPSEUDO_DATA names.
"""

import os
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from common import Report, r_data, run_r

FILES = ("strs_colon.dta", "strs_popmort.dta")
ANALYSIS = """
import sys, warnings
import relpseudo as rp

warnings.simplefilter("ignore", rp.RelpseudoWarning)
data, table = rp.read_cohort(sys.argv[1]), rp.read_ratetable(sys.argv[2])
cohort = rp.Cohort(data, table, exit="exit", event="status", dead=[1, 2], alive=[0, 4], age="age", date="dx")
pseudo = rp.pseudo_observations(cohort, "probability", [1, 5, 10])
weighted = rp.pseudo_observations(cohort, "probability", [1, 5, 10], censoring="age + yydx")
print(rp.fit_gee(weighted, "age + C(sex) + C(stage)", link="cloglog").summary())
excess = rp.fit_excess(cohort, "age + C(sex) + C(stage)")
print(excess.summary(), excess.standardize(times=5, measure="probability"))
print(rp.registry_report(cohort, by="sex", standard="icss1").estimates)
"""


def find_files() -> list[Path]:
    """The cohort and its life table."""
    folder = os.environ.get("RELPSEUDO_DATA")
    found = [path for name in FILES for path in sorted(Path(folder).rglob(name))[:1]] if folder else []
    if len(found) < len(FILES):
        sys.exit(f"Set RELPSEUDO_DATA to a folder that holds {' and '.join(FILES)}.")
    return found


def analyse(files: list[Path], cache: str) -> float:
    """The seconds that the whole process takes."""
    settings = {**os.environ, "NUMBA_CACHE_DIR": cache, "TQDM_DISABLE": "1"}
    start = time.perf_counter()
    subprocess.run([sys.executable, "-c", ANALYSIS, *files], env=settings, stdout=subprocess.DEVNULL, check=True)
    return time.perf_counter() - start


def main() -> None:
    report, files, runs = Report("first_run"), find_files(), []
    for _ in range(3):
        with TemporaryDirectory() as cache:
            runs.append([analyse(files, cache), analyse(files, cache)])
    first, later = np.median(runs, axis=0)
    unit = run_r("cmp_rel.R", r_data("colrec.csv"), "once")["seconds"][0]
    report.add(
        "A first analysis of strs_colon.dta, with an empty cache, against a later run", first, later, at_most=2.5
    )
    report.add("The later run, whole process, against one cmp.rel", later, unit, at_most=2.8)
    report.save()


if __name__ == "__main__":
    main()
