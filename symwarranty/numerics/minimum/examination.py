"""The local minima of one regime: by its proved trend where that holds, and else by search."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...calculus.theorem import Trend
from ...symbolic.nodes import Renewal
from ..programs.arrays import Array, Values, chunks, every, filled, some, spread, take
from .claims import CompiledClaim, End
from .outcome import Contender
from .search import Scan, extended, grid, with_steps

_SEARCHED_TOGETHER = 2048
REMOTE = 1e3  # typical lives


class Examination:
    """Each attribute has one entry a row."""

    def __init__(self, claim: CompiledClaim, values: Values, rows: int) -> None:
        self.claim, self.regime, self.values, self.rows = claim, claim.regime, values, rows
        self.lower, self.upper, self.typical = self.regime.frame(values)
        self.present = spread(self.lower < self.upper, rows)
        for level in self.regime.outlived(values):  # every decision in the regime then costs inf
            self.present = self.present & (level < np.inf)
        self.start, self.finish = claim.ends(values, self.lower, self.upper, rows)
        self.leaves_upward = self.start.indicator >= 0
        self.arrives_downward = ~(self.finish.indicator > 0)
        self.dips: list[Contender] = []
        self.proved = np.zeros(rows, dtype=bool)
        self.falling = claim.trend is not None and claim.trend.kind == "falling"
        self.out_of_reach = np.zeros(rows, dtype=bool)
        """Where a dip provably exists, but beyond the range of doubles."""
        self.covered = filled((2, rows), np.nan)

    def settle(self) -> Examination:
        if self.claim.trend is not None:
            self._use_trend(self.claim.trend)
            if every(self.proved):
                return self
        unproved = np.flatnonzero(self.present & ~self.proved)
        for chunk in chunks(unproved.size, _SEARCHED_TOGETHER):
            values = take(self.values, unproved[chunk])
            points = grid(self.regime, values, *self.regime.frame(values))
            points = with_steps(self.regime, values, points, unproved[chunk].size)
            unfinished = self.search(unproved[chunk], points)
            if unfinished.any() and not self.regime.piece.expression.has(Renewal):
                points = np.broadcast_to(points, (len(points), unfinished.size))[:, unfinished]
                self.search(unproved[chunk][unfinished], extended(points))
        return self

    def _use_trend(self, trend: Trend) -> None:
        start, finish = self.start, self.finish
        if self.falling:
            proved = start.indicator == start.indicator
        else:
            # Q climbs only between `low` and `high`, so a dip can only lie there.
            low = self._at_turn() if trend.kind == "valley" else start
            high = self._at_turn() if trend.kind == "hump" else finish
            unsure = np.isnan(high.indicator)
            if trend.climbs and some(unsure):
                unsure &= ~self._turns_up_far_out()
            proved = ~(unsure | np.isnan(low.indicator) | np.isnan(start.indicator))
            dips = (low.indicator < 0) & ~(high.indicator <= 0) & self.present & proved
            if some(dips):
                if trend.climbs:
                    self.arrives_downward = self.arrives_downward & ~dips
                self._find_dip(dips, low.x, high.x)
        for end, live in ((finish, self.arrives_downward), (start, self.leaves_upward)):
            if some(live):
                proved = proved & ~(live & np.isnan(end.cost))
        self.proved = proved

    def _at_turn(self) -> End:
        x = spread(np.clip(self.claim.turn(self.values)[0], self.lower, self.upper), self.rows)
        cost, *terms = self.regime.survey(self.values, x)
        ends = [x == self.lower, x == self.upper], [self.start.indicator, self.finish.indicator]
        return End(x, cost, np.select(*ends, sum(terms)))

    def _turns_up_far_out(self) -> Array:
        """Where the limit of a rising Q is unknown, one clearly positive value serves as well."""
        points = np.maximum(self.lower, 0) + self.typical * np.array([[1.0], [1e2], [1e4], [1e8]])
        _, *terms = self.regime.survey(self.values, points)
        positive = np.atleast_2d(sum(terms) > 1e-9 * sum(map(np.abs, terms)))
        return positive.any(axis=0) & (self.upper == np.inf)

    def _find_dip(self, live: Array, lower: Array, upper: Array) -> None:
        chosen: Any = slice(None) if every(live) else np.flatnonzero(live)
        typical = spread(self.typical, self.rows)
        dip = Contender.nowhere(self.rows)
        dip.x[chosen], dip.cost[chosen] = self.regime.root(
            take(self.values, chosen), lower[chosen], upper[chosen], typical[chosen]
        )
        if not every(near := dip.x <= REMOTE * typical):
            remote = np.flatnonzero(live & ~near & (upper == np.inf))
            self._confirm(dip, remote, np.maximum(lower, typical)[remote])
        dip.live = live & ~self.out_of_reach
        self.dips.append(dip)

    def _confirm(self, dip: Contender, remote: Array, start: Array) -> None:
        """Look again at dips so far out that Q may be mostly rounding there."""
        if not remote.size:
            return
        values = take(self.values, remote)
        dip.x[remote] = x = self.regime.confirmed_root(values, start, dip.x[remote])
        dip.cost[remote] = np.where(x < np.inf, self.regime.cost(values, x)[0], np.nan)
        self.out_of_reach[remote] = np.isnan(dip.cost[remote])
        self.arrives_downward |= self.out_of_reach
        self.covered[:, self.out_of_reach] = [[0.0], [np.finfo(float).max]]

    def search(self, chosen: Array, points: Array) -> Array:
        """Take these rows' dips and slopes from a scan of the points.

        The result marks the rows that are cheapest at the last point, yet dearer at infinity.
        """
        scan = Scan(self.regime, take(self.values, chosen), points, chosen.size)
        for dip in self.dips:
            dip.live[chosen] = False
        self.covered[:, chosen] = scan.covered()
        blind = self.regime.piece.condition is None
        self.leaves_upward[chosen] = (scan.slope_at(0) >= 0) | blind
        self.arrives_downward[chosen] = (scan.slope_at(-1) <= 0) | blind
        dips, best = scan.dips(), np.full(chosen.size, np.inf)
        ends = ((self.start, self.leaves_upward, 0), (self.finish, self.arrives_downward, -1))
        cheapest = np.fmin.reduce(scan.cost, axis=0)
        for end, live, side in ends:
            # A limit below every cost in the scan counts, whatever an overflowing Q suggests.
            live[chosen] |= end.cost[chosen] < cheapest - 1e-9 * np.abs(cheapest)
            if np.isnan(cost := end.cost[chosen]).any():
                end.cost = end.cost.copy()
                end.cost[chosen] = np.where(np.isnan(cost), scan.limit(side, end.x[chosen]), cost)
            best = np.fmin(best, np.where(live[chosen], end.cost[chosen], np.inf))
        for dip in dips:
            best = np.fmin(best, dip.cost)
        for dip in dips + scan.missed(best):
            scan.mark_poles(dip)
            found = chosen[dip.live]
            self.dips.append(Contender.at(self.rows, found, dip.x[dip.live], dip.cost[dip.live]))
        last = scan.cost[-1]
        return (self.finish.x[chosen] == np.inf) & (last < best - 1e-9 * np.abs(last))
