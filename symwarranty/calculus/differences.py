"""The calculus of a whole number: differences in place of derivatives.

For C = A/D let g be the step of A over that of D, and Q = g D - A. Then C(N + 1) - C(N) has the
sign of Q(N), and the step of Q is that of g times D(N + 1). For a total, Q is the step itself.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import sympy as sp

from ..symbolic.algebra import (
    collected,
    depends,
    derivative,
    integral,
    may_jump,
    split_product,
    substitute,
    terms_in,
)
from ..symbolic.budget import spend, within_budget
from ..symbolic.cases import Hypothesis, all_of
from ..symbolic.effort import effort
from ..symbolic.fractions import factored, hazard_form, size, with_densities, with_like_powers
from ..symbolic.law import Laws
from ..symbolic.nodes import CumulativeHazard, Density, Hazard, Life, Renewal, Survival
from ..symbolic.special import Factorial, GammaRest, GammaShare, Repeated, Summed, poisson
from .analysis import Analysis
from .assumptions import SignOracle, holding
from .limits import limit
from .monotony import Monotony, Proof
from .objective import Objective
from .signs import Signs
from .theorem import Theorem, Trend, prove


def step(expr: sp.Expr, n: sp.Symbol, laws: Laws) -> sp.Expr:
    """expr at n + 1, less expr at n."""
    if not depends(expr, n):
        return sp.S.Zero
    spend(effort(expr))
    constant, varying = split_product(expr, n)
    if expr.is_Add or constant != 1:
        return constant * sp.Add(*(step(term, n, laws) for term in sp.Add.make_args(varying)))
    if (mean := _as_mean(expr, n, laws)) and _is_continuous(mean.function, mean.u):
        # By parts: the next event comes later by just the time during which count + 1 have come.
        between = derivative(mean.function, mean.u) * poisson(mean.level, mean.count + 1)
        return integral(between, mean.u, sp.S.Zero, sp.oo)
    if isinstance(expr, Summed | sp.Integral):
        index, first, last = expr.limits[0]
        if isinstance(expr, sp.Integral) and not depends(expr.args[1], n):
            return integral(_unthinned(step(expr.function, n, laws)), index, first, last)
        if isinstance(expr, Summed) and not any(
            depends(e, n) for e in (expr.function, first, last - n)
        ):
            # Before its first term, the sum does not grow.
            if (
                (last - n + 1 - first).is_nonnegative
                or n.is_positive
                and (last - n + 2 - first).is_nonnegative
            ):
                return substitute(expr.function, {index: last + 1})
    if isinstance(expr, GammaShare | GammaRest) and not depends(expr.args[0], n):
        if not depends(expr.args[1] - n, n):
            return poisson(*expr.args) * (1 if isinstance(expr, GammaRest) else -1)
    gap = substitute(expr, {n: n + 1}) - expr
    return min(collected(gap, n), factored(gap), key=size)


def _is_continuous(expr: sp.Expr, u: sp.Symbol) -> bool:
    """A hazard may jump at a hinge, and with it the densities of a life and of its renewals."""
    rates = any(node.order for node in expr.atoms(Renewal)) or expr.has(Hazard, Density)
    return not (rates or may_jump(expr, u))


def _unthinned(expr: sp.Expr) -> sp.Expr:
    """The chance of n minor failures and no fatal one, as q^n times that of n failures."""
    for spared in (f for f in sp.Mul.make_args(expr) if isinstance(f, Survival) and f.args[2] != 1):
        life, minor = Life(spared.unit), 1 - spared.args[2]
        level = life.H(spared.age)
        if (none := sp.exp(-(minor * level))) in expr.args:
            count = next((f.exp for f in expr.args if f.is_Pow and f.base == minor * level), 0)
            rest = expr / spared / none / (minor * level) ** count
            return rest * minor**count * level**count * life.R(spared.age)
    return expr


@dataclass(frozen=True)
class Steps:
    """The steps of the cost and of the length."""

    cost: sp.Expr
    length: sp.Expr | None
    marginal: sp.Expr
    indicator: sp.Expr


def steps_of(objective: Objective, laws: Laws) -> Steps:
    n, length = objective.decision, objective.length
    gain = step(objective.cost, n, laws)
    if length is None or (growth := step(length, n, laws)) == 0:
        gain = gain if length is None else gain / length
        return Steps(gain, None, gain, gain)
    marginal = min(gain / growth, factored(gain / growth), key=size)
    return Steps(gain, growth, marginal, marginal * length - objective.cost)


@dataclass(frozen=True, eq=False)
class WholeTheorem:
    """With a rising trend, the optimum is the least n at which Q is not negative."""

    steps: Steps
    trend: Trend | None = None
    relaxed: Theorem | None = None
    """The theorem for a real n, where that gives the trend: the optimum is then beside the real."""
    limit: sp.Expr = sp.nan
    """That of the cost, as n grows."""

    @property
    def hypothesis(self) -> Hypothesis:
        return (
            self.relaxed.hypothesis
            if self.relaxed
            else self.trend.hypothesis
            if self.trend
            else frozenset()
        )


def prove_whole(analysis: Analysis, oracle: SignOracle) -> WholeTheorem:
    objective, laws, n = analysis.objective, analysis.laws, analysis.objective.decision
    gap = objective.expression.xreplace({n: n + 1}) - objective.expression
    plain = Steps(gap, None, gap, gap)
    found = WholeTheorem(within_budget(lambda: steps_of(objective, laws), plain))
    lifted = any(depends(e.function, n) for e in objective.expression.atoms(sp.Integral))
    if not lifted and not any(
        depends(e, n) for e in objective.expression.atoms(Repeated, GammaShare, GammaRest)
    ):
        real = prove(analysis, oracle)
        first = real.claims[0].trend
        if first and (
            real.joints is not None
            or (first.kind == "falling" and not real.claims[1:] and not analysis.points)
        ):
            return replace(found, trend=first, relaxed=real)
    trend = within_budget(lambda: _trend(objective, found.steps, laws, oracle), None)
    far = within_budget(lambda: _limit(objective, found.steps, laws, oracle), sp.nan)
    return replace(found, trend=trend, limit=far)


def _trend(objective: Objective, steps: Steps, laws: Laws, oracle: SignOracle) -> Trend | None:
    # Signs are proved on an open range, which must hold the first whole number too.
    signs = Signs(objective.decision, objective.lower - sp.S.Half, sp.oo, laws)
    closed = Signs(objective.decision, objective.lower, sp.oo, laws)
    sound: Hypothesis | None = frozenset()
    if steps.length is not None and objective.length is not None:
        # The length is positive wherever the cost has a value, and then stays so.
        sound = holding(
            all_of(signs.when(steps.length, 1, True), closed.when(objective.length, 1, False)),
            oracle,
        )
    rules = Stepwise(signs, oracle)
    for direction, strict in ((1, True), (-1, False), (1, False)) if sound is not None else ():
        if proof := rules.prove(steps.marginal, direction, strict):
            return Trend(
                "rising" if direction > 0 else "falling",
                strict,
                proof.hypothesis.union(sound or ()),
                proof,
            )
    return None


def _limit(objective: Objective, steps: Steps, laws: Laws, oracle: SignOracle) -> sp.Expr:
    n = objective.decision

    def far(expr: sp.Expr) -> sp.Expr:
        # A mean whose weights move out for good tends to the limit of what it averages.
        if mean := _as_mean(expr, n, laws):
            return limit(mean.function, mean.u, sp.oo, oracle, laws)
        return limit(expr, n, sp.oo, oracle, laws)

    if objective.upper is not sp.oo:
        return sp.nan
    if (direct := far(objective.expression)) is not sp.nan or steps.length is None:
        return direct
    # By the Stolz-Cesaro theorem, since the length grows without bound.
    growth = far(steps.length)
    grows = growth is sp.oo or (growth is not sp.nan and oracle(growth) == 1)
    return far(steps.cost) / growth if grows else sp.nan


class Mean(NamedTuple):
    """The mean of a function of the time u of event number count + 1, in a Poisson process."""

    function: sp.Expr
    u: sp.Symbol
    count: sp.Expr
    level: sp.Expr
    """The expected number of events by u."""


def _as_mean(expr: sp.Expr, n: sp.Symbol, laws: Laws) -> Mean | None:
    factors = sp.Mul.make_args(expr)
    areas = [f for f in factors if isinstance(f, sp.Integral) and f.limits[0][1:] == (0, sp.oo)]
    if len(areas) != 1:
        return None
    u = areas[0].variables[0]
    whole = hazard_form(sp.Mul(areas[0].function, *(f for f in factors if f is not areas[0])))
    whole = sp.expand_power_base(whole)
    rates = [-f.args[0] / u for f in sp.Mul.make_args(whole) if isinstance(f, sp.exp)]
    for base, count in (f.args for f in sp.Mul.make_args(whole) if f.is_Pow):
        levels = [rate * u for rate in rates if base == u and rate.is_positive and not rate.has(u)]
        if (
            isinstance(base, CumulativeHazard)
            and base.age == u
            and laws[base.unit].final_cumulative is sp.oo
        ):
            levels = [base]
        for level in levels if not depends(count - n, n) else ():
            density = sp.expand_power_base(poisson(level, count)) * derivative(level, u)
            rest = with_like_powers(
                whole.xreplace({sp.gamma(count + 1): Factorial(count)}) / density
            )
            if not depends(rest, n):
                return Mean(rest, u, count, level)
    return None


class Stepwise(Monotony):
    """Monotony over the whole numbers."""

    def proofs(self, expr: sp.Expr, direction: int, strict: bool) -> Iterator[Proof]:
        n, laws = self.x, self.signs.laws
        if mean := _as_mean(expr, n, laws):
            ages = Monotony(Signs(mean.u, sp.S.Zero, sp.oo, laws), self.oracle)
            if part := ages.prove(mean.function, direction, strict):
                yield Proof(
                    "mean",
                    expr,
                    n,
                    direction,
                    strict,
                    part.hypothesis,
                    (part,),
                    (mean.count, mean.level),
                )
        if (
            len(terms_in(expr, n)) > 1
            or not (expr.is_Mul or expr.is_Pow)
            or not expr.has(sp.Integral)
        ):
            gap = step(expr, n, laws)
            if (needs := holding(self.signs.when(gap, direction, strict), self.oracle)) is not None:
                yield Proof("step", expr, n, direction, strict, needs, shown=(with_densities(gap),))
        if _as_mean(1 / expr, n, laws) and (part := self.prove(1 / expr, -direction, strict)):
            if (needs := holding(self.signs.when(1 / expr, 1, True), self.oracle)) is not None:
                yield Proof(
                    "function", expr, n, direction, strict, needs | part.hypothesis, (part,)
                )
        yield from super().proofs(expr, direction, strict)
