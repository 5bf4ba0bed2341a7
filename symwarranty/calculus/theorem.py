"""What is proved about an objective, for all values at which some signs come out one way.

The solver evaluates this object and a derivation words it. Neither decides anything of its own.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cmp_to_key
from itertools import pairwise
from typing import Literal

import sympy as sp

from ..symbolic import guarded
from ..symbolic.algebra import integral, linear_in, multiplied_out, substitute, terms_in
from ..symbolic.budget import within_budget
from ..symbolic.cases import Hypothesis, all_of, positive
from ..symbolic.fractions import size, with_densities
from ..symbolic.nodes import Hazard, HazardPeak
from .analysis import Analysis
from .assumptions import Noting, SignOracle, holding
from .condition import with_excess
from .limits import limit
from .monotony import Monotony, Proof
from .piece import Piece
from .regimes import Regime, rounded
from .signs import Signs

_LONGEST = 45  # in the units of `size`: a longer restatement is no help
Kind = Literal["rising", "falling", "hump", "valley", "convex", "concave"]


@dataclass(frozen=True)
class Trend:
    """What Q does over a regime.

    A convex Q starts below 0 and a concave one ends above it. So each, like a rising one, changes
    sign at most once, and upward.
    """

    kind: Kind
    strict: bool
    hypothesis: Hypothesis
    proof: Proof | None = None
    turn: sp.Expr = sp.S.Zero
    """Where a hump or a valley turns."""

    @property
    def climbs(self) -> bool:
        return self.kind in ("rising", "convex", "concave")


@dataclass(frozen=True)
class End:
    """The limits of the cost and of Q from inside a regime. NaN is unknown."""

    at: sp.Expr
    cost: sp.Expr = sp.nan
    indicator: sp.Expr = sp.nan
    hypothesis: Hypothesis = frozenset()
    """What the limit of Q rests on."""


@dataclass(frozen=True)
class Claim:
    """What is known of one regime."""

    piece: Piece
    start: End
    finish: End
    trend: Trend | None = None
    withdrawn: bool = False
    """Whether numbers refuted what the rules had found."""


@dataclass(frozen=True, eq=False)
class Theorem:
    claims: tuple[Claim, ...]
    """One for each regime that is not empty, left to right."""
    joints: tuple[tuple[sp.Expr, Hypothesis], ...] | None = None
    """The upward jump of Q at each breakpoint, if the regimes join into one unimodal cost."""
    branches: Hypothesis = frozenset()
    """What decided the switches that the decision does not move."""

    @property
    def hypothesis(self) -> Hypothesis:
        parts = [needs for _, needs in self.joints or ()]
        for claim in self.claims:
            if claim.trend is not None:
                parts += [claim.trend.hypothesis, claim.start.hypothesis, claim.finish.hypothesis]
        return frozenset().union(*parts)

    def without(self, refuted: Claim) -> Theorem:
        bare = Claim(refuted.piece, End(refuted.start.at), End(refuted.finish.at), withdrawn=True)
        claims = tuple(bare if claim is refuted else claim for claim in self.claims)
        return replace(self, claims=claims, joints=None)


def prove(analysis: Analysis, oracle: SignOracle) -> Theorem:
    if analysis.objective.staircase:
        (piece,) = analysis.pieces
        start, finish = (
            End(at, substitute(piece.expression, {piece.x: at}))
            for at in (piece.lower, piece.upper)
        )
        return Theorem((Claim(piece, start, finish),))
    noting = Noting(oracle)
    pieces = [analysis.decided(piece, noting) for piece in ordered_pieces(analysis, oracle)]
    claims = tuple(_claim(piece, oracle) for piece in pieces)
    if analysis.points or not all(claim.trend and claim.trend.climbs for claim in claims):
        return Theorem(claims, branches=noting.noted)
    joints = [_joint(*pair, oracle) for pair in pairwise(claim.piece for claim in claims)]
    return Theorem(claims, None if None in joints else tuple(filter(None, joints)), noting.noted)


def constraints_are_monotone(analysis: Analysis, oracle: SignOracle) -> bool:
    objective = analysis.objective
    rules = Monotony(
        Signs(objective.decision, objective.lower, objective.upper, analysis.laws), oracle
    )
    return all(
        within_budget(lambda e=c.slack: any(rules.prove(e, way, False) for way in (1, -1)), False)  # type: ignore[misc]
        for c in objective.constraints
    )


def ordered_pieces(analysis: Analysis, oracle: SignOracle) -> list[Piece]:
    """The regimes that are not empty, left to right, each between two plain ends."""

    def compare(a: sp.Expr, b: sp.Expr) -> int:
        if a == b or sp.oo in (a, b):
            return (a is sp.oo) - (b is sp.oo)
        return Noting(oracle)(a - b) or 0

    def piece(regime: Regime) -> Piece:
        return analysis.piece(
            regime, max(regime.floors, key=order), min(regime.ceilings[::-1], key=order)
        )

    order = cmp_to_key(compare)
    if len(analysis.regimes) == 1:
        return analysis.pieces
    kept = [p for p in map(piece, analysis.regimes) if compare(p.lower, p.upper) < 0]
    return sorted(kept, key=lambda p: order(p.lower)) or analysis.pieces[:1]


def _claim(direct: Piece, oracle: SignOracle) -> Claim:
    start, finish = (
        End(at, direct.in_budget(lambda a=at, s=side: _cost_at(direct, a, s, oracle), sp.nan))  # type: ignore[misc]
        for at, side in ((direct.lower, 1), (direct.upper, -1))
    )
    plain = Claim(direct, start, finish)
    if direct.condition is None:
        return plain
    proved = direct.in_budget(lambda: _with_trend(plain, oracle), None)
    if proved is not None:
        return proved
    faithful = (p for p in direct.restatements() if holding(p.faithful, oracle) is not None)
    return replace(
        plain,
        piece=direct.in_budget(lambda: min(faithful, key=_length, default=None), None)
        or direct.by_quotient_rule,
    )


def _length(piece: Piece) -> float:
    """Of its condition. A restatement must be much shorter to be worth its explanation."""
    assert piece.condition is not None
    return piece.condition.size * (1.25 if piece.restated else 1)


def _with_trend(claim: Claim, oracle: SignOracle) -> Claim | None:
    """The first condition that is monotone or turns once; failing that, one that is convex."""
    quick, thorough = (Monotony(claim.piece.signs, oracle, deep) for deep in (False, True))
    attempts = [(_monotone_or_turning, quick), (_monotone_or_turning, thorough), (_curved, quick)]
    # The catalogue's marginal costs are a + b h, for which the first attempt says all.
    for find, rules in attempts if claim.piece.budgeted else attempts[:1]:
        for piece in claim.piece.restatements():
            assert piece.condition is not None
            if piece.restated and size(piece.condition.marginal) > _LONGEST:
                continue
            if (sound := holding(piece.sound, oracle)) is None or not (trend := find(piece, rules)):
                continue
            start = _with_indicator(piece, claim.start, 1, oracle)
            finish = _with_indicator(piece, claim.finish, -1, oracle)
            if finish.indicator is sp.nan and trend.kind in ("rising", "falling"):
                finish = _by_its_slope(piece, start, finish)
            needed = {"convex": -start.indicator, "concave": finish.indicator}.get(trend.kind, 1)
            if (more := holding(positive(needed), oracle)) is not None:
                trend = replace(trend, hypothesis=trend.hypothesis | sound | more)
                return Claim(piece, start, finish, trend)
    return None


def _monotone_or_turning(piece: Piece, rules: Monotony) -> Trend | None:
    assert piece.condition is not None
    for direction, strict in ((1, True), (-1, False), (1, False)):
        if proof := rules.prove(piece.condition.marginal, direction, strict):
            return Trend("rising" if direction > 0 else "falling", strict, proof.hypothesis, proof)
    terms = terms_in(piece.bend, piece.x)
    node = next(iter(terms), None)
    if len(terms) == 1 and isinstance(node, Hazard) and node.primes == 1:
        line = linear_in(node.age, piece.x)
        for sign in (1, -1) if line is not None and line[1] == 1 else ():
            cases = all_of(piece.laws[node.unit].hump, piece.signs.when(terms[node], sign, True))
            if line and (needs := holding(cases, rules.oracle)) is not None:
                turn = HazardPeak(node.unit) - line[0]
                return Trend("hump" if sign > 0 else "valley", True, needs, turn=turn)
    return None


def _curved(piece: Piece, rules: Monotony) -> Trend | None:
    assert piece.condition is not None
    if size(piece.bend) > _LONGEST or any(law.hinges for law in piece.laws.values()):
        return None
    for direction in (1, -1):
        if proof := rules.prove(piece.bend, direction, True):
            return Trend("convex" if direction > 0 else "concave", True, proof.hypothesis, proof)
    return None


def _cost_at(piece: Piece, at: sp.Expr, side: int, oracle: SignOracle) -> sp.Expr:
    def value(expr: sp.Expr) -> sp.Expr:
        return limit(expr, piece.x, at, oracle, piece.laws, side)

    if (
        piece.length
        and piece.direct
        and piece.direct.rate
        and not rounded(piece.expression, piece.x)
    ):
        length = value(piece.length)
        if length is sp.oo or (length == 0 and value(piece.cost) == 0):
            if (marginal := value(piece.direct.marginal)) is not sp.nan:
                return marginal  # by l'Hopital's rule
    return value(piece.expression)


def _with_indicator(piece: Piece, end: End, side: int, oracle: SignOracle) -> End:
    """Each rule here holds because Q is monotone near the end."""
    condition, x = piece.condition, piece.x
    assert condition is not None

    def value(expr: sp.Expr, noting: Noting) -> sp.Expr:
        return limit(expr, x, end.at, noting, piece.laws, side)

    forms = [condition.indicator]
    if condition.rate is not None:
        cost, length = condition.rate
        noting = Noting(oracle)
        begun = 1 if side < 0 else _sign(value(length, noting), noting)
        if begun == 0:
            if (start := value(cost, noting)) is not sp.nan and not start.is_infinite:
                return replace(end, indicator=-start, hypothesis=noting.noted)
        elif begun and (marginal := value(condition.marginal, noting)).is_infinite:
            return replace(end, indicator=marginal, hypothesis=noting.noted)  # Q' = g' D
        if end.at is sp.oo and linear_in(length, x):
            forms.insert(0, with_excess(condition.indicator, x))
    for form in forms:
        if (found := value(form, noting := Noting(oracle))) is not sp.nan:
            return replace(end, indicator=found, hypothesis=noting.noted)
    return end


def _sign(value: sp.Expr, oracle: SignOracle) -> int | None:
    return None if value is sp.nan else oracle(value)


def _by_its_slope(piece: Piece, start: End, finish: End) -> End:
    """A monotone Q without jumps ends at its start plus the integral of Q', finite or not."""
    slope, u = with_densities(piece.indicator_slope), sp.Symbol("u", positive=True)
    plain = not slope.has(sp.Integral, u) and not any(law.hinges for law in piece.laws.values())
    if not (plain and piece.budgeted and start.indicator.is_finite and start.at.is_nonnegative):
        return finish
    gain = with_densities(integral(substitute(slope, {piece.x: u}), u, start.at, finish.at))
    return replace(finish, indicator=start.indicator + gain, hypothesis=start.hypothesis)


def _joint(left: Piece, right: Piece, oracle: SignOracle) -> tuple[sp.Expr, Hypothesis] | None:
    """The jump of Q where two regimes meet, if the cost is continuous and the jump is upward."""
    if left.restated or right.restated or not (left.direct and right.direct):
        return None
    at = {left.x: left.upper}
    for a, b in ((left.cost, right.cost), (left.length or sp.S.One, right.length or sp.S.One)):
        if multiplied_out(substitute(a - b, at)) != 0:
            return None
    if bool(left.direct.rate) != bool(right.direct.rate):
        return None
    gap = right.direct.marginal - left.direct.marginal
    gap = sp.Add(*(guarded.factor(c) * term for term, c in terms_in(gap, left.x).items()))
    jump = substitute(gap * (left.direct.rate[1] if left.direct.rate else 1), at)
    needs = holding(left.signs.when(jump, 1, False), oracle)
    return None if needs is None else (jump, needs)
