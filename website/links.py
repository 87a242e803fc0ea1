"""Which entry of the reference a piece of inline code means: a name, a call, or a method."""

import inspect
import re
from functools import cache
from operator import attrgetter

from reference import members, returned

import relpseudo as rp

CALL = re.compile(r"(?:rp\.)?(?P<owner>\w*(?:\([^()]*\))?\.)?(?P<name>\w+)(?:\(.*\))?", re.DOTALL)
OTHERS = {"pd", "np", "plt", "data", "frame", "age"}  # Libraries, frames and columns have methods of the same names


@cache
def owners() -> dict[str, list[str]]:
    """The public classes that have each method or property."""
    found: dict[str, list[str]] = {}
    for public in rp.__all__:
        for name, _ in list(members(public))[1:]:
            found.setdefault(name.split(".")[1], []).append(public)
    return found


def class_made_by(name: str) -> str | None:
    """The public class that a call of this public name gives."""
    thing = getattr(rp, name)
    made = name if inspect.isclass(thing) else returned(thing)
    return made if made in rp.__all__ else None


def classes_in(code: str) -> set[str]:
    """The public classes that a page's code makes or defines."""
    called = set(re.findall(r"(\w+)\(", code) + re.findall(r"^class (\w+)", code, re.MULTILINE))
    return {made for name in called & set(rp.__all__) if (made := class_made_by(name))}


def entry_of(code: str, at_hand: set[str]) -> str | None:
    """The entry that the code means, if only one fits. A method that many classes have is sought in those `at_hand`."""
    if (call := CALL.fullmatch(code)) is None:
        return None
    name, owner = call["name"], re.sub(r"[(.].*", "", call["owner"] or "")
    if call["owner"] is None and name in rp.__all__:
        return name
    classes = owners().get(name, [])
    if owner in rp.__all__:
        classes = [each for each in classes if each == class_made_by(owner)]
    elif call["owner"] is None:  # A bare word may be a column, or a function of R
        classes = [each for each in classes if each in at_hand and callable(attrgetter(f"{each}.{name}")(rp))]
    elif len(classes) > 1:
        classes = [each for each in classes if each in at_hand]
    return f"{classes[0]}.{name}" if len(classes) == 1 and owner not in OTHERS else None
