"""The optimality condition of one smooth regime, in its shortest form.

For a rate N/D with marginal cost g = N'/D', the slope has the sign of Q = g D - N, and Q' = g' D.
For a total, Q is the slope itself, or that without a positive factor.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import lru_cache

import sympy as sp

from ..symbolic import guarded
from ..symbolic.algebra import (
    collected,
    depends,
    derivative,
    integral,
    may_jump,
    multiplied_out,
    substitute,
    terms_in,
    transform,
)
from ..symbolic.budget import spend
from ..symbolic.effort import effort
from ..symbolic.fractions import (
    exchanged,
    factored,
    hazard_form,
    size,
    with_densities,
    with_like_powers,
    with_plain_areas,
)
from ..symbolic.nodes import CumulativeHazard, Excess, Failure, Hazard, Survival


@dataclass(frozen=True)
class Condition:
    """Q = factor*varying - constant. The objective's slope is weight*Q."""

    x: sp.Symbol
    marginal: sp.Expr
    """g, where Q = g D - N; and else Q itself."""
    factor: sp.Expr
    varying: sp.Expr
    constant: sp.Expr
    weight: sp.Expr = sp.S.One
    rate: tuple[sp.Expr, sp.Expr] | None = None
    """That N and D: the objective's own, or those of a plainer rate with the same optimum."""

    @property
    def indicator(self) -> sp.Expr:
        return self.factor * self.varying - self.constant

    @property
    def size(self) -> int:
        return (
            size(self.varying) + size(self.constant / self.factor) + 15 * self.divides_by_a_hazard
        )

    @property
    def divides_by_a_hazard(self) -> bool:
        return self._hazards_below != 1

    @property
    def _hazards_below(self) -> sp.Expr:
        powers = self.varying.atoms(sp.Pow)
        return sp.Mul(*{p.base for p in powers if isinstance(p.base, Hazard) and p.exp == -1})

    def upright(self) -> Condition:
        """One with the same roots, in which no hazard divides."""
        if not self.divides_by_a_hazard:
            return self
        terms = terms_in(self.indicator, self.x).items()
        return of_total(sp.Add(*(c * term * self._hazards_below for term, c in terms)), self.x)


def in_survivals(expr: sp.Expr) -> sp.Expr:
    """A sum such as 1 - F^2 as R (2 - R), which shows that it vanishes as R does."""
    if not (expr.is_Add and expr.has(Failure)) or any(
        p.exp.is_Integer and abs(p.exp) > 12 for p in expr.atoms(sp.Pow)
    ):
        return expr
    swapped = transform(expr, lambda e: 1 - Survival(*e.args) if isinstance(e, Failure) else e)
    factored = sp.factor_terms(guarded.expand_multinomial(swapped))
    return (
        factored
        if any(isinstance(f.as_base_exp()[0], Survival) for f in sp.Mul.make_args(factored))
        else expr
    )


def _shortest(expr: sp.Expr, x: sp.Symbol) -> sp.Expr:
    """expr gathered in x, with whatever cancels cancelled."""
    spend(effort(expr))
    forms = [collected(with_like_powers(expr), x)]
    if any(e.is_Add and depends(e, x) for t in terms_in(forms[0], x) for e in _bases(t)):
        forms += [factored(expr), collected(factored(expr), x)]
    return _by_lifetime(with_densities(min(forms, key=size)))


def _bases(product: sp.Expr) -> list[sp.Expr]:
    return [factor.as_base_exp()[0] for factor in sp.Mul.make_args(product)]


@lru_cache(maxsize=256)
def pace_of(length: sp.Expr, x: sp.Symbol) -> sp.Expr:
    """D', as a product where that is no longer."""
    pace = collected(hazard_form(derivative(length, x)), x)
    if len(terms_in(pace, x)) < 2:
        return with_like_powers(pace)
    return product if size(product := factored(pace)) < 1.5 * size(pace) else pace


