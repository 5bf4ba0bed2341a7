"""A set of inequalities without those that follow from the rest."""

from __future__ import annotations

from itertools import combinations

import sympy as sp

from ..symbolic import guarded
from ..symbolic.algebra import multiplied_out
from ..symbolic.cases import Hypothesis, Inequality, inequalities, positive
from ..symbolic.fractions import size, with_like_powers


def simplified(hypothesis: Hypothesis, granted: Hypothesis = frozenset()) -> list[Inequality]:
    """What must still be said, given what is `granted` elsewhere."""
    kept = sorted(inequalities((hypothesis,)), key=lambda item: (-size(item.expr), item.strict))
    for item in list(kept):
        kept.remove(item)
        others = [*kept, *granted]
        shorter = _without_known_factors(item, others)
        if not follows(shorter, others):
            kept.append(shorter)
    return inequalities((frozenset(kept),))


def _without_known_factors(item: Inequality, known: list[Inequality]) -> Inequality:
    forms, plain = [item.expr], with_like_powers(item.expr)
    for expr in (plain, guarded.together(plain)) if not plain.has(sp.Integral) else ():
        left = sp.S.One
        for factor in sp.Mul.make_args(sp.factor_terms(expr)):
            signs = (s for s in (1, -1) if follows(Inequality(s * factor, True), known))
            left *= next(signs, factor)
        forms.append(left)
    return Inequality(min(forms, key=size), item.strict)


def follows(item: Inequality, known: list[Inequality]) -> bool:
    """Whether it exceeds the sum of up to two known ones by something evidently not negative."""
    for used in (group for n in range(3) for group in combinations(known, n)):
        if all(other.expr.free_symbols & item.expr.free_symbols for other in used):
            gap = multiplied_out(item.expr - sp.Add(*(other.expr for other in used)))
            strict = item.strict and not any(other.strict for other in used)
            if frozenset() in positive(guarded.together(gap), strict):
                return True
    return False
