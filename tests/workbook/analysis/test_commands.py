"""`fatiguelib fit` and `fatiguelib analyse`. One kernel is started, to run a stored notebook."""

import csv
import errno
import hashlib
import html
import itertools
import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from unittest.mock import Mock

import nbformat
import numpy as np
import pytest

from fatiguelib import DataError
from fatiguelib.workbook.analysis import read_results
from fatiguelib.workbook.analysis.folder import FILES, require_free, write_folder
from fatiguelib.workbook.cli import main
from fatiguelib.workbook.execute import execute

SEVERAL = Path(__file__).with_name("version_1") / "tests_simulated.csv"
SERIES, HEADER, NAME = '=1+1 <b>$x$ {0} "q" 钢', "@Stress <b>$x$ {y}", "my {0} $x$ 'tests' =1+1.csv"
OPTIONS = ["--p", "0.05", "--reference-life", "3e5", "--stress-unit", "{k}'si\""]


@pytest.fixture
def file(line, tmp_path):
    line.rename(columns={"stress": "Spannung"}).to_csv(path := tmp_path / "tests.csv", index=False)
    return path


def run(capsys, *arguments):
    try:
        status = main(list(map(str, arguments)))
    except SystemExit as stop:
        status = stop.code
    return status, *capsys.readouterr()


def test_fit_prints_the_least_squares_line_and_what_was_inferred(capsys, file, line):
    status, out, err = run(capsys, "fit", file, "--json")
    result = json.loads(out)
    assert (status, *map(result.get, ["n", "runouts", "model", "dist"])) == (0, 12, 0, "basquin", "lognormal")
    slope, intercept = np.polyfit(np.log(line.stress), np.log(line.cycles), 1)
    sigma = np.std(np.log(line.cycles) - slope * np.log(line.stress))
    assert result["params"] == pytest.approx({"intercept": intercept, "slope": slope, "sigma": sigma})
    assert result["loglik"] == pytest.approx(-6 * np.log(2 * np.pi * np.e * sigma**2))
    assert err.splitlines() == [f"note: {notice}" for notice in result["notices"]]
    assert "--stress-column NAME" in err


def test_fit_takes_a_model_a_distribution_and_a_slope(capsys, file):
    assert re.search(
        r"semilog\s+dist +weibull", run(capsys, "fit", file, "--model=semilog", "--dist=Weibull")[1]
    )
    assert "-3 (fixed)" in run(capsys, "fit", file, "--slope", 3)[1]
    params = json.loads(run(capsys, "fit", file, "--fixed", "sigma=0.45", "--fixed=slope=-9", "--json")[1])[
        "params"
    ]
    assert (params["sigma"], params["slope"]) == pytest.approx((0.45, -9))


def test_fit_never_pools_series_unasked(capsys):
    status, _, err = run(capsys, "fit", SEVERAL)
    assert status == 2 and "--series all" in err
    assert (
        json.loads(run(capsys, "fit", SEVERAL, "--series", "one level", "--json")[1])["model"] == "one_level"
    )


def test_fit_needs_neither_a_kernel_nor_matplotlib(file):
    code = "import sys; from fatiguelib.workbook.cli import main; main(sys.argv[1:]); print(*sys.modules)"
    done = subprocess.run([sys.executable, "-c", code, "fit", file], capture_output=True, check=True)
    assert b"basquin" in done.stdout
    assert not {b"matplotlib", b"papermill", b"jupyter_client", b"IPython"} & set(done.stdout.split())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("fit --model wohler", "invalid choice"),
        ("fit --slope -3", "a positive number"),
        ("fit --slope 3 --model stromeyer", "no slope k to fix"),
        ("fit --cycles-column life", "--cycles-column life does not name one column"),
        ("fit --fixed sigma", "NAME=VALUE"),
        ("fit --fixed sigma=wide", "NAME=VALUE"),
        ("fit --fixed sigma=1 --fixed sigma=2", "twice"),
        ("fit --fixed scatter=1", "intercept, slope, sigma"),
        ("analyse --fixed limit=100", "intercept, slope, sigma"),
        ("analyse --fixed sigma=-1", "sigma"),
        ("analyse --p 90", "probability of failure"),
        ("analyse --confidence 95", "0.95 is 95 %"),
        ("analyse --reference-life nan", "reference life"),
        ("analyse --seed -1", "seed"),
        ("analyse --runout-column 9", "does not name one column"),
    ],
)
def test_bad_input_gets_status_2_and_a_line_or_two(capsys, file, arguments, message):
    status, out, err = run(capsys, *arguments.split(), file)
    assert (status, out) == (2, "")
    assert message in err and len(err.splitlines()) <= 2


def test_data_that_give_no_curve_leave_no_folder(capsys, line, tmp_path):
    line.assign(runout=True).to_csv(path := tmp_path / "tests.csv", index=False)
    status, _, err = run(capsys, "analyse", path, "--out", tmp_path / "out")
    assert status == 2 and re.fullmatch(r"fatiguelib: There are no failures.*\n", err)
    assert not (tmp_path / "out").exists()


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    """The source and the folder of a report, with awkward text wherever a user can put it."""
    source = tmp_path_factory.mktemp("a {b} c") / NAME
    with SEVERAL.open(newline="") as old, source.open("w", newline="", encoding="utf-8") as new:
        rows = [[SERIES, *row[1:]] for row in csv.reader(old) if row[0] == "line"]
        csv.writer(new).writerows([["series", HEADER, "cycles", "runout"], *rows])
    folder = source.with_name("report")
    assert main(["analyse", str(source), *OPTIONS, "--out", str(folder)]) == 0
    return source, folder


