"""Every public name has a whole docstring, and the reference page shows it."""

import inspect
import re
import runpy
from pathlib import Path

import pytest

DOCS = Path(__file__).resolve().parents[1] / "docs"
PAGE = runpy.run_path(str(DOCS / "reference.py"))
PUBLIC = {name: value for group in PAGE["public_names"]().values() for name, value in group.items()}


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_name_describes_its_parameters_and_result_and_has_an_example(name):
    value = PUBLIC[name]
    sections = PAGE["sections"](value)
    assert sections[""], "no summary"
    if inspect.isclass(value) and issubclass(value, Exception):
        return
    # The result of a paper's method appears in the example of the function that returns it.
    is_papers_result = inspect.isclass(value) and ".methods." in value.__module__
    assert is_papers_result or ">>>" in sections.get("Examples", ""), "no example"
    if inspect.isclass(value):
        assert {"Parameters", "Attributes"} & set(sections), "no Attributes"
        return
    signature = inspect.signature(value)
    terms = re.findall(r"(?m)^[^\s:][^:\n]*", sections.get("Parameters", ""))
    missing = set(signature.parameters) - set(re.findall(r"\w+", " ".join(terms)))
    assert not missing, f"Parameters lacks {sorted(missing)}"
    assert signature.return_annotation in (None, "None") or "Returns" in sections, "no Returns"


def test_the_page_follows_the_docstrings():
    assert {"fl.fit_sn", "FittedCurve", "Bound", "plots.sn_diagram", "e739.fit"} <= set(PUBLIC)
    is_current = (DOCS / "reference.md").read_text(encoding="utf-8") == PAGE["reference"]()
    assert is_current, "python docs/generate.py"
