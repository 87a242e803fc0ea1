"""Signatures and arguments of the public names, as Markdown, taken from the code and its comments."""

import ast
import inspect
import re
import textwrap
from collections.abc import Callable, Iterator
from functools import cached_property
from operator import attrgetter
from typing import Any

from fastcore.docments import docments

import relpseudo as rp

Link = Callable[[str], str]  # From a public name to the address of its entry


def members(name: str) -> Iterator[tuple[str, Any]]:
    """A public name, then each public method and property that it has."""
    yield name, (thing := getattr(rp, name))
    if inspect.isclass(thing):
        ours = [base for base in reversed(thing.__mro__) if base.__module__.startswith("relpseudo")]
        for key, value in {key: value for base in ours for key, value in vars(base).items()}.items():
            if not key.startswith("_") and (inspect.isroutine(value) or isinstance(value, property | cached_property)):
                yield f"{name}.{key}", getattr(thing, key)


def anchor(name: str) -> str:
    """The id of a name's heading. Some functions and classes differ only in case, so case is kept."""
    return "rp-" + name.replace(".", "-")


def parameters(thing: Any) -> list[inspect.Parameter] | None:
    """What a user passes; None for properties, errors, and results, which users do not make themselves."""
    if not callable(thing):
        return None
    if inspect.isclass(thing) and (
        issubclass(thing, Exception) or hasattr(thing, "__dataclass_fields__") or "__init__" not in vars(thing)
    ):
        return None
    return [p for p in inspect.signature(thing).parameters.values() if p.name != "self"]


def comments(thing: Any) -> dict[str, str | None]:
    """The comment beside each argument, and beside the return type."""
    function = thing.__init__ if inspect.isclass(thing) else getattr(thing, "__func__", thing)
    found = dict(docments(function, args_kwargs=True))
    for name, text in re.findall(r"^\s*\*{1,2}(\w+)\b.*?,  # (.*)$", inspect.getsource(function), re.MULTILINE):
        found[name] = text
    return found


def _written_types(thing: Any) -> dict[str, str]:
    """Types as the source spells them: evaluated, `ArrayLike` fills five lines."""
    source = inspect.getsource(thing.__init__ if inspect.isclass(thing) else thing)
    nodes = ast.walk(ast.parse(textwrap.dedent(source)).body[0].args)
    written = {n.arg: ast.unparse(n.annotation) for n in nodes if isinstance(n, ast.arg) and n.annotation}
    return {name: text.replace("'", "") for name, text in written.items()}


def returned(thing: Any) -> str:
    """The return type of a function, a method or a property, as the source spells it."""
    function = getattr(thing, "fget", None) or getattr(thing, "func", thing)
    written = ast.parse(textwrap.dedent(inspect.getsource(function))).body[0].returns
    return ast.unparse(written).replace("'", "") if written else ""


def _linked(kind: str, link: Link) -> str:
    """A type, in which each public class leads to its entry."""
    return re.sub(r"\w+", lambda word: f"[{word[0]}]({link(word[0])})" if word[0] in rp.__all__ else word[0], kind)


def _argument(parameter: inspect.Parameter, kind: str, note: str) -> str:
    default = "" if parameter.default is parameter.empty else f"={parameter.default!r}".replace("'", '"')
    note = re.sub(
        r'`[^`]*`|((?:\w+=)?(?:{[^}]*}|"[^"]*"))', lambda found: f"`{found[1]}`" if found[1] else found[0], note
    )
    return f"- **`{parameter.name}{default}`** *{kind}*<br>{note}"


def describe(name: str, thing: Any, link: Link) -> str:
    """One entry: heading, signature, docstring, arguments and result."""
    parts = [f"{'####' if '.' in name else '###'} {name} {{#{anchor(name)} .reference}}"]
    if (passed := parameters(thing)) is not None:
        bare = str(inspect.Signature([p.replace(annotation=p.empty) for p in passed])).replace("'", '"')
        parts.append(f"```python\n{name if '.' in name else f'rp.{name}'}{bare}\n```")
    parts.append(inspect.getdoc(thing) or "")
    if passed is not None:
        notes, types = comments(thing), _written_types(thing)
        lines = [_argument(p, _linked(types.get(p.name, ""), link), notes.get(p.name) or "") for p in passed]
        if not inspect.isclass(thing) and (kind := returned(thing)) not in ("", "None"):
            kind = name.split(".")[0] if kind == "Self" else kind
            lines.append(f"- **Returns** *{_linked(kind, link)}*<br>{notes.get('return') or ''}".removesuffix("<br>"))
        parts.append("::: {.arguments}\n" + "\n".join(lines) + "\n:::" if lines else "")
    return "\n\n".join(parts)


def entries(name: str, link: Link) -> str:
    """The entries of a public name and its members."""
    return "\n\n".join(describe(*member, link) for member in members(name))


def summary_line(name: str) -> str:
    """The first sentence of a public name's docstring."""
    return re.split(r"(?<=\.)\s", inspect.getdoc(attrgetter(name)(rp)) or "")[0]
