"""Timing and memory, measured the same way for us and for every peer."""

from __future__ import annotations

import math
import timeit
import tracemalloc
from collections.abc import Callable

Work = Callable[[], object]


def seconds(work: Work, repeats: int = 3) -> float:
    """The best of several runs, after one that fills the caches."""
    return min(timeit.repeat(work, number=1, repeat=repeats + 1)[1:])


def in_turns(*works: Work, rounds: int = 10, turn: float = 0.2) -> list[float]:
    """Each work's best time. Turns of equal length share a busy machine's quiet spells fairly."""
    best = [seconds(work, 1) for work in works]
    for _ in range(rounds):
        for i, work in enumerate(works):
            runs = timeit.repeat(work, number=1, repeat=math.ceil(turn / best[i]))
            best[i] = min(best[i], *runs)
    return best


def megabytes(work: Work) -> str:
    """The peak of what Python and NumPy allocate during the work."""
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return f"{peak / 1e6:.{0 if peak > 1e7 else 2}f} MB"


def duration(taken: float) -> str:
    return f"{taken:.2f} s" if taken >= 1 else f"{1000 * taken:.3g} ms"
