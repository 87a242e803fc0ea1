"""Every notebook runs from top to bottom, and was committed with its outputs."""

import os
import re
import sys

import nbformat
import pytest
from helpers import ROOT
from notebook_runner import run_notebook

NOTEBOOKS = sorted(path for path in (ROOT / "nbs").rglob("*.ipynb") if ".ipynb_checkpoints" not in path.parts)


def name_of(path):
    return path.relative_to(ROOT / "nbs").as_posix()


def marked(path):
    marks = [pytest.mark.simulation] * ("RELPSEUDO_SMALL" in path.read_text(encoding="utf-8"))
    return pytest.param(path, marks=marks + [pytest.mark.slow] * (path.parent.name == "guides"))


@pytest.mark.parametrize("path", [marked(path) for path in NOTEBOOKS], ids=name_of)
def test_runs(path):
    printed = run_notebook(path, {"PATH": os.pathsep.join([os.path.dirname(sys.executable), os.environ["PATH"]])})
    assert not [text for text in printed if re.search(r"\w+Warning: ", text)]


@pytest.mark.parametrize("path", NOTEBOOKS, ids=name_of)
def test_was_committed_executed(path):
    cells = [cell for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]
    assert [cell.execution_count for cell in cells] == list(range(1, len(cells) + 1))
    assert not [output for cell in cells for output in cell.outputs if output.get("name") == "stderr"]


def test_a_failing_cell_is_noticed(tmp_path):
    cells = [nbformat.v4.new_code_cell(code) for code in ("import warnings; warnings.warn('odd')", "assert 1 > 2")]
    nbformat.write(nbformat.v4.new_notebook(cells=cells[:1]), tmp_path / "warns.ipynb")
    nbformat.write(nbformat.v4.new_notebook(cells=cells), tmp_path / "fails.ipynb")
    assert "UserWarning: odd" in "".join(run_notebook(tmp_path / "warns.ipynb", {}))
    with pytest.raises(AssertionError, match="1 > 2"):
        run_notebook(tmp_path / "fails.ipynb", {})


def test_a_notebook_may_leave_workers_behind(tmp_path):
    code = "import joblib; print(joblib.Parallel(2)(joblib.delayed(abs)(k) for k in (-1, -2)))"
    nbformat.write(nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(code)]), tmp_path / "workers.ipynb")
    assert "[1, 2]" in "".join(run_notebook(tmp_path / "workers.ipynb", {}))


def test_notebooks_package_and_tests_have_one_shape():
    subpackages = {path.parent.name for path in (ROOT / "relpseudo").glob("*/__init__.py")}
    assert {path.parent.name for path in (ROOT / "tests").glob("*/test_*.py")} == subpackages | {"release"}
    assert len([path for path in (ROOT / "relpseudo").iterdir() if path.is_file()]) <= 6
    modules = {path for path in (ROOT / "relpseudo").glob("*/*.py")}
    for path in NOTEBOOKS:
        if found := re.search(r"#\| default_exp (\w+)\.(\w+)", path.read_text(encoding="utf-8")):
            assert (path.parent.name.removeprefix("0_"), path.stem) == (found[1], found[2].replace("__init__", "index"))
            modules.remove(ROOT / "relpseudo" / found[1] / f"{found[2]}.py")
    assert not modules, "No notebook exports these"
