"""The folder that `fatiguelib analyse` writes, and the guard on what a user has changed in it."""

import hashlib
import json
from contextlib import ExitStack, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from fatiguelib.errors import DataError
from fatiguelib.workbook.analysis.stored import design_curve_text, read_results

REPORT, CURVE, NOTEBOOK, RESULTS = FILES = "report.html", "design_curve.csv", "analysis.ipynb", "results.json"


def _digest(content: bytes) -> str:
    return hashlib.sha256(content.replace(b"\r\n", b"\n")).hexdigest()  # version control may change line ends


def _json(results: dict[str, Any]) -> bytes:
    return (json.dumps(results, indent=1, allow_nan=False) + "\n").encode()


def _edited(folder: Path) -> list[str]:
    """The files that are not as an earlier run left them; results.json holds their checksums."""
    try:
        results = read_results(folder / RESULTS)
        written = dict(results.pop("checksums"))
        own = _digest(_json(results))
    except (ValueError, KeyError, TypeError):
        written, own = {}, ""
    present = [name for name in FILES if (folder / name).exists()]
    found = {name: own if name == RESULTS else _digest((folder / name).read_bytes()) for name in present}
    return [name for name in present if found[name] != written.get(name)]


def require_free(folder: Path, source: Path, *, force: bool) -> None:
    """Refuse a folder in which writing would lose something."""
    if blocking := next((p for p in (folder, *folder.parents) if p.exists() and not p.is_dir()), None):
        raise DataError(f"{blocking} is a file. Give --out a folder.")
    for path in (folder / name for name in FILES):
        if path.is_dir() or (path.exists() and path.samefile(source)):
            what = "a folder" if path.is_dir() else "the file to be analysed"
            raise DataError(f"{path} is {what}. Give --out another folder.")
    if not force and (edited := _edited(folder)):
        raise DataError(
            f"{folder} holds {', '.join(edited)}, changed or not written by this command. Give --out "
            "another folder, or --force to overwrite."
        )


def _remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()


def _write_all_or_none(folder: Path, contents: dict[str, bytes]) -> None:
    """Write the files aside, then swap them in. On any failure each step so far is undone."""
    with ExitStack() as cleanup:
        for missing in [path for path in (*folder.parents[::-1], folder) if not path.exists()]:
            missing.mkdir(exist_ok=True)
            cleanup.callback(_remove_if_empty, missing)
        aside = Path(cleanup.enter_context(TemporaryDirectory(prefix=".writing-", dir=folder)))
        for name, content in contents.items():
            (aside / name).write_bytes(content)
        with ExitStack() as undo:
            for name in contents:
                if (folder / name).exists():
                    (folder / name).replace(old := aside / f"old-{name}")
                    undo.callback(old.replace, folder / name)
                (aside / name).replace(folder / name)
                undo.callback((folder / name).unlink)
            undo.pop_all()


def write_folder(folder: Path, page: str, notebook: str, results: dict[str, Any]) -> None:
    contents = {
        REPORT: page.encode(),
        CURVE: design_curve_text(results).encode(),
        NOTEBOOK: notebook.encode(),
    }
    checksums = {name: _digest(content) for name, content in (contents | {RESULTS: _json(results)}).items()}
    try:
        _write_all_or_none(folder, contents | {RESULTS: _json(results | {"checksums": checksums})})
    except OSError as error:
        raise DataError(
            f"Cannot write to {folder}: {error.strerror or error}. Nothing was changed."
        ) from None
