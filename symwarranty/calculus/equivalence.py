"""Proving two formulas the same by exact algebra. False means "not shown", never "different"."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial

import sympy as sp

from ..symbolic.algebra import integral, substitute, terms_in, textbook, transform
from ..symbolic.budget import within_budget
from ..symbolic.cases import Cases, all_of
from ..symbolic.law import put_in
from ..symbolic.nodes import BySign, CumulativeHazard, Extreme, Failure, Hazard, Survival
from .analysis import Piece
from .condition import hazard_form
from .inversion import crossing
from .regimes import switch_test
from .signs import Signs


def is_zero(expr: sp.Expr, piece: Piece) -> bool:
    return any(within_budget(partial(_vanishes, form), False) for (form,) in _forms(piece, expr))


def _vanishes(expr: sp.Expr) -> bool:
    return _fraction(expr)[0] == 0


def is_multiple(
    expr: sp.Expr,
    other: sp.Expr,
    piece: Piece,
    signs: tuple[int, ...],
    holds: Callable[[Cases], bool],
) -> bool:
    """Whether expr is other times a factor with one of these signs throughout the regime."""

    def prove(top: sp.Expr, bottom: sp.Expr) -> bool:
        ratio = sp.factor_terms(
            sp.Mul(
                *(sp.Pow(side, n) for side, n in zip(_fraction(top / bottom), (1, -1), strict=True))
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
    return (switch.args[::-1] if isinstance(switch, Extreme) else switch.args[1::2])[positive]


def _fraction(expr: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """expr in lowest terms, with each power, function and integral held as one unknown."""
    held: dict[sp.Expr, sp.Symbol] = {}

    def hold(node: sp.Expr) -> sp.Expr:
        return held.setdefault(node, sp.Dummy())

    def raised(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
        factors = []
        for term in sp.Add.make_args(sp.expand(exponent)):
            times, rest = term.as_coeff_Mul()
            if not (times.is_Integer and abs(times) <= 50):
                times, rest = sp.sign(times), abs(times) * rest
            factors.append(
                (visit(base) if rest == 1 else hold(sp.Pow(base, rest, evaluate=False))) ** times
            )
        return sp.Mul(*factors)

    def visit(node: sp.Expr) -> sp.Expr:
        if node.is_Add or node.is_Mul:
            return node.func(*map(visit, node.args))
        if node.is_Pow or isinstance(node, sp.exp):
            base, exponent = (sp.E, node.args[0]) if isinstance(node, sp.exp) else node.args
            positive = base.is_Mul and all(factor.is_positive for factor in base.args)
            pairs = [factor.as_base_exp() for factor in base.args] if positive else [(base, 1)]
            return sp.Mul(*(raised(inner, power * exponent) for inner, power in pairs))
        if isinstance(node, sp.Integral):
            return hold(node.func(sp.powsimp(sp.expand_power_base(node.function)), *node.limits))
        return node if node.is_Symbol or node.is_Rational else hold(node)

    top, bottom = sp.fraction(sp.cancel(sp.together(visit(expr))))
    back = {
        stand_in: node.doit(deep=False) if node.is_Pow else node for node, stand_in in held.items()
    }
    return sp.factor(top).xreplace(back), sp.factor(bottom).xreplace(back)
