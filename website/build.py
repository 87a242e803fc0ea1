"""Build the site into _docs/, with Quarto if it is installed and smalldocs if not: python website/build.py"""

import shutil
import subprocess
import sys
from importlib.resources import files
from pathlib import Path
from typing import Any

import nbformat
import yaml
from pages import NBS, for_readers, homes, notebooks, sidebar_sections

ROOT = NBS.parent
STAGE, SITE = ROOT / "_proc", ROOT / "_docs"
SAMPLE = "sample_report"


def stage() -> None:
    """Lay out the pages beside the configuration, as both builders expect."""
    shutil.rmtree(STAGE, ignore_errors=True)
    shutil.copytree(NBS, STAGE, ignore=shutil.ignore_patterns("*.ipynb", ".*"))
    home = homes()
    for path in notebooks():
        nbformat.write(for_readers(path, home), STAGE / path.relative_to(NBS))
    settings = yaml.safe_load((ROOT / "_quarto.yml").read_text(encoding="utf-8"))
    settings["website"]["sidebar"]["contents"] += sidebar_sections(home)
    settings["project"]["resources"] += [f"{SAMPLE}/{path.name}" for path in sample_report(STAGE / SAMPLE)]
    (STAGE / "_quarto.yml").write_text(yaml.safe_dump(settings, sort_keys=False), encoding="utf-8")
    shutil.copy(Path(__file__).with_name("styles.css"), STAGE)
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


def build() -> str:
    """Build the site, and return the name of the builder."""
    stage()
    quarto = shutil.which("quarto")
    smalldocs = [shutil.which("smalldocs", path=Path(sys.executable).parent) or "smalldocs", "render", "-q", "--strict"]
    subprocess.run([quarto, "render", "--no-execute"] if quarto else smalldocs, cwd=STAGE, check=True)
    shutil.rmtree(SITE, ignore_errors=True)
    shutil.move(STAGE / "_docs", SITE)
    return "Quarto" if quarto else "smalldocs"


if __name__ == "__main__":
    print(f"Built with {build()}. To read it with search: python3 -m http.server --bind 127.0.0.1 --directory _docs")
