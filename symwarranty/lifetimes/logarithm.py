"""From a typed survival to its cumulative hazard, in a form that keeps both tails."""

from __future__ import annotations

import sympy as sp

from ..symbolic import guarded
from ..symbolic.algebra import depends, multiplied_out, split_product, terms_in
from ..symbolic.nodes import AGE as t
from ..symbolic.nodes import BySign
from ..symbolic.special import NormalCumulative, PowerCumulative, Stable


def minus_log(survival: sp.Expr) -> sp.Expr:
    """-log R, taken apart so that neither tail cancels or underflows."""
    if survival == 0:
        return sp.oo
    if isinstance(survival, sp.exp):
        return -survival.args[0]
    constant, varying = split_product(survival, t)
    if isinstance(varying, sp.erfc):
        return NormalCumulative(sp.sqrt(2) * varying.args[0]) - sp.log(2 * constant)
    if survival.is_Mul and sum(not factor.is_positive for factor in survival.args) <= 1:
        return sp.Add(*map(minus_log, survival.args))
    if survival.is_Pow and (survival.base.is_positive or not survival.exp.is_Integer):
        return survival.exp * minus_log(survival.base)
    failed = 1 - survival
    if failed.is_Pow and isinstance(1 - failed.base, sp.exp) and not depends(failed.exp, t):
        return PowerCumulative(minus_log(1 - failed.base), failed.exp)
    terms = terms_in(survival, t)
    level = terms.pop(sp.S.One, sp.S.Zero)
    if len(terms) == 1:
        ((term, weight),) = terms.items()
        for sign in (1, -1) if isinstance(term, sp.erf) else ():
            if multiplied_out(level + sign * weight) == 0:  # level erfc(sign z)
                return NormalCumulative(sign * sp.sqrt(2) * term.args[0]) - sp.log(2 * level)
        if isinstance(term, sp.erfc) and multiplied_out(level + 2 * weight) == 0:
            return NormalCumulative(-sp.sqrt(2) * term.args[0]) - sp.log(level)
    if survival.is_Add and (spread := _without_cancelling_ones(survival)) is not None:
        return -sp.log(spread)
    if survival.is_Add and len(terms) == 1 and survival.is_rational_function(t):
        if (joined := guarded.together(survival)).is_Mul or joined.is_Pow:
            return minus_log(joined)
    if survival.is_Add and survival.is_polynomial(t) and len(factors_in_age(survival)) > 1:
        early, late = -sp.log(survival), -sp.log(guarded.factor(survival))
        return Stable(early, BySign(survival - sp.S.Half, late, early, early))
    return -sp.log(survival)


def _without_cancelling_ones(survival: sp.Expr) -> sp.Expr | None:
    """1 - (1 - a)(1 - b) as a + b - a b, for exponentials a and b: the far tail then survives."""
    if not survival.has(sp.exp) or sp.count_ops(survival) > 60:
        return None
    if any(p.exp.is_Integer and abs(p.exp) > 6 for p in survival.atoms(sp.Pow)):
        return None
    held = {power: sp.Dummy(positive=True) for power in survival.atoms(sp.exp)}
    terms = sp.Add.make_args(guarded.expand(survival.xreplace(held)))
    bases = [{factor.as_base_exp()[0] for factor in sp.Mul.make_args(term)} for term in terms]
    if any(found.isdisjoint(held.values()) for found in bases):
        return None
    return sp.Add(*terms).xreplace({dummy: power for power, dummy in held.items()})


def factors_in_age(expr: sp.Expr) -> list[tuple[sp.Expr, sp.Expr]]:
    rational = expr.is_rational_function(t) and sp.count_ops(expr) < 80
    factored = guarded.factor(expr) if rational else expr
    return [f.as_base_exp() for f in sp.Mul.make_args(factored) if depends(f, t)]
