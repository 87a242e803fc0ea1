"""The command line: the library's numbers, one message for bad input, and results that are whole or absent."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import CAUSES, ROOT, YEAR, close, cohort_of, long_table, plain_pseudo

import relpseudo as rp
from relpseudo.__main__ import main

RESULTS = {
    "coefficients.csv",
    "predictions.csv",
    "pseudo_observations.csv",
    "figure.png",
    "summary.txt",
    "settings.toml",
}
ANALYSE = (
    "analyse patients.csv --ratetable table.csv --time time --event dead --age age --date diagnosed "
    "--formula 'age + sex' --times 1 5 --out out"
)
RATES = long_table(np.random.default_rng(0), range(40, 100), range(1999, 2015)).eval("rate = rate / 5")
TABLE = rp.RateTable.from_frame(RATES)


@pytest.fixture
def patients(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rng, n = np.random.default_rng(1), 150
    data = pd.DataFrame(
        {
            "time": (8 * rng.random(n) ** 2).round(4),
            "dead": rng.integers(2, size=n),
            "age": rng.uniform(50, 85, n).round(4),
            "diagnosed": rng.uniform(2000, 2005, n).round(4),
            "sex": rng.integers(1, 3, n),
            "site": rng.choice(["colon", "rectum"], n),
        }
    )
    data.to_csv("patients.csv", index=False)
    RATES.to_csv("table.csv", index=False)
    return data


@pytest.fixture
def run(capsys, patients):
    def run(line, status=0):
        assert main(shlex.split(line)) == status, capsys.readouterr().err
        return capsys.readouterr()

    return run


@pytest.fixture
def refused(run):
    def refused(line, *phrases, status=1):
        before = everything()
        printed = run(line, status)
        message = printed.err.partition("The reader saw:")[0]  # A life table's cells may follow
        assert printed.out == "" and message.startswith("Error: ") and message.count("\n") == 1, printed.err
        assert "rp." not in printed.err
        assert all(phrase in printed.err for phrase in phrases), printed.err
        assert everything() == before

    return refused


def everything():
    return {path: path.is_file() and path.read_bytes() for path in Path().rglob("*")}


def result(name):
    return pd.read_csv(f"out/{name}.csv")


def assert_fit(written, fit, level=0.95):
    assert list(zip(written.cause, written.term, strict=True)) == list(fit.params.index)
    expected = pd.concat([fit.params, fit.bse, fit.conf_int(level), fit.pvalues], axis=1)
    close(written[["estimate", "se", "lower", "upper", "p"]], expected, 1e-10)


def usual_fit(patients, formula="age + sex"):
    return rp.fit_gee(rp.pseudo_observations(cohort_of(patients, TABLE), times=[1, 5]), formula, CAUSES)


# The numbers


def test_results_are_those_of_plain_refits_and_least_squares(run, patients):
    patients = patients[:25]
    patients.to_csv("patients.csv", index=False)
    run(f"{ANALYSE} --measure probability years_lost")
    plain = plain_pseudo(patients, RATES.set_index(["age", "year", "sex"]).rate.to_dict(), [1, 5])
    x = np.column_stack([np.ones(50), np.tile([0, 1], 25), patients[["age", "sex"]].to_numpy().repeat(2, axis=0)])
    assert {path.name for path in Path("out").iterdir()} == RESULTS
    assert list(result("coefficients")) == ["measure", "cause", "term", "estimate", "se", "lower", "upper", "p"]
    for measure, values in plain.items():
        for cause, y in zip(CAUSES, values, strict=True):
            pseudo, coefficients, predictions = (
                result(name).query(f"measure == '{measure}' and cause == '{cause}'")
                for name in ("pseudo_observations", "coefficients", "predictions")
            )
            close(pseudo.pivot(index="row", columns="time", values="pseudo").loc[1:25], y, 1e-10)
            close(coefficients.estimate, np.linalg.lstsq(x, y.ravel())[0], 1e-8)
            close(predictions.estimate, y.mean(axis=0), 1e-8)


@pytest.mark.parametrize(
    "options, steps, model",
    [
        ("--link cloglog --cause other", {}, {"link": "cloglog", "cause": ["other"]}),
        ("--corstr ar1 --cov-type jackknife", {}, {"corstr": "ar1", "cov_type": "jackknife"}),
        ("--time-varying sex --compat relsurv", {"compat": "relsurv"}, {"time_varying": "sex"}),
        ("--cov-type bootstrap --replicates 50 --seed 3", {}, {"cov_type": "bootstrap", "replicates": 50, "seed": 3}),
        ("--by site --censoring age", {"by": "site", "censoring": "age"}, {}),
    ],
)
def test_options_reach_the_library(run, patients, options, steps, model):
    run(f"{ANALYSE} {options} --level 0.9 --predict-by site")
    pseudo = rp.pseudo_observations(cohort_of(patients, TABLE), times=[1, 5], **steps)
    fit = rp.fit_gee(pseudo, "age + sex", **{"cause": CAUSES} | model)
    assert_fit(result("coefficients"), fit, 0.9)
    close(result("predictions").lower, fit.standardize(by="site", level=0.9).lower, 1e-10)


def test_net_survival_beside_another_measure(run, patients):
    patients = patients.rename(columns={"site": "cause"})
    patients.to_csv("patients.csv", index=False)
    run(f"{ANALYSE} --measure probability net_survival --predict-by cause")
    pseudo = rp.pseudo_observations(cohort_of(patients, TABLE), "net_survival", [1, 5])
    fit = rp.fit_gee(pseudo, "age + sex")
    coefficients, predictions, values = (
        result(name).query("measure == 'net_survival' and cause == 'net'")
        for name in ("coefficients", "predictions", "pseudo_observations")
    )
    close(coefficients.estimate, fit.params, 1e-10)
    close(predictions.estimate, fit.standardize(by="cause").estimate, 1e-10)
    close(values.pseudo, pseudo["net"].to_numpy().ravel(), 1e-10)
    assert predictions.cause_data.tolist() == ["colon", "colon", "rectum", "rectum"]


def test_predictions_for_new_rows(run, patients):
    Path("new.csv").write_text("AGE;SEX\n60,5;1\n80;2\n")
    run(f"{ANALYSE} --newdata new.csv")
    expected = usual_fit(patients).predict(pd.DataFrame({"age": [60.5, 80], "sex": [1, 2]}))
    close(result("predictions")[["age", "estimate", "se"]], expected[["age", "estimate", "se"]], 1e-10)


def test_a_registrys_own_names_codes_and_units(run, patients):
    theirs = patients.assign(time=patients.time * YEAR, dead=patients.dead * (1 + patients.index % 2) + 3)
    theirs = theirs.assign(gender=patients.sex - 1, sex=0).rename(columns=str.upper)
    theirs.to_csv("patients.csv", index=False, sep=";", decimal=",", encoding="utf-16")
    for sex, part in RATES.groupby("sex"):
        part.drop(columns="sex").to_csv(f"{sex}.csv", index=False)
    run(
        ANALYSE.replace("table.csv", "1.csv 2.csv").replace("age + sex", "AGE + Gender").replace("e age", "e AGE")
        + " --table-sex male female --time-unit days --dead 4 5 --match sex=Gender --recode Gender 0=1 1=2"
    )
    close(result("coefficients").estimate, usual_fit(patients).params, 1e-10)


def test_recorded_causes_need_no_life_table(run, refused, patients):
    patients["why"] = patients.dead * (1 + patients.index % 2)
    patients.to_csv("patients.csv", index=False)
    line = ANALYSE.replace("--ratetable table.csv", "")
    refused(line, "--ratetable", "--cause-column")
    run(f"{line} --cause-column why --disease 1")
    cohort = cohort_of(patients, TABLE, cause="why", disease=1)
    assert_fit(result("coefficients"), rp.fit_gee(rp.pseudo_observations(cohort, times=[1, 5]), "age + sex", CAUSES))


def test_ratetable(run, refused):
    RATES.query("sex == 1").drop(columns="sex").to_csv("table.csv", index=False)
    refused("ratetable table.csv", "table.csv", "Pass --sex male")
    refused(ANALYSE, "Pass --table-sex male")
    printed = run("ratetable table.csv --sex male").out
    assert "ages 40 to 99, years 1999 to 2014" in printed and "Life expectancy at age 40" in printed


# Bad input


@pytest.mark.parametrize(
    "change, phrases",
    [
        ("time = time * 365.241", ["'time'", "pass --time-unit days"]),
        ("age = age * 12", ["'age'", "pass --age-unit months"]),
        ("dead = dead + 1", ["1 in", "2 in", "in --dead, and the others in --alive"]),
        ("sex = sex - 1", ["0/1 coding", "--recode 'sex' 0=male 1=female"]),
        ("sex = sex.where(index != 2)", ["'sex' is missing", "(row 3)"]),
        ("time = time.where(index != 2, -1)", ["'time' is negative", "row 3: -1"]),
        ("age = age.where(index != 2)", ["'age' is missing", "row 3"]),
        ("age = age.where(index != 2, inf)", ["'age' is infinite", "row 3"]),
        ("diagnosed = diagnosed.where(index != 2)", ["'diagnosed' is missing", "row 3"]),
        ("diagnosed = (diagnosed - 1900) * 365", ["--origin 1960-01-01", "Excel, --origin 1899-12-30"]),
        ("diagnosed = '01/02/2001'", ["Pass --dayfirst or --no-dayfirst"]),
    ],
)
def test_bad_patients(refused, patients, change, phrases):
    patients.eval(change, engine="python").to_csv("patients.csv", index=False)
    refused(ANALYSE, *phrases)


@pytest.mark.parametrize(
    "options, phrase, status",
    [
        ("--age-unit days", "--age-unit years", 1),
        ("--time tme", "no column 'tme' for --time. Did you mean 'time'?", 1),
        ("--table-age x", "no column 'x' for --table-age", 1),
        ("--times 50", "follow-up", 1),
        ("--times nan", "none negative or missing", 1),
        ("--formula 'age +* ('", "formula", 1),
        ("--formula stage", "no column 'stage'", 1),
        ("--measure risk", "--measure risk is not known", 1),
        ("--measure net_survival --cause other", "Leave out --cause", 1),
        ("--level 95", "--level 0.95", 1),
        ("--link log --cause other --max-iterations 1", "did not converge", 1),
        ("--predict-by stage", "no column 'stage' for --predict-by", 1),
        ("--newdata absent.csv --out deep/er", "no file", 1),
        ("--recode sex 0=male", "names '0', which column 'sex' lacks", 1),
        ("--recode sex male", "one change for each code", 1),
        ("--out table.csv/out", "is a file", 1),
        ("--times one", "--times", 2),
        ("--match sex", "joined by =", 2),
        ("--time-u days", "unrecognized", 2),
    ],
)
def test_bad_options(refused, options, phrase, status):
    refused(f"{ANALYSE} {options}", phrase, status=status)


@pytest.mark.parametrize("file", ["patients.csv", "table.csv"])
@pytest.mark.parametrize("content, phrase", [(b"", "empty"), (b"age,sex\n", "no rows"), (b"PK\3\4", "cut short")])
def test_bad_files(refused, file, content, phrase):
    Path(file).write_bytes(content)
    refused(ANALYSE, file, phrase)


def test_a_warning_is_printed_once_and_saved(run, patients):
    patients.assign(age=patients.age.where(patients.index > 0, 101)).to_csv("patients.csv", index=False)
    warned = run(f"{ANALYSE} --measure probability years_lost").err
    assert warned.count("Warning: ") == 1 and "% of the person-time" in warned
    assert warned in Path("out/summary.txt").read_text()


# The files


def test_labels_stay_text(run, patients):
    labels = ["=1+1", "+ve", "-ve", "@home", "côlon $x^$"]
    patients.assign(**{"site": labels * 30, "=name": -1.5}).to_csv("patients.csv", index=False)
    run(f"{ANALYSE} --formula '`site`' --predict-by site")
    pseudo = result("pseudo_observations")
    assert set(pseudo.site) == set(result("predictions").site) == {*(f"'{text}" for text in labels[:4]), labels[4]}
    assert (pseudo["'=name"] == -1.5).all() and "site[T.=1+1]" in set(result("coefficients").term)
    assert Path("out/predictions.csv").read_bytes().startswith(b"\xef\xbb\xbfmeasure")


def test_earlier_results_are_replaced_only_when_asked(run, refused):
    Path("out").mkdir()
    Path("out/notes.txt").write_text("mine")
    run(ANALYSE)
    refused(f"{ANALYSE} --formula site", "already holds", "--overwrite")
    refused(f"{ANALYSE} --formula stage --overwrite", "no column")
    refused(f"{ANALYSE} --newdata out/predictions.csv --overwrite", "is an input")
    run(f"{ANALYSE} --formula site --overwrite")
    assert "site[T.rectum]" in set(result("coefficients").term)
    assert set(os.listdir("out")) == {*RESULTS, "notes.txt"} and Path("out/notes.txt").read_text() == "mine"


@pytest.mark.parametrize("failing_move", [1, 4, 8])
def test_a_file_that_cannot_be_replaced_leaves_all_as_they_were(run, refused, monkeypatch, failing_move):
    run(ANALYSE)
    replace, moves = Path.replace, iter(range(1, 99))

    def locked(source, target):
        if next(moves) == failing_move:
            raise PermissionError(13, "In use", str(source))
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", locked)
    refused(f"{ANALYSE} --formula site --overwrite", "cannot be written", "In use")


def test_an_interrupted_run_leaves_nothing(run, monkeypatch):
    def interrupt(self):
        raise KeyboardInterrupt

    monkeypatch.setattr(rp.PseudoObservations, "long", interrupt)  # Three files are written by then
    assert run(ANALYSE, 130).err == "Stopped.\n" and not Path("out").exists()


def test_output_redirected_under_cp1252(patients):
    patients.replace("rectum", "прямая").to_csv("patients.csv", index=False)
    settings = {**os.environ, "PYTHONPATH": str(ROOT), "PYTHONIOENCODING": "cp1252"}
    command = [sys.executable, "-m", "relpseudo", *shlex.split(ANALYSE), "--formula", "site"]
    first, second = (subprocess.run(command, env=settings, capture_output=True, encoding="cp1252") for _ in range(2))
    assert first.returncode == 0 and "site[T.прямая]" in set(result("coefficients").term), first.stderr
    assert r"site[T.\u043f" in first.stdout
    assert second.returncode == 1 and second.stderr.startswith("Error: The folder")


# The publishers' files


@pytest.mark.parametrize(
    "cohort, table, columns, phrase, remedy",
    [
        (
            "colrec_days_since_1960.csv",
            "slopop.rds",
            "--time time --event stat --age age --date diag --time-unit days --age-unit days",
            "--origin 1960-01-01",
            "--origin 1960-01-01",
        ),
        (
            "strs_melanoma.dta",
            "strs_popmort.dta",
            "--exit exit --event status --age age --date dx",
            "4 (Lost to follow-up)",
            "--dead 'Dead: cancer' 2",
        ),
        (
            "colonsim.dta",
            "england_popmort_dep.dta",
            "--time t --event dead --age agediag --date datediag --origin 1960-01-01",
            "Recode the column with --recode",
            "--recode dep 1=0 5=1",
        ),
    ],
)
def test_published_cohorts(run, refused, shared, cohort, table, columns, phrase, remedy):
    files = [shlex.quote(str(path)) for path in (shared / "cohorts" / cohort, shared / "life_tables" / table)]
    line = f"analyse {files[0]} --ratetable {files[1]} {columns} --formula sex --times 5 --out out"
    refused(line, phrase)
    run(f"{line} {remedy}")
    close(result("predictions").estimate, result("predictions").nonparametric, 1e-3)


# Ratios, groups and the pseudo-observations' file


def test_ratios_end_the_coefficients_and_net_survival_has_one_name(run):
    printed = run(f"{ANALYSE} --measure net_survival --link loglog").out
    table = result("coefficients").set_index("term")
    assert list(table)[-4:] == ["p", "ratio", "ratio_lower", "ratio_upper"]
    close(table.iloc[2:, -3:], np.exp(table.loc[["age", "sex"], ["estimate", "lower", "upper"]]), 1e-12)
    assert table.ratio[["Intercept", "time[5]"]].isna().all()
    assert "\nnet Intercept" in printed and "\ndisease" not in printed and set(table.cause) == {"net"}


def test_groups_outside_the_formula_warn(run):
    assert "'site', which the formula lacks" in run(f"{ANALYSE} --predict-by site sex").err
    assert "formula lacks" not in run(f"{ANALYSE} --formula 'C(site)' --predict-by site --overwrite").err


def test_pseudo_observations_as_parquet_or_not_at_all(run, refused):
    run(ANALYSE)
    expected = result("pseudo_observations")
    run(f"{ANALYSE} --pseudo-format parquet --overwrite")
    saved = pd.read_parquet("out/pseudo_observations.parquet")
    assert list(saved) == list(expected) and list(saved.cause) == list(expected.cause)
    close(saved.pseudo, expected.pseudo, 1e-12)
    assert not Path("out/pseudo_observations.csv").exists()  # It would pass for this run's
    run(f"{ANALYSE} --pseudo-format none --overwrite")
    assert set(os.listdir("out")) == RESULTS - {"pseudo_observations.csv"}


def test_a_killed_runs_folder_is_cleared_and_a_live_ones_is_not(run, refused):
    code = (
        "from pathlib import Path; from relpseudo.core.saving import all_or_none\n"
        "with all_or_none(Path('out'), ['mine.csv'], False) as place:\n"
        "    (place / 'mine.csv').write_text('patients'); print(place, flush=True); input()"
    )
    with subprocess.Popen([sys.executable, "-c", code], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as other:
        place = Path(other.stdout.readline().decode().strip())
        run(ANALYSE)
        assert (place / "mine.csv").read_text() == "patients"
        other.kill()
    run(ANALYSE, 1)  # Even a run that is refused clears it
    assert set(os.listdir("out")) == RESULTS


# The other commands

COLUMNS = "patients.csv --ratetable table.csv --time time --event dead --age age --date diagnosed --out out"


@pytest.mark.filterwarnings("ignore::relpseudo.StatisticalWarning")
def test_new_keywords_reach_the_library(run, patients):
    dates = pd.to_datetime("2001-01-01") + pd.to_timedelta(patients.index * 9, "D")
    patients = patients.assign(y=dates.year, m=dates.month, d=dates.day, w=1 + patients.index % 3, no=patients.index)
    patients = patients.assign(hospital=patients.index % 50, age=np.floor(patients.age))
    patients.astype({"age": object}).replace({"age": {60: "sixty"}}).to_csv("patients.csv", index=False)
    run(
        f"{ANALYSE} --date y,m,d --closing 2008-06-30 --weights w --dead 1 --alive 0 --completed age --id no "
        "--landmark 0.5 --cluster hospital --replace sixty=60 --times 2 --measure life_expectancy_lost"
    )
    keywords = {"date": ["y", "m", "d"], "closing": "2008-06-30", "weights": "w", "completed": "age"}
    cohort = cohort_of(patients, TABLE, dead=1, alive=0, **keywords).landmark(0.5)
    pseudo = rp.pseudo_observations(cohort, "life_expectancy_lost", [1, 2, 5])
    assert_fit(result("coefficients"), rp.fit_gee(pseudo, "age + sex", ["disease"], cluster="hospital"))


@pytest.mark.parametrize("option, term", [("--labels", "C(stage)[T.late]"), ("--no-labels", "C(stage)[T.2]")])
def test_labels(run, patients, option, term):
    labels = {"stage": {1: "early", 2: "late"}}
    patients.assign(stage=[1, 2] * 75).to_stata("patients.dta", write_index=False, value_labels=labels)
    run(f"{ANALYSE.replace('patients.csv', 'patients.dta')} --formula 'C(stage)' {option}")
    assert term in set(result("coefficients").term)


def test_check(run, patients):
    patients.loc[2, ["age", "time"]], patients.loc[5, "time"] = [np.nan, -1], -2
    patients.to_csv("patients.csv", index=False)
    assert "148 kept, 2 excluded" in run(f"check {COLUMNS.removesuffix('--out out')}").out and not Path("out").exists()
    run(f"check {COLUMNS}")
    assert result("problems")[["row", "column"]].to_numpy().tolist() == [[3, "age"], [3, "time"], [6, "time"]]
    assert result("exclusions").rows.tolist() == [1, 1] and result("excluded_rows").row.tolist() == [3, 6]


def test_report(run, refused, patients):
    patients.loc[2, "age"] = np.nan
    patients.to_csv("patients.csv", index=False)
    line = f"report {COLUMNS} --by site period --periods 3 --standard none colon=icss1 --times 1 5 --suppress 30"
    refused(f"{line} --most-excluded 0", "'age' is missing", "--most-excluded")
    assert "1 of 150 rows are excluded. `relpseudo check` lists them." in run(line).err
    settings = {"standard": {"colon": "icss1", "rectum": None}, "suppress": 30, "periods": 3}
    expected = rp.registry_report(cohort_of(patients.dropna(), TABLE), ["site", "period"], [1, 5], **settings).estimates
    close(result("estimates").estimate, expected.estimate, 1e-12)
    assert expected.estimate.notna().any() and "age is missing" in Path("out/report.html").read_text("utf-8")
    refused(line, "already holds", "--overwrite")


def test_a_report_never_drops_the_living(run, refused, patients):
    patients.assign(time=patients.time.where(patients.dead == 1)).to_csv("patients.csv", index=False)
    refused(f"report {COLUMNS} --most-excluded 1", "too low", "--closing")
    run(f"report {COLUMNS} --closing 2014")
    assert set(result("estimates").patients) == {150}


def test_excess(run, refused):
    data = rp.simulate_cohort(800, TABLE, seed=1, ages=np.linspace(50, 80, 800))
    data.to_csv("patients.csv", index=False)
    line = f"excess {COLUMNS} --formula 'agecr + sex' --baseline hazard --df 3 --time-varying sex=1 --times 1 5"
    run(f"{line} --measure net_survival probability --predict-by sex --standard 0=1 65=1")
    fit = rp.fit_excess(cohort_of(data, TABLE), "agecr + sex", "hazard", 3, time_varying={"sex": 1})
    table = result("coefficients").set_index("term")
    close(table[["estimate", "se"]], np.column_stack([fit.params, fit.bse]), 1e-7)
    close(table.ratio["agecr"], np.exp(fit.params["agecr"]), 1e-7)
    means = [
        fit.standardize([1, 5], name, by="sex", standard={0: 1, 65: 1}) for name in ("net_survival", "probability")
    ]
    close(result("predictions").estimate, pd.concat(means).estimate, 1e-7)
    assert result("predictions").cause.unique().tolist() == ["net", "disease", "other"]
    data.head(2).to_csv("new.csv", index=False)
    run(f"{line} --newdata new.csv --overwrite")
    close(result("predictions").estimate, fit.predict(data.head(2), [1, 5]).estimate, 1e-7)
    refused(f"{line} --overwrite --baseline weibull", "--baseline weibull is not known")


def test_a_low_level_is_not_taken_for_a_time(run, patients):
    printed = run(f"{ANALYSE} --level 0.5")
    assert "stands in the place" not in printed.out + printed.err
    fit = rp.fit_excess(cohort_of(patients, TABLE), "sex", df=1)
    assert fit.plot_hazard(patients[:1], level=0.5).lines  # A warning would be an error


def test_contrasts_are_the_librarys(run, refused, patients):
    cohort, excess = cohort_of(patients, TABLE), ANALYSE.replace("analyse", "excess") + " --df 2 --overwrite"
    run(f"{ANALYSE} --measure net --contrast sex 2 1 --scale ratio --covariates sampled --predict-by site")
    fit = rp.fit_gee(rp.pseudo_observations(cohort, "net", [1, 5]), "age + sex")
    expected = fit.contrast("sex", 2, 1, "ratio", by="site", covariates="sampled")
    close(pd.read_csv("out/contrasts.csv")[["estimate", "lower"]], expected[["estimate", "lower"]], 1e-9)
    run(f"{ANALYSE} --overwrite")
    assert set(os.listdir("out")) == RESULTS

    printed = run(f"{excess} --measure overall probability --contrast sex 1 as-is --scale count --through disease both")
    found, fit = pd.read_csv("out/contrasts.csv"), rp.fit_excess(cohort, "age + sex", df=2)
    expected = fit.contrast("sex", 1, None, [1, 5], "overall", "count", through=["disease", "both"])
    close(found.se[:4], expected.se, 1e-9)
    assert found.cause[:6].tolist() == ["all"] * 4 + ["disease"] * 2 and list(found)[-1] == "through"
    assert "Deaths are postponed" in printed.out
    assert "--through disease" in run(f"{excess} --measure overall --contrast sex 1 2").err
    run(f"{excess} --measure life_expectancy --times inf --given 1 --extrapolate")
    assert pd.read_csv("out/predictions.csv").beyond.gt(0).tolist() == [False, False, True]
    refused(f"{excess} --through both", "--contrast")
    refused(f"{excess} --contrast sex 1", "its reference")
    refused(f"{excess} --contrast site colon rectum", "does not use")


@pytest.mark.parametrize("options, rule", [("--id no", "no repeats"), ("--period 2004 2008", "age is missing")])
def test_a_report_counts_one_fault_and_not_those_outside_the_period(run, refused, patients, options, rule):
    late = patients.diagnosed.idxmax()
    repeated = patients.assign(no=patients.index.where(patients.index != 5, 4))
    (repeated if "id" in options else patients.assign(age=patients.age.drop(late))).to_csv("patients.csv", index=False)
    line = f"report {COLUMNS} --times 1 {options}"
    refused(f"{line} --most-excluded 0.005", "Leaving out 1 of 150 rows")
    printed = run(line)
    assert "1 of 150 rows are excluded" in printed.err and re.search(f"Excluded: {rule}.*: 1\n", printed.out)
    inside = 150 if "id" in options else (patients.diagnosed + patients.time > 2004).sum()
    assert set(result("estimates").patients) == {inside - 1}


@pytest.mark.parametrize("command, options", [("analyse", ""), ("excess", "--df 2")])
def test_new_rows_of_one_column_are_recoded_as_the_patients_are(run, command, options):
    data = rp.simulate_cohort(500, TABLE, seed=1, ages=np.linspace(50, 80, 500))
    data.assign(stage=1 + (data.agecr > 0)).to_csv("patients.csv", index=False)
    Path("new.csv").write_text("stage\n2\n")
    line = f"{command} {COLUMNS} --formula 'C(stage)' --times 5 --newdata new.csv --overwrite {options}"
    run(line)
    plain = result("predictions")
    run(f"{line} --recode stage 1=2 2=1 --recode sex 1=male 2=female")
    assert set(result("predictions").stage) == {1}
    close(result("predictions").estimate, plain.estimate, 1e-6)
