"""Subpackages hand each other records, and type checkers see the names that load on first use."""

import ast
import re
import subprocess
import sys

from helpers import ROOT

import relpseudo as rp


def private_attributes(folder):
    """The private names that a subpackage defines, and each use of one on something other than `self`."""
    defined, used = set(), []
    for path in folder.glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.FunctionDef | ast.ClassDef):
                defined.add(node.name)
            elif isinstance(getattr(node, "ctx", None), ast.Store):
                defined.add(getattr(node, "attr", None) or getattr(node, "id", None))
            elif isinstance(node, ast.Attribute) and re.match(r"_[a-z]", node.attr):
                used.append((node.attr, f"{folder.name}/{path.name}:{node.lineno}"))
            elif isinstance(node, ast.ImportFrom) and not node.module.startswith(f"relpseudo.{folder.name}"):
                used += [(each.name, f"{folder.name}/{path.name}") for each in node.names if each.name[0] == "_"]
    return defined, used


def test_few_reaches_into_another_subpackage():
    found = [private_attributes(path.parent) for path in (ROOT / "relpseudo").glob("*/__init__.py")]
    ours = set().union(*(defined for defined, _ in found))
    reaches = [use for defined, used in found for use in used if use[0] in ours - defined]
    assert len(found) > 10 and len(reaches) <= 15, reaches


def test_type_checkers_see_every_public_name():
    nodes = ast.walk(ast.parse((ROOT / "relpseudo" / "__init__.py").read_text(encoding="utf-8")))
    (block,) = (node for node in nodes if isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING")
    assert {each.name for node in block.body for each in node.names} == set(rp.__all__) <= set(dir(rp))


def test_importing_the_package_loads_no_library():
    code = "import sys, relpseudo; assert not {'pandas', 'numba', 'scipy'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", code], cwd=ROOT, check=True)
