"""The exceptions that the package raises on purpose, and help in wording them."""

from __future__ import annotations

import difflib
import importlib
import shlex
import warnings
from collections.abc import Iterable
from types import ModuleType


class SymwarrantyError(Exception):
    """Base of every deliberate error."""


class InputError(SymwarrantyError, ValueError):
    """The input is wrong. The message names the cause and the mend."""


class NumericalError(SymwarrantyError, ArithmeticError):
    """The input is valid, but no trustworthy number could be computed."""


class MissingDependencyError(SymwarrantyError, ImportError):
    """An optional package or program is not installed."""


class ReadingWarning(UserWarning):
    """A file was read in the way that is very likely right, and another would change the answer."""


class FitWarning(UserWarning):
    """A check of a model against its records has failed."""


class Warned(str):
    """A note that has been given as a warning too."""


def warn(message: str) -> Warned:
    warnings.warn(message, ReadingWarning, stacklevel=2)
    return Warned(message)


def cause_of(error: Exception) -> str:
    """The first sentence of its message, without the mend or a full stop."""
    return str(error).partition(". ")[0].rstrip(".")


def listing(names: Iterable[object], most: int = 8) -> str:
    """The first few names in quotes, so that no file can make a message long."""
    texts = [str(name) for name in names]
    shown = [repr(text if len(text) <= 40 else text[:37] + "...") for text in texts[:most]]
    return ", ".join(shown) + (f" and {len(texts) - most:,} more" if texts[most:] else "")


def flag(name: str, value: object, key: str = "") -> str:
    """An option as it can be copied into a shell.

    >>> flag("column", "No. off", "count")
    "--column count='No. off'"
    """
    return f"--{name} {shlex.quote(key) + '=' if key else ''}{shlex.quote(str(value)[:200])}"


def unknown(kind: str, name: object, known: Iterable[str], where: str = "") -> InputError:
    """The error for a name that does not exist, suggesting the nearest one that does."""
    choices = list(known)
    text = str(name)
    nearest = [choice for choice in choices if choice.endswith("." + text)]
    nearest += difflib.get_close_matches(text.lower(), choices, n=1, cutoff=0.6)
    hint = f"Did you mean {nearest[0]!r}? " if nearest else ""
    offer = f"Choose from: {', '.join(choices):.1000}." if choices else "Remove it."
    return InputError(f"unknown {kind} {name!r}{where}. {hint}{offer}")


def optional_module(name: str, extra: str) -> ModuleType:
    """Import an optional dependency, or name the extra that brings it."""
    try:
        return importlib.import_module(name)
    except ImportError as error:
        package = name.partition(".")[0]
        raise MissingDependencyError(
            f"this needs {package}, which is not installed. Run: python -m pip install {package} "
            f"(it is part of the {extra!r} extra)."
        ) from error
