"""What each remedy and measure costs beside the plain pseudo-observations, for a million patients at six times."""

import sys
from functools import partial

import numpy as np
from common import Report, colrec, peak_bytes, seconds, slopop

import relpseudo as rp

N = int(sys.argv[1]) if len(sys.argv) > 1 else 1_000_000
TIMES = [1, 2, 3, 5, 7, 10]
COLUMNS = {"time": "time_days", "event": "dead", "age": "age_days", "date": "diagnosed"}

# Diagnoses over fifteen years and drop-out by age, so that every remedy has work to do.
rng, data, table = np.random.default_rng(1), colrec(N), slopop()
data["diagnosed"] = np.datetime64("1985-01-01") + rng.integers(15 * 365, size=N).astype("m8[D]")
leaves = np.ceil(rng.exponential(20 * 365 * np.exp(0.02 * (data.age - 70))))
data = data.assign(dead=data.dead * (data.time_days <= leaves), time_days=np.minimum(data.time_days, leaves))
data = data.assign(year=data.diagnosed.dt.year, w=rng.uniform(1, 3, N), id=np.arange(N))
cohort = partial(rp.Cohort, data, table, **COLUMNS, time_unit="days", age_unit="days")
plain, closed, weighted = cohort(), cohort(closing="2000-12-31"), cohort(weights="w")
values = partial(rp.pseudo_observations, times=TIMES)
made = values(plain)

WORK = {
    "closing=": lambda: values(closed),
    "weights=": lambda: values(weighted),
    "landmark": lambda: values(plain.landmark(1)),
    "by= 15 years": lambda: values(plain, by="year"),
    "censoring= age and sex": lambda: values(plain, censoring="age + sex"),
    "net survival": lambda: values(plain, "net_survival"),
    "life expectancy lost": lambda: values(plain, "life_expectancy_lost"),
    "with_data": lambda: made.with_data(data),
}
report, base = Report("remedies"), (seconds(lambda: values(plain), 5), peak_bytes(lambda: values(plain)) / 1e6)
for name, work in WORK.items():
    report.add(f"{name}, {N:,} patients: time", seconds(work, 3), base[0], at_most=5)
    report.add(f"{name}, {N:,} patients: memory", peak_bytes(work) / 1e6, base[1], "MB", at_most=3)
if N == 1_000_000:
    report.save()
