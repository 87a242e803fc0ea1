"""`--country` on every command, and saving a table to carry in. The UN's files are made up."""

import shlex
from pathlib import Path

import made_up_un
import pandas as pd
import pytest

import relpseudo as rp
from relpseudo.__main__ import main

COLUMNS = "patients.csv --time time --event dead --age age --date diagnosed"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    made_up_un.install(tmp_path / "un", monkeypatch)
    monkeypatch.chdir(tmp_path)

    def run(line, status=0):
        assert main(shlex.split(line)) == status, capsys.readouterr().err
        printed = capsys.readouterr()
        return " ".join((printed.err if status else printed.out).split())

    return run


@pytest.fixture
def recent(run):
    patients = rp.simulate_cohort(300, rp.country_ratetable("Norway"), seed=1, years=(2015, 2023), follow_up=3)
    patients.to_csv("patients.csv", index=False)
    return patients


def test_saved_table_works_without_the_files(run, monkeypatch):
    assert "Saved as" in run("ratetable --country civ --out carry/table.csv")
    fetched = rp.country_ratetable(384).to_frame()
    monkeypatch.setenv("RELPSEUDO_DATA", "nowhere")
    assert "Côte d'Ivoire are from the United Nations" in run("ratetable carry/table.csv")
    pd.testing.assert_frame_equal(rp.read_ratetable("carry/table.csv").to_frame(), fetched, rtol=1e-14)
    assert [path.name for path in Path("carry").iterdir()] == ["table.csv"]


@pytest.mark.parametrize(
    "line",
    [
        "check",
        "report --times 1 --out out",
        "analyse --formula sex --times 1 --out out",
        "excess --df 2 --times 1 --out out",
    ],
)
def test_every_command_takes_a_country(run, recent, line):
    command, _, options = line.partition(" ")
    printed = run(f"{command} {COLUMNS} --country norway {options}")
    assert (
        "ages 0 to 100+, years 1950 to 2100" if command == "check" else "Norway are from the United Nations"
    ) in printed


def test_missing_or_outdated_table_points_to_the_option(run, recent):
    rp.us_ratetable().to_frame().query("year == 2014").to_csv("old.csv", index=False)
    for options in ("", "--ratetable old.csv"):
        assert "--country" in run(f"report {COLUMNS} {options} --out out", 1)


@pytest.mark.parametrize(
    "line, message",
    [
        ("ratetable", "or a country with --country"),
        ("ratetable mine.csv --country NO", "not both"),
        (f"check {COLUMNS} --ratetable mine.csv --country NO", "not both"),
        (f"check {COLUMNS} --country NO --table-year 2018", "leave out --table-year"),
        (f"check {COLUMNS} --country ''", "not one of the UN's"),
        ("ratetable --country Norwey --out new.csv", "Did you mean 'Norway'?"),
        ("ratetable --country NO --out new.xlsx", "names a CSV file"),
        ("ratetable --country NO --out mine.csv", "pass --overwrite"),
        ("ratetable --country NO --overwrite", "needs --out"),
        ("ratetable mine.csv --out mine.csv --overwrite", "is an input"),
    ],
)
def test_refusals_write_nothing(run, line, message):
    Path("mine.csv").write_text("Mine")
    assert message in run(line, 1)
    assert {path.name for path in Path().iterdir()} == {"un", "mine.csv"} and Path("mine.csv").read_text() == "Mine"


def test_overwrite(run):
    Path("mine.csv").write_text("Mine")
    run("ratetable --country NO --out mine.csv --overwrite")
    assert Path("mine.csv").read_text().startswith("age,year,sex,rate")


def test_failed_download_says_both_ways_out(tmp_path, monkeypatch, capsys):
    with made_up_un.serving(tmp_path, monkeypatch) as server:
        server.fault = "absent"
        assert main(["ratetable", "--country", "Norway"]) == 1
    message = capsys.readouterr().err.partition("Error: ")[2]
    assert "RELPSEUDO_DATA" in message and "relpseudo ratetable --country NAME --out" in message
