"""Markdown to HTML, with maths as MathML so that a page needs no script."""

import re
from collections.abc import Container
from html import escape
from typing import Any

import mistune

# Code and escaped characters are matched first, because a dollar sign in them starts no formula.
MATHS = re.compile(
    r"""(?P<ticks>`+).+?(?P=ticks)
    | \$\$(?P<block>.+?)\$\$ | \\\\\[(?P<bracketed>.+?)\\\\\]
    | (?P<environment>\\begin\{(?P<name>[a-z]+\*?)\}.+?\\end\{(?P=name)\})
    | \\\\\((?P<parenthesised>.+?)\\\\\) | \\.
    | \$(?P<inline>(?:\\.|(?!\n\s*\n)[^$\\])+)\$""",
    re.DOTALL | re.VERBOSE,
)
PLACEHOLDER = "\ufdd0"  # a code point that Unicode reserves for a program's internal use
# Where a browser sets the converter's MathML differently from TeX.
BROWSER_CORRECTIONS = {
    # A plain bracket or slash stretches only after \left or round a matrix, and has no space beside it.
    r'(?<!</mtable>)<mo(?: stretchy="false")?>(&#x000(?:28|29|5B|5D|7C|2F);)</mo>(?!<mtable)': (
        r'<mo stretchy="false" lspace="0" rspace="0">\1</mo>'
    ),
    r'<mtd columnalign="(\w+)"': r'<mtd class="\1"',
    r"<m[io]>(ln|log|exp|max|min)</m[io]>": r'<mo lspace="0.12em" rspace="0.12em">\1</mo>',
    # Left as they are, a mean's bar is as short as a dot, and a prime is hard to see.
    r"<mover>((?:(?!<mover).)*?)<mo[^>]*>&#x0(?:00AF|2015);</mo></mover>": r'<mrow class="bar">\1</mrow>',
    r"<m[io]>(&#x0203[23];)</m[io]>": r'<mi class="prime">\1</mi>',
}


def _mathml(latex: str, display: str) -> str:
    from latex2mathml.converter import convert  # slow to import, and many reports have no formula

    try:
        mathml = convert(latex.strip().replace("{aligned}", "{align*}"), display=display)
    except Exception:  # the converter's errors share no base class; a reader's typo must not cost the report
        return f'<code class="bad-maths">{escape(latex)}</code>'
    for pattern, replacement in BROWSER_CORRECTIONS.items():
        mathml = re.sub(pattern, replacement, mathml)
    return mathml


def _is_whole(latex: str) -> bool:
    pairs = (("{", "}"), (r"\begin", r"\end"), (r"\left", r"\right"))
    return all(latex.count(opening) == latex.count(closing) for opening, closing in pairs)


def _equation(latex: str) -> str:
    tag = re.search(r"\\tag\{([^}]*)\}", latex)
    number = f'<span class="number">({escape(tag[1])})</span>' if tag else ""
    latex = latex.replace(tag[0], "") if tag else latex
    pieces = latex.split(r"\qquad")  # equations side by side go one below the other on a narrow screen
    pieces = pieces if all(piece.strip() and _is_whole(piece) for piece in pieces) else [latex]
    formula = "".join(_mathml(piece, "block") for piece in pieces)
    return f'<span class="equation"><span class="formula">{formula}</span>{number}</span>'


class _Renderer(mistune.HTMLRenderer):
    def __init__(self, pages: Container[str]) -> None:
        super().__init__(escape=False)
        self.pages = pages

    def heading(self, text: str, level: int, **attrs: Any) -> str:
        anchor = re.sub(r"[^\w]+", "-", re.sub(rf"<[^>]*>|&#?\w+;|{PLACEHOLDER}\d*", "", text)).strip("-")
        return f'<h{level} id="{anchor}">{text}</h{level}>\n'

    def link(self, text: str, url: str, title: str | None = None) -> str:
        if sibling := re.fullmatch(r"(\w+)\.(ipynb|md)(#.*)?", url):
            is_glossary = sibling[1] == "glossary" and "index" in self.pages  # written with the index
            if not (sibling[1] in self.pages or is_glossary):
                return text
            url = f"{sibling[1]}.html{sibling[3] or ''}"
        return super().link(text, url, title)


def to_html(markdown: str, *, pages: Container[str] = ()) -> str:
    """A link to a notebook in `pages` leads to its report; a link to any other notebook becomes text."""
    formulas: list[str] = []

    def set_aside(found: re.Match[str]) -> str:
        """Markdown would read the _, * and | of a formula as its own."""
        if latex := found["block"] or found["bracketed"] or found["environment"]:
            formulas.append(_equation(latex))
        elif latex := found["inline"] or found["parenthesised"]:
            formulas.append(_mathml(latex, "inline"))
        else:
            return found[0]
        return f"{PLACEHOLDER}{len(formulas) - 1}{PLACEHOLDER}"

    text = MATHS.sub(set_aside, markdown.replace(PLACEHOLDER, ""))
    parse = mistune.create_markdown(renderer=_Renderer(pages), plugins=["strikethrough", "table", "url"])
    html = re.sub(r"(?<=\d) %", "\u00a0%", str(parse(text)))
    html = html.replace("<table>", '<div class="scroll"><table class="prose">')
    html = html.replace("</table>", "</table></div>")

    def put_back(found: re.Match[str]) -> str:
        """A browser would start a new line between a formula and the punctuation beside it."""
        before, formula, after = found[1], formulas[int(found[2])], found[3]
        if (before or after) and formula.startswith("<math"):
            return f'<span class="with-punctuation">{before}{formula}{after}</span>'
        return before + formula + after

    return re.sub(rf"(\(?){PLACEHOLDER}(\d+){PLACEHOLDER}((?: %)?[-.,;:?)]*)", put_back, html)
