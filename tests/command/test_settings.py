"""A run saves the settings that repeat it."""

import hashlib
import io
import os
import shlex
import shutil
import tomllib
import zipfile
from datetime import UTC, datetime
from pathlib import Path

import pandas as pd
import pytest
from commands import COLUMNS, files, registry

from relpseudo.command.options import make_parser
from relpseudo.command.settings import checksum, options_of, settle, write_settings

# As release 0.2.0 saved it. Later releases must open it, so never edit it.
STORED = """\
command = "analyse"
version = "0.2.0"

cohort = ["patients.csv"]
ratetable = ["table.csv"]
recode = [["sex", "1=male", "2=female"]]
time = "time"
event = "dead"
age = "age"
date = "diagnosed"
dead = [1]
match = ["sex=sex"]
measure = ["probability", "years_lost"]
formula = "age + sex"
pseudo-format = "none"
dayfirst = true
labels = false

[times]
probability = [1, 2.5]
years_lost = [2.5]

[checksums]
"""


def saved(folder, name="settings.toml"):
    return tomllib.loads(Path(folder, name).read_text("utf-8"))


def settled(line):
    settle(arguments := make_parser().parse_args(shlex.split(line)))
    return arguments


@pytest.mark.parametrize(
    "command, options",
    [
        ("check", "--exclude region=west"),
        ("report", "--by period --periods 4 --times 1 --title 'Süd \"x\"'"),
        pytest.param(
            "analyse",
            "--formula age --measure probability years_lost --cov-type bootstrap --replicates 50",
            marks=pytest.mark.slow,
        ),
        pytest.param(
            "excess", "--formula sex --df 2 --times 1 --newdata patients.csv --contrast sex 2 1", marks=pytest.mark.slow
        ),
    ],
)
def test_every_file_is_repeated_to_the_byte_after_the_project_has_moved(run, command, options):
    run(f"{command} patients.csv {COLUMNS} {options} --out first")
    first = files("first")
    Path("moved").mkdir()
    for name in ("patients.csv", "table.csv", "first"):
        shutil.move(name, "moved")
    printed = run(f"{command} --settings moved/first/settings.toml --out moved/second")
    second = files("moved/second")
    assert [name for name in first | second if first.get(name) != second.get(name)] == []
    assert "changed" not in printed.err and ("is code" in printed.err) == ("formula" in options)
    if command == "report":  # Both runs may fall within one second
        properties = zipfile.ZipFile(io.BytesIO(first["tables.xlsx"])).read("docProps/core.xml").decode()
        assert f"{datetime.now(UTC):%Y-%m-%d}" not in properties and saved("moved/first")["periods"] == [2000, 2002]
    if command == "analyse":
        settings, times = saved("moved/first"), pd.read_csv("moved/first/predictions.csv").groupby("measure").time
        assert settings["times"] == times.unique().map(list).to_dict() and isinstance(settings["seed"], int)


@pytest.mark.parametrize("command", ["check", "report", "analyse", "excess"])
def test_every_option_comes_back_as_it_was_typed(run, command):
    words = []
    for key, action in make_parser().parse_args([command]).actions.items():
        word = {int: "3", float: "0.1", Path: "a/b.csv"}.get(
            action.type, action.choices[0] if action.choices else "é=1"
        )
        flag = action.option_strings[:1] * (key != "settings")
        count = {None: 1, "+": 2, "*": 2}.get(action.nargs, action.nargs)
        words += [*flag, *[word] * count] * 2 if flag or key == "cohort" else []
    typed = settled(f"{command} {shlex.join(words)} --out .")
    write_settings(typed, Path("settings.toml"))
    assert options_of(settled(f"{command} --settings settings.toml --out .")) == options_of(typed)
    assert set(saved(".")) == {*typed.actions, "command", "version", "checksums"} - {"settings", "out", "overwrite"}


@pytest.mark.parametrize("options", ["--labels", "--no-labels", "--completed", "--no-dayfirst", "--given inf"])
def test_options_without_an_ordinary_value(run, options):
    typed = settled(f"report patients.csv {COLUMNS} --out . {options}")
    write_settings(typed, Path("settings.toml"))
    assert options_of(settled("report --settings settings.toml --out .")) == options_of(typed)