def of_total(slope: sp.Expr, x: sp.Symbol, weight: sp.Expr = sp.S.One) -> Condition:
    """The condition that the objective's slope, weight*slope, is 0."""
    spend(effort(slope))
    marginal = collected(with_densities(with_like_powers(hazard_form(with_plain_areas(slope)))), x)
    return replace(_factored(marginal, marginal, x), weight=weight)


def of_rate(cost: sp.Expr, length: sp.Expr, x: sp.Symbol) -> Condition:
    spend(effort(cost, length))
    spend(effort(derivative(cost, x), derivative(length, x)))
    slope, pace = hazard_form(derivative(cost, x)), pace_of(length, x)
    if pace == 0:
        return of_total(slope, x, 1 / length)
    marginal = _shortest(sp.Add(*(c * term / pace for term, c in terms_in(slope, x).items())), x)
    cycle = exchanged(cost, Survival, Failure)
    forms = [marginal * length - cycle, marginal * length - cost]
    if cost.has(sp.Integral):
        forms.append(_spread(exchanged(marginal * length - cost, Survival, Failure)))
    if isinstance(length, sp.Integral) and cost.has(sp.Integral):
        forms += _integrated_form(cost, length, marginal, x)
    conditions = [_factored(marginal, form, x) for form in dict.fromkeys(forms)]
    if len(terms_in(length, x)) > 1:
        conditions.append(_with_length_whole(cycle, length, marginal, x))
    if any(b.is_Add and depends(b, x) for t in sp.Add.make_args(cost) for b in _bases(t)):
        conditions.append(_with_brackets_whole(cost, length, marginal, x))
    best = min(conditions, key=lambda condition: condition.size)
    return replace(
        best,
        varying=_by_lifetime(with_densities(best.varying)),
        weight=pace / length**2,
        rate=(cost, length),
    )


def _spread(expr: sp.Expr) -> sp.Expr:
    """Each integral over a finite range term by term, in F alone, so that like ones can cancel."""

    def rule(node: sp.Expr) -> sp.Expr:
        if not isinstance(node, sp.Integral) or node.limits[0][2] is sp.oo:
            return node
        u, whole = node.variables[0], node.function
        terms = terms_in(
            exchanged(whole, Survival, Failure) if isinstance(whole, Survival) else whole, u
        )
        return sp.Add(*(c * integral(term, *node.limits[0]) for term, c in terms.items()))

    return transform(expr, rule)


def _by_lifetime(expr: sp.Expr) -> sp.Expr:
    """a h(T) + b T h(T) as (a + b T) h(T)."""
    groups: dict[sp.Expr, list[sp.Expr]] = {}
    for term in sp.Add.make_args(expr):
        factors = sp.Mul.make_args(term)
        shared = sp.Mul(*(f for f in factors if f.has(Hazard)))
        groups.setdefault(shared, []).append(sp.Mul(*(f for f in factors if not f.has(Hazard))))
    return min(
        expr,
        sp.Add(
            *(
                sp.factor_terms(sp.Add(*rest)) * h if h != 1 else sp.Add(*rest)
                for h, rest in groups.items()
            )
        ),
        key=size,
    )


def _with_brackets_whole(
    cost: sp.Expr, length: sp.Expr, marginal: sp.Expr, x: sp.Symbol
) -> Condition:
    """Keeps the sums that the cost was written with, such as 1 - R^p."""
    sums = [b for t in sp.Add.make_args(cost) for b in _bases(t) if b.is_Add and depends(b, x)]
    held = {e: sp.Function(f"S{i}")(x) for i, e in enumerate([*sums, length]) if e.is_Add}
    found = _factored(marginal, marginal * held.get(length, length) - cost.xreplace(held), x)
    return replace(found, varying=found.varying.xreplace({v: e for e, v in held.items()}))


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
    if start.has(sp.nan, sp.zoo, sp.oo) or may_jump(cost, x):
        return []
    parts = [
        c * (term * length - integral(term.xreplace({x: u}) * length.function, u, lower, x))
        for term, c in terms.items()
    ]
    return [sp.Add(*parts) - start]


