"""The exceptions that the package raises on purpose, and help in wording them."""

from __future__ import annotations

import difflib
import importlib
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


def unknown(kind: str, name: object, known: Iterable[str], where: str = "") -> InputError:
    """The error for a name that does not exist, suggesting the nearest one that does."""
    choices = list(known)
    text = str(name)
    nearest = [choice for choice in choices if choice.endswith("." + text)]
    nearest += difflib.get_close_matches(text.lower(), choices, n=1, cutoff=0.6)
    hint = f"Did you mean {nearest[0]!r}? " if nearest else ""
    listing = f"Choose from: {', '.join(choices)}." if choices else "Remove it."
    return InputError(f"unknown {kind} {name!r}{where}. {hint}{listing}")


def optional_module(name: str, extra: str) -> ModuleType:
    """Import an optional dependency, or name the extra that brings it."""
    try:
        return importlib.import_module(name)
    except ImportError as error:
        raise MissingDependencyError(
            f"this needs {name.partition('.')[0]}, which is not installed. Install the {extra!r} "
            f'extra: run pip install ".[{extra}]" in your copy of symwarranty.'
        ) from error
