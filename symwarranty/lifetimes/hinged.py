"""Formulas in t with min, max or Piecewise, as trees of BySign(t - hinge, before, tie, after).

The tie holds at the hinge itself, and is mostly the same as `after`. A leaf of inf stands for the
ages that no unit reaches.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import reduce

import sympy as sp

from ..calculus.antiderivative import antiderivative
from ..calculus.assumptions import evident_sign
from ..calculus.inversion import crossing
from ..calculus.limits import value_from
from ..calculus.regimes import Regime, branch_of, cut, switch_test, switches
from ..symbolic.algebra import depends, linear_in, multiplied_out, transform, without_care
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
    hinge, earlier, later = before.ceilings[-1], as_tree(before), as_tree(after)
    return forked(hinge, earlier, later, _tie(regime.formulas[0], hinge, earlier, later))


def _tie(formula: sp.Expr, hinge: sp.Expr, before: sp.Expr, after: sp.Expr) -> sp.Expr:
    """What the formula is at the hinge. Where that is evidently one of the sides, that side."""
    if all(map(_takes_later_side, switches(formula, t))):
        return after

    def decided(node: sp.Expr) -> sp.Expr:
        if not isinstance(node, BySign | Extreme):
            return node
        test = multiplied_out(switch_test(node).xreplace({t: hinge}))
        return BySign(test, *(branch_of(node, sign) for sign in (-1, 0, 1)))

    tie = transform(formula, decided)
    for side in (after, before):
        if tie == side or multiplied_out((tie - side).xreplace({t: hinge})) == 0:
            return side
    return tie


def _takes_later_side(switch: sp.Expr) -> bool:
    if isinstance(switch, Extreme):  # its sides agree where they meet
        return True
    found = crossing(switch_test(switch), t)
    return found is not None and branch_of(switch, 0) == branch_of(switch, found[1])


def forked(hinge: sp.Expr, before: sp.Expr, after: sp.Expr, tie: sp.Expr | None = None) -> sp.Expr:
    return BySign(t - hinge, before, after if tie is None else tie, after)


def tie_of(tree: sp.Expr) -> sp.Expr:
    return tree.args[2]


def without_ties(tree: sp.Expr) -> sp.Expr:
    """The tree with its later side at each hinge."""
    if not is_fork(tree):
        return tree
    hinge, before, after = fork(tree)
    return forked(hinge, without_ties(before), without_ties(after))


def is_fork(tree: sp.Expr) -> bool:
    return isinstance(tree, BySign) and not depends(t - tree.args[0], t)


def fork(tree: sp.Expr) -> tuple[sp.Expr, sp.Expr, sp.Expr]:
    return t - tree.args[0], tree.args[1], tree.args[3]


def on_leaves(tree: sp.Expr, change: Callable[[sp.Expr], sp.Expr]) -> sp.Expr:
    if not is_fork(tree):
        return change(tree)
    hinge, before, after = fork(tree)
    new = {side: on_leaves(side, change) for side in dict.fromkeys(tree.args[1:])}
    # No unit reaches the end of a life, whichever side of it was typed as closed.
    tie = sp.oo if new[after] is sp.oo else new[tie_of(tree)]
    return forked(hinge, new[before], new[after], tie)


def on_last(
    tree: sp.Expr, change: Callable[[sp.Expr, sp.Expr], sp.Expr], start: sp.Expr = sp.S.Zero
) -> sp.Expr:
    if not is_fork(tree):
        return change(tree, start)
    hinge, before, after = fork(tree)
    later = on_last(after, change, Larger(start, hinge))
    return forked(hinge, before, later, later if tie_of(tree) == after else tie_of(tree))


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
                lags = isinstance(step, sp.ceiling)  # it steps up only past a whole number
                reached = sp.ceiling(-line[0] / line[1]) - int(lags)
                before, after = branch_of(node, -way), branch_of(node, way)
                return BySign(step.args[0] - reached, before, before if lags else after, after)
        return node

    return transform(formula, rule)


def end_of(tree: sp.Expr) -> sp.Expr:
    return reduce(Smaller, (hinge for hinge, after in _forks(tree) if after is sp.oo), sp.oo)


def area_of(tree: sp.Expr, start: sp.Expr) -> sp.Expr | None:
    """The integral from `start` to t. Each tie in it has the slope of the tie that it came from."""
    if tree is sp.oo:
        return tree
    if not is_fork(tree):
        primitive = antiderivative(tree, t, start)
        if primitive is None:
            return None
        at_start = value_from(primitive, t, start)
        if at_start is sp.nan and primitive.has(sp.floor, sp.ceiling):  # it is continuous
            past = {c: sp.floor(c.args[0]) + 1 for c in primitive.atoms(sp.ceiling) if c.has(t)}
            at_start = primitive.xreplace(past).xreplace({t: start})  # from the right
        return None if at_start.has(sp.nan, sp.zoo) else primitive - without_care(at_start)
    hinge, before, after = fork(tree)
    begin = Larger(hinge, start)
    first, second = area_of(before, start), area_of(after, begin)
    if first is None or second is None:
        return None
    so_far = without_ties(first).xreplace({t: begin})
    second = on_leaves(second, lambda leaf: leaf if leaf is sp.oo else leaf + so_far)
    if tie_of(tree) == after:
        return forked(begin, first, second)
    tangent = so_far + tree.xreplace({t: begin}) * (t - begin)
    return forked(begin, first, second, tangent)
