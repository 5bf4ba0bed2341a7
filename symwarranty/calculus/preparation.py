"""A user's cost in the one form that every later step may rely on."""

from __future__ import annotations

from dataclasses import replace
from itertools import product
from typing import Any

import sympy as sp

from ..symbolic.algebra import (
    Ranged,
    bound_variable,
    depends,
    integral,
    linear_in,
    split_product,
    substitute,
    symbols_in,
    terms_in,
    transform,
)
from ..symbolic.conditioning import in_hazard_gains
from ..symbolic.fractions import with_plain_areas
from ..symbolic.law import Laws
from ..symbolic.nodes import (
    BySign,
    CumulativeHazard,
    Density,
    Extreme,
    Failure,
    Larger,
    LifetimeFunction,
    Renewal,
    Smaller,
    Survival,
)
from ..symbolic.ranges import with_steady_integrands
from ..symbolic.special import Summed
from .objective import Objective
from .regimes import Regime, cut

Ranges = tuple[tuple[sp.Symbol, sp.Expr, sp.Expr], ...]
"""Each variable with its two ends, from the outermost in."""
_MOST_CUTS = 3


def prepared(objective: Objective, laws: Laws) -> Objective:
    x = objective.decision
    ranges = tuple(decision[:3] for decision in objective.decisions)

    def prepare(formula: Any) -> Any:
        if formula is None:
            return None
        formula = from_age_zero(formula, ranges)
        formula = formula if x is None else with_steady_integrands(formula, x)
        formula = transform(
            formula, lambda e: _in_parts(e, ranges) if isinstance(e, sp.Integral) else e
        )
        return with_plain_areas(transform(formula, lambda e: _as_series(e, ranges, laws)), laws)

    cost, length, at_lower = map(prepare, (objective.cost, objective.length, objective.at_lower))
    constraints = tuple(
        c._replace(
            slack=_within_its_logarithms(_among_survivors(prepare(c.slack), laws), x),
            at_lower=prepare(c.at_lower),
        )
        for c in objective.constraints
    )
    objective = replace(
        objective, cost=cost, length=length, at_lower=at_lower, constraints=constraints
    )
    return _within_its_roots(objective, laws) if x is not None and x.is_positive else objective


def _among_survivors(slack: sp.Expr, laws: Laws) -> sp.Expr:
    """R(T + d) - p R(T) divided by R(T), which keeps its sign, and its size when few are left."""
    for node in sorted(slack.atoms(Survival), key=sp.count_ops) if slack.is_Add else ():
        if laws[node.unit].end is sp.oo and len(slack.atoms(LifetimeFunction)) > 1:
            if not (relative := in_hazard_gains(slack / node)).has(Survival, Failure):
                return relative
    return slack


def _within_its_logarithms(slack: sp.Expr, x: sp.Symbol | None) -> sp.Expr:
    """log(T - 3) <= 5 begins to hold past 3, where its slack is not 0 but infinite."""
    for term in sp.Add.make_args(slack) if x is not None else ():
        factor, moving = split_product(term, x)
        if isinstance(moving, sp.log) and not factor.is_positive:
            inner = moving.args[0]  # one that is 0 only at an end of the range needs no guard
            if not (inner.is_positive or inner.has(LifetimeFunction)):
                slack = BySign(inner, -1, -1, slack)
    return slack


def _within_its_roots(objective: Objective, laws: Laws) -> Objective:
    """The range ends where a root in the cost, such as sqrt(1 - T/L), ceases to have a value."""
    x, upper, waiting = objective.decision, objective.upper, [objective.expression]
    others = {decision.symbol for decision in objective.others}

    def may_vanish(factor: sp.Expr) -> bool:
        bounded = any(laws[f.unit].end is not sp.oo for f in factor.atoms(LifetimeFunction))
        if isinstance(factor, BySign):
            return not all(branch.is_nonzero for branch in factor.args[1:])
        if isinstance(factor, Larger) and any(term.is_positive for term in factor.args):
            return False
        return bounded or factor.has(BySign, Extreme, sp.floor, sp.ceiling)

    while waiting:
        node = waiting.pop()
        # A factor that is 0 beyond some age gives the product a value there.
        guarded = node.is_Mul and any(map(may_vanish, node.args))
        if isinstance(node, sp.Add | sp.Mul | sp.Pow | sp.exp) and not guarded:
            waiting += node.args
        is_root = node.is_Pow and node.exp.is_Rational and node.exp > 0 and not node.exp.is_Integer
        if is_root and (line := linear_in(node.base, x)) and line[1].is_negative:
            if symbols_in(node.base).isdisjoint(others):
                upper = Smaller(upper, -line[0] / line[1])
    return replace(objective, upper=upper)


