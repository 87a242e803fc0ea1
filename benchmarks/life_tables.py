"""`fit_ratetable` against one `cmp.rel`, and `country_ratetable` from its cache: python benchmarks/life_tables.py

The second needs the UN's files in the folder that RELPSEUDO_DATA names, and is left out without them.
"""

import os
import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from common import Report, r_data, run_r, seconds

import relpseudo as rp
from relpseudo.population.un_files import FILES

FIRST_CALL = """
import time, relpseudo as rp
rp.Cohort
start = time.perf_counter()
rp.country_ratetable("Norway")
print(time.perf_counter() - start)
"""


def counts() -> pd.DataFrame:
    """Deaths in ten groups by 100 ages by 20 years, in a country of about 40 million."""
    levels = {"age": range(100), "year": range(1995, 2015), "sex": ["male", "female"], "dep": range(5)}
    cells = pd.MultiIndex.from_product(levels.values(), names=list(levels)).to_frame(index=False)
    rates = rp.us_ratetable().hazard(cells.age, cells.year, sex=cells.sex)
    rates = rates * np.exp((cells.dep - 2) * (0.3 - 0.0025 * cells.age))
    people = 50_000 * np.exp(-((cells.age / 85) ** 7))
    return cells.assign(people=people, deaths=np.random.default_rng(1).poisson(rates * people))


def main() -> None:
    report, cells = Report("life_tables"), counts()
    unit = run_r("cmp_rel.R", r_data("colrec.csv"), "once")["seconds"][0]
    banded = cells.assign(age=np.minimum(cells.age // 5 * 5, 85).astype(str)).replace({"age": {"85": "85+"}})
    banded = banded.groupby(["age", "year", "sex", "dep"], as_index=False).sum()
    fit = partial(rp.fit_ratetable, by=["sex", "dep"])
    fits = {
        "fit_ratetable, 10 groups by 100 ages by 20 years": partial(fit, cells),
        "The same with a standard": partial(fit, cells, standard=rp.us_ratetable()),
        "The same in five-year bands to 85+": partial(fit, banded),
    }
    for name, work in fits.items():
        report.add(f"{name}, against one cmp.rel", seconds(work, repeats=3), unit, at_most=3)
    if (folder := os.environ.get("RELPSEUDO_DATA")) and all(Path(folder, name).exists() for name in FILES):
        times = [float(subprocess.check_output([sys.executable, "-c", FIRST_CALL])) for _ in range(3)]
        report.add("A session's first country_ratetable, cached, against one second", np.median(times), 1, at_most=1)
    report.save()


if __name__ == "__main__":
    main()
