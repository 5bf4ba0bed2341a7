"""Formulas in t with min, max or Piecewise, as trees of BySign(t - hinge, before, after, after).

A leaf of inf stands for the ages that no unit reaches.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import reduce

import sympy as sp

from ..calculus.antiderivative import antiderivative
from ..calculus.assumptions import evident_sign
from ..calculus.inversion import crossing
from ..calculus.limits import value_from
from ..calculus.regimes import Regime, branch_of, cut, switch_test
from ..symbolic.algebra import depends, linear_in, transform
from ..symbolic.nodes import AGE as t
from ..symbolic.nodes import BySign, Extreme, Larger, Smaller

_STEPS = 16


def as_tree(regime: Regime) -> sp.Expr:
    halves = cut(regime, t)
    if halves is None:
        return regime.formulas[0]
    before, after = halves
    if before.is_empty or after.is_empty:
        return as_tree(after if before.is_empty else before)
    return forked(before.ceilings[-1], as_tree(before), as_tree(after))


def forked(hinge: sp.Expr, before: sp.Expr, after: sp.Expr) -> sp.Expr:
    return BySign(t - hinge, before, after, after)


def with_typed_ties(hazard: sp.Expr, formula: sp.Expr) -> sp.Expr:
    """A fork takes its later side at the hinge, but if(t <= w, ...) was typed with the earlier."""
    earlier = set()
    for switch in formula.atoms(BySign):
        found = crossing(switch_test(switch), t) if depends(switch.args[0], t) else None
        if found and branch_of(switch, 0) == branch_of(switch, -found[1]):
            earlier.add(found[0])

    def rule(node: sp.Expr) -> sp.Expr:
        if not is_fork(node) or fork(node)[0] not in earlier:
            return node
        return BySign(node.args[0], node.args[1], node.args[1], node.args[3])

    return transform(hazard, rule)


def is_fork(tree: sp.Expr) -> bool:
    return isinstance(tree, BySign) and not depends(t - tree.args[0], t)


def fork(tree: sp.Expr) -> tuple[sp.Expr, sp.Expr, sp.Expr]:
    return t - tree.args[0], tree.args[1], tree.args[3]


def on_leaves(tree: sp.Expr, change: Callable[[sp.Expr], sp.Expr]) -> sp.Expr:
    if not is_fork(tree):
        return change(tree)
    hinge, before, after = fork(tree)
    return forked(hinge, on_leaves(before, change), on_leaves(after, change))


def on_last(
    tree: sp.Expr, change: Callable[[sp.Expr, sp.Expr], sp.Expr], start: sp.Expr = sp.S.Zero
) -> sp.Expr:
    if not is_fork(tree):
        return change(tree, start)
    hinge, before, after = fork(tree)
    return forked(hinge, before, on_last(after, change, Larger(start, hinge)))


def last_leaf(tree: sp.Expr) -> sp.Expr:
    return last_leaf(tree.args[3]) if is_fork(tree) else tree


def _forks(tree: sp.Expr) -> Iterator[tuple[sp.Expr, sp.Expr]]:
    if is_fork(tree):
        hinge, before, after = fork(tree)
        yield from _forks(before)
        yield hinge, after
        yield from _forks(after)


def hinges_of(tree: sp.Expr) -> tuple[sp.Expr, ...]:
    """The forks, and the first few of the endless steps of anything that is rounded."""
    hinges = [hinge for hinge, _ in _forks(tree)]
    for step in sorted(tree.atoms(sp.floor, sp.ceiling), key=sp.default_sort_key):
        if line := linear_in(step.args[0], t):
            first = sp.floor(line[0])
            hinges += [(first + n - line[0]) / line[1] for n in range(1, _STEPS + 1)]
    return tuple(dict.fromkeys(hinges))


def with_placed_caps(formula: sp.Expr) -> sp.Expr:
    """A min or max of a staircase and a constant, as a switch at the step where they cross."""

    def rule(node: sp.Expr) -> sp.Expr:
        if not isinstance(node, Extreme):
            return node
        test, n = switch_test(node), sp.Dummy()
        for step in test.atoms(sp.floor, sp.ceiling):
            line = linear_in(test.xreplace({step: n}), n)
            if line and not depends(sp.Tuple(*line), t) and (way := evident_sign(line[1])):
                reached = sp.ceiling(-line[0] / line[1]) - int(isinstance(step, sp.ceiling))
                before, after = branch_of(node, -way), branch_of(node, way)
                return BySign(step.args[0] - reached, before, after, after)
        return node

    return transform(formula, rule)


def end_of(tree: sp.Expr) -> sp.Expr:
    return reduce(Smaller, (hinge for hinge, after in _forks(tree) if after is sp.oo), sp.oo)


def area_of(tree: sp.Expr, start: sp.Expr) -> sp.Expr | None:
    """The integral from `start` to t."""
    if tree is sp.oo:
        return tree
    if not is_fork(tree):
        primitive = antiderivative(tree, t, start)
        if primitive is None:
            return None
        at_start = value_from(primitive, t, start)
        if at_start is sp.nan and primitive.has(sp.floor, sp.ceiling):  # it is continuous
            at_start = primitive.xreplace({t: start})
        return None if at_start.has(sp.nan, sp.zoo) else primitive - at_start
    hinge, before, after = fork(tree)
    hinge = Larger(hinge, start)
    first, second = area_of(before, start), area_of(after, hinge)
    if first is None or second is None:
        return None
    so_far = first.xreplace({t: hinge})
    return forked(
        hinge, first, on_leaves(second, lambda leaf: leaf if leaf is sp.oo else leaf + so_far)
    )
