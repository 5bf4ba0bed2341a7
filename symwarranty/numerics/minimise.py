"""The global minimum: the least of each regime's dips, the breakpoints, the ends and the limit."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from itertools import permutations
from typing import Any

import numpy as np
import sympy as sp

from ..calculus.analysis import Analysis
from ..symbolic.algebra import substitute
from ..symbolic.nodes import BySign, Count
from .arrays import Array, Values, chunks, spread, take
from .kernel import Kernel
from .outcome import Contender, Outcome, Place, Remark, choose
from .regime import CompiledRegime, End
from .search import Scan, grid

_SEARCHED_TOGETHER = 2048
_MOST_STAIRS = 5000


@dataclass
class _Findings:
    """One regime's part in the answer."""

    present: Array
    start: End
    finish: End
    leaves_upward: Array
    arrives_downward: Array
    dips: list[Contender]
    proved: Array
    covered: Array
    out_of_reach: Array
    falling: Any = np.False_


class Minimiser:
    """Solves one analysed objective for any values. Call it inside `np.errstate`."""

    def __init__(self, analysis: Analysis) -> None:
        self.objective, self.laws = analysis.objective, analysis.laws
        self.analysis = analysis

    @cached_property
    def regimes(self) -> list[CompiledRegime]:
        return [CompiledRegime(piece) for piece in self.analysis.pieces]

    @cached_property
    def range(self) -> Kernel:
        return Kernel([self.objective.lower, self.objective.upper], self.laws)

    @cached_property
    def _inaction(self) -> Kernel:
        inaction = self.objective.inaction
        return Kernel([sp.nan if inaction is None else inaction], self.laws)

    @cached_property
    def _cost(self) -> Kernel:
        objective, expression = self.objective, self.objective.expression
        if steps := objective.staircase:
            count = Count(steps.span / objective.decision, int(steps.inclusive))
            expression = substitute(expression, {steps.count: count})
            expression = BySign(count, sp.nan, objective.inaction, expression)
        return Kernel([expression], self.laws, objective.decision)

    def cost_at(self, values: Values, x: Any, rows: int) -> Array:
        """The objective, with its limits at the ends of the range."""
        if self.objective.decision is None:
            return spread(self._cost(values)[0], rows)
        x = spread(x, rows)
        endless = x == np.inf
        cost = np.full(rows, np.nan)
        if not endless.all():
            cost[~endless] = self._cost(take(values, ~endless), x[~endless])[0]
        if self.objective.inaction is not None:
            return np.where(endless, self._inaction(values)[0], cost)
        for regime in self.regimes if np.isnan(cost).any() else ():
            lower, upper, _ = regime.frame(values)
            at_end = np.isnan(cost) & ((x == lower) | (x == upper)) & (lower < upper)
            if at_end.any():
                cost[at_end] = regime.end(take(values, at_end), x[at_end], at_end.sum()).cost
        return cost

    def solve(self, values: Values, rows: int) -> Outcome:
        lower, upper = self.range(values)
        inaction = spread(self._inaction(values)[0], rows)
        if self.objective.staircase:
            findings = self._climb_stairs(values, rows, inaction)
        else:
            findings = [self._examine(regime, values, rows) for regime in self.regimes]
            _join(findings)
        contenders = []
        if self.objective.inaction is not None:
            never = np.full(rows, Place.NEVER.value)
            contenders.append(Contender(np.full(rows, np.inf), inaction, never, inaction < np.inf))
        proved, covered = np.ones(rows, dtype=bool), np.full((2, rows), np.nan)
        out_of_reach, no_wear = np.zeros(rows, dtype=bool), np.ones(rows, dtype=bool)
        for found in findings:
            contenders += found.dips
            for end, live in (
                (found.start, found.leaves_upward),
                (found.finish, found.arrives_downward),
            ):
                outer = (end.x == lower) | (end.x == upper)
                place = np.where(outer, Place.BOUNDARY.value, Place.BREAKPOINT.value)
                place = np.where(end.x == np.inf, Place.NEVER.value, place)
                cost = np.where(found.present, end.cost, np.nan)
                contenders.append(Contender(end.x, cost, place, live & found.present))
            inaction = np.where(
                found.present & (found.finish.x == np.inf), found.finish.cost, inaction
            )
            proved &= found.proved | ~found.present
            out_of_reach |= found.out_of_reach
            no_wear &= found.falling | ~found.present
            covered = np.array(
                [np.fmin(covered[0], found.covered[0]), np.fmax(covered[1], found.covered[1])]
            )
        if (point := spread(lower == upper, rows)).any():
            x = spread(lower, rows)
            place = np.full(rows, Place.BOUNDARY.value)
            contenders.append(
                Contender(x, np.where(point, self.cost_at(values, x, rows), np.nan), place, point)
            )
        x, cost, place = choose(contenders, rows)
        never = place == Place.NEVER.value
        out_of_reach &= never
        remark = np.zeros(rows, dtype=int)
        if never.any():
            dipped = np.any([rival.live & (rival.x < np.inf) for rival in contenders], axis=0)
            reasons = (Remark.BEYOND_DOUBLES, Remark.DIP_LOSES, Remark.NO_WEAR)
            remark = never * np.select([out_of_reach, dipped, no_wear], reasons, Remark.LEVELS_OFF)
        outcome = Outcome(
            x,
            cost,
            place,
            proved & ~out_of_reach,
            remark,
            np.ones(rows, dtype=bool),
            inaction,
            covered,
            contenders,
        )
        self._review(outcome, values, rows, lower > upper)
        return outcome

    def _review(self, outcome: Outcome, values: Values, rows: int, empty: Any) -> None:
        """Mark failures, kinks inside regimes, and minima that are only approached."""
        unknown = np.zeros(rows, dtype=bool)
        for contender in outcome.contenders:
            unknown |= contender.live & np.isnan(contender.cost)
        failed = unknown | ~np.isfinite(outcome.cost)
        if failed.any():
            reason = np.where(outcome.cost == -np.inf, Remark.UNBOUNDED, Remark.NOT_COMPUTABLE)
            outcome.remark[failed] = np.where(empty, Remark.EMPTY_RANGE, reason)[failed]
            outcome.optimum[failed] = outcome.cost[failed] = np.nan
            outcome.place[failed] = Place.FAILED
        for regime in self.regimes:
            if regime.kinks.outputs and not self.objective.staircase:
                sides = regime.kinks(values, outcome.optimum * np.array([[1 - 1e-11], [1 + 1e-11]]))
                for before, after in sides:
                    on_kink = (
                        (outcome.place == Place.INTERIOR)
                        & (before * after <= 0)
                        & (before != after)
                    )
                    outcome.place[on_kink] = Place.BREAKPOINT
        if self.objective.staircase or self.objective.expression.has(BySign):
            at_end = np.flatnonzero(outcome.place >= Place.BREAKPOINT)
            actual = self.cost_at(take(values, at_end), outcome.optimum[at_end], at_end.size)
            outcome.attained[at_end] = ~(
                np.abs(actual - outcome.cost[at_end]) > 1e-9 * np.abs(actual)
            )

    def _examine(self, regime: CompiledRegime, values: Values, rows: int) -> _Findings:
        lower, upper, typical = regime.frame(values)
        present = spread(lower < upper, rows)
        start, finish = regime.end(values, lower, rows), regime.end(values, upper, rows)
        rising, falling, hump, valley = regime.hypotheses(values)
        turns = (hump | valley) & ~(rising | falling)
        # Q climbs only between `low` and `high`, so a dip can only lie there.
        low, high = start, finish
        if turns.any():
            x = np.minimum(np.maximum(regime.turn(values)[0], lower), upper)
            turn = regime.end(values, np.where(turns, x, lower), rows)
            low, high = _either(turns & valley, turn, start), _either(turns & hump, turn, finish)
        found = _Findings(
            present,
            start,
            finish,
            start.indicator >= 0,
            ~(finish.indicator > 0),
            [],
            spread(rising | falling | turns, rows)
            & ~np.isnan(low.indicator + 0 * np.sign(start.indicator)),
            np.full((2, rows), np.nan),
            np.zeros(rows, dtype=bool),
            falling,
        )
        found.proved &= (
            falling
            | ~np.isnan(high.indicator)
            | self._turns_up_far_out(regime, values, high, typical)
        )
        dips = present & found.proved & ~falling & (low.indicator < 0) & ~(high.indicator <= 0)
        if dips.any():
            found.arrives_downward &= ~(dips & rising)
            found.dips.append(
                self._dip(regime, values, dips, low.x, high.x, spread(typical, rows), found)
            )
        found.proved &= ~(found.arrives_downward & np.isnan(finish.cost))
        found.proved &= ~(found.leaves_upward & np.isnan(start.cost))
        unproved = np.flatnonzero(present & ~found.proved)
        for chunk in chunks(unproved.size, _SEARCHED_TOGETHER):
            self._search(regime, values, unproved[chunk], found)
        return found

    def _turns_up_far_out(
        self, regime: CompiledRegime, values: Values, end: End, typical: Any
    ) -> Any:
        """Where Q's limit is unknown, one clearly positive value serves as well."""
        if not (np.isnan(end.indicator) & (end.x == np.inf)).any() or not regime.piece.shape.rising:
            return np.False_
        _, *terms = regime.survey(values, typical * np.array([[1.0], [1e2], [1e4], [1e8]]))
        positive = np.atleast_2d(sum(terms) > 1e-9 * sum(map(np.abs, terms)))
        return positive.any(axis=0) & (end.x == np.inf) & (regime.frame(values)[0] < typical)

    def _dip(
        self,
        regime: CompiledRegime,
        values: Values,
        live: Array,
        lower: Array,
        upper: Array,
        typical: Array,
        found: _Findings,
    ) -> Contender:
        rows = live.size
        chosen: Any = slice(None) if live.all() else np.flatnonzero(live)
        values = take(values, chosen)
        x, cost = np.full(rows, np.nan), np.full(rows, np.nan)
        x[chosen] = regime.root(values, lower[chosen], upper[chosen], typical[chosen])
        cost[chosen] = regime.cost(values, x[chosen])[0]
        remote = live & (x > 1e3 * typical) & (upper == np.inf)
        if remote.any():
            # The root is real only if Q is finite just past it; else doubles ran out first.
            beyond = spread(regime.newton(values, x[chosen] * (1 + 1e-9))[0], x[chosen].size)
            found.out_of_reach[chosen] = remote[chosen] & ~(
                np.isfinite(beyond) & (x[chosen] < np.inf)
            )
            found.arrives_downward |= found.out_of_reach
            found.covered[:, found.out_of_reach] = [[0.0], [np.finfo(float).max]]
            cost[found.out_of_reach] = np.nan
        return Contender(x, cost, np.full(rows, Place.INTERIOR.value), live & ~found.out_of_reach)

    def _search(
        self, regime: CompiledRegime, values: Values, chosen: Array, found: _Findings
    ) -> None:
        values = take(values, chosen)
        scan = Scan(regime, values, self._points(regime, values), chosen.size)
        for dip in found.dips:
            dip.live[chosen] = False
        found.covered[:, chosen] = scan.x[0], scan.x[-1]
        best = np.full(chosen.size, np.inf)
        for end, live, side, sign in (
            (found.start, found.leaves_upward, 0, 1),
            (found.finish, found.arrives_downward, -1, -1),
        ):
            cost = end.cost[chosen]
            if np.isnan(cost).any():
                end.cost = end.cost.copy()
                cost = end.cost[chosen] = np.where(
                    np.isnan(cost), _approached(scan.cost, side), cost
                )
            live[chosen] = (scan.slope_at(side) * sign >= 0) | (regime.piece.condition is None)
            best = np.fmin(best, np.where(live[chosen], cost, np.inf))
        dips = scan.dips()
        for dip in dips:
            best = np.fmin(best, dip.cost)
        for dip in dips + scan.missed(best):
            found.dips.append(_widened(dip, chosen, found.present.size))

    def _points(self, regime: CompiledRegime, values: Values) -> Array:
        lower, upper, typical = regime.frame(values)
        if not (steps := self.objective.staircase):
            return grid(regime, values, lower, upper, typical)
        count = (33 if regime.piece.condition else 9) if values[steps.count] < 8 else 5
        return lower + (upper - lower) * np.linspace(1e-9, 1 - 1e-9, count)[:, None]

    def _climb_stairs(self, values: Values, rows: int, inaction: Array) -> list[_Findings]:
        """Search stair after stair, until the model's lower bound rules out all the rest."""
        steps = self.objective.staircase
        assert steps is not None
        (regime,) = self.regimes
        least = Kernel([steps.least], self.laws)
        best, findings = np.where(np.isnan(inaction), np.inf, inaction), []
        for count in range(1, _MOST_STAIRS):
            here = values | {steps.count: np.float64(count)}
            present = spread(least(here)[0] < best, rows)
            if not present.any() and findings:
                break
            lower, upper, _ = regime.frame(here)
            ends = [regime.end(here, end, rows) for end in (lower, upper)]
            yes, no = np.ones(rows, dtype=bool), np.zeros(rows, dtype=bool)
            found = _Findings(
                present | (count == 1),
                *ends,
                yes,
                yes.copy(),
                [],
                no,
                np.full((2, rows), np.nan),
                no,
            )
            self._search(regime, here, np.flatnonzero(found.present), found)
            found.covered[:, found.present] = np.array([ends[0].x, ends[1].x])[:, found.present]
            for rival in (*ends, *found.dips):
                best = np.fmin(best, rival.cost)
            findings.append(found)
        return findings


