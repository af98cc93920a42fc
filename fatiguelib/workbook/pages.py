"""An executed notebook as one self-contained page. Imports no Jupyter package, so that it starts quickly."""

import base64
import re
from collections.abc import Collection, Container, Mapping
from functools import cache
from html import escape, unescape
from itertools import groupby
from pathlib import Path
from typing import Any

import jinja2

from fatiguelib.workbook.markdown import to_html

GENERATOR_MARK = '<meta name="generator" content="fatiguelib">'
TEMPLATES = Path(__file__).with_name("templates")
MATHS_FONT = TEMPLATES / "font" / "maths.woff"
TERMINAL_COLOUR = re.compile(r"\x1b\[[0-?]*[@-~]")
Node = Mapping[str, Any]  # a notebook, a cell or an output, as plain dictionaries or as nbformat's


@cache
def template(name: str) -> jinja2.Template:
    return jinja2.Environment(
        loader=jinja2.FileSystemLoader(TEMPLATES),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    ).get_template(name)


def tags(cell: Node) -> list[str]:
    return cell["metadata"].get("tags", [])


def _output(output: Node, cell: Node, pages: Container[str]) -> str:
    data = output.get("data", {})
    if "image/png" in data:
        alt = output.get("metadata", {}).get("alt") or cell["metadata"].get("alt")
        alt = escape(alt or "A figure drawn by the code above")
        cover = ' class="cover"' if "cover" in tags(cell) else ""
        picture = data["image/png"].strip()
        return f'<figure><img{cover} alt="{alt}" src="data:image/png;base64,{picture}"></figure>'
    if "text/markdown" in data:
        return to_html(data["text/markdown"], pages=pages)
    if "text/html" in data:
        table = re.sub(r"<style scoped>.*?</style>", "", data["text/html"], flags=re.DOTALL)
        return f'<div class="scroll">{table}</div>'
    text = output.get("text") or data.get("text/plain", "")
    style = "printed" if "  " in text else "printed sentences"  # lines with aligned columns must not wrap
    return f'<pre class="{style}">{escape(TERMINAL_COLOUR.sub("", text))}</pre>'


def _code(cell: Node) -> str:
    from pygments import highlight
    from pygments.formatters import HtmlFormatter
    from pygments.lexers import PythonLexer

    code = highlight(cell["source"], PythonLexer(), HtmlFormatter(cssclass="code"))
    folded = f'<details class="folded"><summary>code</summary>{code}</details>'
    return folded if "hide-input" in tags(cell) else code


def _cell(cell: Node, pages: Container[str], show_code: bool) -> str:
    if cell["cell_type"] == "markdown":
        return to_html(cell["source"], pages=pages)
    if cell["cell_type"] != "code" or not cell["source"].strip():
        return ""
    outputs = (_output(output, cell, pages) for output in cell["outputs"])
    return "\n".join([_code(cell) if show_code else "", *outputs])


def _gives_answer_away(cell: Node) -> bool:
    return "solution" in tags(cell) or cell["source"].startswith("exercises.check(")


def _text_of(pattern: str, html: str) -> str:
    found = re.search(pattern, html, flags=re.DOTALL)
    return " ".join(unescape(re.sub(r"<[^>]+>", "", found[1])).split()) if found else ""


def _neighbours(name: str, pages: Collection[str]) -> dict[str, str]:
    series = [page for page in pages if page != "index"] if name in pages else []
    return {
        "previous": max((page for page in series if page < name), default=""),
        "next": min((page for page in series if page > name), default=""),
    }


def render_page(
    notebook: Node, *, name: str = "", pages: Collection[str] = (), show_code: bool = True
) -> str:
    """The report. `pages` names the reports of its folder, `name` among them, and "index" if there is one."""
    parts = []
    for is_solution, cells in groupby(notebook["cells"], _gives_answer_away):
        html = "\n".join(_cell(cell, pages, show_code) for cell in cells)
        parts.append(
            f'<details class="solution"><summary>Solution</summary>{html}</details>' if is_solution else html
        )
    body = "\n".join(parts)
    return template("page.html").render(
        title=_text_of(r"<h1[^>]*>(.*?)</h1>", body) or "Report",
        question=_text_of(r"<p>(.*?)</p>", body),
        data=_text_of(r"<p><strong>Data\.</strong>(.*?)</p>", body),
        sections=[
            (anchor, _text_of("(.*)", text))
            for anchor, text in re.findall(r'<h2 id="([^"]*)">(.*?)</h2>', body)
        ],
        has_index="index" in pages,
        maths_font=base64.b64encode(MATHS_FONT.read_bytes()).decode() if "<math" in body else "",
        body=body,
        **_neighbours(name, pages),
    )
