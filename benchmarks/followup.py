"""Splitting and smooth rates beside R's popEpi and Epi, and at ten times the size: python benchmarks/followup.py"""

from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
from common import Report, colrec, peak_bytes, r_data, run_r, seconds

import relpseudo as rp

REGISTER = r_data("DMlate.csv")
BREAKS = np.append(np.arange(20) / 20, np.arange(2, 41) / 2)
FORMULA = "s(age) + s(tfd)"


def diabetes(copies: int = 1) -> rp.Lexis:
    """The diabetes register, or several copies of it with the births moved by up to half a year."""
    data = pd.concat([pd.read_csv(REGISTER).query("dox > dodm")] * copies, ignore_index=True)
    if copies > 1:
        data["dobth"] -= np.random.default_rng(1).uniform(0, 0.5, len(data))
    entry = {"per": "dodm", "age": data["dodm"] - data["dobth"], "tfd": 0}
    return rp.Lexis(data, entry, {"per": "dox"}, "Alive", np.where(data["dodth"].isna(), "Alive", "Dead"))


def measure(lexis: rp.Lexis) -> dict[str, tuple[float, float]]:
    """Seconds and gigabytes of the split, with every column of its frame as R makes them, and of the fit."""
    bands = lexis.split(tfd=BREAKS)
    works = {"split": lambda: lexis.split(tfd=BREAKS).frame, "fit_rates": lambda: rp.fit_rates(bands, FORMULA)}
    return {name: (seconds(work), peak_bytes(work) / 1e9) for name, work in works.items()}


def cox(report: Report) -> None:
    """A Cox model of colrec resampled, with distinct times. Both sides give errors, tests and the concordance."""
    data = colrec(50_000, whole_days=False)
    lexis = rp.Lexis(data, {"tfd": 0}, {"tfd": data["time_days"] / 365.241}, 0, "dead")
    work = partial(rp.fit_cox, lexis, "age + C(sex) + C(stage)", "tfd")
    with TemporaryDirectory() as folder:
        data.to_csv(Path(folder, "cohort.csv"), index=False)
        theirs = run_r("coxph.R", Path(folder, "cohort.csv")).iloc[0]
    assert abs(work().params["age"] - theirs["age"]) < 1e-7, "The two fits differ"
    report.add("fit_cox of 50,000 distinct times, against coxph", seconds(work, 11), theirs["seconds"], faster=3)


if __name__ == "__main__":
    report, theirs = Report("followup"), run_r("followup.R", REGISTER).iloc[0]
    bands = diabetes().split(tfd=BREAKS)
    rate = rp.fit_rates(bands, FORMULA).predict(pd.DataFrame({"age": [65], "tfd": [5]}))["estimate"].item()
    assert len(bands) == theirs["rows"] and abs(rate / theirs["rate"] - 1) < 0.01, "The two did not do the same work"

    small, large = measure(diabetes()), measure(diabetes(10))
    report.add(f"split into {len(bands):,} rows, against splitMulti", small["split"][0], theirs["split"], faster=10)
    report.add(f"{FORMULA} on those rows, against gam.Lexis", small["fit_rates"][0], theirs["fit"], faster=10)
    for name in small:
        report.add(f"{name} of ten times the cohort: time", large[name][0], small[name][0], at_most=15)
        report.add(f"{name} of ten times the cohort: memory", large[name][1], small[name][1], "GB", at_most=11)
    cox(report)
    report.save()
