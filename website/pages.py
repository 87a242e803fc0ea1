"""Turn a source notebook into the notebook that a reader sees. Nothing is executed: the committed outputs are shown."""

import ast
import json
import os
import re
from collections.abc import Iterable
from functools import partial
from operator import attrgetter
from pathlib import Path

import nbformat
from examples import make_runnable
from links import classes_in, entry_of
from math_core import LatexToMathML
from nbformat.v4 import new_markdown_cell, new_raw_cell
from outputs import fit_to_page
from reference import Link, anchor, describe, entries, members, summary_line

import relpseudo as rp

NBS = Path(__file__).resolve().parents[1] / "nbs"
STEPS = {
    "1_prepare": "1. Prepare",
    "2_pseudo": "2. Estimate, and leave one out",
    "3_fit": "3. Fit",
    "4_predict": "4. Predict",
    "followup": "Follow-up",
    "screening": "Screening",
    "5_study": "Simulation study",
}
# Step 4 is taken by methods of a fit. Their entries also stand on the pages that explain them.
PREDICTING = {
    "4_predict/prediction/means.ipynb": ["GEEFit.predict", "GEEFit.standardize"],
    "4_predict/prediction/contrasts.ipynb": ["GEEFit.contrast"],
    "3_fit/gee/comparison.ipynb": ["GEEFit.compare", "GEEFit.plot"],
}
DIRECTIVE = re.compile(r"^#\| *(default_exp|export[is]?|hide)\b.*\n?", re.MULTILINE)
# Code comes first, so that nothing inside it is taken for a formula; links and headings are left as they are.
PROSE = re.compile(
    r"(?s:```.*?```)|^#.*$|\[(?:`[^`]*`|[^][`$])*\]\(|`(?P<code>[^`]+)`"
    r"|\$\$(?P<block>(?s:.+?))\$\$|(?<!\\)\$(?P<inline>[^\s$](?:[^$]*[^\s$])?)\$",
    re.MULTILINE,
)


def notebooks() -> list[Path]:
    """Every page's notebook."""
    return sorted(path for path in NBS.rglob("*.ipynb") if ".ipynb_checkpoints" not in path.parts)


def public_names(source: str) -> list[str]:
    """The public functions and classes that a cell exports."""
    if not re.match(r"#\| *exports?\n", source):
        return []
    return [node.name for node in ast.parse(source).body if getattr(node, "name", None) in rp.__all__]


def homes() -> dict[str, Path]:
    """The notebook that defines each public name."""
    return {
        name: path
        for path in notebooks()
        for cell in nbformat.read(path, 4).cells
        for name in public_names(cell.source)
    }


def _link(name: str, page: Path, home: dict[str, Path]) -> str:
    return f"{Path(os.path.relpath(home[name.split('.')[0]], page.parent)).as_posix()}#{anchor(name)}"


def mathml(tex: str, block: bool) -> str:
    """A formula as MathML, which browsers draw with no script and no network. Bad TeX stops the build."""
    markup = LatexToMathML(allow_unreliable_rendering=True).convert_with_local_state(tex, displaystyle=block)
    markup = re.sub(r"[*_|`\[\]\\$~^{}]", lambda found: f"&#{ord(found[0])};", markup)  # Not Markdown's to read
    return f'<span class="formula{" block" if block else ""}">{markup}</span>'


def prose(text: str, link: Link, at_hand: set[str]) -> str:
    """Draw the formulas, and link public names, calls and methods to their entries."""

    def rewrite(found: re.Match[str]) -> str:
        if found["block"] or found["inline"]:
            return mathml(found["block"] or found["inline"], bool(found["block"]))
        name = entry_of(found["code"] or "", at_hand)
        return f"[{found[0]}]({link(name)})" if name else found[0]

    return PROSE.sub(rewrite, text)


def name_index(page: Path, home: dict[str, Path]) -> str:
    """Every public name with a line on what it does, step by step."""
    sections: dict[str, list[str]] = {title: [] for title in [*STEPS.values(), "Summaries, errors and warnings"]}
    for path, names in PREDICTING.items():
        sections[STEPS["4_predict"]] += [f"- [`{name}`]({path}#{anchor(name)}): {summary_line(name)}" for name in names]
    for name in rp.__all__:
        titles = [STEPS[folder] for folder in home[name].relative_to(NBS).parts if folder in STEPS]
        title = titles[-1] if titles else "Summaries, errors and warnings"
        methods = [f"[`{each.split('.')[1]}`]({_link(each, page, home)})" for each, _ in members(name) if "." in each]
        line = f"- [`{name}`]({_link(name, page, home)}): {summary_line(name)}"
        sections[title].append(line + (f"<br>Methods and properties: {', '.join(methods)}" if methods else ""))
    return "\n\n".join(f"## {title}\n\n" + "\n".join(lines) for title, lines in sections.items() if lines)


