"""Fit a cell's stored output to the page, for either builder."""

import re
import textwrap

import nbformat

WIDTH = 100  # Characters, as in a printed summary


def folded(text: str) -> str:
    """Break long sentences into lines. The rows of a table, which hold runs of spaces, stay whole."""
    lines = []
    for line in text.split("\n"):
        indent = " " * (len(line) - len(line.lstrip()))
        is_sentence = len(line) > WIDTH and "  " not in line.strip()
        lines.append(
            textwrap.fill(line, WIDTH, subsequent_indent=indent, break_on_hyphens=False) if is_sentence else line
        )
    return "\n".join(lines)


def as_markdown(markup: str) -> str:
    """HTML as a raw block of Markdown. For an HTML output, Quarto would fetch jQuery and RequireJS."""
    markup = re.sub(r"(?s)<style scoped>.*?</style>", "", markup)
    markup = re.sub(r"(?<=<th>)\w+(?=</th>)", lambda name: name[0].replace("_", "_<wbr>"), markup)
    fence = "`" * (3 + max(map(len, re.findall("`+", markup)), default=0))
    return f"{fence}{{=html}}\n{markup}\n{fence}"


def fit_to_page(output: nbformat.NotebookNode) -> None:
    """Change one output in place."""
    data = output.get("data", {})
    if "text" in output:
        output.text = folded(output.text)
    elif "text/html" in data:
        output.data = {"text/markdown": as_markdown(data["text/html"])}
    elif "text/plain" in data:
        data["text/plain"] = folded(data["text/plain"])
