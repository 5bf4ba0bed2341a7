"""Proofs that an expression rises or falls over a range, each with its reasons as data."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

import sympy as sp

from ..symbolic.algebra import collected, depends, derivative, terms_in, textbook, without_care
from ..symbolic.budget import spend
from ..symbolic.cases import Cases, Hypothesis, all_of
from ..symbolic.effort import effort
from ..symbolic.fractions import exchanged, factored, hazard_form, size
from ..symbolic.law import put_in
from ..symbolic.nodes import Failure, Hazard, LifetimeFunction, Survival
from ..symbolic.ranges import separated
from ..symbolic.special import Special
from .assumptions import Noting, SignOracle, holding
from .limits import limit
from .signs import SHARE, Signs, in_share_failed

Rule = Literal[
    "slope", "factored", "family", "sum", "product", "function", "ratio", "share", "step", "mean"
]
_DEEPEST, _MOST_GOALS = 6, 60


@dataclass(frozen=True)
class Proof:
    """Under the hypothesis, `expr` rises (+1) or falls (-1) in `x`, by the rule and its parts."""

    rule: Rule
    expr: sp.Expr
    x: sp.Symbol
    direction: int
    strict: bool
    hypothesis: Hypothesis
    parts: tuple[Proof, ...] = ()
    shown: tuple[sp.Expr, ...] = ()
    """What the rule works with: a slope; two functions and where both vanish; or F."""


class Monotony:
    """Searches for a proof whose hypothesis the oracle bears out."""

    def __init__(self, signs: Signs, oracle: SignOracle, thorough: bool = True) -> None:
        self.signs, self.x, self.oracle, self.thorough = signs, signs.x, oracle, thorough
        self._known: dict[tuple[sp.Expr, int, bool], Proof | None] = {}
        self._depth = 0

    def prove(self, expr: sp.Expr, direction: int, strict: bool) -> Proof | None:
        key = (expr, direction, strict)
        if key not in self._known and self._depth < _DEEPEST and len(self._known) < _MOST_GOALS:
            spend(effort(expr))
            self._known[key], self._depth = None, self._depth + 1
            try:
                self._known[key] = next(self.proofs(*key), None)
            finally:
                self._depth -= 1
        return self._known.get(key)

    def _holding(self, *requirements: Cases) -> Hypothesis | None:
        return holding(all_of(*requirements), self.oracle)

    def proofs(self, expr: sp.Expr, direction: int, strict: bool) -> Iterator[Proof]:
        x, signs = self.x, self.signs

        def proof(
            rule: Rule, needs: Hypothesis, *parts: Proof, shown: Sequence[sp.Expr] = ()
        ) -> Proof:
            whole = needs.union(*(part.hypothesis for part in parts))
            return Proof(rule, expr, x, direction, strict, whole, parts, tuple(shown))

        def by_slope(rule: Rule, slope: sp.Expr, *more: Cases) -> Iterator[Proof]:
            cases = signs.when(slope, direction, strict)
            if cases and (needs := self._holding(cases, *more)) is not None:
                yield proof(rule, needs, shown=[slope])

        spend(effort(slope := derivative(expr, x)))
        slope, smooth = collected(hazard_form(slope), x), signs.smooth(expr, jumps=True)
        yield from by_slope("slope", slope, smooth)
        terms = {term: c for term, c in terms_in(expr, x).items() if term != 1}
        if not self.thorough or not terms or (len(terms) == 1 and isinstance(*terms, Hazard)):  # type: ignore[call-arg]
            return
        if terms != {expr: 1}:
            if (found := self._of_terms(terms, direction, strict)) is not None:
                yield proof("sum", found[0], *found[1])
        elif expr.is_Mul:
            if (found := self._of_factors(expr, direction, strict)) is not None:
                yield proof("product", found[0], *found[1])
        for needs, inner, way in self._inner_functions(expr):
            if part := self.prove(inner, way * direction, strict):
                yield proof("function", needs, part)
        if (share := in_share_failed(expr, x)) and (grows := self.prove(share[1], 1, strict)):
            within = Monotony(Signs(SHARE, sp.S.Zero, sp.S.One, signs.laws), self.oracle)
            if part := within.prove(share[0], direction, strict):
                yield proof("share", grows.hypothesis, part, shown=[share[1]])
        if len(terms) == 1 and terms != {expr: 1}:
            return
        for needs, top, bottom, end, quotient in self._vanishing_ratios(expr):
            if part := self.prove(quotient, direction, strict):
                yield proof("ratio", needs, part, shown=[top, bottom, end])
        if (
            expr.has(Failure)
            and (other := collected(exchanged(expr, Failure, Survival), x)) != expr
        ):
            if size(other) < size(expr) and (part := self.prove(other, direction, strict)):
                yield part
        yield from by_slope("factored", factored(slope), smooth)
        if (whole := factored(expr)) != expr and expr.is_Add and size(whole) <= size(expr):
            if part := self.prove(whole, direction, strict):
                yield part
        if expr.has(LifetimeFunction):
            formula = without_care(put_in(expr, signs.laws))
            if not formula.has(LifetimeFunction, Special, sp.Integral):
                spend(effort(slope := derivative(textbook(formula), x)))
                yield from by_slope("family", collected(slope, x), signs.smooth(formula))

    def _of_terms(
        self, terms: dict[sp.Expr, sp.Expr], direction: int, strict: bool
    ) -> tuple[Hypothesis, list[Proof]] | None:
        """Every term moves that way, and if `strict` one of them strictly."""
        needs: Hypothesis = frozenset()
        parts, wanting = [], strict
        for term, coefficient in terms.items():
            for strong, sign in ((s, d) for s in (True, False)[not wanting :] for d in (1, -1)):
                signed = self._holding(self.signs.when(coefficient, sign, strong))
                if signed is not None and (part := self.prove(term, sign * direction, strong)):
                    needs, wanting = needs | signed, wanting and not strong
                    parts.append(part)
                    break
            else:
                return None
        return None if wanting else (needs, parts)

    def _of_factors(
        self, expr: sp.Expr, direction: int, strict: bool
    ) -> tuple[Hypothesis, list[Proof]] | None:
        """Positive factors that all move that way. Those that hold only F and R count as one."""
        shares = [f for f in expr.args if in_share_failed(f, self.x)]
        factors = [f for f in expr.args if f not in shares] + [sp.Mul(*shares)] * bool(shares)
        needs = self._holding(*(self.signs.when(f, 1, strict) for f in factors))
        if needs is None or len(factors) < 2:
            return None
        found = self._of_terms(dict.fromkeys(factors, sp.S.One), direction, strict)
        return found and (needs | found[0], found[1])

    def _inner_functions(self, expr: sp.Expr) -> Iterator[tuple[Hypothesis, sp.Expr, int]]:
        """Each g of which expr is a rising (+1) or falling (-1) function."""
        if isinstance(expr, sp.exp):
            yield frozenset(), expr.args[0], 1
            return
        base, power = (expr.args[0], sp.S.One) if isinstance(expr, sp.log) else expr.as_base_exp()
        if expr.is_Mul and sp.denom(expr).is_Add:
            base, power = (
                collected(sp.Add(*(t / sp.numer(expr) for t in sp.denom(expr).args)), self.x),
                -sp.S.One,
            )
        for way in (1, -1) if base != expr and not depends(power, self.x) else ():
            for side in (1, -1) if power == -1 else (1,):
                cases = self.signs.when(base, side, True), self.signs.when(power, way, True)
                if (needs := self._holding(*cases)) is not None:
                    yield needs, base, way

    def _vanishing_ratios(
        self, expr: sp.Expr
    ) -> Iterator[tuple[Hypothesis, sp.Expr, sp.Expr, sp.Expr, sp.Expr]]:
        """A/B moves as A'/B' does, if both vanish at one end and B' keeps its sign."""
        x, signs = self.x, self.signs
        factors = sp.Mul.make_args(separated(expr, x))
        below = [f for f in factors if f.is_Pow and f.exp.is_negative]
        below = below or [f for f in factors if isinstance(f, sp.exp)]
        top, bottom = sp.Mul(*(f for f in factors if f not in below)), 1 / sp.Mul(*below)
        if not (depends(top, x) and depends(bottom, x)) or self._depth > 4:
            return
        pace = factored(derivative(bottom, x))
        smooth = signs.smooth(top), signs.smooth(bottom)
        steady = signs.when(pace, 1, True) + signs.when(pace, -1, True)
        if (needs := self._holding(steady, *smooth)) is None:
            return
        for end, side in ((signs.upper, -1), (signs.lower, 1)):
            noting = Noting(self.oracle)
            if all(limit(e, x, end, noting, signs.laws, side) == 0 for e in (bottom, top)):
                quotient = factored(derivative(top, x) / pace)
                yield (
                    needs | noting.noted,
                    top,
                    bottom,
                    end,
                    min(collected(quotient, x), quotient, key=size),
                )
                return
