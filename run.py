"""Set up fatiguelib in .venv, once, and run it. Needs nothing but Python 3.11 or later.

python run.py         execute the notebooks and write reports/
python run.py test    run the tests, and check every notebook against its stored outputs
python run.py lab     open the notebooks in JupyterLab

Further arguments go to `fatiguelib run`, pytest or JupyterLab.
"""

import hashlib
import os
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
    target = f".[{','.join(sorted(extras))}]"
    pip = [str(PYTHON), "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    if subprocess.call([*pip, "--constraint", "constraints.txt", "--editable", target], cwd=ROOT):
        sys.exit("The install failed: see pip's message above. Run this again to start afresh.")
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