def test_analyse_writes_four_files_that_agree(written):
    source, folder = written
    assert sorted(path.name for path in folder.iterdir()) == sorted(FILES)
    results = read_results(folder / "results.json")
    assert results["input"]["sha256"] == hashlib.sha256(source.read_bytes()).hexdigest()
    assert results["input"]["read_options"] == {"stress_unit": "{k}'si\""}
    design = next(row["design"] for row in results["series"][0]["design_strengths"] if row["cycles"] == 3e5)
    with (folder / "design_curve.csv").open(encoding="utf-8") as curve:
        row = next(row for row in csv.DictReader(curve) if row["cycles"] == "300000")
    assert (float(row["design_stress"]), row["p"]) == (pytest.approx(design), "0.05")
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert f"design strength at 300,000 cycles is {np.floor(10 * design) / 10}" in page
    assert page.index('id="The-answer"') < page.index("<img") < page.index('id="The-data-as-read"')
    assert "How to read it" not in page and results["input"]["sha256"] in page
    notebook = nbformat.read(folder / "analysis.ipynb", 4)
    nbformat.validate(notebook)
    assert all(cell.execution_count for cell in notebook.cells if cell.cell_type == "code")


def test_running_the_notebook_gives_its_stored_outputs(written):
    stored = nbformat.read(written[1] / "analysis.ipynb", 4)
    texts = [
        [output.data["text/plain"] for cell in notebook.cells for output in cell.get("outputs", [])]
        for notebook in (stored, execute(stored, cwd=written[1]))
    ]
    assert texts[0] == texts[1] and "The design strength at 300,000 cycles is" in texts[0][0]


def test_no_kernel_starts_and_the_users_matplotlib_settings_have_no_effect(written, tmp_path):
    (tmp_path / "matplotlibrc").write_text("text.usetex: True\nsavefig.dpi: 30\naxes.facecolor: black\n")
    code = "import sys; from fatiguelib.cli.main import main; main(sys.argv[1:]); print(*sys.modules)"
    command = [sys.executable, "-c", code, "analyse", written[0], *OPTIONS, "--out", "again"]
    env = os.environ | {"MPLBACKEND": "module://not_installed"}
    done = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, check=True)
    assert not {b"papermill", b"jupyter_client", b"IPython", b"nbconvert"} & set(done.stdout.split())
    assert contents(tmp_path / "again") == contents(written[1])


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize(("step", "failing"), [("write_bytes", 3), ("replace", 5), ("replace", 6)])
def test_a_failed_write_changes_nothing_and_the_retry_works(written, tmp_path, monkeypatch, step, failing):
    folder = shutil.copytree(written[1], tmp_path / "copy")
    results, calls, real = read_results(folder / "results.json"), itertools.count(1), getattr(Path, step)
    del results["checksums"]

    def full_disk(*arguments):
        if next(calls) == failing:
            raise OSError(errno.ENOSPC, "No space left on device")
        return real(*arguments)

    monkeypatch.setattr(Path, step, full_disk)
    with pytest.raises(DataError, match=r"No space left on device\. Nothing was changed"):
        write_folder(folder, "page", "notebook", results)
    assert contents(folder) == contents(written[1])
    require_free(folder, written[0], force=False)
    write_folder(folder, "page", "notebook", results)
    assert sorted(contents(folder)) == sorted(FILES) and contents(folder)["report.html"] == b"page"


def test_a_failed_first_write_leaves_no_folder(written, tmp_path, monkeypatch):
    monkeypatch.setattr(Path, "write_bytes", Mock(side_effect=[1, 1, OSError("full")]))
    with pytest.raises(DataError, match="full"):
        write_folder(tmp_path / "a" / "b", "page", "notebook", read_results(written[1] / "results.json"))
    assert not list(tmp_path.iterdir())


def test_a_terminal_is_shown_each_step(capsys, file, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    status, out, err = run(capsys, "analyse", file, "--model", "basquin", "--out", file.parent / "out")
    assert status == 0 and err.index("Fitting the models") < err.index("Drawing the report")
    assert "if this model is right: basquin, lognormal" in out


def test_users_text_stays_text(written):
    page = (written[1] / "report.html").read_text(encoding="utf-8")
    assert not re.findall(r"<(?:b|math)\b|Warning", page)
    text = html.unescape(re.sub(r"<[^>]+>", "", page))
    assert SERIES in text and HEADER in text and NAME in text
    with (written[1] / "design_curve.csv").open(encoding="utf-8") as curve:
        row = next(csv.DictReader(curve))
    assert (row["series"], row["stress_label"]) == (f"'{SERIES}", f"'{HEADER}")


@pytest.mark.parametrize("name", FILES)
def test_an_edited_file_is_not_overwritten_unasked(capsys, written, tmp_path, name):
    source, folder = written[0], shutil.copytree(written[1], tmp_path / "copy")
    require_free(folder, source, force=False)
    edited = (folder / name).read_bytes().replace(b"0.05", b"0.06") + b"\n"
    (folder / name).write_bytes(edited)
    status, _, err = run(capsys, "analyse", source, "--out", folder)
    assert status == 2 and f"holds {name}," in err and "--force" in err
    assert (folder / name).read_bytes() == edited
    require_free(folder, source, force=True)


def test_the_input_is_never_overwritten(capsys, file):
    source = file.rename(file.with_name("design_curve.csv"))
    status, _, err = run(capsys, "analyse", source, "--out", source.parent, "--force")
    assert status == 2 and "is the file to be analysed" in err


def test_the_command_leaves_its_callers_environment_alone(written, tmp_path):
    before = dict(os.environ)
    assert main(["analyse", str(written[0]), *OPTIONS, "--out", str(tmp_path / "again")]) == 0
    assert dict(os.environ) == before
