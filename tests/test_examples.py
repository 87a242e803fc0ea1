"""The code that the site shows runs when it is copied, and each public name opens with an example for users."""

import ast
import builtins
import inspect
import re
import symtable
import sys
from functools import cache

import nbformat
import pytest
from helpers import ROOT
from nbformat.v4 import new_code_cell, new_notebook
from notebook_runner import run_notebook

import relpseudo as rp

sys.path.append(str(ROOT / "website"))
import pages  # noqa: E402

HOMES = pages.homes()
PREDICTING = {name: pages.NBS / path for path, names in pages.PREDICTING.items() for name in names}
PUBLIC = sorted({*HOMES.values(), *PREDICTING.values(), pages.NBS / "index.ipynb", pages.NBS / "tutorial.ipynb"})
INSTALLED = {"relpseudo", "matplotlib", "numpy", "pandas", "scipy", *sys.stdlib_module_names}  # Without any extra
CHECKOUT = re.compile(r"(\.\./)+(tests|benchmarks|relpseudo|nbs|website|shared|pyproject|settings)\b")
# Runs first, out of sight. Made-up files stand in for the UN's, so that nothing is fetched.
AS_A_READER = """
def prepare():
    import os, pathlib, sys, made_up_un, pytest
    made_up_un.install(pathlib.Path("../un").absolute(), pytest.MonkeyPatch())
    tests = os.path.dirname(made_up_un.__file__)
    sys.path[:] = [folder for folder in sys.path if folder != tests]
    sys.modules.update(dict.fromkeys(["pytest", *(name.removesuffix(".py") for name in os.listdir(tests))]))
    os.remove("page.ipynb")
    assert not os.listdir()
prepare()
del prepare
"""


def name_of(path):
    return path.relative_to(pages.NBS).as_posix()


@cache
def shown(path):
    """The page as a list of ("entry", "prose" or "code", text), without the folded source."""
    parts = []
    for cell in pages.for_readers(path, HOMES).cells:
        if cell.cell_type == "code" and not re.search(r'#\| (code-summary: "Source of|echo: false)', cell.source):
            parts.append(("code", cell.source))
        elif cell.cell_type == "markdown" and re.search(r"\{#rp-.* \.reference\}", cell.source):
            parts.append(("entry", cell.source))
        elif cell.cell_type == "markdown":
            parts.append(("prose", cell.source))
            if path in PUBLIC:
                parts += [("code", code) for code in re.findall(r"```python\n(.*?)```", cell.source, re.DOTALL)]
    return parts


def code_of(path):
    return [text for kind, text in shown(path) if kind == "code"]


def global_names(table):
    """The global names that are read, and those that are set, here and in the scopes within."""
    symbols = [each for each in table.get_symbols() if each.is_global() or table.get_type() == "module"]
    read = {each.get_name() for each in symbols if each.is_referenced()}
    bound = {each.get_name() for each in symbols if each.is_assigned() or each.is_imported()}
    for inner_read, inner_bound in map(global_names, table.get_children()):
        read, bound = read | inner_read, bound | inner_bound
    return read, bound


def undefined(cells):
    """The names that a cell reads before it or an earlier one sets them."""
    known, missing = {*dir(builtins), "display"}, set()  # Jupyter adds `display`
    for code in cells:
        read, bound = global_names(symtable.symtable(code, "<cell>", "exec"))
        known |= bound
        missing |= read - known
    return missing


def nodes(code, kind):
    return [node for node in ast.walk(ast.parse(code)) if isinstance(node, kind)]


def modules(code):
    plain = {each.name for node in nodes(code, ast.Import) for each in node.names}
    return plain | {node.module for node in nodes(code, ast.ImportFrom)}


