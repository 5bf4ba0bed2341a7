"""The global minimum: the least of each regime's dips, the breakpoints, the ends and the limit."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from ...calculus.analysis import Analysis
from ...calculus.assumptions import SignOracle
from ...calculus.piece import Piece
from ...calculus.theorem import Theorem, constraints_are_monotone, prove
from ...symbolic.algebra import substitute
from ...symbolic.conditioning import in_hazard_gains
from ...symbolic.nodes import BySign, Count
from ...symbolic.special import Careful
from ..compiler.kernel import Kernel
from ..programs.arrays import Array, Flags, Values, every, filled, pick, some, spread, take
from ..programs.careful import is_spoilt
from ..programs.rounding import Rounding, as_typed, loses_digits
from ..programs.ties import to_twelve_digits
from .claims import ByCases, CompiledClaim
from .examination import Examination
from .outcome import Contender, Outcome, Place, Remark, choose
from .regime import CompiledRegime
from .restrictions import Restrictions
from .search import grid
from .stairs import climb
from .trial import tried
from .unimodal import at_the_root, has_no_rivals

_NEVER, _BREAKPOINT, _BOUNDARY = map(np.int_, (Place.NEVER, Place.BREAKPOINT, Place.BOUNDARY))


class Proved(NamedTuple):
    theorem: Theorem
    claims: list[CompiledClaim]
    steady: bool
    """Whether each constraint is monotone, and so is tight at one place at most."""
    unrivalled: bool


class Minimiser:
    """Solves one analysed objective for any values. Call it inside `np.errstate`."""

    def __init__(self, analysis: Analysis, careful: bool = False) -> None:
        self.objective, self.laws = analysis.objective, analysis.laws
        self.analysis, self._careful = analysis, careful
        self._may_jump = bool(self.objective.staircase or analysis.points or analysis.stepped)
        self._regimes: dict[Piece, CompiledRegime] = {}
        self.theorems = ByCases(self._proved, self.laws)

    def _proved(self, oracle: SignOracle, row: Values) -> Proved:
        theorem = prove(self.analysis, oracle)
        for claim in theorem.claims:
            self._regimes.setdefault(claim.piece, CompiledRegime(claim.piece, self._careful))
        theorem = tried(theorem, self._regimes, row)
        claims = [CompiledClaim(claim, self._regimes[claim.piece]) for claim in theorem.claims]
        return Proved(
            theorem,
            claims,
            constraints_are_monotone(self.analysis, oracle),
            has_no_rivals(self.analysis, claims),
        )

    @cached_property
    def restrictions(self) -> Restrictions:
        return Restrictions(self.objective, self.laws)

    @cached_property
    def _points(self) -> Kernel:
        points = self.analysis.points.items()
        return Kernel([e for at, cost in points for e in (as_typed(at), cost)], self.laws)

    def _at_points(self, values: Values) -> Iterator[tuple[Array, Array]]:
        found = self._points(values) if self.analysis.points else []
        return zip(found[::2], found[1::2], strict=True)

    @cached_property
    def range(self) -> Kernel:
        ends = self.objective.lower, self.objective.upper
        return Kernel([as_typed(e) if self.analysis.budgeted else e for e in ends], self.laws)

    @cached_property
    def _inaction(self) -> Kernel:
        inaction = self.objective.inaction
        return Kernel([sp.nan if inaction is None else inaction], self.laws)

    @cached_property
    def formula(self) -> Kernel:
        objective, expression = self.objective, self.objective.expression
        if steps := objective.staircase:
            count = Count(steps.span / objective.decision, int(steps.inclusive))
            expression = substitute(expression, {steps.count: count})
            expression = BySign(count, sp.nan, objective.inaction, expression)
        if self.analysis.budgeted or self._careful:
            expression = Careful(expression, evaluate=False)
        return Kernel([expression], self.laws, objective.decision)

    @cached_property
    def cancellation(self) -> Callable[[Values, Array], Flags] | None:
        """Where the cost loses its digits in doubles; None if it nowhere can."""
        objective, expression = self.objective, in_hazard_gains(self.objective.expression)
        if objective.staircase or not loses_digits(expression, False):
            return None
        kernel = Kernel([expression, Rounding(expression, False)], self.laws, objective.decision)
        return lambda values, x: is_spoilt(*kernel(values, x))

    def cost_at(self, values: Values, x: Any, rows: int) -> Array:
        """The objective, with its limits at the ends of the range."""
        if self.objective.decision is None:
            return spread(self.formula(values)[0], rows)
        x = spread(x, rows)
        endless = x == np.inf
        cost = np.full(rows, np.nan)
        if not every(endless):
            cost[~endless] = self.formula(take(values, ~endless), x[~endless])[0]
        if self.objective.inaction is not None:
            return np.where(endless, self._inaction(values)[0], cost)
        for at, value in self._at_points(values):
            cost = np.where((x == at) & ~np.isnan(value), value, cost)
        for proved, chosen in (
            self.theorems.split(values) if (np.isnan(cost) & (x == x)).any() else ()
        ):
            own = np.arange(rows) if chosen is None else chosen
            for claim in proved.claims:
                lower, upper, _ = claim.regime.frame(here := take(values, own))
                for end in claim.ends(here, lower, upper, own.size):
                    wanted = np.isnan(cost[own]) & (x[own] == end.x) & (lower < upper)
                    cost[own[wanted]] = end.cost[wanted]
        return cost

    def solve(self, values: Values, rows: int) -> Outcome:
        parts = []
        for proved, chosen in self.theorems.split(values):
            if chosen is None:
                return self._solve(proved, values, rows)
            parts.append((chosen, self._solve(proved, take(values, chosen), chosen.size)))
        return Outcome.joined(parts, rows)

    def _solve(self, found: Proved, values: Values, rows: int) -> Outcome:
        if found.unrivalled and (usual := at_the_root(found.claims[0], values, rows)):
            return usual
        claims, (lower, upper) = found.claims, self.range(values)
        inaction = spread(self._inaction(values)[0], rows)
        if stairs := self.objective.staircase:
            parts = climb(claims[0], stairs, values, inaction)
        else:
            parts = [Examination(claim, values, rows).settle() for claim in claims]
            _join(parts)
        contenders = [rival for part in parts for rival in _contenders(part, lower, upper)]
        if self.objective.inaction is not None:
            contenders.append(
                Contender.everywhere(np.inf, inaction, Place.NEVER, inaction < np.inf)
            )
        for at, value in self._at_points(values):
            inside = spread((lower <= at) & (at <= upper) & (value == value), rows)
            place = spread(pick((at == lower) | (at == upper), _BOUNDARY, _BREAKPOINT), rows)
            contenders.append(
                Contender(spread(at, rows), np.where(inside, value, np.nan), place, inside)
            )
        if some(lower == upper):
            point = spread(lower == upper, rows)
            cost = np.where(point, self.cost_at(values, lower, rows), np.nan)
            contenders.append(Contender.everywhere(lower, cost, Place.BOUNDARY, point))
        proved, covered = filled(rows, True, bool), filled((2, rows), np.nan)
        for part in parts:
            inaction = pick(part.present & (part.upper == np.inf), part.finish.cost, inaction)
            proved = proved & (part.proved | ~part.present)
            covered[0] = np.fmin(covered[0], part.covered[0])
            covered[1] = np.fmax(covered[1], part.covered[1])
        if restricted := self.objective.whole or bool(self.objective.constraints):
            contenders, blurred = self.restrictions.apply(
                contenders,
                values,
                (lower, upper),
                lambda: grid(claims[0].regime, values, lower, upper, parts[0].typical),
                lambda x: self.cost_at(values, x, rows),
            )
            inaction = np.where(
                self.restrictions.allow(values, filled(rows, 1e300), True), inaction, np.nan
            )
            if some(unsure := blurred | (not found.steady)):
                proved = proved & ~unsure
                covered[:] = np.broadcast_arrays(
                    lower, np.minimum(upper, 1e12 * parts[0].typical), covered[0]
                )[:2]
        x, cost, place = choose(contenders, rows)
        if self._has_a_tail and some(place == _NEVER):
            # A tail that diverges has no limit of 0: the cost is then infinite everywhere.
            far = lower + np.reshape(parts[0].typical, -1) * np.ones(rows)
            tried = [
                self.cost_at(values, np.ceil(k * far) if restricted else k * far, rows)
                for k in (1, 1e3)
            ]
            cost = np.where((place == _NEVER) & ~np.isfinite(tried).any(axis=0), np.nan, cost)
        remark = _why_never(place == _NEVER, cost, parts, contenders)
        proved = proved & (remark != Remark.BEYOND_DOUBLES.value)
        attained = filled(rows, True, bool)
        outcome = Outcome(x, cost, place, proved, remark, attained, inaction, covered, contenders)
        self._review(outcome, claims, values, lower > upper)
        if restricted:
            nothing = ~np.any([rival.live for rival in contenders], axis=0) & (lower <= upper)
            outcome.remark[nothing] = (
                Remark.INFEASIBLE if self.objective.constraints else Remark.EMPTY_RANGE
            )
        return outcome

    def _review(
        self, outcome: Outcome, claims: list[CompiledClaim], values: Values, empty: Flags
    ) -> None:
        """Mark failures, kinks inside regimes, and minima that are only approached."""
        rows = outcome.cost.size
        unknown = np.zeros(rows, dtype=bool)
        for contender in outcome.contenders:
            if some(contender.live):
                unknown = unknown | (contender.live & np.isnan(contender.cost))
        if self.analysis.budgeted:  # a limit is no answer if the search met no cost at all
            unknown = unknown | (~outcome.proved & np.isnan(outcome.covered[0]))
        failed = unknown | ~np.isfinite(outcome.cost) | np.isnan(outcome.optimum)
        if some(failed):
            reason = np.where(outcome.cost == -np.inf, Remark.UNBOUNDED, Remark.NOT_COMPUTABLE)
            outcome.remark[failed] = np.where(empty, Remark.EMPTY_RANGE, reason)[failed]
            outcome.optimum[failed] = outcome.cost[failed] = np.nan
            outcome.place[failed] = Place.FAILED
        for regime in (claim.regime for claim in claims):
            for steps in regime.steps if not self.objective.whole else ():
                place = steps.near(values, outcome.optimum)
                np.copyto(outcome.optimum, place, where=abs(place / outcome.optimum - 1) <= 2e-11)
            if regime.kinks.outputs and not self.objective.staircase:
                sides = regime.kinks(values, outcome.optimum * np.array([[1 - 1e-11], [1 + 1e-11]]))
                for side in sides:
                    before, after = np.broadcast_to(side, (2, rows))
                    on_kink = (
                        (outcome.place == Place.INTERIOR)
                        & (before * after <= 0)
                        & (before != after)
                    )
                    outcome.place[on_kink] = Place.BREAKPOINT
        if self._may_jump:
            self._onto_the_cheap_side(outcome, values)
        if any(constraint.strict for constraint in self.objective.constraints):
            for constraint, met in self.restrictions.met(values, outcome.optimum, strictly=True):
                outcome.attained &= met | ~np.isfinite(outcome.optimum) | (not constraint.strict)

    @cached_property
    def _has_a_tail(self) -> bool:
        areas = self.objective.expression.atoms(sp.Integral)
        return any(area.limits[0][2] is sp.oo for area in areas)

    def _onto_the_cheap_side(self, outcome: Outcome, values: Values) -> None:
        """A jump at 20/3 lies between two doubles. If its own cost is the least, one has that."""
        rows = np.flatnonzero(outcome.place >= Place.BREAKPOINT)
        here, x, least = take(values, rows), outcome.optimum[rows], outcome.cost[rows]

        def reaches(cost: Array) -> Flags:
            return ~(np.abs(cost - least) > 1e-9 * np.abs(cost))

        outcome.attained[rows] = attained = reaches(self.cost_at(here, x, rows.size))
        if self.objective.staircase or self.objective.whole:
            return
        waiting = (x != to_twelve_digits(x)) & np.isfinite(x) & (x != 0)
        for nudge in (0, -2e-16, 2e-16, -6e-16, 6e-16) if waiting.any() else ():
            moved = x * (1 + nudge)
            fits = waiting & reaches(self.formula(here, moved)[0])
            fits &= self.restrictions.allow(here, moved, strictly=True)
            outcome.optimum[rows[fits]], waiting = moved[fits], waiting & ~fits
            outcome.attained[rows[fits & ~attained]] = self.analysis.stepped


def _contenders(part: Examination, lower: Array, upper: Array) -> list[Contender]:
    """A regime's dips and its two ends."""
    found = list(part.dips)
    ends = (
        (part.start, part.lower, part.leaves_upward, 1),
        (part.finish, part.upper, part.arrives_downward, -1),
    )
    for end, x, live, side in ends:
        place = pick((x == lower) | (x == upper), _BOUNDARY, _BREAKPOINT)
        place = spread(pick(x == np.inf, _NEVER, place), part.rows)
        cost = end.cost if every(part.present) else np.where(part.present, end.cost, np.nan)
        found.append(Contender(end.x, cost, place, live & part.present, side))
    return found