def sidebar_sections(home: dict[str, Path]) -> list[dict[str, object]]:
    """The pages of the public names, step by step, and then all the others by subpackage."""

    def names(paths: Iterable[Path]) -> list[str]:
        return [path.relative_to(NBS).as_posix() for path in paths]

    public = list(dict.fromkeys([*(NBS / path for path in PREDICTING), *(home[name] for name in rp.__all__)]))
    steps = {title: [path for path in public if path.is_relative_to(NBS / step)] for step, title in STEPS.items()}
    rest = [path for path in notebooks() if not any(path in paths for paths in steps.values())]
    internals: list[object] = ["guides/contributing.ipynb", "old_paths.ipynb"]
    for index in (path for path in rest if path.stem == "index" and path.parent != NBS):
        pages = [index, *(path for path in rest if path.parent == index.parent and path != index)]
        internals.append({"section": index.parent.name.removeprefix("0_"), "contents": names(pages)})
    sections = {title: names(paths) for title, paths in steps.items()} | {"Internals": internals}
    return [{"section": title, "contents": pages} for title, pages in sections.items()]


def contents(folder: Path) -> str:
    """The modules of a subpackage, each with its job."""
    paths = sorted(path for path in folder.glob("*.ipynb") if path.stem != "index")
    jobs = [re.search(r"^> (.+)", nbformat.read(path, 4).cells[0].source, re.MULTILINE)[1] for path in paths]
    return "\n".join(f"- [{p.stem}]({p.name}): {job.replace('$', '')}" for p, job in zip(paths, jobs, strict=True))


def for_readers(path: Path, home: dict[str, Path]) -> nbformat.NotebookNode:
    """Put entries in front of public code, fold the package's source, and leave out nbdev's own cells."""
    notebook = nbformat.read(path, 4)
    top = re.match(r"# (.+)\n+> ((?:.+\n?)+)", notebook.cells[0].source)
    if top is None:
        raise SystemExit(f"{path.relative_to(NBS)} must start with '# Title' and '> a line that describes it'.")
    notebook.cells[0].source = notebook.cells[0].source[top.end() :]
    title, description = top[1], re.sub(r"[$`]", "", " ".join(top[2].replace("\n> ", " ").split()))
    cells, section = [new_raw_cell(f"---\n{json.dumps({'title': title, 'description': description})}\n---")], title
    link = partial(_link, page=path, home=home)
    at_hand = classes_in("\n".join(cell.source for cell in notebook.cells if cell.cell_type == "code"))

    make_runnable(notebook.cells)
    for cell in notebook.cells:
        for output in cell.get("outputs", []):
            fit_to_page(output)
        if cell.cell_type == "markdown":
            section = [section, *re.findall(r"^#+ (.+)", cell.source, re.MULTILINE)][-1]
            cells.append(new_markdown_cell(prose(cell.source, link, at_hand)))
        elif path == NBS / "api.ipynb":
            continue
        elif (directive := DIRECTIVE.match(cell.source)) is None:
            if any("image/png" in output.get("data", {}) for output in cell.get("outputs", [])):
                cell.source = f"#| fig-alt: {json.dumps(f'Figure: {section}')}\n{cell.source}"
            cells.append(cell)
        elif directive[1].startswith("export"):
            cells += [
                new_markdown_cell(prose(entries(name, link), link, at_hand)) for name in public_names(cell.source)
            ]
            code = DIRECTIVE.sub("", cell.source)
            if names := [node.name for node in ast.parse(code).body if hasattr(node, "name")]:
                label = f"Source of {', '.join(names[:3])}{' and more' if len(names) > 3 else ''}"
                cell.source = f'#| code-fold: true\n#| code-summary: "{label}"\n{code}'
                cells.append(cell)
    for name in reversed(PREDICTING.get(path.relative_to(NBS).as_posix(), [])):
        cells.insert(2, new_markdown_cell(prose(describe(name, attrgetter(name)(rp), link), link, at_hand)))
    if path == NBS / "api.ipynb":
        cells.append(new_markdown_cell(name_index(path, home)))
    elif path.stem == "index" and path.parent != NBS:
        cells.append(new_markdown_cell(contents(path.parent)))
    notebook.cells = cells
    return notebook
