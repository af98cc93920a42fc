"""The sections of a report, each from its file in `templates/` and the findings.

A template is Markdown. Its indentation and the line breaks within a paragraph are dropped, and a line that
starts with \\| continues the table row above it. Users' text must pass through `plain` or `notice`.
"""

import re
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any

import jinja2

from fatiguelib.analysis.findings import Analysis, Series
from fatiguelib.methods.e739 import GUIDANCE
from fatiguelib.workbook.analysis import cautions, stored, tables, words
from fatiguelib.workbook.prose import plain

Output = dict[str, Any]  # the `data` and `metadata` of a notebook cell's output
FIGURE_MARK = "\x1e"  # `plain` treats it as a space, so it cannot come from a user's text

# In the order of the report, with the test of whether a section says anything about a series.
SECTIONS: dict[str, Callable[[Series, Analysis], object]] = {
    "answer": lambda series, analysis: True,
    "data": lambda series, analysis: True,
    "plan": lambda series, analysis: series.plan,
    "models": lambda series, analysis: series.choice,
    "parameters": lambda series, analysis: series.choice,
    "design": lambda series, analysis: series.choice,
    "residuals": lambda series, analysis: series.choice,
    "fatigue_limit": lambda series, _: series.steps or (series.kind == "curve" and series.fit.runouts),
    "comparison": lambda series, analysis: len(analysis.series) > 1,
    "mean_stress": lambda series, analysis: analysis.mean_stress,
    "limits": lambda series, analysis: True,
    "record": lambda series, analysis: True,
}


@cache
def _templates() -> jinja2.Environment:
    loader = jinja2.FileSystemLoader(Path(__file__).with_name("templates"))
    found = jinja2.Environment(
        loader=loader, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    found.filters |= {"plain": plain, "notice": words.notice}
    found.globals |= vars(words) | vars(tables) | vars(cautions)
    found.globals |= {"GUIDANCE": GUIDANCE, "versions": stored.versions}
    return found


def _markdown(text: str) -> Output:
    text = re.sub(r"(?m)^ +| +$", "", text)
    text = re.sub(r"(?<=[^\n])\n(?![\n|>]|- )", " ", text).replace("\\|", "|")
    text = re.sub(r"\n{3,}", "\n\n", text).strip()
    return {"data": {"text/markdown": text, "text/plain": text}, "metadata": {}}


def section(name: str, analysis: Analysis, source: str = "") -> list[Output]:
    """The texts and figures of one section; none if it does not apply. `source` is the file's name."""
    series = [one for one in analysis.series if SECTIONS[name](one, analysis)]
    if not series:
        return []
    settings, several, pictures = analysis.settings, len(analysis.series) > 1, []

    def figure(kind: str, subject: Any) -> str:
        from fatiguelib.workbook.analysis.figures import picture

        pictures.append(picture(kind, subject, analysis))
        return FIGURE_MARK

    context = {
        "analysis": analysis,
        "series": series,
        "several": several,
        "settings": settings,
        "tests": analysis.tests,
        "life": analysis.reference_life,
        "source": source,
        "share": words.percent(settings.p),
        "survive": words.percent(1 - settings.p),
        "sure": words.percent(settings.confidence),
        "condition": ", if this model is right" * bool(settings.named_model),
        "stress": partial(words.stress_text, tests=analysis.tests),
        "heading": lambda one: f"\n### Series {plain(one.name)}\n" if several else "",
        "figure": figure,
    }
    texts = _templates().get_template(f"{name}.jinja").render(context).split(FIGURE_MARK)
    outputs = []
    for text, drawn in zip(texts, [*pictures, None], strict=True):
        outputs += [_markdown(text)] * bool(text.strip()) + ([drawn] if drawn else [])
    return outputs