def _either(first: Any, a: End, b: End) -> End:
    return End(*(np.where(first, getattr(a, n), getattr(b, n)) for n in ("x", "cost", "indicator")))


def _join(findings: list[_Findings]) -> None:
    """A breakpoint without a jump is a local minimum only if it is one from both sides."""
    for left, right in permutations(findings, 2):
        joined = left.present & right.present & (left.finish.x == right.start.x)
        joined &= np.abs(left.finish.cost - right.start.cost) <= 1e-11 * np.abs(left.finish.cost)
        both = left.arrives_downward & right.leaves_upward
        left.arrives_downward = np.where(joined, both, left.arrives_downward)
        right.leaves_upward = np.where(joined, both, right.leaves_upward)


def _approached(costs: Array, side: int) -> Array:
    """The limit that the outermost costs of a grid suggest: settled, unbounded, or unknown."""
    outer, middle, inner = costs[[0, 1, 2]] if side == 0 else costs[[-1, -2, -3]]
    settled = np.abs(outer - middle) <= 1e-9 * np.nanmedian(np.abs(costs), axis=0)
    diverging = np.abs(outer - middle) >= 0.999 * np.abs(middle - inner)
    return np.where(settled, outer, np.where(diverging, np.sign(outer - middle) * np.inf, np.nan))


def _widened(contender: Contender, chosen: Array, rows: int) -> Contender:
    wide = Contender(
        np.full(rows, np.nan),
        np.full(rows, np.nan),
        np.zeros(rows, dtype=int),
        np.zeros(rows, dtype=bool),
    )
    wide.x[chosen], wide.cost[chosen], wide.live[chosen] = (
        contender.x,
        contender.cost,
        contender.live,
    )
    return wide
