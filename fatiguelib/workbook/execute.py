"""Running one notebook through papermill, in memory, with the same result every time."""

import contextlib
import copy
import logging
import os
import signal
import sys
import tempfile
import weakref
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import nbformat
import papermill
from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager
from nbclient.exceptions import DeadKernelError
from nbformat import NotebookNode

from fatiguelib.errors import DataError
from fatiguelib.workbook.kernel import socket_options

# -P keeps the script's own folder, with its markdown.py, off the import path.
KERNEL_COMMAND = [sys.executable, "-P", str(Path(__file__).with_name("kernel.py")), "{connection_file}"]
KERNEL_ENVIRONMENT = {
    "PYTHONOPTIMIZE": "",  # it would remove the notebooks' asserts
    "PYTHONWARNINGS": "",
    "PYDEVD_DISABLE_FILE_VALIDATION": "1",  # or ipykernel 6 prints a warning about its debugger
    # Notebooks run side by side, and threaded sums round differently from one machine to the next.
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
}
_kernels: weakref.WeakSet[AsyncKernelManager] = weakref.WeakSet()
logging.getLogger("papermill").addHandler(logging.NullHandler())


class NotebookError(Exception):
    """A cell raised `kind` (the exception's name) with `message`."""

    def __init__(self, where: str, kind: str, message: str) -> None:
        super().__init__(f"{where}: {kind}" + (f": {message}" if message else ""))
        self.kind, self.message = kind, message

    @property
    def is_bad_input(self) -> bool:
        return self.kind in ("DataError", "FitError")


def _kernel_manager(folder: str) -> type[AsyncKernelManager]:
    class ThisPython(AsyncKernelManager):
        """Ignores installed kernel specifications, one of which could name another Python."""

        def __init__(self, **options: Any) -> None:
            options |= socket_options(folder)
            super().__init__(connection_file=os.path.join(folder, "kernel.json"), **options)
            _kernels.add(self)

        @property
        def kernel_spec(self) -> KernelSpec:
            return KernelSpec(argv=KERNEL_COMMAND, language="python", env=KERNEL_ENVIRONMENT)

    return ThisPython


def stop_kernels() -> None:
    """End every kernel that this process has started."""
    for manager in list(_kernels):
        if pid := getattr(manager.provisioner, "pid", None):
            with contextlib.suppress(OSError):
                if manager.has_kernel:
                    os.kill(pid, signal.SIGTERM)


def read_notebook(path: Path) -> NotebookNode:
    try:
        return nbformat.reads(path.read_text(encoding="utf-8"), as_version=4)
    except (ValueError, AttributeError, nbformat.ValidationError) as error:
        raise DataError(f"{path.name} is not a readable notebook: {str(error).splitlines()[0]}") from None


def notebook_text(notebook: NotebookNode) -> str:
    """The contents of the notebook's file."""
    return nbformat.writes(notebook) + "\n"


def _merge_streams(outputs: list[NotebookNode]) -> list[NotebookNode]:
    merged: list[NotebookNode] = []
    for output in outputs:
        if merged and output.output_type == "stream" and merged[-1].get("name") == output.name:
            merged[-1].text += output.text
        else:
            merged.append(output)
    return merged


def _without_run_details(executed: NotebookNode, original: NotebookNode) -> NotebookNode:
    executed.metadata = copy.deepcopy(original.metadata)
    for cell in executed.cells:
        cell.metadata.pop("papermill", None)
        cell.metadata.pop("execution", None)
        if "injected-parameters" in cell.metadata.get("tags", []):
            cell.id = "injected-parameters"
        elif not cell.metadata.get("tags"):
            cell.metadata.pop("tags", None)
        if cell.cell_type == "code":
            cell.outputs = _merge_streams(cell.outputs)
    return executed


def _place(count: int, source: str) -> str:
    return f"cell [{count}] ({next(iter(source.strip().splitlines()), '')[:60]})"


def _require_figures(executed: NotebookNode) -> None:
    for cell in executed.cells:
        for data in (output.get("data", {}) for output in cell.get("outputs", [])):
            is_figure = data.get("text/plain", "").startswith("<Figure size") or any(
                kind.startswith("image/") for kind in data
            )
            if is_figure and "image/png" not in data:
                remedy = "a report needs it as PNG. Leave matplotlib's backend and figure format as they are."
                raise NotebookError(_place(cell.execution_count, cell.source), "a figure was lost", remedy)


def execute(
    notebook: NotebookNode, *, cwd: Path, parameters: Mapping[str, Any] | None = None
) -> NotebookNode:
    """An executed copy of `notebook`; raises NotebookError. Safe to call from several threads."""
    values = {name: str(v) if isinstance(v, Path) else v for name, v in (parameters or {}).items()}
    with tempfile.TemporaryDirectory(prefix="fl", ignore_cleanup_errors=True) as folder:
        try:
            executed = papermill.execute_notebook(
                copy.deepcopy(notebook),
                None,
                parameters=values,
                kernel_name="python3",
                language="python",
                progress_bar=False,
                request_save_on_cell_execute=False,
                autosave_cell_every=0,
                start_timeout=300,
                shutdown_kernel="immediate",
                kernel_manager_class=_kernel_manager(folder),
                resources={"metadata": {"path": str(cwd)}},  # papermill's own cwd= moves the whole process
            )
        except papermill.PapermillExecutionError as error:
            raise NotebookError(_place(error.exec_count, error.source), error.ename, error.evalue) from None
        except (DeadKernelError, RuntimeError) as error:
            raise NotebookError("the kernel", type(error).__name__, str(error)) from None
    _require_figures(executed)
    return _without_run_details(executed, notebook)
