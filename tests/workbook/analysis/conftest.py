import IPython.display
import numpy as np
import pandas as pd
import pytest

from fatiguelib.workbook.analysis import Report, figures
from fatiguelib.workbook.markdown import to_html


@pytest.fixture
def shown(monkeypatch):
    """The Markdown that a notebook would show, without a kernel."""
    texts = []
    monkeypatch.setattr(
        IPython.display, "display", lambda data, **_: texts.append(data.get("text/markdown", ""))
    )
    return texts


@pytest.fixture
def page_of(shown, monkeypatch):
    """The HTML of a whole report. Its figures are slow, so they are drawn only on request."""

    def page_of(analysis, *, draw=False):
        shown.clear()
        with monkeypatch.context() as patch:
            if not draw:
                patch.setattr(figures, "picture", lambda *_: None)
            Report(analysis).show()
        return "\n".join(map(to_html, shown)).replace("\u00a0", " ")

    return page_of


@pytest.fixture
def line():
    """Twelve simulated failures about a line of slope 10."""
    stress = np.repeat([380.0, 350, 320, 290], 3)
    cycles = 1e6 * (stress / 300) ** -10 * np.exp(0.4 * np.random.default_rng(0).standard_normal(12))
    return pd.DataFrame({"stress": stress, "cycles": cycles.round(), "runout": False})
