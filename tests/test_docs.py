"""The README's code runs, and every public name is explained and shown at work."""

import inspect
import re
import subprocess
import sys

import nbformat
import pytest
from helpers import ROOT

import relpseudo as rp

README = (ROOT / "README.md").read_text(encoding="utf-8")


def test_readme_code_runs(tmp_path, monkeypatch):
    code = "\n".join(re.findall(r"```python\n(.*?)```", README, re.DOTALL))
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    monkeypatch.setenv("MPLBACKEND", "Agg")
    ran = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True)
    assert ran.returncode == 0 and "relative risk" in ran.stdout and "Warning" not in ran.stderr, ran.stderr
    command = re.search(r"^\.venv/bin/(relpseudo report .*)$", README, re.MULTILINE)[1].split()
    ran = subprocess.run([sys.executable, "-m", *command], cwd=tmp_path, capture_output=True, text=True)
    assert ran.returncode == 0 and (tmp_path / "results" / "report.html").is_file(), ran.stderr


def test_readme_links_lead_to_files():
    links = re.findall(r"\]\((?!https?:)([^)#]+)", README)
    assert links and not [link for link in links if not (ROOT / link).exists()]


@pytest.fixture(scope="module")
def examples():
    """The code that readers of the site see. An example that needs a network stands in the prose."""
    paths = [path for path in (ROOT / "nbs").rglob("*.ipynb") if ".ipynb_checkpoints" not in path.parts]
    cells = [cell for path in paths for cell in nbformat.read(path, 4).cells]
    run = [cell.source for cell in cells if cell.cell_type == "code" and not cell.source.startswith("#|")]
    return "\n".join(run + [code for cell in cells for code in re.findall(r"(?s)```python\n(.*?)```", cell.source)])


@pytest.mark.parametrize("name", rp.__all__)
def test_public_name_is_explained_and_shown(name, examples):
    thing = getattr(rp, name)
    assert thing.__doc__
    if inspect.isclass(thing):
        ours = [base for base in thing.__mro__ if base.__module__.startswith("relpseudo")]
        members = {key: value for base in ours for key, value in vars(base).items() if not key.startswith("_")}
        methods = [key for key, value in members.items() if inspect.isroutine(value) or isinstance(value, property)]
        assert not [key for key in methods if not getattr(thing, key).__doc__]
        assert not [key for key in methods if not re.search(rf"\.{key}\b", examples)]
    else:
        assert re.search(rf"\b{name}\(", examples)
        uncommented = re.findall(
            r"^    \*{0,2}(\w+): [^#\n]*,$", inspect.getsource(thing).split('"""')[0], re.MULTILINE
        )
        assert not uncommented
