"""The kernel of a run: IPython's, without anything that its user has configured.

It is started as a script, with the path of a connection file that lies in a private folder.
"""

import os
import socket
import sys
from pathlib import Path


def default_settings(folder: Path) -> dict[str, str]:
    """Environment variables that send Jupyter, IPython and matplotlib to an empty `folder` for settings."""
    (folder / "matplotlibrc").touch()
    return {
        "IPYTHONDIR": str(folder),
        "JUPYTER_CONFIG_DIR": str(folder),
        "JUPYTER_CONFIG_PATH": "",
        "MATPLOTLIBRC": str(folder / "matplotlibrc"),
        "MPLBACKEND": "module://matplotlib_inline.backend_inline",
        "PYTHONSTARTUP": "",
    }


def socket_options(folder: str) -> dict[str, str]:
    """Options for a kernel manager to use socket files in an empty `folder`, in place of TCP ports.

    Jupyter chooses its ports before the kernel opens them. If another kernel takes one meanwhile, this one
    dies or never answers. Ports are still used on Windows, on some network drives, and if the folder's
    path is longer than about 100 bytes.
    """
    if os.name != "posix":
        return {}
    try:
        with socket.socket(socket.AF_UNIX) as trial:
            trial.bind(os.path.join(folder, "trial"))  # a longer name than the kernel's k-1 to k-5
    except OSError:
        return {}
    return {"transport": "ipc", "ip": os.path.join(folder, "k")}


def _load_matplotlib(folder: Path) -> None:
    """Import it from `folder`, because a matplotlibrc in the current folder wins over every other."""
    here = Path.cwd()
    os.chdir(folder)
    import matplotlib.font_manager  # noqa: F401 (later, its notice of a new font cache would be an output)

    os.chdir(here)


def _announce_unshown_figures(_: object) -> None:
    """Under another backend `plt.show()` shows nothing. A figure's text alone makes the run fail."""
    from IPython.display import display

    plt = sys.modules.get("matplotlib.pyplot")
    if plt and plt.get_fignums() and "inline" not in plt.get_backend():
        display({"text/plain": repr(plt.gcf())}, raw=True)


def main(connection_file: str) -> None:
    folder = Path(connection_file).parent
    os.environ.update(default_settings(folder))
    _load_matplotlib(folder)

    from ipykernel.kernelapp import IPKernelApp

    class Unconfigured(IPKernelApp):
        """Also ignores the settings and start-up files of the system and of the Python environment."""

        def load_config_file(self, *_: object, **__: object) -> None:
            pass

        def _run_startup_files(self) -> None:
            pass

    app = Unconfigured.instance()
    app.initialize(["-f", connection_file, "--log-level=ERROR", "--HistoryManager.enabled=False"])
    assert app.shell
    app.shell.events.register("post_run_cell", _announce_unshown_figures)
    app.start()


if __name__ == "__main__":
    main(sys.argv[1])