def from_age_zero(
    expr: sp.Expr, ranges: Ranges, trusted: frozenset[sp.Expr] = frozenset()
) -> sp.Expr:
    """Before age 0, R is 1 and F, f, h, H and M are 0. This spells that out where it matters."""
    if not expr.has(LifetimeFunction):
        return expr
    if isinstance(expr, Ranged):
        ends = tuple(from_age_zero(end, ranges, trusted) for end in expr.limits[0])
        return expr.func(from_age_zero(expr.function, (*ranges, ends), trusted), ends)
    node = expr.func(*(from_age_zero(arg, ranges, trusted) for arg in expr.args))
    if not isinstance(node, LifetimeFunction) or node.age in trusted:
        return node
    if _never_negative(node.age, ranges):
        return node
    later = node.at(Larger(node.age, 0))
    continuous = isinstance(node, CumulativeHazard | Survival | Failure) or (
        isinstance(node, Renewal) and node.order == 0
    )
    return later if continuous else BySign(node.age, 0, later, later)


def _never_negative(expr: sp.Expr, ranges: Ranges) -> bool:
    if expr.is_extended_nonnegative:
        return True
    for i, (variable, *ends) in reversed(list(enumerate(ranges))):
        if depends(expr, variable):
            line = linear_in(expr, variable)
            return line is not None and all(
                _never_negative(
                    line[1] if end is sp.oo else sp.expand_mul(line[0] + line[1] * end), ranges[:i]
                )
                for end in ends
            )
    return False


def _as_series(node: sp.Expr, ranges: Ranges, laws: Laws) -> sp.Expr:
    """The mean number of periods T in a life, the integral of ceil(u/T) f(u), as a sum of R(j T).

    As an integral it has steps that move with the decision, and no derivative that can be written.
    """
    if not isinstance(node, sp.Integral) or node.limits[0][1:] != (0, sp.oo):
        return node
    u, j, series = node.limits[0][0], bound_variable("j", node), {}
    terms = terms_in(node.function, u)
    for step, density in product(node.atoms(sp.floor, sp.ceiling), node.atoms(Density)):
        period = u / step.args[0]
        decided = any(depends(period, variable) for variable, _, _ in ranges)
        all_fail = density.age == u and laws[density.unit].final_cumulative is sp.oo
        if decided and all_fail and period.is_positive and not depends(period, u):
            later = Summed(Survival(j * period, density.unit, 1), (j, 1, sp.oo))
            series[step * density] = later + int(isinstance(step, sp.ceiling))
    if series.keys().isdisjoint(terms):
        return node
    return sp.Add(*(c * (series.get(t) or integral(t, u, 0, sp.oo)) for t, c in terms.items()))


def _in_parts(node: sp.Integral, ranges: Ranges, cuts: int = 0) -> sp.Expr:
    """An integral cut at each switch that can be located, so that its parts are smooth."""
    u, lower, upper = node.limits[0]
    forward = upper is sp.oo or _never_negative(upper - lower, ranges)
    halves = cut(Regime((lower,), (upper,), (node.function,)), u) if forward else None
    if halves is None or cuts == _MOST_CUTS:
        return node
    place = halves[0].ceilings[-1]
    if not _never_negative(place - lower, ranges):
        place = Larger(place, lower)
    if not _never_negative(upper - place, ranges):
        place = Smaller(place, upper)
    parts = sp.S.Zero
    for half, ends in zip(halves, ((lower, place), (place, upper)), strict=True):
        part = integral(half.formulas[0], u, *ends)
        areas = [a for a in part.atoms(sp.Integral) if a.limits[0] == (u, *ends)]
        parts += part.xreplace({a: _cut_again(a, ranges, cuts + 1) for a in areas})
    return parts


def _cut_again(node: sp.Integral, ranges: Ranges, cuts: int) -> sp.Expr:
    """A part runs forward by construction, whether or not its ends show it."""
    u, lower, upper = node.limits[0]
    width = sp.Dummy(nonnegative=True)
    if upper is sp.oo or cut(Regime((lower,), (upper,), (node.function,)), u) is None:
        return _in_parts(node, ranges, cuts)
    found = _in_parts(sp.Integral(node.function, (u, lower, lower + width)), ranges, cuts)
    return substitute(found, {width: upper - lower})
