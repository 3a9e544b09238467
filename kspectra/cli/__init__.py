"""The `kspectra` command. Nothing heavy is imported until a sub-command runs."""

import copy
import gc
import pkgutil
import sys
import warnings
from collections.abc import Callable, Sequence
from functools import partial
from importlib import import_module
from typing import Any

import typer

from kspectra.cli import commands
from kspectra.cli.app import app
from kspectra.cli.console import complain
from kspectra.cli.flags import RUNNING, in_flags
from kspectra.errors import KspectraError

for _module in pkgutil.iter_modules(commands.__path__):
    import_module(f"{commands.__name__}.{_module.name}")

_OBJECTS_IMPORTED = 1_000_000
_OBJECTS_BETWEEN_COLLECTIONS = 100_000
_PANELS = {
    "Start here": ("demo", "report"),
    "Records": ("info", "convert", "process", "measures", "pulses", "spectra", "inelastic"),
    "Hazard": ("predict", "residuals", "conditional"),
    "Design motions": ("design", "damping", "select", "match", "simulate"),
    "Sites and structures": (
        "classify",
        "site-response",
        "liquefaction",
        "ground-displacement",
        "capacity",
    ),
    "Korean buildings": ("objectives", "building-coefficients", "base-shear", "drifts"),
}
_by_name = {entry.name: entry for entry in app.registered_commands}
app.registered_commands = [_by_name[name] for names in _PANELS.values() for name in names]
for _panel, _names in _PANELS.items():
    for _name in _names:
        _by_name[_name].rich_help_panel = _panel


def _show_warning(shown: set[str], message: Warning | str, *_: Any, **__: Any) -> None:
    """Each warning once, though several steps of a command may give it."""
    if str(message) not in shown:
        shown.add(str(message))
        complain(f"warning: {in_flags(str(message), RUNNING.get())}")


def _app_for(word: str) -> typer.Typer:
    """The application with only the sub-command named, since each takes time to set up."""
    if word not in _by_name:
        return app
    narrowed = copy.copy(app)
    narrowed.registered_commands = [_by_name[word]]
    return narrowed


def run(arguments: Sequence[str]) -> int:
    """Run a command line, and return its exit status. A failure is one line on standard error."""
    RUNNING.set(None)
    with warnings.catch_warnings():
        warnings.showwarning = partial(_show_warning, set())
        try:
            words = list(arguments) or ["--help"]
            return int(_app_for(words[0])(words, prog_name="kspectra", standalone_mode=False) or 0)
        except (KspectraError, OSError, MemoryError) as error:
            message, status = str(error) or "out of memory", 1
            if isinstance(error, KspectraError):
                message = in_flags(message, RUNNING.get())
        except Exception as error:
            # Anything but a wrong command line is a fault of ours.
            if not hasattr(error, "format_message"):
                raise
            message, status = f"{error.format_message()} See --help.", 2
    complain(f"error: {' '.join(message.splitlines())}")
    return status


def _with_roomy_stack(function: Callable[[], int]) -> int:
    """Call below one large frame, for which Python takes a block of memory with as much to spare.

    Its usual blocks are small, and it maps a new one for each call that crosses the end of the
    last. Deeply nested imports do that many thousand times.
    """

    def call() -> int:
        return function()

    call.__code__ = call.__code__.replace(co_stacksize=2**15)
    return call()


def main() -> None:
    """The entry point."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a console that cannot show Korean still shows the rest
            stream.reconfigure(errors="backslashreplace")
    # Importing the scientific stack otherwise spends half a second collecting nothing.
    gc.set_threshold(_OBJECTS_IMPORTED)
    gc.callbacks.append(lambda phase, details: gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS))
    status = _with_roomy_stack(partial(run, sys.argv[1:]))
    gc.freeze()  # and as long again on the way out
    sys.exit(status)
