"""Every job at ten times the patients, and at ten times the groups: python benchmarks/scaling.py [WORD]

It saves how many times the time and the memory grow. A job that is linear grows at most about tenfold.
"""

import sys
import warnings
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd
from common import HERE, hardware, peak_bytes, seconds

import relpseudo as rp

PATIENTS, GROUPS, TIMES = 20_000, 10, [1, 5]
COLUMNS = {"time": "time", "event": "dead", "age": "age", "date": "diagnosed"}


class Inputs:
    """What the jobs start from, made when first asked for."""

    def __init__(self, n: int, groups: int) -> None:
        self.n = n
        rng = np.random.default_rng(1)
        self.data = rp.simulate_cohort(n, seed=1).assign(
            group=rng.integers(groups, size=n), stage=rng.integers(3, size=n)
        )
        self.data["pair"] = self.data["group"] // 2  # A first table has room for 50 groups
        self.codes = pd.Series(rng.integers(groups, size=n)).map(lambda k: f"C{16 + k // 10}.{k % 10}")
        self.window = rp.Cohort(self.data, rp.us_ratetable(), **COLUMNS, period=(2002, 2008))
        self.background = rp.us_ratetable().select(sex="female")
        self.cohort = rp.Cohort(self.data, rp.us_ratetable(), **COLUMNS)
        self.pseudo = rp.pseudo_observations(self.cohort, times=TIMES)
        self.fit = cache(lambda: rp.fit_gee(self.pseudo, "agecr + sex", link="cloglog"))
        self.staged = cache(lambda: rp.fit_gee(self.pseudo, "agecr + sex + C(stage)", link="cloglog"))
        self.excess = cache(lambda: rp.fit_excess(self.cohort, "agecr + sex"))
        self.persons = cache(lambda: rp.simulate_screening(n, seed=1, incidence=0.02).assign(group=self.data["group"]))
        scales = {"tfd": 0, "age": "age", "per": "year"}
        self.lexis = rp.Lexis(
            self.data[["age", "year", "sex", "group"]], scales, {"tfd": self.data["time"]}, 0, self.data["dead"]
        )
        cells = {"age": range(100), "year": range(2000, 2000 + n // 10_000), "group": range(groups)}
        cells = pd.MultiIndex.from_product(cells.values(), names=list(cells)).to_frame(index=False)
        self.counts = cells.assign(people=10_000, deaths=rng.poisson(1.09 ** cells["age"]))
        self.bands = self.lexis.split(tfd=[0, 1, 2, 5, 10])


JOBS: dict[str, Callable[[Inputs], Any]] = {
    "Cohort": lambda x: rp.Cohort(x.data, rp.us_ratetable(), **COLUMNS),
    "check_cohort": lambda x: rp.check_cohort(x.data, rp.us_ratetable(), **COLUMNS).counts,
    "Cohort.describe": lambda x: x.cohort.describe(["age", "stage"], "pair"),
    "cancer_site": lambda x: rp.cancer_site(x.codes),
    "simulate_cohort": lambda x: rp.simulate_cohort(x.n, seed=1),
    "crude_mortality": lambda x: rp.crude_mortality(x.cohort, "group").years_lost(TIMES),
    "net_survival": lambda x: rp.net_survival(x.cohort, "group", standard="icss1").survival(TIMES),
    "life_table": lambda x: rp.net_survival(x.cohort, "group").life_table([0, 1, 2, 5]),
    "median": lambda x: rp.net_survival(x.cohort, "group").median(),
    "survival_measures": lambda x: rp.survival_measures(x.cohort, "group").estimates(TIMES),
    "compare_net_survival": lambda x: rp.compare_net_survival(x.cohort, "group", until=5),
    "pseudo_observations": lambda x: rp.pseudo_observations(x.cohort, times=TIMES, by="group"),
    "pseudo_observations, net survival": lambda x: rp.pseudo_observations(x.cohort, "net_survival", TIMES, by="group"),
    "pseudo_observations, censoring=": lambda x: rp.pseudo_observations(x.cohort, times=TIMES, censoring="C(group)"),
    "pseudo_observations, background=": lambda x: rp.pseudo_observations(
        x.cohort, times=TIMES, by="group", background=x.background
    ),
    "pseudo_observations, period=": lambda x: rp.pseudo_observations(x.window, times=TIMES, by="group"),
    "pseudo_observations, drift=": lambda x: rp.pseudo_observations(x.window, times=TIMES, drift="agecr + C(group)"),
    "fit_gee": lambda x: rp.fit_gee(x.pseudo, "agecr + C(group)", link="cloglog"),
    "predict": lambda x: x.fit().predict(x.data),
    "standardize": lambda x: x.fit().standardize(by="group", covariates="sampled"),
    "contrast": lambda x: x.fit().contrast("sex", 2, 1, by="group"),
    "contrast, avoidable deaths": lambda x: x.fit().contrast("sex", 2, None, scale="count", by="group"),
    "mediation": lambda x: x.staged().mediation("sex", 2, 1, "stage", adjust="agecr", by="group"),
    "compare": lambda x: x.fit().compare("group"),
    "goodness_of_fit": lambda x: x.fit().goodness_of_fit("group", 1),
    "fit_excess": lambda x: rp.fit_excess(x.cohort, "agecr + C(group)"),
    "ExcessFit.standardize": lambda x: x.excess().standardize(TIMES, "probability", by="group"),
    "ExcessFit.contrast, through=": lambda x: x.excess().contrast(
        "sex", 2, 1, TIMES, "probability", through=["disease", "other"], by="group"
    ),
    "ExcessFit.median": lambda x: x.excess().median(x.data),
    "registry_report": lambda x: rp.registry_report(x.cohort, by="group", times=TIMES),
    "registry_report, totals and ages": lambda x: rp.registry_report(
        x.cohort, by="group", times=TIMES, totals="group", age_groups=True
    ),
    "registry_report, compare=": lambda x: rp.registry_report(x.cohort, times=TIMES, compare="group"),
    "fit_ratetable": lambda x: rp.fit_ratetable(x.counts, by="group"),
    "Lexis.split": lambda x: x.lexis.split(tfd=[0, 1, 2, 5, 10]).frame,
    "Lexis.rates": lambda x: x.bands.rates("group"),
    "kaplan_meier": lambda x: rp.kaplan_meier(x.lexis, "tfd", "group").survival(TIMES),
    "fit_cox": lambda x: rp.fit_cox(x.lexis, "sex + C(group)", "tfd"),
    "fit_cox, strata=": lambda x: rp.fit_cox(x.lexis, "sex", "tfd", strata="group", cov_type="robust"),
    "fit_rates": lambda x: rp.fit_rates(x.bands, "C(tfd) + C(group)"),
    "state_probabilities": lambda x: rp.state_probabilities(x.lexis, "tfd", "group").probability(TIMES),
    "smr": lambda x: rp.smr(x.bands, rp.us_ratetable(), "group"),
    "evaluate_screening": lambda x: rp.evaluate_screening(
        x.persons(), by="group", increment=0.5, variance="poisson", unmatched="nearest"
    ),
}

if __name__ == "__main__":
    warnings.simplefilter("ignore", rp.RelpseudoWarning)
    sizes, rows = [Inputs(PATIENTS, GROUPS), Inputs(10 * PATIENTS, GROUPS), Inputs(PATIENTS, 10 * GROUPS)], []
    for name, job in JOBS.items():
        if any(word in name for word in sys.argv[1:] or [""]):
            time, memory = np.array([(seconds(partial(job, x), 1), peak_bytes(partial(job, x))) for x in sizes]).T
            rows.append(
                [name, time[0], time[1] / time[0], memory[1] / memory[0], time[2] / time[0], memory[2] / memory[0]]
            )
            print(name, *(f"{value:.3g}" for value in rows[-1][1:]), flush=True)
    if not sys.argv[1:]:
        names = ["job", "seconds", "time_patients", "memory_patients", "time_groups", "memory_groups"]
        table = pd.DataFrame(rows, columns=names).assign(hardware=hardware())
        table.to_csv(HERE / "results" / "scaling.csv", index=False, float_format="%.3g")
