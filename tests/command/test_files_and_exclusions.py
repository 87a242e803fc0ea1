"""Several files give what one would, and each exclusion is counted."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from commands import COLUMNS, files, registry
from helpers import close

FIT = f"{COLUMNS} --formula 'age + region' --times 1 --pseudo-format none"


def test_files_in_different_forms_give_what_one_file_does(run):
    data = registry()
    data[:100].assign(extra=1).to_csv("a.csv", index=False)
    shouted = data.assign(region=data.region.str.upper()).rename(columns=str.title)
    shouted.iloc[100:150, ::-1].to_csv("b.csv", index=False, sep=";", decimal=",")
    data[150:].astype({"region": "category", "dead": bool}).to_parquet("c.parquet", index=False)
    printed = run(f"analyse a.csv b.csv c.parquet {FIT} --out three")
    run(f"analyse patients.csv {FIT} --out one")
    assert files("three")["coefficients.csv"] == files("one")["coefficients.csv"]
    assert "'NORTH'" in printed.err and "left out: 'extra'" in printed.err and "101 to 150 from b.csv" in printed.out


@pytest.mark.parametrize(
    "change, phrase",
    [
        (lambda data: data, "would count twice"),
        (lambda data: data.drop(columns="age"), "b.csv has no column 'age'"),
        (lambda data: data.assign(diagnosed="2001-03-27"), "dates in b.csv, but numbers in patients.csv"),
    ],
)
def test_files_that_do_not_fit(run, change, phrase):
    change(registry()).to_csv("b.csv", index=False)
    assert phrase in run(f"check patients.csv b.csv {COLUMNS}", 1).err


def test_a_status_in_other_codes_is_noticed(run):
    data = registry(300)[240:]
    data.assign(dead=data.dead.map({0: "alive", 1: "dead"})).to_csv("b.csv", index=False)
    assert "numbers in patients.csv, but text in b.csv" in run(f"check patients.csv b.csv {COLUMNS} --dead 1").err


def test_files_are_joined_by_their_labels_or_not_at_all(run):
    data = registry()
    data[:100].to_stata("a.dta", write_index=False, value_labels={"sex": {1: "male", 2: "female"}})
    swapped = data[100:].assign(sex=3 - data.sex)
    swapped.to_stata("b.dta", write_index=False, value_labels={"sex": {1: "female", 2: "male"}})
    assert "1 is 'male' in a.dta, but 1 is 'female' in b.dta" in run(f"check a.dta b.dta {COLUMNS}", 1).err
    assert f"male [{(data.sex == 1).sum()}]" in run(f"check a.dta b.dta {COLUMNS} --labels").out
    assert "but none in patients.csv" in run(f"check a.dta patients.csv {COLUMNS}").err


def test_excluded_rows_are_no_fault_and_each_code_has_its_row(run):
    data = registry().assign(basis=["DCO"] * 40 + ["autopsy"] * 5 + ["histology"] * 195)
    data.loc[:39, ["time", "dead"]], data.loc[50, "age"] = [np.nan, 1], -1
    data.to_csv("all.csv", index=False)
    data[45:].drop(50).to_csv("rest.csv", index=False)
    line = f"{COLUMNS} --exclude basis=dco autopsy"
    assert "1 of 195 rows are excluded" in (printed := run(f"report all.csv {line} --times 1 --out all")).err
    assert "Rows read: 240" in printed.out and "basis is 'DCO': 40" in printed.out and "'autopsy': 5" in printed.out
    run(f"report rest.csv {COLUMNS} --times 1 --out rest")
    assert files("all")["estimates.csv"] == files("rest")["estimates.csv"]

    printed = run(f"check all.csv {line} --out check").out
    assert pd.read_csv("check/exclusions.csv").rows.tolist() == [40, 5, 1]
    assert pd.read_csv("check/problems.csv").iloc[-1, :2].tolist() == [51, "age"]
    assert next(row for row in printed.splitlines() if row.startswith("All rows")).endswith(f" {data.dead.sum()}")


@pytest.mark.slow
def test_a_fit_leaves_out_the_same_rows(run):
    data = registry()
    run(f"analyse patients.csv {FIT} --exclude region=west --out out --pseudo-format csv")
    close(pd.read_csv("out/pseudo_observations.csv").row.unique(), 1 + np.flatnonzero(data.region != "west"), 0)
    assert f"{(data.region == 'west').sum()} patients whose region is 'west'" in Path("out/summary.txt").read_text()


@pytest.mark.parametrize(
    "words, phrase",
    [
        ("west", "a column and a code"),
        ("region=east", "lacks. It has"),
        ("regio=west", "Did you"),
        ("sex=1 2", "no rows"),
    ],
)
def test_mistakes_in_exclude(run, words, phrase):
    assert phrase in run(f"check patients.csv {COLUMNS} --exclude {words}", 1).err
