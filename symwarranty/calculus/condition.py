"""The optimality condition of one smooth regime, in its shortest form.

For a rate N/D with marginal cost m = N'/D', the slope has the sign of Q = m D - N, and Q' = m' D.
For a total, Q is the slope itself.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import sympy as sp

from ..symbolic.algebra import (
    collected,
    depends,
    derivative,
    integral,
    multiplied_out,
    substitute,
    terms_in,
    transform,
)
from ..symbolic.nodes import CumulativeHazard, Density, Excess, Failure, Survival


@dataclass(frozen=True)
class Condition:
    """Q = factor*varying - constant has the sign of the objective's slope."""

    marginal: sp.Expr
    factor: sp.Expr
    varying: sp.Expr
    constant: sp.Expr

    @property
    def indicator(self) -> sp.Expr:
        return self.factor * self.varying - self.constant


def hazard_form(expr: sp.Expr) -> sp.Expr:
    """f written as h R, so that R cancels between N' and D'."""
    return transform(expr, lambda node: node.as_product() if isinstance(node, Density) else node)


def in_survivals(expr: sp.Expr) -> sp.Expr:
    """A sum such as 1 - F^2 as R (2 - R), which shows that it vanishes as R does."""
    if not (expr.is_Add and expr.has(Failure)) or any(
        p.exp.is_Integer and abs(p.exp) > 12 for p in expr.atoms(sp.Pow)
    ):
        return expr
    swapped = transform(expr, lambda e: 1 - Survival(*e.args) if isinstance(e, Failure) else e)
    factored = sp.factor_terms(sp.expand_multinomial(swapped))
    return (
        factored
        if any(isinstance(f.as_base_exp()[0], Survival) for f in sp.Mul.make_args(factored))
        else expr
    )


def pace_of(length: sp.Expr, x: sp.Symbol) -> sp.Expr:
    """D'."""
    return in_survivals(collected(hazard_form(derivative(length, x)), x))


def condition_of(cost: sp.Expr, length: sp.Expr | None, x: sp.Symbol) -> Condition:
    slope = hazard_form(derivative(cost, x))
    if length is None:
        marginal = collected(slope, x)
        return _factored(marginal, marginal, x)
    pace = pace_of(length, x)
    if pace == 0:
        return _factored(slope, slope * length, x)
    marginal = collected(sp.Add(*(c * term / pace for term, c in terms_in(slope, x).items())), x)
    cycle = transform(cost, lambda e: 1 - Failure(*e.args) if isinstance(e, Survival) else e)
    forms = [marginal * length - cycle, marginal * length - cost]
    if isinstance(length, sp.Integral) and cost.has(sp.Integral):
        forms += _integrated_form(cost, length, marginal, x)
    conditions = [_factored(marginal, form, x) for form in dict.fromkeys(forms)]
    if len(terms_in(length, x)) > 1:
        conditions.append(_with_length_whole(cycle, length, marginal, x))
    return min(conditions, key=lambda condition: len(sp.Add.make_args(condition.varying)))


def _with_length_whole(
    cost: sp.Expr, length: sp.Expr, marginal: sp.Expr, x: sp.Symbol
) -> Condition:
    """Keeps (w + x) h together. That reads better, and (1 - exp(-d x))/d stays accurate."""
    held = sp.Function("D")(x)
    steady = terms_in(marginal, x).get(sp.S.One, sp.S.Zero)
    found = _factored(marginal, (marginal - steady) * held + steady * length - cost, x)
    return replace(found, varying=found.varying.xreplace({held: length}))


def _integrated_form(
    cost: sp.Expr, length: sp.Integral, marginal: sp.Expr, x: sp.Symbol
) -> list[sp.Expr]:
    """With N = N(0) + the integral of m D', the constant part of m drops out of Q."""
    u, lower, upper = length.limits[0]
    terms = terms_in(marginal, x)
    terms.pop(sp.S.One, None)
    start = substitute(cost, {x: sp.S.Zero})
    plain = all(isinstance(term, sp.Function) and term.args[:1] == (x,) for term in terms)
    if not plain or (lower, upper) != (0, x) or depends(length.function, x):
        return []
    if start.has(sp.nan, sp.zoo, sp.oo):
        return []
    parts = [
        c * (term * length - integral(term.xreplace({x: u}) * length.function, u, lower, x))
        for term, c in terms.items()
    ]
    return [sp.Add(*parts) - start]


def _factored(marginal: sp.Expr, indicator: sp.Expr, x: sp.Symbol) -> Condition:
    """Pull out a sum that all varying terms share, such as c_f - c_p."""
    terms = {term: _tidy(c) for term, c in terms_in(indicator, x).items()}
    constant = -terms.pop(sp.S.One, sp.S.Zero)
    coefficients = sorted(terms.values(), key=lambda c: (sp.count_ops(c), sp.default_sort_key(c)))
    factor = sp.S.One
    leading = [c for term, c in terms_in(marginal, x).items() if term != 1]
    for candidate in map(_tidy, leading if len(leading) == 1 else []):
        ratios = [_ratio(c, candidate) for c in coefficients]
        if not any(
            ratio.free_symbols & candidate.free_symbols
            and (ratio.has(sp.Add) or not candidate.is_Add)
            for ratio in ratios
        ):
            factor = candidate
    varying = sp.Add(*(_ratio(c, factor) * term for term, c in terms.items()))
    return Condition(marginal, factor, varying, constant)


def _tidy(coefficient: sp.Expr) -> sp.Expr:
    forms = [coefficient, multiplied_out(coefficient)]
    for node in sorted(coefficient.atoms(Failure, CumulativeHazard), key=sp.default_sort_key):
        if len(terms := [t for t in sp.Add.make_args(forms[1]) if node in sp.Mul.make_args(t)]) > 2:
            forms.append(forms[1] - sp.Add(*terms) + sp.factor(sp.Add(*terms)))
    return min(forms, key=sp.count_ops)


def _ratio(a: sp.Expr, b: sp.Expr) -> sp.Expr:
    if b == 1 or not (b.has(sp.Add) and a.has(sp.Add)):
        return a / b
    if multiplied_out(a + b) == 0:
        return sp.S.NegativeOne
    quotient = a / b
    if not quotient.free_symbols & b.free_symbols or sp.count_ops(quotient) > 60:
        return quotient
    return min(quotient, sp.factor_terms(sp.cancel(quotient)), key=sp.count_ops)


def with_excess(indicator: sp.Expr, x: sp.Symbol) -> sp.Expr:
    """Q with t h(t) - H(t) as one function, whose limit is known when its two terms' is not."""
    nodes = [node for node in indicator.atoms(CumulativeHazard) if depends(node, x)]
    rule = {node: node.age * node.fdiff() - Excess(*node.args) for node in nodes}
    return collected(indicator.xreplace(rule), x) if rule else indicator
