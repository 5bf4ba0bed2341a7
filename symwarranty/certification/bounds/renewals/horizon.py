"""A formula that holds finite-horizon costs V, with a bound from one side in the place of each.

The formula is linear in them, with weights that are not negative, so that bounds it from that side.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import sympy as sp
from flint import arb

from ....numerics.programs.arrays import Array
from ....numerics.programs.precise import NotEvaluable
from ....symbolic import nodes
from ....symbolic.algebra import depends, derivative, linear_in, multiplied_out, transform
from ...arithmetic.interval import ZERO, Interval
from .distribution import ROUNDING, Distribution, above, below
from .lattice import decay, masses_of
from .rewards import RewardBound, Terms

Ranges = Callable[[sp.Expr], Interval]
"""The range of any plain part of the formula, over the box in question."""
_STEPS = 1024
_NONE = Interval(ZERO, ZERO)


@dataclass(frozen=True)
class _Term:
    """V over the time `left`; or the integral of V(left - u) exp(growth u) f(age + u).

    Without a node, V is 1.
    """

    node: nodes.RenewalReward | None
    left: sp.Expr
    limits: tuple[sp.Expr, ...] = (sp.S.Zero, sp.S.Zero)
    density: nodes.Density | None = None
    age: sp.Expr = sp.S.Zero
    growth: sp.Expr = sp.S.Zero


class FiniteHorizon:
    """Each term gives way to c - a lower + b upper, which follows its limits across a box."""

    def __init__(self, expr: sp.Expr) -> None:
        terms = {part: _term_of(part) for part in _parts_of(expr)}
        self._terms = list(terms.values())
        names = [sp.symbols(f"_c{i} _a{i} _b{i}", real=True) for i in range(len(terms))]
        lines = {
            part: c - a * term.limits[0] + b * term.limits[1]
            for (part, term), (c, a, b) in zip(terms.items(), names, strict=True)
        }
        self.expr = expr.xreplace(lines)
        self.symbols = tuple(symbol for triple in names for symbol in triple)
        self.weights = [derivative(self.expr, triple[0]) for triple in names]
        policies = {(t.node.unit, *t.node.args[3:]) for t in self._terms if t.node is not None}
        if len(policies) > 1 or any(weight.has(*self.symbols) for weight in self.weights):
            raise NotEvaluable("it is not a weighted sum of one policy's finite-horizon costs")
        ((self._unit, *self._arguments),) = policies

    def values(
        self, lives: Callable[[int], Distribution], ranges: Ranges, side: int, cells: int
    ) -> list[Interval]:
        """Those of `symbols`."""
        span = max(above(ranges(term.left).hi) for term in self._terms)
        period, failure_cost, preventive_cost, rate = map(ranges, self._arguments)
        terms = Terms(period, failure_cost, preventive_cost, rate, span)
        table = RewardBound(lives(self._unit), terms, side, cells)
        return [value for term in self._terms for value in _line(term, table, lives, ranges)]


def _parts_of(expr: sp.Expr) -> Iterator[sp.Expr]:
    if isinstance(expr, nodes.RenewalReward | sp.Integral):
        yield expr
    else:
        for arg in expr.args:
            yield from _parts_of(arg)


def _term_of(part: sp.Expr) -> _Term:
    node, left = next(iter(part.atoms(nodes.RenewalReward)), None), sp.S.Zero
    if node is not None:
        rest = transform(node.age, lambda e: e.args[0] if isinstance(e, nodes.Larger) else e)
        left = multiplied_out(node.args[2] * node.args[3] + rest)
    if part == node:
        return _Term(node, left)
    (u, *limits), density = part.limits[0], next(iter(part.atoms(nodes.Density)), None)
    weight, left = part.function / (node or 1) / (density or 1), left + u if node else left
    line = linear_in(weight.args[0], u) if isinstance(weight, sp.exp) else None
    start, growth = line or (sp.S.Zero if weight == 1 else None, sp.S.Zero)
    if density is None or start != 0 or depends(left, u) or depends(density.age - u, u):
        raise NotEvaluable("an integral beside its finite-horizon costs has an unknown form")
    return _Term(node, left, tuple(limits), density, density.age - u, growth)


def _line(
    term: _Term, table: RewardBound, lives: Callable[[int], Distribution], ranges: Ranges
) -> tuple[Interval, Interval, Interval]:
    side, left = table.side, ranges(term.left)
    time = below(left.lo) if side < 0 else above(left.hi)

    def costs(delays: Array) -> Array:
        if term.node is None:
            return np.ones(delays.size)
        periods = round(float(ranges(term.node.args[2]).lo))
        return table.at(time - delays + side * ROUNDING * time, periods)

    if term.density is None:
        return Interval.of(float(costs(np.zeros(1))[0])), _NONE, _NONE
    lower, upper = map(ranges, term.limits)
    a, b = (lower.hi, upper.lo) if side < 0 else (lower.lo, upper.hi)
    if not a < b:
        return _NONE, _NONE, _NONE
    if (growth := ranges(term.growth)).hi > 0:
        raise NotEvaluable("a cost in it grows with the delay")
    life, age = lives(term.density.unit), float(ranges(term.age).lo)
    delays = float(a) + float(b - a) / _STEPS * np.arange(_STEPS + 1)
    low, high = life.cdf(age + delays)
    # A later failure costs less, so the law of the delay is rounded as a life is.
    cdf = np.maximum(low - high[0], 0) if side < 0 else high[1:] - low[0]
    worth = decay(growth * Interval.of((b - a) / _STEPS), cdf.size, side)
    total = float(masses_of(cdf, side) @ (worth * costs(delays[: cdf.size])))
    core = Interval.of(total * (1 + side * ROUNDING * _STEPS)) * (growth * Interval.of(a)).exp()
    if side > 0:
        return core, _NONE, _NONE

    def least_height(start: arb, stop: arb) -> Interval:
        last = np.array([above(stop)])
        height = life.density(np.array([age + float(start)]), age + last)[0] * costs(last)
        return Interval.of(float(height[0]) * (1 - ROUNDING)) * (growth * Interval.of(stop)).exp()

    first, last = least_height(lower.lo, a), least_height(b, upper.hi)
    return core + first * Interval.of(a) - last * Interval.of(b), first, last
