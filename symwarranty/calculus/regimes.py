"""Cutting a range into regimes, inside each of which min, max and Piecewise take one branch."""

from __future__ import annotations

from dataclasses import dataclass
from functools import reduce

import sympy as sp

from ..symbolic.algebra import Ranged, depends, linear_in, substitute, symbols_in
from ..symbolic.budget import spend
from ..symbolic.effort import effort
from ..symbolic.nodes import BySign, Extreme, Larger, LifetimeFunction, Smaller
from ..symbolic.special import Repeated
from .inversion import crossing

MOST_REGIMES = 64
_WALKS = 5  # a cut searches the formulas, and rebuilds them for each side


@dataclass(frozen=True)
class Regime:
    """The range above all `floors` and below all `ceilings`; for some values it may be empty."""

    floors: tuple[sp.Expr, ...]
    ceilings: tuple[sp.Expr, ...]
    formulas: tuple[sp.Expr, ...]

    @property
    def lower(self) -> sp.Expr:
        return reduce(Larger, self.floors)

    @property
    def upper(self) -> sp.Expr:
        return reduce(Smaller, self.ceilings)

    @property
    def is_empty(self) -> bool:
        return any(
            ceiling is not sp.oo and (floor - ceiling).is_extended_nonnegative
            for floor in self.floors
            for ceiling in self.ceilings
        )


def switches(expr: sp.Expr, x: sp.Symbol) -> list[sp.Expr]:
    """The min, max and Piecewise nodes whose branch depends on x, innermost first."""
    found: dict[sp.Expr, None] = {}

    def visit(node: sp.Expr, bound: frozenset[sp.Symbol]) -> None:
        if not depends(node, x):
            return
        bound |= {node.limits[0][0]} if isinstance(node, Ranged) else set()
        for arg in node.args:
            visit(arg, bound)
        if isinstance(node, Extreme | BySign):
            # One whose test holds a variable of integration belongs to that variable.
            if x in (names := symbols_in(switch_test(node))) and bound.isdisjoint(names):
                found[node] = None

    visit(expr, frozenset())
    return list(found)


def switch_test(switch: sp.Expr) -> sp.Expr:
    """The expression whose sign chooses the branch."""
    if isinstance(switch, BySign):
        return switch.args[0]
    return switch.direction * (switch.args[0] - switch.args[1])


def branch_of(switch: sp.Expr, sign: int) -> sp.Expr:
    """The value of a switch where its test has this sign."""
    return switch.args[sign + 2] if isinstance(switch, BySign) else switch.args[sign < 0]


def split(
    formulas: tuple[sp.Expr, ...], x: sp.Symbol, lower: sp.Expr, upper: sp.Expr
) -> list[Regime]:
    """The regimes, left to right where their order is known.

    A switch whose position has no formula stays in place; numerical methods then handle it.
    """
    done: list[Regime] = []
    waiting = [Regime((lower,), (upper,), formulas)]
    while waiting:
        regime = waiting.pop()
        halves = cut(regime, x) if len(done) + len(waiting) < MOST_REGIMES else None
        if halves is None:
            done.append(regime)
        else:
            waiting.extend(half for half in reversed(halves) if not half.is_empty)
    return done


def cut(regime: Regime, x: sp.Symbol) -> tuple[Regime, Regime] | None:
    """The two sides of the first switch that can be located."""
    spend(_WALKS * effort(*regime.formulas) + len(regime.floors) * len(regime.ceilings))
    for switch in (found for formula in regime.formulas for found in switches(formula, x)):
        spend(effort(switch))
        found = crossing(switch_test(switch), x, weak=isinstance(switch, Extreme))
        if found is None:
            continue
        point, direction = found
        sides = [branch_of(switch, sign) for sign in (-direction, direction)]
        left, right = (
            tuple(substitute(formula, {switch: branch}) for formula in regime.formulas)
            for branch in sides
        )
        return (
            Regime(regime.floors, (*regime.ceilings, point), left),
            Regime((*regime.floors, point), regime.ceilings, right),
        )
    return None


def rounded(expr: sp.Expr, x: sp.Symbol) -> list[sp.Expr]:
    """What is rounded to a whole number and moves with x. A derivative misses the jumps there."""
    found = [node.args[0] for node in expr.atoms(sp.floor, sp.ceiling)]
    found += [last - first for node in expr.atoms(Repeated) for _, first, last in node.limits]
    return sorted((e for e in found if depends(e, x)), key=sp.default_sort_key)


def landmarks(expr: sp.Expr, x: sp.Symbol) -> list[sp.Expr]:
    """Zeros of the terms like x - c in a formula: its kinks and narrow bumps sit there."""
    found: dict[sp.Expr, None] = {}

    def visit(node: sp.Expr) -> None:
        if not depends(node, x) or isinstance(node, LifetimeFunction | Ranged):
            return
        test = node.args[0] - node.args[1] if isinstance(node, Extreme) else node
        if test.is_Add and (line := linear_in(test, x)):
            if not (zero := -line[0] / line[1]).is_nonpositive:
                found[zero] = None
        for arg in node.args:
            visit(arg)

    visit(expr)
    return list(found)
