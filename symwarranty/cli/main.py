"""The program: its commands, and its exit codes."""

from __future__ import annotations

import atexit
import gc
import io
import os
import signal
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Annotated, Any

import typer

from .. import __version__
from ..errors import FitWarning, NumericalError, ReadingWarning, SymwarrantyError
from ..progress import Progress
from . import data, explore, plans, plots, problems, studies, sweeps

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for command in (
    problems.new,
    problems.solve,
    explore.explore,
    problems.derive,
    problems.report,
    plots.plot,
    problems.export,
    problems.evaluate,
    problems.simulate,
    sweeps.sweep,
    studies.sensitivity,
    studies.compare,
    studies.check,
    studies.longest_warranty,
    data.fit,
    plans.plan,
    data.forecast,
    problems.models,
):
    app.command()(command)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"symwarranty {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Derive, prove and solve warranty and replacement decisions.

    Start with: symwarranty new age-replacement -o pump.toml
    """


@contextmanager
def _talking() -> Iterator[None]:
    """Progress, and a plain line for each doubt about a file, on standard error."""
    usual = warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *where: Any, **more: Any) -> None:
        if category in (ReadingWarning, FitWarning):
            Progress.say(f"warning: {message}")
        else:
            usual(message, category, *where, **more)

    with warnings.catch_warnings():
        warnings.simplefilter("default", ReadingWarning)
        warnings.simplefilter("default", FitWarning)
        warnings.showwarning, Progress.enabled = show, True
        try:
            yield
        finally:
            Progress.enabled = False


def main(arguments: Sequence[str] | None = None) -> None:
    """Exit 0 on an answer, 2 on bad input and 1 on a numerical failure."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # A pipe or a file gets UTF-8, as -o does; a terminal keeps its own encoding.
            stream.reconfigure(
                encoding=None if stream.isatty() else "utf-8", errors="backslashreplace"
            )
    if arguments is None:
        # Importing SymPy makes many objects and no garbage; collecting would slow start and exit.
        gc.set_threshold(200_000, 10, 10)
        atexit.register(gc.freeze)
        for name in {"SIGTERM", "SIGHUP"} & set(dir(signal)):
            if signal.getsignal(getattr(signal, name)) == signal.SIG_DFL:  # nohup must still work
                # Leaving by an exception takes away any file that is half written.
                signal.signal(getattr(signal, name), lambda number, _: sys.exit(128 + number))
    try:
        with _talking():
            app(args=arguments, prog_name="symwarranty")
    except SymwarrantyError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(1 if isinstance(error, NumericalError) else 2)
    except Exception as error:
        if os.environ.get("SYMWARRANTY_TRACEBACK"):
            raise
        print(
            f"error: symwarranty itself failed ({type(error).__name__}: {error}). Please report "
            "it, with the output of the same command under SYMWARRANTY_TRACEBACK=1.",
            file=sys.stderr,
        )
        sys.exit(1)
