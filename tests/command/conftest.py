"""Run commands in a folder that holds a small registry and its life table."""

import shlex

import pytest
from commands import RATES, registry

from relpseudo.__main__ import main


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    registry().to_csv("patients.csv", index=False)
    RATES.to_csv("table.csv", index=False)

    def run(line, status=0):
        assert main(shlex.split(line)) == status, capsys.readouterr().err
        return capsys.readouterr()

    return run