def test_a_stored_file_opens_and_flags_override_it(run):
    Path("s.toml").write_text(STORED.replace('"0.2.0"', '"0.0.1"'), "utf-8-sig", newline="\r\n")
    printed = run("analyse --settings s.toml --out out --measure years_lost --formula region")
    assert "saved by relpseudo '0.0.1'" in printed.err and "is code" not in printed.err
    assert set(pd.read_csv("out/coefficients.csv").term) == {"Intercept", "region[T.south]", "region[T.west]"}
    assert saved("out")["times"] == [2.5] and saved("out")["cohort"] == ["../patients.csv"]
    assert Path("out/summary.txt").read_text().startswith("relpseudo analyse patients.csv --ratetable table.csv")
    options = options_of(settled("analyse b.csv --settings s.toml --out o --country NO --exit left --times 3"))
    assert options["cohort"] == [Path("b.csv")] and options["times"] == [3] and not {"time", "ratetable"} & set(options)


def test_a_formula_is_announced_before_it_runs(run):
    Path("s.toml").write_text(STORED.replace("age + sex", "absent"))
    note, error = run("analyse --settings s.toml --out out", 1).err.splitlines()[-2:]
    assert "A formula is code" in note and "'absent'" in note and "no column 'absent'" in error


def test_a_changed_input_is_mentioned(run):
    run(f"check patients.csv {COLUMNS} --out out")
    assert saved("out")["checksums"]["../table.csv"] == hashlib.sha256(Path("table.csv").read_bytes()).hexdigest()
    registry()[1:].to_csv("patients.csv", index=False)
    printed = run("check --settings out/settings.toml")
    assert "'patients.csv' has changed" in printed.err and "table.csv" not in printed.err and "239 rows" in printed.out
    run("check --settings out/settings.toml --out out --overwrite")
    assert run("check --settings out/settings.toml").err == ""


def test_next_years_file_is_told_that_the_periods_stay(run, capsys):
    write_settings(settled(f"report patients.csv {COLUMNS} --periods 2000 2003 --out ."), Path("s.toml"))
    registry(250).to_csv("next.csv", index=False)
    settled("report next.csv --settings s.toml --out out")
    warned = capsys.readouterr().err
    assert "'next.csv' was not an input" in warned and "still start in 2000, 2003" in warned


def test_a_folder_has_a_checksum(tmp_path):
    (tmp_path / "part.parquet").write_text("a")
    before = checksum(tmp_path)
    (tmp_path / "part.parquet").write_text("b")
    assert before != checksum(tmp_path)


def test_other_settings_in_the_folder_are_left_alone(run):
    run(f"check patients.csv {COLUMNS} --out out")
    line = f"excess patients.csv {COLUMNS} --df 2 --times 1 --out out"
    assert "settings-fit.toml" in run(line).out
    assert saved("out")["command"] == "check" and saved("out", "settings-fit.toml")["command"] == "excess"
    Path("settings.toml").write_text("mine = 1")
    run(f"check patients.csv {COLUMNS} --out . --overwrite")
    assert saved(".") == {"mine": 1} and saved(".", "settings-check.toml")["cohort"] == ["patients.csv"]


@pytest.mark.parametrize(
    "old, new, phrase",
    [
        ("formula =", "fromula =", "Did you mean 'formula'?"),
        ("pseudo-format", "pseudo_format", "Did you mean 'pseudo-format'?"),
        ("[checksums]", "[checksums]\nlevl = 0.9", "such as 'level', go above that line"),
        ("[checksums]", "level = 0.9", "keys under [times] are measures"),
        ("dead = [1]", "overwrite = true", "on the command line"),
        ("dead = [1]", "seed = 1.5", "1.5 is not a whole number"),
        ("dead = [1]", "dead = []", "at least one"),
        ("dead = [1]", "period = 2005", "a list of 2"),
        ('"sex=sex"', '"sex"', "joined by ="),
        ('"none"', '"xml"', "the choices are"),
        ("dayfirst = true", 'dayfirst = "no"', "true or false"),
        ('"age + sex"', '["age", "sex"]', "takes text"),
        ('"age + sex"', "age + sex", "not valid TOML"),
        ('"analyse"', '"excess"', "of the command 'excess'"),
        ('event = "dead"', "", "required: --event"),
        ('["patients.csv"]', "[]", "required: COHORT"),
    ],
)
def test_mistakes_are_refused(run, old, new, phrase):
    Path("s.toml").write_text(STORED.replace(old, new))
    assert phrase in run("analyse --settings s.toml --out out", 2).err and not os.path.exists("out")


def test_settings_that_cannot_be_opened_and_options_that_are_absent(run):
    assert "cannot be opened" in run("check --settings absent.toml", 2).err
    assert "Name the file in it" in run("check --settings .", 2).err
    assert "required: COHORT, --out, --event, --date, --formula" in run("analyse", 2).err
