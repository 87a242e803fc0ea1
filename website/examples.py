"""Make a page's code run as shown: each cell gets the imports for the names that only unseen cells gave it."""

import ast
import re
import symtable
import sys
from collections.abc import Iterable, Iterator
from importlib import import_module
from typing import NamedTuple

from nbformat import NotebookNode

import relpseudo as rp

UNSEEN = re.compile(r"#\| *(?:default_exp +(?P<module>\S+)|(?P<export>export[is]?)|hide|echo: false)\b.*\n?")
FOR_THE_LINTER = re.compile(r"  # noqa: [A-Z]+\d+$", re.MULTILINE)


class Import(NamedTuple):
    """`from module import name as alias`, or a plain `import module as alias` if there is no name."""

    module: str
    name: str = ""
    alias: str = ""

    @property
    def binds(self) -> str:
        return self.alias or self.name or self.module.partition(".")[0]

    def public(self) -> "Import":
        """From the package itself, if it offers this very object. Some internal names are spelt like public ones."""
        ours = self.module.startswith("relpseudo.") and self.name in rp.__all__
        if ours and getattr(import_module(self.module), self.name) is getattr(rp, self.name):
            return self._replace(module="relpseudo")
        return self


def imports_of(statement: ast.stmt) -> list[Import]:
    """What a statement imports."""
    if isinstance(statement, ast.Import):
        return [Import(each.name, alias=each.asname or "") for each in statement.names]
    if isinstance(statement, ast.ImportFrom):
        return [Import(statement.module or "", each.name, each.asname or "") for each in statement.names]
    return []


def _globals_read(table: symtable.SymbolTable) -> set[str]:
    here = {each.get_name() for each in table.get_symbols() if each.is_referenced() and each.is_global()}
    return here.union(*map(_globals_read, table.get_children()))


def reads_and_binds(statement: ast.stmt) -> tuple[set[str], set[str]]:
    """The global names that a statement needs beforehand, and those that it sets."""
    table = symtable.symtable(ast.unparse(statement), "<cell>", "exec")
    binds = {each.get_name() for each in table.get_symbols() if each.is_assigned() or each.is_imported()}
    reads = _globals_read(table)
    if isinstance(statement, ast.Assign):  # The right side comes first, as in `data = data.head()`
        inner = reads_and_binds(ast.Expr(statement.value))[1]
        return reads - inner, binds - inner
    return reads - binds, binds


def _from_line(module: str, names: list[str]) -> str:
    line = f"from {module} import {', '.join(names)}"
    return line if len(line) <= 120 else "\n    ".join([f"from {module} import (", *(f"{n}," for n in names)]) + "\n)"


def written(imports: Iterable[Import]) -> str:
    """Imports in the usual order: Python's own, other libraries', ours."""
    lines: dict[tuple[bool, str], list[str]] = {}
    for each in sorted(set(imports)):
        spelling = (each.name or each.module) + (f" as {each.alias}" if each.alias else "")
        lines.setdefault((bool(each.name), each.module), []).append(spelling)
    groups: list[list[str]] = [[], [], []]
    for (is_from, module), names in sorted(lines.items()):
        package = module.partition(".")[0]
        group = groups[0 if package in sys.stdlib_module_names else 2 if package == "relpseudo" else 1]
        group += [_from_line(module, names)] if is_from else [f"import {name}" for name in names]
    return "\n\n".join("\n".join(group) for group in groups if group)


def with_imports(code: str, needed: list[Import]) -> str:
    """A cell with these imports among those that open it, and public names taken from the package."""
    lines, own, last = code.split("\n"), [], 0
    first = next((number for number, line in enumerate(lines) if not line.startswith("#|")), 0)
    for statement in ast.parse(code).body:
        if not imports_of(statement):
            break
        first, last = first if own else statement.lineno - 1, statement.end_lineno
        own += imports_of(statement)
    wanted = [each.public() for each in own + needed]
    if wanted == own:
        return code
    rest = lines[last:] if own else ["", *lines[first:]]
    return "\n".join([*lines[:first], written(wanted), *rest])


def _offered(cell: NotebookNode, module: str | None) -> dict[str, Import | NotebookNode]:
    """How a reader gets each name that an unseen cell sets: by an import, or else only by running that cell."""
    ways: dict[str, Import | NotebookNode] = {}
    for statement in ast.parse(cell.source).body:
        if imports := imports_of(statement):
            ways |= {each.binds: each for each in imports}
        else:
            names = [statement.name] if hasattr(statement, "name") else reads_and_binds(statement)[1]
            ways |= {name: Import(module, name) if module else cell for name in names}
    return ways


def _needs(cells: list[NotebookNode]) -> Iterator[tuple[NotebookNode, list[Import | NotebookNode]]]:
    """Each shown cell, with what it is the first to need from unseen ones."""
    module = None
    lacking: dict[str, Import | NotebookNode] = {}  # Names that were last set out of sight
    imported: dict[str, Import] = {}  # Names that the reader has from an import
    for cell in cells:
        if directive := UNSEEN.match(cell.source):
            if directive["module"]:
                module = f"relpseudo.{directive['module']}".removesuffix(".__init__")
            ways = _offered(cell, module if directive["export"] else None)
            lacking |= {name: way for name, way in ways.items() if way != imported.get(name)}
            continue
        needed = {}
        for statement in ast.parse(cell.source).body:
            reads, binds = reads_and_binds(statement)
            needed |= {name: lacking.pop(name) for name in reads & set(lacking)}
            imported |= {name: needed[name] for name in reads & set(needed)}
            for name in binds:
                lacking.pop(name, None)
                imported.pop(name, None)
            imported |= {each.binds: each for each in imports_of(statement)}
        yield cell, list(needed.values())


def make_runnable(cells: list[NotebookNode]) -> None:
    """Bring out any hidden cell whose variables the shown ones use, and give each shown cell its imports."""
    code = [cell for cell in cells if cell.cell_type == "code"]
    needs = list(_needs(code))
    if set_up := [way for _, needed in needs for way in needed if not isinstance(way, Import)]:
        set_up[0].source = UNSEEN.sub("", set_up[0].source, count=1)
        return make_runnable(code)
    for cell, needed in needs:
        cell.source = with_imports(FOR_THE_LINTER.sub("", cell.source), needed)
