"""Set up fatiguelib in .venv, once, and run it. Needs nothing but Python 3.11 or later.

python run.py         execute the notebooks and write reports/
python run.py test    run the tests, and check every notebook against its stored outputs
python run.py lab     open the notebooks in JupyterLab

Further arguments go to `fatiguelib run`, pytest or JupyterLab.
"""

import hashlib
import json
import os
import re
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
REQUIREMENTS = [ROOT / "pyproject.toml", ROOT / "constraints.txt"]
COMMANDS = {
    "run": ["fatiguelib", "run"],
    "test": ["pytest", "-n", "auto"],
    "lab": ["jupyterlab", "--ServerApp.root_dir", str(ROOT)],
}


def fingerprint() -> str:
    """Changes when the environment would have to: new requirements, another Python, a moved folder."""
    parts = [path.read_bytes() for path in REQUIREMENTS] + [
        os.fsencode(ROOT),
        b"%d.%d" % sys.version_info[:2],
    ]
    return hashlib.sha256(b"\0".join(parts)).hexdigest()


def pip(*arguments: str) -> subprocess.CompletedProcess:
    """Wheels only: to compile numpy or scipy takes a long time, and tools that few machines have."""
    options = ["--only-binary", ":all:", "--disable-pip-version-check"]
    command = [str(PYTHON), "-m", "pip", *arguments, *options]
    return subprocess.run(command, cwd=ROOT, capture_output=True, encoding="utf-8", errors="replace")


def pip_install(extras: set[str], *options: str) -> subprocess.CompletedProcess:
    target = f".[{','.join(sorted(extras))}]" if extras else "."
    return pip("install", "--quiet", "--editable", target, *options)


def canonical(name: str) -> str:
    return re.sub(r"[-_.]+", "-", name).lower()


def nearest_with_wheels(name: str, pin: str) -> str:
    """The first version from `pin` upwards that has a wheel for this Python, or else the last one below."""

    def numbers(version: str) -> list[int]:
        return [int(number) for number in re.findall(r"\d+", version)]

    listed = re.search(r"Available versions: (.*)", pip("index", "versions", name).stdout)
    versions = sorted(listed[1].strip().split(", "), key=numbers) if listed else [pin]
    return next((version for version in versions if numbers(version) >= numbers(pin)), versions[-1])


def install_nearest(extras: set[str]) -> subprocess.CompletedProcess:
    """Install when the pinned versions cannot be had as wheels, and say what was taken in their place."""
    report, constraints = VENV / "newest.json", VENV / "constraints.txt"
    trial = ("--dry-run", "--ignore-installed", "--report", str(report))
    if pip_install(extras, *trial).returncode:
        extras = extras - {"classics"}
        if (result := pip_install(extras, *trial)).returncode:
            return result
        print("pyLife has no wheels for this Python, so notebook 18 will be skipped.", flush=True)
    lines = (ROOT / "constraints.txt").read_text(encoding="utf-8")
    pins = {canonical(name): pin for name, pin in re.findall(r"(?m)^([\w.-]+)==(\S+)", lines)}
    compiled = [
        canonical(package["metadata"]["name"])
        for package in json.loads(report.read_bytes())["install"]
        if not package["download_info"]["url"].endswith("-any.whl")
    ]
    nearest = pins | {name: nearest_with_wheels(name, pins[name]) for name in compiled if name in pins}
    constraints.write_text("".join(f"{name}=={pin}\n" for name, pin in nearest.items()), encoding="utf-8")
    changes = ", ".join(
        f"{name} {nearest[name]} for {pins[name]}" for name in pins if nearest[name] != pins[name]
    )
    if (result := pip_install(extras, "--constraint", str(constraints))).returncode:
        result, changes = pip_install(extras), "the newest, because the nearest do not work together"
    if changes and not result.returncode:
        print(f"Some pinned versions have no wheels for this Python. Taken instead: {changes}.")
        print("The last digits of some results may differ from the stored ones.", flush=True)
    return result


def install(extra: str) -> None:
    """Install what the command needs, unless a finished install has done so."""
    record = VENV / "fatiguelib-installed.txt"
    done = record.read_text(encoding="utf-8").split() if record.is_file() and PYTHON.exists() else []
    current = done[:1] == [fingerprint()]
    if current and extra in done:
        return
    if VENV.is_dir() and not (VENV / "pyvenv.cfg").exists() and not record.exists() and any(VENV.iterdir()):
        sys.exit(f"{VENV} is not a Python environment. Move it away and run this again.")
    print(f"Installing into {VENV}. This takes a minute or two, once.", flush=True)
    # An empty record marks an install that was cut short, and may have left half a package.
    if (record.exists() and not done) or not PYTHON.exists():
        venv.create(VENV, clear=VENV.exists(), symlinks=os.name != "nt")
    record.write_text("", encoding="utf-8")
    venv.create(VENV, with_pip=True, symlinks=os.name != "nt")
    extras = {*done[1:], extra, "classics"} - {"run"}
    result = pip_install(extras, "--constraint", "constraints.txt")
    if result.returncode and (result := install_nearest(extras)).returncode:
        sys.exit(
            f"{result.stderr}\nThe install failed: see pip's message above. If a package has no wheel for "
            "this Python, use an older Python. Run this again to start afresh."
        )
    record.write_text(" ".join([fingerprint(), "run", *sorted(extras)]), encoding="utf-8")


def main(arguments: list[str]) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036 (this script is what an older Python meets first)
        sys.exit(f"fatiguelib needs Python 3.11 or later. This is {sys.version.split()[0]}.")
    if arguments[:1] in (["-h"], ["--help"]):
        print(__doc__)
        return 0
    name = arguments.pop(0) if arguments and arguments[0] in COMMANDS else "run"
    install(name)
    # As if activated, so that JupyterLab's kernels and terminals find this Python.
    environment = os.environ | {"PATH": str(PYTHON.parent) + os.pathsep + os.environ.get("PATH", "")}
    process = subprocess.Popen([str(PYTHON), "-m", *COMMANDS[name], *arguments], cwd=ROOT, env=environment)
    while True:
        try:
            return process.wait()
        except KeyboardInterrupt:  # the program got it too, and may want to ask or tidy up
            continue


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit("Interrupted. Run this again to start afresh.")
    except subprocess.CalledProcessError:
        sys.exit("Python could not make an environment. On Debian and Ubuntu, install python3-venv first.")
