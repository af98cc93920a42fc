"""A run gives the same reports whatever its user's settings, folders and processor."""

import base64
import io
import os
import subprocess
import sys

import pytest
from PIL import Image

from fatiguelib.cli.main import main
from fatiguelib.workbook.figures import PNG, with_stored_figures

PLOT = "import matplotlib.pyplot as plt\nplt.plot([1, size])\nplt.show()"


def contents(*folders):
    return {path: path.read_bytes() for folder in folders for path in folder.iterdir() if path.is_file()}


def run(*arguments, **environment):
    command = [sys.executable, "-m", "fatiguelib", "run", *arguments]
    variables = os.environ | {name: str(value) for name, value in environment.items()}
    return subprocess.run(command, env=variables, capture_output=True, text=True)


def shifted(picture, levels):
    image = Image.open(io.BytesIO(base64.b64decode(picture))).convert("RGBA")
    red, *others = image.getpixel((5, 5))
    image.putpixel((5, 5), (red - levels, *others))
    file = io.BytesIO()
    image.save(file, "png")
    return base64.b64encode(file.getvalue()).decode()


def test_a_users_settings_and_a_long_tmpdir_change_nothing(workbook, add_notebook, tmp_path):
    add_notebook("01_first", PLOT, "print(1 / 3)\n1 / 3")
    assert main(["run", "--out", "plain"]) == 0

    settings, long = tmp_path / "settings", tmp_path / ("é$x" * 40)
    long.mkdir()
    (settings / "profile_default" / "startup").mkdir(parents=True)
    profile = "c.InlineBackend.figure_formats = ['svg']\nc.PlainTextFormatter.float_precision = '%.1f'"
    for name in ("profile_default/ipython_config.py", "ipython_kernel_config.py", "jupyter_config.py"):
        (settings / name).write_text(profile)
    startup = settings / "profile_default" / "startup" / "mine.py"
    startup.write_text("print = lambda *_: None")
    for folder in (settings, workbook / "notebooks"):
        (folder / "matplotlibrc").write_text("axes.facecolor: black\nsavefig.dpi: 30")
    names = ("IPYTHONDIR", "JUPYTER_CONFIG_DIR", "JUPYTER_CONFIG_PATH", "MATPLOTLIBRC")
    others = {"MPLBACKEND": "pdf", "PYTHONSTARTUP": startup, "TMPDIR": long}
    result = run("--out", "configured", **dict.fromkeys(names, settings), **others)

    assert (result.returncode, result.stderr) == (0, "")
    plain, configured = ((workbook / name / "01_first.html").read_bytes() for name in ("plain", "configured"))
    assert b"image/png" in plain and configured == plain
    assert not list(long.iterdir())


@pytest.mark.parametrize(
    "setting", ["%config InlineBackend.figure_formats = ['svg']", "import matplotlib\nmatplotlib.use('agg')"]
)
def test_a_lost_figure_fails_the_run(workbook, add_notebook, capsys, setting):
    add_notebook("01_first", setting, PLOT)
    assert main(["run"]) == 1
    assert "cell [3] (import matplotlib.pyplot as plt): a figure was lost" in capsys.readouterr().err
    assert not (workbook / "reports").exists()


def test_figures_from_another_machine_are_kept_if_they_look_the_same(workbook, add_notebook):
    add_notebook("01_first", PLOT)
    assert main(["run", "--refresh"]) == 0
    folders = workbook / "notebooks", workbook / "reports"
    here = contents(*folders)
    for path, content in here.items():
        path.write_bytes(PNG.sub(lambda found: shifted(found[0], 2), content.decode()).encode())
    elsewhere = contents(*folders)
    assert {path.name for path in here if here[path] != elsewhere[path]} == {
        "01_first.ipynb",
        "01_first.html",
        "index.html",
    }
    assert main(["run", "--refresh"]) == 0
    assert contents(*folders) == elsewhere

    page = workbook / "reports" / "01_first.html"
    changed = shifted(PNG.search(page.read_text(encoding="utf-8"))[0], 40)
    assert with_stored_figures(changed, page) == changed
    page.write_text("iVBORw0KGgoDAMAGED")
    assert with_stored_figures(changed, page) == changed


def test_a_notebook_without_its_package_is_skipped_in_one_sentence(workbook, add_notebook, root, capsys):
    add_notebook("01_first", 'from fatiguelib.workbook import require_package\nrequire_package("absent")')
    sentence = "01_first is skipped. This notebook needs absent: install it with `pip install absent`."
    assert main(["run"]) == 0
    assert capsys.readouterr().out == sentence + "\n"

    (workbook / "conftest.py").write_bytes((root / "conftest.py").read_bytes())
    nbval = [sys.executable, "-m", "pytest", "-rs", "--nbval", "--nbval-current-env", "notebooks"]
    result = subprocess.run(nbval, capture_output=True, text=True)
    assert result.returncode == 0 and sentence in result.stdout


@pytest.mark.skipif(os.name != "posix", reason="Windows has only ports")
@pytest.mark.parametrize("command", ["fatiguelib run", "pytest --nbval-lax --nbval-current-env notebooks"])
def test_kernels_need_no_port_that_another_could_take(workbook, add_notebook, root, command):
    transport = "ipykernel.get_connection_info(unpack=True)['transport']"
    add_notebook("01_first", f"import ipykernel\nassert {transport} == 'ipc'")
    (workbook / "conftest.py").write_bytes((root / "conftest.py").read_bytes())
    short = os.environ | {"TMPDIR": "/tmp"}
    result = subprocess.run(
        [sys.executable, "-m", *command.split()], env=short, capture_output=True, text=True
    )
    assert result.returncode == 0, result.stdout + result.stderr
