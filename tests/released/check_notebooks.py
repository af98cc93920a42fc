"""Run what users hold from release 0.1.0 against today's library, and show every output that has changed.

Run: python tests/released/check_notebooks.py [NUMBER ...]

It needs the git history and takes some minutes. It runs the released notebooks unchanged, with their own
data and keys; the same as `init --without-solutions` copied them; and the released analysis.ipynb.
A corrected error shows as a changed line, so read them. Exit status 1 means that a notebook failed.
"""

import difflib
import os
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

from fatiguelib.workbook.execute import NotebookError, execute, read_notebook
from fatiguelib.workbook.runner import ledger_rows

RELEASE, ROOT = "bba76b5", Path(__file__).resolve().parents[2]


def lines(notebook):
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    texts = [output.get("text") or output.get("data", {}).get("text/plain", "") for output in outputs]
    return [" ".join(line.split()) for text in texts for line in text.splitlines() if line.strip()]


def fails(path, *, compare):
    stored, label = read_notebook(path), "/".join(path.parts[-3:])
    try:
        now = execute(stored, cwd=path.parent)
    except NotebookError as error:
        print(f"FAILED {label}: {error}")
        return True
    problems = [row["problem"] for row in ledger_rows(now) if row["problem"]]
    problems += [line for line in lines(now) if line.startswith("✗")]
    changed = [d for d in difflib.unified_diff(lines(stored), lines(now), n=0) if d[0] in "+-"][2:] * compare
    print(f"{'FAILED' if problems else 'ran'} {label}", *problems, *changed, sep="\n    ", flush=True)
    return bool(problems)


def main(folder, wanted):
    old = folder / "released"
    subprocess.run(["git", "archive", "--output", folder / "old.tar", RELEASE], cwd=ROOT, check=True)
    with tarfile.open(folder / "old.tar") as archive:
        archive.extractall(old, filter="data")
    tests = old / "data" / "measured" / "carbon_steel_061.csv"
    for command in (
        ["init", folder / "student", "--without-solutions"],
        ["analyse", tests, "--model", "basquin", "--out", folder / "stored" / "report"],
    ):
        env = os.environ | {"PYTHONPATH": str(old)}
        subprocess.run([sys.executable, "-m", "fatiguelib", *command], cwd=old, env=env, check=True)
    paths = [path for path in sorted(folder.glob("*/*/*.ipynb")) if path.name.startswith(wanted or "")]
    return sum(fails(path, compare=path.parts[-3] != "student") for path in paths) > 0


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(main(Path(scratch), tuple(sys.argv[1:])))
