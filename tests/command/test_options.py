"""Every keyword has a flag, every flag that a message names exists, and help is quick."""

import argparse
import ast
import inspect
import re
import subprocess
import sys

import pytest
from helpers import ROOT

import relpseudo as rp
from relpseudo.command import options
from relpseudo.command.advice import in_options

INPUTS = {"self", "path", "paths", "data", "ratetable", "cohort", "pseudo"}
CALLS = {
    "TABLE": ("read_ratetable", set()),
    "FILE": ("read_cohort", set()),
    "COHORT": ("Cohort", set()),
    "PSEUDO": ("pseudo_observations", {"background"}),  # It has a table of its own
    "FIT": ("fit_gee", set()),
    "EXCESS": ("fit_excess", set()),
    "REPORT": ("registry_report", {"check", "remarks", "background"}),  # The command supplies these
}
(COMMANDS,) = (each.choices for each in options.make_parser()._actions if isinstance(each, argparse._SubParsersAction))


@pytest.mark.parametrize("table", CALLS)
def test_no_keyword_lacks_a_flag(table):
    name, supplied = CALLS[table]
    assert set(inspect.signature(getattr(rp, name)).parameters) - INPUTS - supplied == set(
        getattr(options, table).keywords
    )


def sentences(*subpackages):
    """The package's texts, with a name in each gap of an f-string."""
    for path in (path for name in subpackages for path in (ROOT / "relpseudo" / name).glob("*.py")):
        nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
        inner = {id(part) for node in nodes if isinstance(node, ast.JoinedStr) for part in node.values}
        inner |= {id(node.value) for node in nodes if isinstance(node, ast.Expr)}  # Docstrings
        for node in nodes:
            if isinstance(node, ast.JoinedStr):
                yield "".join(part.value if isinstance(part, ast.Constant) else "'x'" for part in node.values)
            elif isinstance(node, ast.Constant) and isinstance(node.value, str) and id(node) not in inner:
                yield node.value


@pytest.mark.parametrize(
    "command, subpackages",
    [
        (
            "analyse",
            ["core", "reading", "ratetable", "cohort", "regression", "estimator", "pseudo", "gee", "prediction"],
        ),
        ("excess", ["core", "reading", "ratetable", "cohort", "regression", "excess"]),
        ("report", ["core", "reading", "ratetable", "cohort", "report"]),
    ],
)
def test_messages_recommend_only_options_that_exist(command, subpackages):
    parser = COMMANDS[command]
    flags, advised = options.TABLE.flags("table-") | parser.get_default("flags"), set()
    for text in sentences(*subpackages):
        if re.search(r"[a-z]{2,} [a-z]{2,}.*\.$", text):
            typed = in_options(f"A problem. {text[0].upper()}{text[1:]}", flags)
            advised.update(re.findall(r"(?<![\w-])--[a-z][a-z-]*", typed))
            assert not re.search(r"\b([Pp]ass|[Uu]se|with|[Gg]ive) [a-z_]+=|\b(rp|pd)\.\w", typed), typed
    assert len(advised) > 15 and not advised - set(parser._option_string_actions)


def test_the_commands_own_messages_name_real_options():
    named = {flag for text in sentences("command") for flag in re.findall(r"(?<![\w-])--[a-z][a-z-]*[a-z]\b", text)}
    assert "--predict-by" in named
    assert named - {"--no"} <= {flag for parser in COMMANDS.values() for flag in parser._option_string_actions}


def test_help_loads_no_library():
    code = (
        "import sys; from relpseudo.__main__ import main\n"
        f"assert not any(main([command, '--help']) for command in {list(COMMANDS)})\n"
        "assert not {'pandas', 'numpy'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], cwd=ROOT, check=True, capture_output=True)