@pytest.mark.parametrize("name", [*rp.__all__, *PREDICTING])
def test_first_example_is_a_users(name):
    parts = shown((HOMES | PREDICTING)[name])
    (start,) = (k for k, (kind, text) in enumerate(parts) if kind == "entry" and f"#{pages.anchor(name)} " in text)
    end = next((k for k in range(start, len(parts)) if parts[k][0] == "code"), None)
    assert end, "No code follows the entry"
    code, lead_in = parts[end][1], " ".join(text for kind, text in parts[start:end] if kind == "prose")

    assert next(kind for kind, _ in parts if kind != "prose") == "entry", "Other code comes before the first entry"
    assert "import relpseudo as rp" in code and not undefined([code]), "It must run by itself"
    assert not [module for module in modules(code) if module.startswith("relpseudo.")]
    assert not nodes(code, ast.Assert) and not re.search(r"(?<![\w\"])_[A-Za-z]", code)
    assert set(re.findall(r"\brp\.(\w+)", code)) <= set(rp.__all__)
    if "." in name:
        assert f".{name.partition('.')[2]}(" in code
    elif not inspect.isclass(thing := getattr(rp, name)):
        assert f"rp.{name}(" in code
    elif issubclass(thing, Exception):  # One error stands for all errors, and one warning for all warnings
        assert re.search(rf"rp\.\w+{'Warning' if issubclass(thing, Warning) else 'Error'}\b", code)
    else:
        assert f"rp.{name}" in code or f"`{name}`" in lead_in


@pytest.mark.parametrize("path", PUBLIC, ids=name_of)
def test_public_page_needs_no_extra(path):
    assert {module.partition(".")[0] for code in code_of(path) for module in modules(code)} <= INSTALLED


def slow_if_internal(path):
    return pytest.param(path, marks=[] if path in PUBLIC or path.parent.name == "guides" else [pytest.mark.slow])


@pytest.mark.parametrize("path", [slow_if_internal(path) for path in pages.notebooks()], ids=name_of)
def test_page_defines_its_names_and_needs_no_checkout(path):
    assert not undefined(code_of(path))
    texts = [node.value for code in code_of(path) for node in nodes(code, ast.Constant) if isinstance(node.value, str)]
    assert not [text for text in texts if CHECKOUT.match(text)]


@pytest.mark.slow
@pytest.mark.parametrize("path", PUBLIC, ids=name_of)
def test_page_runs_in_an_empty_folder(path, tmp_path):
    (folder := tmp_path / "empty").mkdir()
    cells = [new_code_cell(code) for code in (AS_A_READER, *code_of(path))]
    nbformat.write(new_notebook(cells=cells), folder / "page.ipynb")
    printed = run_notebook(folder / "page.ipynb", {"PYTHONPATH": str(ROOT)})
    assert len(cells) > 1 and not [text for text in printed if re.search(r"\w+Warning: ", text)]


def as_shown(*sources):
    cells = [new_code_cell(source) for source in sources]
    pages.make_runnable(cells)
    return [cell.source for cell in cells if not cell.source.startswith("#|")]


def test_imports_go_to_the_first_cell_that_needs_them():
    source = "#| exporti\nimport numpy as np\nfrom relpseudo.core.errors import FitError\nSTEP = 1\ndef pool(): ..."
    cells = ["#| default_exp screening.person_time", source, "#| hide\nimport os", "STEP = np.exp(STEP)"]
    assert as_shown(*cells, "import sys\n\nnp.log(lambda: pool(FitError, os, STEP))") == [
        "import numpy as np\n\nfrom relpseudo.screening.person_time import STEP\n\nSTEP = np.exp(STEP)",
        "import os\nimport sys\n\nfrom relpseudo import FitError\nfrom relpseudo.screening.person_time import pool\n\n"
        "np.log(lambda: pool(FitError, os, STEP))",
    ]


def test_hidden_set_up_is_shown_only_if_it_is_used():
    assert as_shown("n = 1", "#| hide\nm = 2", "n") == ["n = 1", "n"]
    assert as_shown("n = 1", "#| hide\nm = 2", "#| hide\nn = m", "n") == ["n = 1", "m = 2", "n = m", "n"]
