"""Timing and memory, measured the same way for us and for every peer."""

from __future__ import annotations

import timeit
import tracemalloc
from collections.abc import Callable

Work = Callable[[], object]


def seconds(work: Work, repeats: int = 3) -> float:
    """The best of several runs, after one that fills the caches."""
    return min(timeit.repeat(work, number=1, repeat=repeats + 1)[1:])


def in_turns(*contenders: tuple[Work, int], rounds: int = 10) -> list[float]:
    """The best time of each (work, runs a round). Taking turns evens out a busy machine."""
    times = [[seconds(work, repeats) for work, repeats in contenders] for _ in range(rounds)]
    return [min(column) for column in zip(*times, strict=True)]


def megabytes(work: Work) -> str:
    """The peak of what Python and NumPy allocate during the work."""
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return f"{peak / 1e6:.{0 if peak > 1e7 else 2}f} MB"


def duration(taken: float) -> str:
    return f"{taken:.2f} s" if taken >= 1 else f"{1000 * taken:.3g} ms"
