"""Values under a background, in a period and with drift=, against the plain ones: python benchmarks/outlook.py"""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from common import Report, peak_bytes

import relpseudo as rp
from relpseudo.simulation.outlook_study import WINDOW, ChangingRegistry

TIMES, YEAR = [1, 2, 3, 5, 7, 10], 365.241


def processor_seconds(work: Callable[[], Any], repeats: int = 2) -> float:
    """The least processor time of some calls, over all threads."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def works(n: int, whole_days: bool) -> dict[str, Callable[[], Any]]:
    """Each way to the probabilities' values at six times, from a built cohort with the US table."""
    data, table = ChangingRegistry(n, ageing=2).draw(np.random.default_rng(1)), rp.us_ratetable()
    data = data.assign(sex=1 + data["deprived"])
    if whole_days:
        data = data.assign(time=np.floor(data["time"] * YEAR) / YEAR, year=np.floor(data["year"] * YEAR) / YEAR)
    columns = {"time": "time", "event": "dead", "age": "age", "date": "year"}
    plain, period = (
        partial(rp.pseudo_observations, rp.Cohort(data, table, **columns, period=window), times=TIMES)
        for window in (None, WINDOW)
    )
    return {
        "plain": plain,
        "background=": partial(plain, background=table.select(sex="female")),
        "period=": period,
        "drift=": partial(period, drift="age + advanced"),
    }


if __name__ == "__main__":
    report = Report("outlook")
    for whole, label in ((True, "whole days"), (False, "distinct times")):
        small = {name: processor_seconds(work, 3) for name, work in works(100_000, whole).items()}
        large = works(1_000_000, whole)
        seconds, memory = processor_seconds(usual := large.pop("plain"), 3), peak_bytes(usual) / 1e6
        for name, work in large.items():
            what, ours = f"Values of 1,000,000 with {name}, {label}", processor_seconds(work, 1)
            report.add(f"{what}, against plain", ours, seconds, at_most=20 if name == "drift=" else 8)
            report.add(f"{what}, against 100,000", ours, small[name], at_most=15)
            report.add(f"{what}: memory against plain", peak_bytes(work) / 1e6, memory, "MB", at_most=3)
    report.save()