def _factored(marginal: sp.Expr, indicator: sp.Expr, x: sp.Symbol) -> Condition:
    """Pull out a factor that all varying terms share, such as c_f - c_p."""
    spend(effort(indicator))
    terms = terms_in(with_like_powers(indicator), x)
    constant = -_tidy(terms.pop(sp.S.One, sp.S.Zero))
    leading = {term: c for term, c in terms_in(marginal, x).items() if term != 1}
    common, left = _common_factor(terms, next(iter(leading), sp.S.One))
    if common.has(sp.Add):
        rest = sp.Add(*(_tidy(c) * with_like_powers(term) for term, c in left.items()))
        return Condition(x, marginal, common, rest, constant)
    terms = {term: _tidy(c) for term, c in terms.items()}
    factor, candidates = sp.S.One, []
    if len(leading) == 1:
        candidates.append(_tidy(*leading.values()))
    for candidate in (common, *candidates):
        ratios = [_ratio(c, candidate) for c in terms.values()]
        if candidate != 1 and not any(
            ratio.free_symbols & candidate.free_symbols
            and (ratio.has(sp.Add) or not candidate.is_Add)
            for ratio in ratios
        ):
            factor = candidate
    varying = sp.Add(*(_ratio(c, factor) * with_like_powers(term) for term, c in terms.items()))
    return Condition(x, marginal, factor, varying, constant)


def _common_factor(
    terms: dict[sp.Expr, sp.Expr], lead: sp.Expr
) -> tuple[sp.Expr, dict[sp.Expr, sp.Expr]]:
    """What every coefficient holds, as it is or as its negative, and the terms without that.

    It faces so that the term which holds `lead` comes out positive.
    """
    factors = {
        term: list(sp.Mul.make_args(sp.factor_terms(c) if c.is_Add else c))
        for term, c in sorted(
            terms.items(), key=lambda pair: (not pair[0].has(lead), -size(pair[0]))
        )
    }
    common = sp.S.One
    for factor in list(next(iter(factors.values()), ())):
        if not factor.is_number and all({factor, -factor} & {*own} for own in factors.values()):
            common *= factor
            for own in factors.values():
                own.append(sp.S.One if factor in own else sp.S.NegativeOne)
                own.remove(own[-1] * factor)
    left = {term: sp.Mul(*own) for term, own in factors.items()}
    if common.has(sp.Add) and next(iter(left.values())).could_extract_minus_sign():
        return -common, {term: -c for term, c in left.items()}
    return common, left


def _tidy(coefficient: sp.Expr) -> sp.Expr:
    spend(effort(spread := multiplied_out(coefficient)))
    if not spread.is_Add:
        return spread
    forms = [coefficient]
    if len(spread.args) <= len(sp.Add.make_args(coefficient)) or 3 * size(spread) < 2 * size(
        coefficient
    ):
        forms.append(spread)
    if not coefficient.has(sp.Function, sp.Integral):
        forms.append(sp.factor_terms(guarded.together(coefficient)))
    for node in sorted(coefficient.atoms(Failure, CumulativeHazard), key=sp.default_sort_key):
        if len(terms := [t for t in spread.args if node in sp.Mul.make_args(t)]) > 2:
            forms.append(spread - sp.Add(*terms) + guarded.factor(sp.Add(*terms)))
    return min(forms, key=size)


def _ratio(a: sp.Expr, b: sp.Expr) -> sp.Expr:
    if b == 1 or not (b.has(sp.Add) and a.has(sp.Add)):
        return a / b
    if multiplied_out(a + b) == 0:
        return sp.S.NegativeOne
    quotient = a / b
    if not quotient.free_symbols & b.free_symbols or sp.count_ops(quotient) > 60:
        return quotient
    return min(quotient, sp.factor_terms(guarded.cancel(quotient)), key=sp.count_ops)


def with_excess(indicator: sp.Expr, x: sp.Symbol) -> sp.Expr:
    """Q with t h(t) - H(t) as one function, whose limit is known when its two terms' is not."""
    nodes = [node for node in indicator.atoms(CumulativeHazard) if depends(node, x)]
    rule = {node: node.age * node.fdiff() - Excess(*node.args) for node in nodes}
    return collected(indicator.xreplace(rule), x) if rule else indicator
