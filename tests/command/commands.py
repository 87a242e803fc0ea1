"""A small registry for the commands to read."""

from pathlib import Path

import numpy as np
import pandas as pd
from helpers import long_table

import relpseudo as rp

RATES = long_table(np.random.default_rng(0), range(40, 100), range(1999, 2015)).eval("rate = rate / 10")
TABLE = rp.RateTable.from_frame(RATES)
COLUMNS = "--ratetable table.csv --time time --event dead --age age --date diagnosed"


def registry(n=240):
    rng = np.random.default_rng(1)
    return pd.DataFrame(
        {
            "time": (8 * rng.random(n) ** 2).round(4),
            "dead": rng.integers(2, size=n),
            "age": rng.uniform(50, 85, n).round(4),
            "diagnosed": rng.uniform(2000, 2006, n).round(4),
            "sex": rng.integers(1, 3, n),
            "region": rng.choice(["north", "south", "west"], n),
        }
    )


def files(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}
