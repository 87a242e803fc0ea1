"""The jackknife beside R's relsurv, and the fit beside statsmodels: python benchmarks/four_steps.py"""

import time
import warnings
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd
import statsmodels.api as sm
from common import HERE, Report, cohort_of, colrec, peak_bytes, r_data, run_r, seconds, slopop

import relpseudo as rp

TIMES = [0.5, 1, 2.5, 5, 7.5, 10]
FORMULA = "age + C(sex) + C(stage)"


def frames(cohort: rp.Cohort) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The work that is timed: from a built cohort to both causes' frames."""
    pseudo = rp.pseudo_observations(cohort, "probability", TIMES)
    return pseudo["disease"], pseudo["other"]


def our_seconds(n: int, table: rp.RateTable, whole_days: bool = True) -> float:
    """Our time for `n` patients."""
    cohort = cohort_of(colrec(n, whole_days), table)
    return seconds(lambda: frames(cohort), repeats=min(101, max(3, 9_000_000 // n)))


def r_seconds(data: pd.DataFrame, mode: str) -> float:
    """R's time for one fit, or for the whole loop."""
    with TemporaryDirectory() as folder:
        data.to_csv(Path(folder, "cohort.csv"), index=False)
        return float(run_r("cmp_rel.R", Path(folder, "cohort.csv"), mode)["seconds"].item())


def jackknife(report: Report, table: rp.RateTable) -> None:
    """Against R, and against ourselves at other sizes."""
    ours = {n: our_seconds(n, table) for n in (100, 300, 1000, 10_000, 100_000, 1_000_000, 10_000_000)}
    theirs = {n: r_seconds(colrec(n), "loop") for n in (100, 300, 1000)}
    by_size = pd.DataFrame({"relpseudo": ours, "R": theirs}).rename_axis("patients")
    by_size.to_csv(HERE / "results" / "seconds_by_size.csv", float_format="%.3g")
    one_fit, million = r_seconds(pd.read_csv(r_data("colrec.csv")), "once"), ours[1_000_000]
    report.add("1,000 patients, against R's 1,001 fits of cmp.rel", ours[1000], theirs[1000], faster=50_000)
    report.add("1,000,000 patients, against one cmp.rel fit of 5,971", million, one_fit, at_most=0.12)
    report.add("1,000,000 patients, against 100,000", million, ours[100_000], at_most=15)
    distinct = our_seconds(1_000_000, table, whole_days=False)
    report.add("1,000,000 distinct exit times, against whole days", distinct, million, at_most=4)
    data = colrec(1_000_000).assign(sex=lambda d: d["sex"].map({1: "male", 2: "female"}))
    building = seconds(lambda: cohort_of(data, table))
    report.add("A Cohort of 1,000,000, against its pseudo-observations", building, million, at_most=1)
    pseudo = rp.pseudo_observations(cohort_of(colrec(1_000_000), table), "probability", TIMES)
    fitting = seconds(lambda: rp.fit_gee(pseudo, FORMULA, link="cloglog"))
    report.add("fit_gee, cloglog, 1,000,000 × 6, against one cmp.rel fit of 5,971", fitting, one_fit, at_most=0.4)


def fits(report: Report, table: rp.RateTable) -> None:
    """Against statsmodels, which is handed its long design ready made."""
    pseudo = rp.pseudo_observations(cohort_of(colrec(30_000), table), "probability", TIMES)
    long = pseudo.long().query("cause == 'disease'")
    for link, their_link in {"identity": sm.families.links.Identity(), "log": sm.families.links.Log()}.items():
        ours = rp.fit_gee(pseudo, FORMULA, link=link).params
        design = sm.OLS.from_formula("pseudo ~ C(time) + C(sex) + C(stage) + age", long).exog
        start = [long["pseudo"].mean() if link == "identity" else -1.0] + [0.0] * (len(ours) - 1)
        family, began = sm.families.Gaussian(their_link), time.perf_counter()
        model = sm.GEE(long["pseudo"].to_numpy(), design, long["row"].to_numpy(), family=family)
        theirs, peer = model.fit(start_params=start), time.perf_counter() - began
        assert abs(theirs.params[-1] - ours["age"]) < 1e-6, "The two did not fit the same model"
        mine = seconds(lambda link=link: rp.fit_gee(pseudo, FORMULA, link=link), repeats=15)
        report.add(f"fit_gee on 30,000 × 6, {link} link, against statsmodels", mine, peer, faster=100)


def memory(report: Report, table: rp.RateTable) -> None:
    """Extra memory at 10,000,000 patients, against the size of their pseudo-observations."""
    size = 8 * 2 * len(TIMES) * 10_000_000
    for whole_days, label in ((False, "distinct times"), (True, "whole days")):
        cohort = cohort_of(colrec(10_000_000, whole_days), table)
        peak = peak_bytes(lambda cohort=cohort: frames(cohort))
        report.add(f"Jackknife of 10,000,000, {label}, against its result", peak / 1e9, size / 1e9, "GB", at_most=3)
    pseudo = rp.pseudo_observations(cohort, "probability", TIMES)
    peak = peak_bytes(lambda: rp.fit_gee(pseudo, FORMULA, link="log"))
    report.add("fit_gee of 10,000,000, against the pseudo-observations", peak / 1e9, size / 1e9, "GB", at_most=3)


if __name__ == "__main__":
    warnings.simplefilter("ignore", rp.RelpseudoWarning)  # Moved ages pass the table's last one
    (HERE / "results").mkdir(exist_ok=True)
    results = Report("four_steps")
    for part in (jackknife, fits, memory):
        part(results, slopop())
    results.save()
