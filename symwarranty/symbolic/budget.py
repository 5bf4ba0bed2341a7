"""A limit on symbolic work that may not finish, counted in steps.

Whatever does such work calls `spend` first, with the `effort` of the expression in hand.
No clock is read, so a problem has the same outcome on every machine and under a debugger.

Nor may the outcome depend on what earlier problems left in a cache. So a function that is cached
for good spends nothing, or has a budget of its own. A budget inside another is separate from it.
And what is remembered of work that was charged for lasts only as long as its budget: see `memo`.
"""

from __future__ import annotations

import math
import threading
from collections.abc import Callable
from typing import Any, TypeVar

Result = TypeVar("Result")
STEPS = 100_000


class _Spent(BaseException):
    """Not an Exception, so that handlers on the way let it through."""


class _Meter(threading.local):
    left: float = math.inf
    memos: dict[object, dict[Any, Any]] | None = None


_meter = _Meter()


def within_budget(step: Callable[[], Result], fallback: Result, steps: float = STEPS) -> Result:
    """The step's result, or the fallback once it has spent more than so many steps."""
    outer = _meter.left, _meter.memos
    _meter.left, _meter.memos = steps, {} if steps < math.inf else None
    try:
        return step()
    except (_Spent, RecursionError):
        return fallback
    finally:
        _meter.left, _meter.memos = outer


def spend(steps: float) -> None:
    """Charges the innermost budget of this thread, if there is one, for work about to be done."""
    if _meter.left < math.inf:
        _meter.left -= steps
        if _meter.left < 0:
            raise _Spent


def memo(owner: object, lasting: dict[Any, Any]) -> dict[Any, Any]:
    """Where the owner may remember results: in `lasting`, or under a budget until that ends."""
    return lasting if _meter.memos is None else _meter.memos.setdefault(owner, {})
