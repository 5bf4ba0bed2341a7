"""Warranty and replacement decisions, with the reasoning shown and the guarantee stated."""

from __future__ import annotations

import importlib
import re
from pathlib import Path
from typing import Any

__version__ = "0.1.0"

# The stub lists the public names. Each loads on first use, so that `--help` imports no SymPy.
_STUB = Path(__file__).with_name("__init__.pyi").read_text(encoding="utf-8")
_HOME_OF = {name: home for home, name in re.findall(r"^from (\S+) import (\w+)", _STUB, re.M)}
__all__ = sorted(_HOME_OF)


def __getattr__(name: str) -> Any:
    if name not in _HOME_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    if _HOME_OF[name] == ".":
        return importlib.import_module(f".{name}", __name__)
    value = globals()[name] = getattr(importlib.import_module(_HOME_OF[name], __name__), name)
    return value


def __dir__() -> list[str]:
    return __all__
