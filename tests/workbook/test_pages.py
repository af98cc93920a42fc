import base64
import html
import io
import re
import subprocess
import sys

from fontTools.ttLib import TTFont
from hypothesis import example, given
from hypothesis import strategies as st

from fatiguelib.workbook import plain
from fatiguelib.workbook.markdown import to_html
from fatiguelib.workbook.pages import render_page


@given(st.text("ab1 <>/$*_`[](){}&;#!|~\\=\"':.-", min_size=1))
@example("<b>$x$ =1+1 {a} [x](http://example.org) **y**")
def test_a_users_text_stays_text(text):
    page = to_html(f"Series {plain(text)}.")
    assert set(re.findall(r"<(\w+)", page)) <= {"p", "span"}
    assert html.unescape(re.sub(r"<[^>]*>", "", page)).strip() == f"Series {' '.join(text.split())}."


def test_maths_becomes_mathml_with_its_number():
    page = to_html(r"$$y = \frac{a}{b} \tag{4}$$")
    assert "<mfrac>" in page and "(4)" in page and "\\" not in page


def test_punctuation_stays_on_the_line_of_its_formula():
    page = re.sub(r"<math.*?</math>", "M", to_html("If $a$ is large ($a > 3$), stop."))
    assert page.strip() == '<p>If M is large <span class="with-punctuation">(M),</span> stop.</p>'
    assert "</math>-</span>quantile" in to_html("the $p$-quantile")


def test_a_link_leads_to_a_report_only_if_there_is_one():
    page = to_html("[one](01_a.ipynb) [two](02_b.ipynb)", pages={"01_a"})
    assert page.strip() == '<p><a href="01_a.html">one</a> two</p>'


def test_only_the_brackets_round_a_matrix_stretch():
    assert to_html(r"$f(x) = \begin{pmatrix} a \\ b \end{pmatrix}$").count('stretchy="false"') == 2


def test_a_dollar_in_code_is_no_formula_and_a_bar_in_a_formula_is_no_column():
    assert "<math" not in to_html("`$a$` costs \\$1 or \\$2\n\n```sh\necho $A $B\n```")
    assert to_html("| a | b |\n|---|---|\n| $|x_1 * y_1|$ | 2 |").count("<td>") == 2


def page_of(text, **options):
    return render_page({"cells": [{"cell_type": "markdown", "source": text, "metadata": {}}]}, **options)


def test_a_page_links_to_its_neighbours_and_the_glossary():
    pages = {"index", "01_a", "02_b", "04_d"}
    links = {
        name: set(re.findall(r'rel="(\w+)" href="(\w+)', page_of("", name=name, pages=pages)))
        for name in pages
    }
    assert links["01_a"] == {("next", "02_b")}
    assert links["02_b"] == {("prev", "01_a"), ("next", "04_d")}
    assert links["04_d"] == {("prev", "02_b")}
    assert '<a href="glossary.html">terms</a>' in page_of("[terms](glossary.md)", pages=pages)
    assert "href" not in page_of("[terms](glossary.md)")


def test_only_a_page_with_maths_carries_the_font_which_has_tall_roots_and_brackets():
    assert "@font-face" not in page_of("No formula.")
    encoded = re.search(r'font/woff;base64,([^"]+)', page_of("$x$"))[1]
    font = TTFont(io.BytesIO(base64.b64decode(encoded)))
    stretchy = font["MATH"].table.MathVariants.VertGlyphCoverage.glyphs
    assert all(font.getBestCmap()[ord(character)] in stretchy for character in "√()[]{}|∑∫")


def test_rendering_loads_no_jupyter_package():
    code = (
        "import sys, fatiguelib.workbook.pages\n"
        "sys.exit(bool({'nbconvert', 'nbformat', 'papermill', 'IPython'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_equations_side_by_side_can_wrap_but_not_inside_a_bracket():
    assert to_html(r"$$a = 1, \qquad b = 2 \tag{3}$$").count("<math") == 2
    assert to_html(r"$$\left( a \qquad b \right)$$").count("<math") == 1
