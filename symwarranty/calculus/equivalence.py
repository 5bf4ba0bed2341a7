"""Proving two formulas the same by exact algebra. False means "not shown", never "different"."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial

import sympy as sp

from ..symbolic.algebra import integral, substitute, terms_in, textbook, transform
from ..symbolic.budget import spend, within_budget
from ..symbolic.cases import Cases, all_of
from ..symbolic.effort import effort
from ..symbolic.fractions import hazard_form, lowest_terms
from ..symbolic.law import put_in
from ..symbolic.nodes import BySign, CumulativeHazard, Extreme, Failure, Hazard, Survival
from .inversion import crossing
from .piece import Piece
from .regimes import branch_of, switch_test
from .signs import Signs


def is_zero(expr: sp.Expr, piece: Piece) -> bool:
    return any(within_budget(partial(_vanishes, form), False) for (form,) in _forms(piece, expr))


def _vanishes(expr: sp.Expr) -> bool:
    spend(effort(expr))
    return lowest_terms(expr)[0] == 0


def is_multiple(
    expr: sp.Expr,
    other: sp.Expr,
    piece: Piece,
    signs: tuple[int, ...],
    holds: Callable[[Cases], bool],
) -> bool:
    """Whether expr is other times a factor with one of these signs throughout the regime."""

    def prove(top: sp.Expr, bottom: sp.Expr) -> bool:
        spend(effort(top, bottom))
        ratio = sp.factor_terms(
            sp.Mul(
                *(
                    sp.Pow(side, n)
                    for side, n in zip(lowest_terms(top / bottom), (1, -1), strict=True)
                )
            )
        )
        rules = Signs(piece.x, piece.lower, piece.upper, piece.laws)
        return any(
            holds(all_of(rules.smooth(ratio), rules.when(ratio, sign, True))) for sign in signs
        )

    return any(within_budget(partial(prove, *pair), False) for pair in _forms(piece, expr, other))


def _forms(piece: Piece, *formulas: sp.Expr) -> Iterator[tuple[sp.Expr, ...]]:
    """First for any lifetime, then with the lifetime's own formula."""
    general = tuple(_canonical(formula, piece) for formula in formulas)
    yield general
    yield tuple(_canonical(textbook(put_in(formula, piece.laws)), piece) for formula in general)


def _canonical(expr: sp.Expr, piece: Piece) -> sp.Expr:
    """One spelling for f, F and R, for each integral, and for the regime's switches."""

    def rule(node: sp.Expr) -> sp.Expr:
        if isinstance(node, Survival | Failure):
            survival = sp.exp(-node.args[2] * CumulativeHazard(*node.args[:2]))
            return survival if isinstance(node, Survival) else 1 - survival
        if isinstance(node, sp.Integral):
            u, lower, upper = node.limits[0]
            return sp.Add(
                *(
                    c * (_area(term, u, upper) - _area(term, u, lower))
                    for term, c in terms_in(node.function, u).items()
                )
            )
        if isinstance(node, BySign | Extreme) and piece.x is not None:
            return _branch_in(node, piece)
        return node

    return transform(hazard_form(expr), rule)


def _area(term: sp.Expr, u: sp.Symbol, end: sp.Expr) -> sp.Expr:
    for hazard in term.atoms(Hazard):
        level = CumulativeHazard(u, hazard.unit)
        known = {level.fdiff(): level, level.fdiff() * sp.exp(-level): 1 - sp.exp(-level)}
        if term in known:
            return substitute(known[term], {u: end})
    if isinstance(term, sp.exp) and terms_in(term.args[0], u).keys() == {u}:
        return (term.xreplace({u: end}) - 1) * u / term.args[0]
    return integral(term, u, sp.S.Zero, end)


def _branch_in(switch: sp.Expr, piece: Piece) -> sp.Expr:
    test = switch_test(switch)
    found = crossing(test, piece.x, weak=isinstance(switch, Extreme)) if test.has(piece.x) else None
    if found is None or found[0] not in (piece.lower, piece.upper):
        return switch
    positive = (found[0] == piece.lower) == (found[1] > 0)
    return branch_of(switch, 1 if positive else -1)
