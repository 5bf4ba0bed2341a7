"""Other optimality conditions for the same cost, one of which may be shorter or have a theorem."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import sympy as sp

from ..symbolic import guarded
from ..symbolic.algebra import collected, depends, terms_in
from ..symbolic.cases import ALWAYS
from ..symbolic.fractions import exchanged, factored, size, with_like_powers
from ..symbolic.nodes import Failure, Survival
from .condition import Condition, of_rate, of_total, pace_of
from .signs import Signs

Pair = tuple[sp.Expr, sp.Expr]
_MOST_DIVISORS = 5


def plainer_rates(cost: sp.Expr, length: sp.Expr, signs: Signs) -> list[Condition]:
    """Conditions of rates with the same N'D - ND', once D or N has lost a multiple of the other."""
    pairs = [(cost, rest) for rest in _less_a_multiple(length, cost, signs.x)]
    pairs += [(rest, length) for rest in _less_a_multiple(cost, length, signs.x) if not pairs]
    found = _of_pairs([p for pair in pairs for p in (pair, *_inverses(pair))], length, signs)
    return sorted(found, key=lambda condition: size(condition.marginal) + condition.size)


def inverse_rates(cost: sp.Expr, length: sp.Expr, signs: Signs) -> list[Condition]:
    """Those of -D/N, which rises and falls with N/D."""
    return _of_pairs(_inverses((cost, length)), length, signs)


def _inverses(pair: Pair) -> list[Pair]:
    return [(pair[1], -pair[0]), (-pair[1], pair[0])]


def _of_pairs(pairs: list[Pair], length: sp.Expr, signs: Signs) -> list[Condition]:
    return [
        replace(of_rate(top, bottom, signs.x), weight=pace / length**2)
        for top, bottom in pairs
        if signs.when(bottom, 1, True) and signs.when(pace := pace_of(bottom, signs.x), 1, True)
    ]


def _less_a_multiple(whole: sp.Expr, part: sp.Expr, x: sp.Symbol) -> Iterator[sp.Expr]:
    """whole - k part, where that leaves fewer terms in x and is not a constant."""
    ours, theirs = (terms_in(exchanged(e, Survival, Failure), x) for e in (whole, part))
    for term in sorted(ours.keys() & theirs.keys() - {1}, key=sp.default_sort_key)[:1]:
        times = guarded.cancel(ours[term] / theirs[term])
        left = {t: ours.get(t, 0) - times * theirs.get(t, 0) for t in ours | theirs}
        rest = collected(sp.Add(*(sp.factor_terms(c) * t for t, c in left.items())), x)
        rest = min(rest, collected(_in_survivals(rest), x), key=size)
        if depends(rest, x) and len(terms_in(rest, x).keys() - {1}) < len(ours.keys() - {1}):
            if not sp.denom(times).free_symbols:
                yield min(rest, collected(whole - times * part, x), key=size)


def _in_survivals(expr: sp.Expr) -> sp.Expr:
    """The integral of F as the length of its range, less that of R."""
    areas = [area for area in expr.atoms(sp.Integral) if isinstance(area.function, Failure)]
    return expr.xreplace(
        {
            area: area.limits[0][2]
            - area.limits[0][1]
            - area.func(Survival(*area.function.args), *area.limits)
            for area in areas
            if area.limits[0][2] is not sp.oo
        }
    )


def without_positive_factors(slope: sp.Expr, signs: Signs) -> list[Condition]:
    """The slope over each positive factor that it holds, the shortest first."""
    x = signs.x

    def is_positive(expr: sp.Expr) -> bool:
        return signs.when(expr, 1, True) == ALWAYS == signs.smooth(expr, jumps=True)

    weight, core = sp.S.One, sp.S.One
    for factor in sp.Mul.make_args(factored(slope)):
        base, power = factor.as_base_exp()
        if not factor.is_number and is_positive(factor):
            weight *= factor
        elif depends(factor, x) and power.is_Integer and is_positive(-base):
            weight, core = weight * (-base) ** power, core * (-1) ** power
        else:
            core *= factor
    terms = [term for term in terms_in(core, x) if term != 1]
    parts = [*terms, *(factor for term in terms for factor in sp.Mul.make_args(term))]
    divisors = [sp.S.One, *filter(is_positive, dict.fromkeys(parts))][:_MOST_DIVISORS]
    found = [
        of_total(
            sp.Add(*(c * t / d for t, c in terms_in(core, x).items())),
            x,
            with_like_powers(weight * d),
        )
        for d in divisors
    ]
    return sorted(found, key=lambda condition: condition.size)
