"""`fatiguelib analyse` and the reader.

Run: python tests/benchmarks/bench_analyse.py [speed] [reader] [welds]

speed   the command, against a process that imports pandas, scipy.stats and matplotlib and saves one plot
reader  time and memory for each row as a file grows, and how soon a file past the limits is refused
welds   how 200 real series of welds end; it needs ../shared, takes some minutes and runs only if named
"""

import io
import json
import os
import subprocess
import sys
import tempfile
import time
import tracemalloc
import warnings
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd

import fatiguelib as fl
from fatiguelib.cli.main import main

VALIDATION = Path(__file__).resolve().parents[3] / "shared" / "validation"
SLOPE, SIGMA, STOP = 10, 0.4, 1e7
REPEATS, WELD_SERIES = 3, 200
ONE_PLOT = "import sys, pandas, scipy.stats, matplotlib.pyplot as p; p.plot([1, 2]); p.savefig(sys.argv[1])"


def on_a_line(stress, rng):
    return 1e6 * (stress / 300) ** -SLOPE * np.exp(SIGMA * rng.standard_normal(stress.size))


def with_a_limit(stress, rng):
    above = np.maximum(stress - rng.lognormal(np.log(280), 0.05, stress.size), 1e-6)
    return 2e8 * above**-1.7 * np.exp(0.2 * rng.standard_normal(stress.size))


def simulated(lives, n, rng):
    stress = np.resize([380.0, 350, 320, 300, 280], n)
    cycles = np.minimum(lives(stress, rng), STOP).round()
    return pd.DataFrame({"stress": stress, "cycles": cycles, "runout": cycles == STOP})


def seconds(*arguments):
    """On the clock and of the processor, for a Python process."""
    start, before = time.perf_counter(), os.times()
    subprocess.run([sys.executable, *map(str, arguments)], check=True, capture_output=True)
    return time.perf_counter() - start, sum(os.times()[2:4]) - sum(before[2:4])


def speed(folder):
    files = {"line": folder / "line.csv", "limit": folder / "limit.csv"}
    for lives, path in zip((on_a_line, with_a_limit), files.values(), strict=True):
        simulated(lives, 30, np.random.default_rng(0)).to_csv(path, index=False)
    if VALIDATION.is_dir():
        files["steel_452"] = VALIDATION / "steel_452.csv"
    commands = {"one plot": ["-c", ONE_PLOT, folder / "plot.png"]}
    commands |= {n: ["-m", "fatiguelib", "analyse", path, "--out", folder / n] for n, path in files.items()}
    best = np.min([[seconds(*command) for command in commands.values()] for _ in range(REPEATS)], axis=0)
    print(f"Best of {REPEATS}     clock (s)  ratio  CPU (s)  ratio  model")
    for name, (clock, cpu) in zip(commands, best, strict=True):
        stored = folder / name / "results.json"
        model = json.loads(stored.read_bytes())["series"][0]["model"] if name in files else ""
        print(f"{name:15}{clock:8.1f}{clock / best[0, 0]:7.1f}{cpu:9.1f}{cpu / best[0, 1]:7.1f}  {model}")


def save(tests, path):
    if path.suffix == ".csv":
        german = tests.set_axis(["Spannung [MPa]", "Lastspielzahl", "Durchläufer"], axis=1)
        german.to_csv(path, sep=";", decimal=",", encoding="cp1252", index=False)
    elif path.suffix == ".txt":
        path.write_text("stress  cycles  runout\n" + "".join(map("{}  {}  {}\n".format, *tests.T.values)))
    else:
        book = openpyxl.Workbook(write_only=True)
        sheet = book.create_sheet()
        for row in [list(tests), *tests.values.tolist()]:
            sheet.append(row)
        book.save(path)


def cpu_to_read(path):
    start = time.process_time()
    try:
        outcome = len(fl.read_tests(path))
    except fl.DataError as refusal:
        outcome = refusal
    return time.process_time() - start, outcome


def reader(folder):
    rng = np.random.default_rng(0)
    print("File       rows  CPU (µs a row)  Python's peak memory (bytes a row)")
    for suffix in (".csv", ".txt", ".xlsx"):
        for rows in (5_000, 50_000):
            save(simulated(on_a_line, rows, rng), path := folder / f"tests{suffix}")
            cpu, outcome = min(cpu_to_read(path) for _ in range(2))
            assert outcome == rows, outcome
            tracemalloc.start()
            fl.read_tests(path)
            peak = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
            print(f"{suffix:6}{rows:9,}{1e6 * cpu / rows:16.0f}{peak / rows:12.0f}")
    for rows in (1_000_000, 1_100_000, 3_000_000):
        save(simulated(on_a_line, rows, rng), path := folder / "tests.csv")
        cpu, outcome = cpu_to_read(path)
        print(f"{rows:,} rows, {path.stat().st_size / 1e6:.0f} MB: {cpu:.2f} s; {outcome}")


def ending(path):
    """How the command ends on one file, and the start of its reason."""
    with redirect_stdout(io.StringIO()), redirect_stderr(said := io.StringIO()):
        try:
            status = main(["analyse", str(path), "--out", str(path.with_suffix(""))])
        except Exception as error:
            return "traceback", f"{path.name}: {error!r}"
    if status:
        return "refused", said.getvalue().split(".csv: ")[-1].removeprefix("fatiguelib: ")[:60]
    (series,) = json.loads((path.with_suffix("") / "results.json").read_bytes())["series"]
    if any(row["design"] for row in series.get("design_lives", [])):
        return "report with a design value", series["kind"]
    return "report without one", (series["problem"] or series["warnings"][0])[:60]


def welds(folder):
    table = pd.read_csv(VALIDATION / "more" / "weld2025_sn.csv")
    chosen = np.random.default_rng(0).choice(table["dataset_id"].unique(), WELD_SERIES, replace=False)
    paths = [folder / f"{name}.csv" for name in chosen]
    for name, path in zip(chosen, paths, strict=True):
        rows = table[table["dataset_id"] == name]
        rows[["Stress Range (MPa)", "Fatigue Life", "Runout"]].to_csv(path, index=False)
    with ProcessPoolExecutor(int(os.environ.get("JOBS", 2))) as pool:
        endings = Counter(pool.map(ending, paths))
    for kind in ("report with a design value", "report without one", "refused", "traceback"):
        reasons = {why: count for (end, why), count in endings.most_common() if end == kind}
        print(f"{kind}: {sum(reasons.values())} of {WELD_SERIES}")
        print("".join(f"{count:6}  {why}\n" for why, count in reasons.items()), end="")


if __name__ == "__main__":
    warnings.simplefilter("ignore", fl.FatigueWarning)
    parts = {part.__name__: part for part in (speed, reader, welds)}
    for wanted in sys.argv[1:] or ("speed", "reader"):
        with tempfile.TemporaryDirectory() as scratch:
            parts[wanted](Path(scratch))
