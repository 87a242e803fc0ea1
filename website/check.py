"""Open every page of _docs/ in headless Chromium, and fail on what a reader would meet: python website/check.py"""

import argparse
import shutil
import sys
import threading
from collections.abc import Iterator
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import unquote, urldefrag

from build import SAMPLE, SITE
from errands import DESKTOP, ERRANDS, PHONE
from pages import NBS, homes, notebooks
from playwright.sync_api import Browser, Page, sync_playwright
from reference import anchor, members

NARROWEST = {"width": 375, "height": 740}
PAPER = {"width": 688, "height": 1000}  # A4, within the report's margins
PAGES = [path.relative_to(NBS).with_suffix(".html").as_posix() for path in notebooks()]

INSPECT = r"""() => {
  const all = (selector) => [...document.querySelectorAll(selector)];
  const main = document.querySelector("main").cloneNode(true);
  const directives = all("main pre").flatMap((node) => node.textContent.match(/^#\| *\w.*/gm) || []);
  main.querySelectorAll("pre, code, script, style, .cell-output").forEach((node) => node.remove());
  return {
    ids: all("[id]").map((node) => node.id),
    links: all("a[href]").map((node) => node.href),
    sidebar: all("#quarto-sidebar a[href]").map((node) => node.href),
    problems: [
      ...all("img").filter((node) => !node.naturalWidth).map((node) => `broken image ${node.src.slice(0, 80)}`),
      ...all("math").filter((node) => !node.getBoundingClientRect().width).map(() => "empty formula"),
      ...all(".cell-output, .cell-output *, main table")
        .filter((node) => node.scrollWidth > node.clientWidth + 1 && getComputedStyle(node).overflowX !== "visible")
        .map((node) => `${node.scrollWidth - node.clientWidth} px of output are cut off: ${
          JSON.stringify(node.innerText.trim().slice(0, 60))}`),
      ...all("merror").map((node) => `formula error ${node.textContent}`),
      ...[...directives, ...main.textContent.match(/.{0,30}(\$|\\[a-zA-Z(\[]|:::|\{[#.]\w|\]\(|`).{0,30}/g) || []]
        .map((text) => `raw text ${JSON.stringify(text)}`),
    ],
  };
}"""

INSPECT_REPORT = r"""(mayScroll) => {
  const all = (selector) => [...document.querySelectorAll(selector)], page = document.documentElement;
  const panels = all("svg[role=img]").map((node) => node.getBoundingClientRect().width);
  return [
    page.scrollWidth > page.clientWidth && "the page is too wide",
    !mayScroll && all(".scroll").some((node) => node.scrollWidth > node.clientWidth) && "a table is cut off",
    (!panels.length || Math.min(...panels) < 150) && "figures are missing or too small",
    all("section").some((node) => node.children.length < 2) && "a section is empty",
    all("nav a").some((node) => !document.querySelector(node.hash)) && "a link leads nowhere",
    /\b(nan|None|undefined)\b|\{\{/.test(document.body.innerText) && "there is raw text",
  ].filter(Boolean);
}"""


class QuietHandler(SimpleHTTPRequestHandler):
    def log_message(self, *arguments: object) -> None:
        pass


def page_problems(page: Page, base: str, names: list[str]) -> Iterator[str]:
    """Visit each page, then follow up the links between them."""
    heard: list[str] = []
    page.on("console", lambda message: heard.append(message.text) if message.type == "error" else None)
    page.on("pageerror", lambda error: heard.append(str(error)))
    seen = {}
    for name in names:
        page.set_viewport_size(DESKTOP)
        page.goto(base + name)
        seen[name] = page.evaluate(INSPECT)
        page.set_viewport_size(NARROWEST)
        if page.evaluate("document.documentElement.scrollWidth") > NARROWEST["width"]:
            heard.append("wider than a phone")
        if not {base + name, base + name.removesuffix("index.html")} & set(seen[name]["sidebar"]):
            heard.append("not in the sidebar of _quarto.yml")
        yield from (f"{name}: {problem}" for problem in [*seen[name]["problems"], *heard])
        heard.clear()
    for name, found in seen.items():
        for link in {link for link in found["links"] if link.startswith(base)}:
            target, fragment = map(unquote, urldefrag(link.removeprefix(base)))
            target += "index.html" if target[-1:] in ("", "/") else ""  # Quarto drops that name from its links
            ids, left_out = seen.get(target, {}).get("ids", []), target in PAGES and target not in seen
            if not (SITE / target).exists() or (fragment and not left_out and fragment not in ids):
                yield f"{name}: broken link to {link.removeprefix(base)}"
    for public, path in homes().items():
        if found := seen.get(path.relative_to(NBS).with_suffix(".html").as_posix()):
            yield from (f"{name} has no entry" for name, _ in members(public) if anchor(name) not in found["ids"])


def report_problems(browser: Browser) -> Iterator[str]:
    """Open the sample report as a colleague would: from a file, at both widths, and on paper."""
    heard: list[str] = []
    address = (SITE / SAMPLE / "report.html").as_uri()
    page = browser.new_page(offline=True)
    page.on("request", lambda request: heard.append(f"asks for {request.url}") if request.url != address else None)
    page.on("console", lambda message: heard.append(message.text) if message.type == "error" else None)
    page.goto(address)
    for device, size in {"desk": DESKTOP, "phone": PHONE, "sheet of paper": PAPER}.items():
        page.set_viewport_size(size)
        page.emulate_media(media="print" if size is PAPER else "screen")
        heard += [f"on a {device}, {problem}" for problem in page.evaluate(INSPECT_REPORT, size is PHONE)]
    yield from (f"{SAMPLE}/report.html: {problem}" for problem in heard)


def take_screenshots(page: Page, base: str, folder: Path) -> None:
    """The home page, the tutorial, a reference page and the sample report, on a desk and on a phone."""
    for name in ("index.html", "tutorial.html", "3_fit/gee/fit.html", f"{SAMPLE}/report.html"):
        for device, size in {"desktop": DESKTOP, "phone": PHONE}.items():
            page.set_viewport_size(size)
            page.goto(base + name)
            page.screenshot(path=folder / f"{Path(name).stem}-{device}.png", full_page=True)


def main(only: list[str], screenshots: Path | None) -> int:
    """Print each problem, and return the exit status."""
    if (chromium := shutil.which("chromium") or shutil.which("chromium-browser")) is None:
        raise SystemExit("There is no chromium on PATH. On Debian: apt-get install chromium")
    if not (names := [name for name in PAGES if name.startswith(tuple(only))]):
        raise SystemExit(f"No page's address starts with any of {only}.")
    server = ThreadingHTTPServer(("127.0.0.1", 0), partial(QuietHandler, directory=SITE))
    threading.Thread(target=server.serve_forever, daemon=True).start()
    base = f"http://127.0.0.1:{server.server_port}/"

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)
        page = browser.new_page()
        # The site must need no other server: a refused request shows as a console error.
        page.route(lambda url: not url.startswith(base), lambda route: route.abort())
        problems = [*page_problems(page, base, names), *report_problems(browser)]
        problems += [problem for errand in ERRANDS for problem in errand(page, base)]
        if screenshots:
            take_screenshots(page, base, screenshots)
    print(*problems, f"{len(names)} pages, {len(problems)} problems", sep="\n")
    return 1 if problems else 0


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Check the site in _docs/.")
    parser.add_argument("screenshots", nargs="?", type=Path, help="a folder for screenshots of four pages")
    parser.add_argument("--only", nargs="+", default=[""], metavar="START", help="open only pages such as guides/")
    sys.exit(main(**vars(parser.parse_args())))
