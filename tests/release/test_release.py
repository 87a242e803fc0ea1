"""Programs written against a release keep working, and what they stored keeps opening.

Each folder here was recorded by `released_program.py`, with the release that it is named after. Never edit one.
"""

import importlib
import json
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
import released_program as program
from helpers import ROOT, close, cohort_of

import relpseudo as rp

FIRST, SECOND, THIRD = FOLDERS = [Path(__file__).with_name(commit) for commit in ("15e2cda", "a9320df", "a56b1e8")]
RELEASES = {folder.name: json.loads((folder / "interface.json").read_text()) for folder in FOLDERS}
STYLE = ["COLOURS", "GROUP_COLOURS", "MARKERS", "draw_legend", "styled_axes"]  # What that release's guides import


def assert_takes_the_same_calls(then, now):
    """Positions, names and defaults stay; a new argument is optional and comes after the old ones."""
    positional = [[name for name, kind, _ in each if kind.startswith("POSITIONAL")] for each in (then, now)]
    assert positional[1][: len(positional[0])] == positional[0]
    today = {name: (kind, default) for name, kind, default in now}
    for name, kind, default in then:
        kind_now, default_now = today.pop(name)
        assert kind_now == kind or (kind, kind_now) == ("KEYWORD_ONLY", "POSITIONAL_OR_KEYWORD"), name
        assert default in (None, default_now), name
    assert not [name for name, (kind, default) in today.items() if default is None and not kind.startswith("VAR")]


@pytest.mark.parametrize(("commit", "name"), [(c, name) for c, each in RELEASES.items() for name in each["names"]])
def test_public_name(commit, name):
    then, thing = RELEASES[commit]["names"][name], getattr(rp, name)
    now = program.describe(thing)
    assert name in rp.__all__ and getattr(importlib.import_module(then["module"]), name) is thing
    assert_takes_the_same_calls(then["arguments"], now["arguments"])
    assert set(then.get("bases", ())) <= set(now.get("bases", ()))
    for member, arguments in then.get("members", {}).items():
        assert (now["members"][member] is None) == (arguments is None), member
        assert_takes_the_same_calls(arguments or [], now["members"][member] or [])


def test_old_imports_work_in_a_new_process():
    paths = [(entry["module"], name) for each in RELEASES.values() for name, entry in each["names"].items()]
    paths += [("relpseudo.followup", name) for each in RELEASES.values() for name in each["followup"]]
    paths += [("relpseudo.style", name) for name in STYLE]
    lines = ["import relpseudo", *(f"{module}.{name}" for module, name in paths)]
    lines += [f"from {module} import {name}" for module, name in paths]
    lines += [f"del {name}\nfrom {module} import *\n{name}" for module, name in paths if name not in STYLE]
    subprocess.run(
        [sys.executable, "-W", "error::DeprecationWarning:__main__", "-c", "\n".join(lines)], cwd=ROOT, check=True
    )


@pytest.mark.parametrize("commit", RELEASES)
def test_flags(commit):
    now = program.flags()
    for command, flags in RELEASES[commit]["flags"].items():
        assert {flag: now[command][flag][0] for flag in flags} == {flag: count for flag, (count, _) in flags.items()}
        required = [{flag for flag, (_, needed) in each.items() if needed} for each in (now[command], flags)]
        assert required[0] <= required[1]


def test_columns_are_only_added_at_the_end():
    now = {name: list(map(str, frame)) for name, frame in program.frames().items()}
    for released in (each["columns"] for each in RELEASES.values()):
        assert {name: now[name][: len(then)] for name, then in released.items()} == released


@pytest.mark.parametrize("folder", FOLDERS, ids=list(RELEASES))
def test_stored_life_table_opens(folder):
    saved = pd.read_csv(folder / "life_table.csv")
    for table in (rp.RateTable.from_frame(saved), rp.read_ratetable(folder / "life_table.csv")):
        close(table.hazard(saved["age"] + 1, saved["year"] + 0.5, sex=saved["sex"]), saved["rate"], 1e-15)
        close(table.hazard(70, 2005, sex="male"), 0.0001 * 1.08**70 / 3 * 1.5, 1e-15)


@pytest.mark.parametrize("path", [path for folder in FOLDERS for path in sorted(folder.glob("us_table.*"))])
def test_stored_us_table_keeps_its_birthday_rule(path):
    patients = pd.read_csv(FIRST / "patients.csv").query("diagnosed > '2001'")
    stored = rp.read_ratetable(path) if path.suffix == ".csv" else rp.RateTable.from_frame(pd.read_parquet(path))
    close(*(cohort_of(patients, table).to_frame()["expected"] for table in (stored, rp.us_ratetable())), 1e-14)


def test_analyse_writes_the_files_that_it_first_wrote(tmp_path):
    program.run("analyse", FIRST, tmp_path)
    stored = sorted((FIRST / "analyse").glob("*.csv"))
    assert len(stored) == 3 and (tmp_path / "figure.png").exists() and (tmp_path / "summary.txt").exists()
    for path in stored:
        then, now = pd.read_csv(path), pd.read_csv(tmp_path / path.name)
        assert list(now)[: then.shape[1]] == list(then) and len(rp.read_cohort(path)) == len(then)
        same = then["measure"] != "net_survival"  # Its values were corrected
        pd.testing.assert_frame_equal(now[list(then)][same], then[same], rtol=0, atol=1e-9)
        pd.testing.assert_frame_equal(
            now[list(then)].select_dtypes(exclude="number"), then.select_dtypes(exclude="number")
        )


def assert_same_files(released, today, tolerance):
    stored = sorted(released.glob("*.csv"))
    assert stored
    for path in stored:
        then, now = pd.read_csv(path), pd.read_csv(today / path.name)
        assert list(now)[: then.shape[1]] == list(then) and len(rp.read_cohort(path)) == len(then)
        pd.testing.assert_frame_equal(now[list(then)], then, rtol=0, atol=tolerance)


@pytest.mark.parametrize("command", program.COMMANDS)
def test_commands_write_the_files_that_they_wrote(command, tmp_path):
    program.run(command, SECOND, tmp_path)
    assert_same_files(SECOND / command, tmp_path, 1e-7)


@pytest.mark.parametrize("command", program.COMMANDS)
def test_stored_settings_repeat_their_run(command, tmp_path):
    assert program.main([command, "--settings", str(THIRD / command / "settings.toml"), "--out", str(tmp_path)]) == 0
    assert_same_files(THIRD / command, tmp_path, 1e-8)


@pytest.mark.filterwarnings("ignore::relpseudo.OutsideTableWarning")
def test_pavlic_gives_the_released_values_of_net_survival():
    then = pd.read_csv(FIRST / "analyse" / "pseudo_observations.csv").query("measure == 'net_survival'")
    cohort = cohort_of(pd.read_csv(FIRST / "patients.csv"), rp.read_ratetable(FIRST / "life_table.csv"))
    close(
        rp.pseudo_observations(cohort, "net_survival", [1, 3], compat="pavlic").long()["pseudo"], then["pseudo"], 1e-12
    )
