"""Build the site into _docs/: python website/build.py [--builder quarto|smalldocs]"""

import argparse
import html
import inspect
import json
import shutil
import subprocess
import sys
from importlib.resources import files
from pathlib import Path
from typing import Any, NamedTuple

import nbformat
import yaml
from pages import NBS, for_readers, homes, notebooks, sidebar_sections
from reference import anchor, members

ROOT = NBS.parent
STAGE, SITE = ROOT / "_proc", ROOT / "_docs"
SAMPLE = "sample_report"


class Builder(NamedTuple):
    options: list[str]
    how_to_get: str


BUILDERS = {
    "quarto": Builder(["--no-execute"], "Install it from quarto.org or conda-forge, or pass --builder smalldocs."),
    "smalldocs": Builder(["-q", "--strict"], 'Run: pip install -e ".[docs]"'),
}


def stage(builder: str) -> None:
    """Lay out the pages beside the configuration, as both builders expect."""
    shutil.rmtree(STAGE, ignore_errors=True)
    shutil.copytree(NBS, STAGE, ignore=shutil.ignore_patterns("*.ipynb", ".*"))
    home = homes()
    for path in notebooks():
        nbformat.write(for_readers(path, home), STAGE / path.relative_to(NBS))
    settings = yaml.safe_load((ROOT / "_quarto.yml").read_text(encoding="utf-8"))
    settings["website"]["sidebar"]["contents"] += sidebar_sections(home)
    settings["project"]["resources"] += [f"{SAMPLE}/{path.name}" for path in sample_report(STAGE / SAMPLE)]
    if builder == "smalldocs":  # It refuses the settings that it does not know
        del settings["format"]["html"]["grid"], settings["format"]["html"]["html-table-processing"]
    (STAGE / "_quarto.yml").write_text(yaml.safe_dump(settings, sort_keys=False), encoding="utf-8")
    for name in ("styles.css", "menu.html"):
        shutil.copy(Path(__file__).with_name(name), STAGE)
    # Formulas need a font with mathematical layout, which many phones and Linux machines lack.
    (STAGE / "math.ttf").write_bytes(files("ziamath.fonts").joinpath("STIXTwoMath-Regular.ttf").read_bytes())


def sample_report(folder: Path) -> list[Path]:
    """Save the report of the guide's simulated registry, by running the guide until it has made one."""
    names: dict[str, Any] = {}
    for cell in nbformat.read(NBS / "guides" / "registry_report.ipynb", 4).cells:
        if cell.cell_type == "code" and "report" not in names:
            exec(cell.source, names)
    names["report"].save(folder)
    return sorted(folder.iterdir())


def index_entries(index: Path) -> None:
    """Let the search find each public name and method. Quarto indexes no heading below the second level."""
    documents = json.loads(index.read_text(encoding="utf-8"))
    titles = {each["href"].split("#")[0]: each["title"] for each in documents}
    known = {each["href"] for each in documents}
    for public, path in homes().items():
        page = path.relative_to(NBS).with_suffix(".html").as_posix()
        for name, thing in members(public):
            if (href := f"{page}#{anchor(name)}") not in known:
                text = html.escape(inspect.getdoc(thing) or "")
                documents.append({"objectID": href, "href": href, "title": titles[page], "section": name, "text": text})
    index.write_text(json.dumps(documents), encoding="utf-8")


def build(builder: str) -> None:
    """Build the site with "quarto" or "smalldocs"."""
    if (program := shutil.which(builder, path=Path(sys.executable).parent) or shutil.which(builder)) is None:
        raise SystemExit(f"There is no {builder} on PATH. {BUILDERS[builder].how_to_get}")
    stage(builder)
    subprocess.run([program, "render", *BUILDERS[builder].options], cwd=STAGE, check=True)
    index_entries(STAGE / "_docs" / "search.json")
    shutil.rmtree(SITE, ignore_errors=True)
    shutil.move(STAGE / "_docs", SITE)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Build the site into _docs/.")
    default = "quarto" if shutil.which("quarto") else "smalldocs"
    parser.add_argument("--builder", choices=BUILDERS, default=default, help="Quarto, if it is installed")
    builder = parser.parse_args().builder
    build(builder)
    print(f"Built with {builder}. To read it with search: python3 -m http.server --bind 127.0.0.1 --directory _docs")
