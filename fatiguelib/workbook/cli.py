"""The entry point that scripts installed by release 0.1.0 call. The commands are in `fatiguelib.cli`."""

from fatiguelib.cli.main import main

__all__ = ["main"]
