"""The notebooks that simulate their specimens: their stand-ins, and their runs on real ones."""

import re

import nbformat
import pandas as pd
import pytest

import fatiguelib as fl
from fatiguelib.workbook.execute import execute, read_notebook

# A figure's title reaches the notebook only as pixels, so have each one printed as well.
PRINT_TITLES = """
import matplotlib.pyplot as plt
def show_titles(show=plt.show):
    for ax in plt.gcf().axes:
        print("TITLE", ax.get_title("left").replace("\\n", " "))
    show()
plt.show = show_titles
"""


def run_on(root, shared, name, series="steel_452"):
    """The text of the outputs, and the titles of the figures."""
    notebook = read_notebook(root / "notebooks" / f"{name}.ipynb")
    notebook.cells.insert(0, nbformat.v4.new_code_cell(PRINT_TITLES))
    parameters = {"data_file": shared / "validation" / f"{series}.csv"}
    done = execute(notebook, cwd=root / "notebooks", parameters=parameters)
    outputs = [output for cell in done.cells for output in cell.get("outputs", [])]
    assert not [output for output in outputs if output.get("name") == "stderr"]
    text = "\n".join(output.get("text") or output.data["text/plain"] for output in outputs)
    assert not re.search(r"FAILED|✗|\bnan\b|[Ww]e put in", text)
    return " ".join(text.split()), re.findall(r"^TITLE (.*)", text, flags=re.MULTILINE)


def test_drill_pipe_runs_on_real_specimens(root, shared):
    text, titles = run_on(root, shared, "05_drill_pipe")
    assert "on these 452 tests, with 92 runouts" in text
    assert "a straight line may not suit them" in text
    assert "17.87 by likelihood" in text  # the key for a straight line through these tests
    assert "Band 1 (72 tests) was set aside" in text
    assert titles[-1] == "Your tests"


def test_c45_steel_runs_on_real_specimens(root, shared):
    text, titles = run_on(root, shared, "09_c45_steel")
    assert "Of these 452 tests, 92 ran out. **They show a fatigue limit**" in text
    assert "Model II puts its mean at 295.7" in text
    assert "No run of rows forms a staircase" in text
    assert "There are 168 tests near the limit, and 284 on the line" in text
    assert [title for title in titles if "simulated" not in title] == ["Model II"]


def test_probit_curves_run_on_real_specimens(root, shared):
    text, titles = run_on(root, shared, "10_probit_psn")
    assert "One ζ may not hold along this curve" in text
    assert "simulated" not in titles[-1]


def test_curve_shape_runs_on_real_specimens(root, shared):
    text, titles = run_on(root, shared, "11_curve_shape", "laminate_panel")
    below, above, chance = map(float, re.search(r"\ball 125 (\S+) (\S+) (\S+)", text).groups())
    assert (below, above) == pytest.approx((10, 10), abs=chance)
    assert "N_E lies beyond the longest test" in text
    assert "Gradual, support.** The cutoff point is not determined" in text
    assert titles[-1] == "A gradual knee"


@pytest.mark.parametrize(
    "name, dataset, counts",
    [
        ("05_drill_pipe", "drill_pipe_simulated", (186, 61)),
        ("09_c45_steel", "c45_steel_simulated", (50, 12)),
        ("10_probit_psn", "probit_steel_simulated", (120, 11)),
        ("11_curve_shape", "curve_shape_simulated", (160, 32)),
        ("13_scatter_factors", "scatter_groups_simulated", (2417, 0)),
    ],
)
def test_the_shipped_stand_in_is_what_the_notebook_draws(root, name, dataset, counts):
    cells = iter(read_notebook(root / "notebooks" / f"{name}.ipynb").cells)
    names = {}
    while "tests" not in names:
        cell = next(cells)
        if cell.cell_type == "code" and "alt" not in cell.metadata:
            exec(cell.source.replace("plots.use_style()", ""), names)
    drawn = names["tests"]
    assert (len(drawn), drawn.runout.sum()) == counts
    pd.testing.assert_frame_equal(drawn, fl.load_dataset(dataset), check_dtype=False)


def test_welded_joints_says_when_one_level_cannot_check_the_slope(root):
    notebook = read_notebook(root / "notebooks" / "12_welded_joints.ipynb")
    one_level = root / "data" / "measured" / "ryder_walker.csv"
    executed = execute(notebook, cwd=root / "notebooks", parameters={"data_file": one_level})
    assert "k = 3.75 is unchecked" in str([cell.get("outputs") for cell in executed.cells])
