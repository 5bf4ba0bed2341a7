"""How many steps of a budget it costs to work on an expression.

A node costs one step, and a shared branch counts each time, as it does in a walk. Three shapes cost
more, because SymPy's time on them outgrows their size: a long product, whose derivative and common
factors pair each factor with every other; a function of a constant, which is evaluated afresh at
each level to find a sign; and a polynomial of high degree, whose roots are sought to the same end.
"""

from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple

import sympy as sp

_SHORT_PRODUCT = 6
_HIGHEST_DEGREE = 100


class _Measure(NamedTuple):
    bulk: int
    constant: bool
    degree: int
    """As a ratio of polynomials in its symbols, with any other function held as a constant."""
    highest: int
    """The greatest degree of a part of it that holds a sum."""


@lru_cache(maxsize=50_000)
def _measure(expr: sp.Basic) -> _Measure:
    if not expr.args:
        return _Measure(1, not expr.is_Symbol, int(expr.is_Symbol), 0)
    bulks, constants, degrees, highests = zip(*map(_measure, expr.args), strict=True)
    bulk, constant, degree = 1 + sum(bulks), all(constants), 0
    if expr.is_Add:
        degree = max(degrees)
    elif expr.is_Mul:
        bulk, degree = bulk + max(len(bulks) - _SHORT_PRODUCT, 0) ** 2, sum(degrees)
    elif constant:
        bulk *= 3
    elif expr.is_Pow and expr.exp.is_Integer:
        degree = degrees[0] * abs(expr.exp.p)
    holds_a_sum = expr.is_Add or any(highests)
    return _Measure(bulk, constant, degree, max(degree * holds_a_sum, *highests))


def bulk(expr: sp.Basic) -> int:
    """The steps that it takes to build it."""
    return _measure(expr).bulk


def effort(*expressions: sp.Basic) -> float:
    """The steps that it takes to reason about them."""
    measures = [_measure(expr) for expr in expressions]
    if any(measure.highest > _HIGHEST_DEGREE for measure in measures):
        return math.inf
    return sum(measure.bulk for measure in measures)
