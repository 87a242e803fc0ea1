"""A common background, a period window and smooth time give the library's numbers."""

from pathlib import Path

import made_up_un
import pandas as pd
import pytest
from commands import COLUMNS, RATES, TABLE, registry
from helpers import CAUSES, close, cohort_of

import relpseudo as rp
from relpseudo.command.background import read_background
from relpseudo.command.options import make_parser

pytestmark = pytest.mark.filterwarnings("ignore::relpseudo.StatisticalWarning")
WOMEN = TABLE.select(sex="female")


def result(name, measure):
    return pd.read_csv(f"out/{name}.csv").query(f"measure == '{measure}'")


@pytest.mark.slow
def test_analyse_gives_it_to_the_measures_that_have_other_causes(run):
    options = "--formula sex --times 1 3 --measure probability net_survival --background-select sex=2 --out out"
    printed = run(f"analyse patients.csv {COLUMNS} {options}")
    cohort = cohort_of(registry(), TABLE)
    expected = rp.fit_gee(rp.pseudo_observations(cohort, times=[1, 3], background=WOMEN), "sex", CAUSES)
    close(result("coefficients", "probability").estimate, expected.params, 1e-10)
    net = rp.fit_gee(rp.pseudo_observations(cohort, "net_survival", [1, 3]), "sex")
    close(result("coefficients", "net_survival").estimate, net.params, 1e-10)
    assert "common background" in printed.out


@pytest.mark.slow
def test_excess_predicts_and_contrasts_with_it(run):
    RATES.eval("rate = rate * 2").to_csv("double.csv", index=False)
    line = f"excess patients.csv {COLUMNS} --formula region --df 2 --times 3 --background double.csv --out out"
    assert "--background sets the other causes" in run(line, 1).err
    printed = run(f"{line} --measure net probability --contrast region south north")
    fit, keywords = rp.fit_excess(cohort_of(registry(), TABLE), "region", df=2), {"background": TABLE.scale(2)}
    close(result("predictions", "probability").se, fit.standardize(3, "probability", **keywords).se, 1e-9)
    expected = fit.contrast("region", "south", "north", 3, "probability", **keywords)
    close(result("contrasts", "probability").estimate, expected.estimate, 1e-9)
    assert "It is used in the predictions of probability." in printed.out
    assert '"../double.csv" = ' in Path("out/settings.toml").read_text()


@pytest.mark.slow
def test_report_takes_it(run):
    run(f"report patients.csv {COLUMNS} --times 3 --background-select sex=female --out out")
    expected = rp.crude_mortality(cohort_of(registry(), TABLE), background=WOMEN).probability(3)
    close(result("estimates", "probability").estimate, expected.estimate, 1e-10)


@pytest.mark.slow
def test_a_countrys_table_and_one_year_of_it(tmp_path, monkeypatch):
    made_up_un.install(tmp_path, monkeypatch)
    arguments = make_parser().parse_args("report --background-country Norway --background-select year=2018".split())
    found = read_background(arguments, TABLE, []).hazard(70, 1990, sex="male")
    assert found == rp.country_ratetable("Norway").hazard(70, 2018, sex="male")


@pytest.mark.parametrize(
    "options, phrase",
    [
        ("--background table.csv --background-country NO", "not both"),
        ("--background dep=0", "use --background-select"),
        ("--background-select dep=0", "In --background-select"),
        ("--background-select sex=1 sex=2", "one level of each"),
    ],
)
def test_mistakes(run, options, phrase):
    assert phrase in run(f"report patients.csv {COLUMNS} {options} --out out", 1).err and not Path("out").exists()


@pytest.mark.parametrize(
    "options, window, steps, model",
    [
        ("--df 2", {}, {}, {"df": 2}),
        ("--period 2003 2006 --drift age", {"period": (2003, 2006)}, {"drift": "age"}, {}),
    ],
)
@pytest.mark.slow
def test_smooth_time_and_drift(run, options, window, steps, model):
    run(f"analyse patients.csv {COLUMNS} --formula age --times 0.5 1 2 2.5 --pseudo-format none --out out {options}")
    pseudo = rp.pseudo_observations(cohort_of(registry(), TABLE, **window), times=[0.5, 1, 2, 2.5], **steps)
    close(result("coefficients", "probability").se, rp.fit_gee(pseudo, "age", CAUSES, **model).bse, 1e-10)
