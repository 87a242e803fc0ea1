"""Timing, memory and reporting for the benchmarks. Run them from the top of the checkout, on a quiet machine."""

import io
import platform
import subprocess
import time
import tracemalloc
from collections.abc import Callable
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import joblib
import numpy as np
import pandas as pd

import relpseudo as rp

HERE = Path(__file__).resolve().parent


@cache
def _data_folder() -> TemporaryDirectory:
    folder = TemporaryDirectory()
    subprocess.run(["Rscript", str(HERE / "data.R"), folder.name], check=True)
    return folder


def r_data(name: str) -> Path:
    """The file "colrec.csv", "slopop.rds" or "DMlate.csv", written from R's relsurv and Epi."""
    return Path(_data_folder().name, name)


def seconds(work: Callable[[], Any], repeats: int = 5) -> float:
    """The median time of several calls, after one that loads the kernels."""
    work()
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return float(np.median(times))


def peak_bytes(work: Callable[[], Any]) -> int:
    """The most memory that a call holds at once, its result included."""
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def run_r(script: str, *arguments: object) -> pd.DataFrame:
    """Run an R script of this folder, which prints a CSV table."""
    printed = subprocess.check_output(["Rscript", str(HERE / script), *map(str, arguments)], text=True)
    return pd.read_csv(io.StringIO(printed))


def colrec(n: int, whole_days: bool = True, seed: int = 1) -> pd.DataFrame:
    """The Slovene colorectal cohort resampled to `n` patients, with ages and dates moved by up to half a year."""
    rng, real = np.random.default_rng(seed), pd.read_csv(r_data("colrec.csv"), parse_dates=["diagnosed"])
    data = real.iloc[rng.integers(len(real), size=n)].reset_index(drop=True)
    data["age_days"] += rng.integers(-182, 183, n)
    data["diagnosed"] += rng.integers(-182, 183, n).astype("m8[D]")
    return data.assign(time_days=data["time_days"] + (0 if whole_days else rng.random(n)), age=data.age_days / 365.241)


def slopop() -> rp.RateTable:
    """The life table that goes with `colrec`."""
    return rp.read_ratetable(r_data("slopop.rds"))


def cohort_of(data: pd.DataFrame, table: rp.RateTable) -> rp.Cohort:
    """The cohort of a frame from `colrec`."""
    return rp.Cohort(
        data, table, time="time_days", event="dead", age="age_days", date="diagnosed", time_unit="days", age_unit="days"
    )


def hardware() -> str:
    """The processor and the number of cores."""
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = [line.split(":")[1] for line in lines if "model name" in line]
    return f"{names[0].strip() if names else platform.machine()}, {joblib.cpu_count()} cores"


class Report:
    """Ratios beside their targets, printed as they come and saved in `results/`."""

    def __init__(self, name: str) -> None:
        self.path, self.rows = HERE / "results" / f"{name}.csv", []

    def add(
        self, work: str, ours: float, peer: float, unit: str = "s", *, faster: float = 0, at_most: float = 0
    ) -> None:
        """Record `peer / ours` if we should be so many times `faster`, or else `ours / peer` against `at_most`."""
        ratio = peer / ours if faster else ours / peer
        met = ratio >= faster if faster else ratio <= at_most
        target = f"at least {faster:,g}× faster" if faster else f"at most {at_most:g}×"
        figures = {name: float(f"{value:.3g}") for name, value in {"ours": ours, "peer": peer, "ratio": ratio}.items()}
        self.rows.append({"work": work, **figures, "unit": unit, "target": target, "met": met, "hardware": hardware()})
        print(f"{work}: {ours:.3g} against {peer:.3g} {unit}, {ratio:,.2f}× ({target}: {'met' if met else 'MISSED'})")

    def save(self) -> None:
        """Replace the saved figures."""
        self.path.parent.mkdir(exist_ok=True)
        pd.DataFrame(self.rows).to_csv(self.path, index=False)