def _why_never(
    never: Array, cost: Array, parts: list[Examination], contenders: list[Contender]
) -> Array:
    if not some(never):
        return np.zeros(never.size, dtype=int)
    dips = [np.where(c.live & (c.x < np.inf), c.cost, np.inf) for c in contenders]
    cheapest = np.min(dips, axis=0)
    tests = {
        Remark.BEYOND_DOUBLES: np.any([part.out_of_reach for part in parts], axis=0),
        Remark.TIED: cheapest <= cost + 1e-14 * np.abs(cost),
        Remark.DIP_LOSES: cheapest < np.inf,
        Remark.NO_WEAR: np.all([part.falling | ~part.present for part in parts], axis=0),
    }
    return never * np.select(list(tests.values()), list(tests), Remark.LEVELS_OFF)


def _join(parts: list[Examination]) -> None:
    """A breakpoint without a jump is a local minimum only if it is one from both sides."""
    for left, right in pairwise(parts):
        joined = left.present & right.present & (left.finish.x == right.start.x)
        joined &= np.abs(left.finish.cost - right.start.cost) <= 1e-11 * np.abs(left.finish.cost)
        both = left.arrives_downward & right.leaves_upward
        left.arrives_downward = np.where(joined, both, left.arrives_downward)
        right.leaves_upward = np.where(joined, both, right.leaves_upward)
