"""The whole `fatiguelib run` against as many empty notebooks (an import and one plot), on the same cores.

python tests/benchmarks/bench_run.py [ROUNDS]
"""

import os
import shutil
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

import nbformat

ROOT = Path(__file__).resolve().parents[2]
EMPTY = "import matplotlib.pyplot as plt\nimport fatiguelib\n\nplt.plot([1, 2])\nplt.show()"
ROUNDS, TARGET = int(sys.argv[1]) if sys.argv[1:] else 1, 3.0


def seconds(workbook, out):
    """By the clock, and of the processors. On a busy machine only the second means much."""
    start = os.times()
    command = [sys.executable, "-m", "fatiguelib", "run", "--out", str(out)]
    subprocess.run(command, cwd=workbook, check=True, stdout=subprocess.DEVNULL)
    end = os.times()
    return end.elapsed - start.elapsed, sum(end[2:4]) - sum(start[2:4])


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        empty, ratios = Path(name), []
        shutil.copytree(ROOT / "data", empty / "data")
        (empty / "notebooks").mkdir()
        for path in ROOT.glob("notebooks/*.ipynb"):
            notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(EMPTY)])
            nbformat.write(notebook, empty / "notebooks" / path.name)
        for i in range(ROUNDS):
            floor, series = seconds(empty, empty / f"empty{i}"), seconds(ROOT, empty / f"series{i}")
            ratios.append(series[0] / floor[0])
            for kind, full, least in zip(("clock", "CPU"), series, floor, strict=True):
                print(f"{kind}: series {full:.1f} s, empty notebooks {least:.1f} s, ratio {full / least:.2f}")
    print(f"median ratio {statistics.median(ratios):.2f}; the target is at most {TARGET:g}")
    sys.exit(statistics.median(ratios) > TARGET)
