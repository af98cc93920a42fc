import shutil
import signal
import subprocess
import sys
import time

import psutil
import pytest

from fatiguelib.cli.main import main


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def wait_for(condition):
    for _ in range(1200):
        if condition():
            return
        time.sleep(0.1)
    pytest.fail("it never happened")


def test_one_changed_life_fails_both_the_run_and_nbval(workbook, root, capsys):
    notebook = shutil.copy(root / "notebooks" / "03_carbon_steel_022.ipynb", workbook / "notebooks")
    shutil.copy(root / "conftest.py", workbook)
    nbval = [sys.executable, "-m", "pytest", "-q", "--nbval", "--nbval-current-env", notebook]
    assert main(["run"]) == 0
    assert subprocess.run(nbval, capture_output=True).returncode == 0
    before = contents(workbook / "reports")

    data = workbook / "data" / "measured" / "carbon_steel_022.csv"
    rows = [line.split(",") for line in data.read_text(encoding="utf-8").splitlines()]
    life = rows[0].index("cycles")
    rows[5][life] = str(int(rows[5][life]) + 10_000)
    data.write_text("\n".join(map(",".join, rows)), encoding="utf-8")

    assert main(["run"]) == 1
    assert "failed its ledger check" in capsys.readouterr().err
    assert contents(workbook / "reports") == before
    assert subprocess.run(nbval, capture_output=True).returncode == 1


def test_a_failure_is_named_the_others_finish_and_its_earlier_report_stays(workbook, add_notebook, capsys):
    add_notebook("01_first", "print('sound')")
    assert main(["run"]) == 0
    earlier = (workbook / "reports" / "01_first.html").read_bytes()
    add_notebook("01_first", "1 / 0")
    add_notebook("02_second", "print(size * 7)")
    assert main(["run"]) == 1
    assert "01_first failed in cell [2] (1 / 0): ZeroDivisionError" in capsys.readouterr().err
    assert (workbook / "reports" / "01_first.html").read_bytes() == earlier
    assert ">21\n" in (workbook / "reports" / "02_second.html").read_text(encoding="utf-8")


def test_overrides_write_elsewhere_and_only_refresh_touches_a_notebook(workbook, add_notebook):
    add_notebook("01_first", "print(size * 7)")
    source = contents(workbook / "notebooks")
    assert main(["run", "1", "-p", "size", "5"]) == 0
    assert not (workbook / "reports").exists()
    assert ">35\n" in next(workbook.glob("runs/*/01_first.html")).read_text(encoding="utf-8")
    assert contents(workbook / "notebooks") == source

    assert main(["run", "--refresh"]) == 0
    refreshed = contents(workbook / "notebooks"), contents(workbook / "reports")
    assert b'"21\\n"' in refreshed[0]["01_first.ipynb"]
    assert main(["run", "--refresh"]) == 0
    assert (contents(workbook / "notebooks"), contents(workbook / "reports")) == refreshed


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("7", "does not name one notebook"),
        ("1 -p sise 5", "has no parameter 'sise'. It has: size"),
        ("1 -p size 2.5", "needs a whole number"),
        ("1 -p data_file nowhere.csv", "there is no file"),
        ("1 -p size 5 --out reports", "cannot write over the reference reports"),
        ("1 -p size 5 --refresh", "without -p"),
        ("1 --out mine", "was not written by fatiguelib"),
        ("--jobs 0", "at least 1"),
    ],
)
def test_bad_input_gets_one_line_and_status_2(workbook, add_notebook, capsys, arguments, message):
    add_notebook("01_first", parameters="size = 3\ndata_file = ''")
    (workbook / "mine").mkdir()
    (workbook / "mine" / "index.html").write_text("my own page")
    assert main(["run", *arguments.split()]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
    assert contents(workbook / "mine") == {"index.html": b"my own page"}


@pytest.mark.skipif(sys.platform == "win32", reason="POSIX signals")
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGKILL"])
def test_a_killed_run_leaves_the_reports_whole_and_no_kernel(workbook, add_notebook, name):
    add_notebook("01_first", "print('sound')")
    assert main(["run"]) == 0
    before = contents(workbook / "reports")
    add_notebook("01_first", "import time\nopen('started', 'w').close()\ntime.sleep(600)")
    run = psutil.Popen(
        [sys.executable, "-m", "fatiguelib", "run"],
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background job ignores it
    )
    wait_for((workbook / "notebooks" / "started").exists)
    kernels = run.children(recursive=True)
    assert kernels
    run.send_signal(getattr(signal, name))
    assert run.wait(120) != 0
    wait_for(lambda: not any(map(alive, kernels)))
    assert contents(workbook / "reports") == before


def alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_lives_without_stresses_get_a_report_or_a_plain_refusal_from_every_notebook(tmp_path):
    lives = tmp_path / "one_level.csv"
    lives.write_text("cycles,runout\n" + "".join(f"{1000 * i**2},0\n" for i in range(5, 20)))
    assert main(["run", "-p", "data_file", str(lives), "--out", str(tmp_path)]) in (0, 2)
    assert (tmp_path / "16_your_own_data.html").exists()
