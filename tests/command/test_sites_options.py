"""Sites, first tumours, and the report's further tables."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from commands import COLUMNS, TABLE, files, registry
from helpers import cohort_of

import relpseudo as rp


@pytest.fixture
def tumours(run):
    data = registry().assign(icd=["C18.7", "c189", "C43"] * 80, patient=np.arange(240) // 3 * 10)
    data["patient"] += np.where(data.index < 120, 0, data.index % 3)  # The first 40 patients have three tumours
    data.to_csv("patients.csv", index=False)
    return data.assign(site=["Colon", "Colon", rp.cancer_site("C43")] * 80)


@pytest.mark.slow
def test_the_report_is_the_librarys_on_each_sites_first_tumours(run, tumours):
    options = "--site-from icd --id patient --by sex --totals sex --age-groups --compare region --window 2004 2007"
    printed = run(f"report patients.csv {COLUMNS} {options} --standard icss --times 1 --out out")
    first = tumours.sort_values("diagnosed").drop_duplicates(["patient", "site"]).sort_index()
    assert len(first) == 200 and "of the same site: 40" in printed.out
    assert "repeats" not in printed.err and "are excluded" not in printed.err
    keywords = {"totals": "sex", "age_groups": True, "compare": "region", "window": (2004, 2007)}
    rp.registry_report(cohort_of(first, TABLE), ["site", "sex"], [1], "icss", **keywords).save("library")
    assert files("out")["estimates.csv"] == files("library")["estimates.csv"]
    ours, theirs = (pd.read_excel(f"{name}/tables.xlsx", None, engine="calamine") for name in ("out", "library"))
    assert list(ours) == list(theirs) and "2004-2006" in Path("out/report.html").read_text("utf-8")


def test_a_patient_without_an_id_is_nobodys_repeat_and_a_faulty_tumour_is_not_the_first(run, tumours):
    tumours = tumours[:6].assign(diagnosed=[2003.5, 2001.5, 2002.5] * 2, patient=[1, 1, 1, None, None, None])
    tumours.drop(columns="site").to_csv("a.csv", index=False)
    tumours.drop(columns="site").assign(age=tumours.age.drop(1)).to_csv("b.csv", index=False)
    for name, excluded in {"a": [1], "b": [2]}.items():
        run(f"check {name}.csv {COLUMNS} --site-from icd --id patient --out {name}")
        assert pd.read_csv(f"{name}/excluded_rows.csv").row.tolist() == excluded


@pytest.mark.slow
def test_a_table_of_ones_own_and_codes_that_fit_no_site(run, tumours):
    Path("sites.csv").write_text("site,codes\nBowel,C18-C20\n")
    tumours.drop(columns="site").rename(columns={"icd": "site"}).to_csv("patients.csv", index=False)
    line = f"report patients.csv {COLUMNS} --site-from site --sites sites.csv --times 1 --out out --overwrite"
    assert "80 of 240 codes fit no site" in run(line).err
    counts = pd.read_csv("out/estimates.csv").groupby("site").patients.first()
    assert counts.to_dict() == {"Bowel": 160, "Unclassified": 80} and b"C43 (80)" in files("out")["report.html"]
    assert b'"../sites.csv" = ' in files("out")["settings.toml"]
    run(f"{line} --suppress 100")
    assert b"C43" not in files("out")["report.html"]


@pytest.mark.parametrize(
    "options, phrase",
    [
        ("--sites table.csv", "a table for --site-from"),
        ("--site-from region", "No value of column 'region' fits a site"),
        ("--site-from icd --sites table.csv", "needs the columns"),
        ("--totals sex", "--totals names 'sex', which --by does not"),
    ],
)
def test_mistakes(run, tumours, options, phrase):
    assert phrase in run(f"report patients.csv {COLUMNS} {options} --out out", 1).err and not Path("out").exists()
