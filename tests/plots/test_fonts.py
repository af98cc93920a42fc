import warnings

import matplotlib.pyplot as plt
import pandas as pd
import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from matplotlib import font_manager

from fatiguelib import plots
from fatiguelib.plots import fonts

LETTERS = "応力"


@pytest.fixture
def installed_font(tmp_path, monkeypatch):
    """A font with just these letters, installed after matplotlib listed the machine's fonts."""
    pen = TTGlyphPen(None)
    pen.moveTo((0, 0)), pen.lineTo((500, 700)), pen.lineTo((900, 0)), pen.closePath()
    glyphs = dict.fromkeys([".notdef", "triangle"], pen.glyph())
    font = FontBuilder(1000)
    font.setupGlyphOrder(list(glyphs))
    font.setupCharacterMap(dict.fromkeys(map(ord, LETTERS), "triangle"))
    font.setupGlyf(glyphs)
    font.setupHorizontalMetrics(dict.fromkeys(glyphs, (1000, 0)))
    font.setupHorizontalHeader(ascent=800, descent=-200)
    font.setupNameTable({"familyName": "A Test Sans", "styleName": "Regular"})
    font.setupOS2(), font.setupPost(), font.save(tmp_path / "test.ttf")
    monkeypatch.setattr(font_manager, "findSystemFonts", lambda: [str(tmp_path / "test.ttf")])
    monkeypatch.setattr(font_manager.fontManager, "ttflist", list(font_manager.fontManager.ttflist))
    fonts._families_with.cache_clear()
    with plt.rc_context():
        yield
    fonts._families_with.cache_clear()
    plt.close("all")


def test_labels_and_legends_use_a_font_that_has_their_letters(installed_font):
    tests = pd.DataFrame({"stress": [400, 300], "cycles": [1e5, 1e6]})
    tests.attrs["stress_label"] = LETTERS
    ax = plots.sn_diagram(tests, label=plots.literal(LETTERS))
    plots.legend(ax)
    with warnings.catch_warnings():
        warnings.simplefilter("error")  # matplotlib warns of each missing letter
        ax.figure.canvas.draw()
    assert ax.yaxis.label.get_fontfamily() == ["sans-serif", "A Test Sans"]


def test_letters_that_the_usual_font_has_change_nothing(installed_font):
    plots.literal("Напряжение σ, N/mm²")
    assert plt.rcParams["font.family"] == ["sans-serif"]
