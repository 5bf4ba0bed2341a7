"""Local minima of a regime whose shape no theorem gives: scan a grid, then refine each dip."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

from ...symbolic.nodes import Renewal, RenewalReward
from ..programs.arrays import Array, Values, spread, take
from .outcome import Contender
from .regime import CompiledRegime

_BETWEEN_MARKS = np.arange(10)[:, None, None] / 10
_OUTSKIRTS = np.r_[np.arange(0.125, 2, 0.125), np.arange(2, 12.5, 0.5)][:, None]
_NEAR_ENDS = 10.0 ** -np.arange(2, 12, 1.5)[:, None]
_RENEWAL_REACH = 40  # lives of the longest-lived part; by then the renewal density has long settled
_COUNTS, _AROUND = np.arange(-40.0, 201)[:, None], np.arange(-100.0, 101)[:, None]
_SIDES = (1 - 1e-11, 1, 1 + 1e-11)
_MOST_WALKS = 12
_MOST_DIPS = 8
_ROUNDING = 1e-12


def grid(
    regime: CompiledRegime, values: Values, lower: Array, upper: Array, typical: Array
) -> Array:
    """Sorted points for each row, dense where the lifetime changes and near finite ends."""
    span = upper - lower
    marks = distinct_ages(regime.marks(values), typical)
    between = marks[:-1] * (marks[1:] / marks[:-1]) ** _BETWEEN_MARKS
    outskirts = _OUTSKIRTS if regime.piece.laws else np.arange(0.05, 15, 0.05)[:, None]
    inner = between.reshape(-1, marks.shape[1])
    sets = [inner, marks[-1:], marks[0] / 10**outskirts, marks[-1] * 10**outskirts]
    if regime.piece.expression.has(Renewal):
        sets.append(marks[-1] * np.linspace(0, 4, 161)[1:, None])
        scales = distinct_ages(regime.scales(values), typical)
        if (scales[-1] > 4 * scales[0]).any():  # each part makes ripples of its own
            sets += [scale * np.linspace(0, 6, 61)[1:, None] for scale in scales]
        reach = np.maximum(_RENEWAL_REACH * scales[-1], 2 * lower)
        sets = [np.clip(points, marks[0] * 1e-6, reach) for points in sets]
    if np.any(lower != 0):
        sets.append(lower + np.where(span < np.inf, span, np.abs(lower)) * _NEAR_ENDS)
        sets.append(lower + typical * np.geomspace(1e-2, 10, 30)[:, None])
    if np.any(span < np.inf):
        width = np.where(span < np.inf, span, typical)
        sets.append(lower + width * np.vstack([np.arange(1, 64)[:, None] / 64, 1 - _NEAR_ENDS]))
    for steps in regime.steps:
        (places,) = steps.place(values, _COUNTS)
        sets += [places * side for side in _SIDES]
    columns = max(points.shape[1] for points in sets)
    points = np.vstack([np.broadcast_to(points, (len(points), columns)) for points in sets])
    inset = 1e-12 * np.where(span < np.inf, span, np.abs(lower))
    points = np.sort(np.clip(points, lower + inset * (lower != 0), upper - inset), axis=0)
    return points[np.r_[True, (points[1:] > points[:-1]).any(axis=1)]]


def with_steps(regime: CompiledRegime, values: Values, points: Array, rows: int) -> Array:
    """The grid with every jump near its cheapest point, however many come before those."""
    if not regime.steps:
        return points
    points = newest = np.broadcast_to(points, (len(points), rows))
    least, columns = np.full(rows, np.inf), np.arange(rows)
    at = points[0]
    for _ in range(_MOST_WALKS):
        cost = np.broadcast_to(regime.cost(values, newest)[0], newest.shape)
        best = np.where(np.isnan(cost), np.inf, cost).argmin(axis=0)
        if not (better := cost[best, columns] < least).any():
            break
        at, least = np.where(better, newest[best, columns], at), np.fmin(least, cost[best, columns])
        places = [steps.near(values, at, _AROUND) for steps in regime.steps]
        newest = np.vstack([place * side for place in places for side in _SIDES])
        newest = np.where((points[0] < newest) & (newest < points[-1]), newest, at)
        points = np.sort(np.vstack([points, newest]), axis=0)
    return points[np.r_[True, (points[1:] > points[:-1]).any(axis=1)]]


def distinct_ages(ages: list[Array], typical: Array) -> Array:
    """Those that are positive and finite, with the typical one, rising along the first axis."""
    found = np.vstack(np.broadcast_arrays(*map(np.atleast_1d, [typical, *ages])))
    found = np.sort(np.where((found > 0) & (found < np.inf), found, typical), axis=0)
    return found[np.r_[True, (found[1:] > found[:-1]).any(axis=1)]]


def extended(points: Array) -> Array:
    """The grid carried on outward, for a dip that must lie beyond it."""
    return np.vstack([points, points[-1] * 10 ** np.arange(0.5, 120, 0.5)[:, None]])


class Scan:
    """The cost and the sign of its slope on a grid, and the dips that they show."""

    def __init__(self, regime: CompiledRegime, values: Values, points: Array, rows: int) -> None:
        self.regime, self.values, self.rows = regime, values, rows
        shape = (len(points), rows)
        cost, *terms = regime.survey(values, points)
        self.x, self.cost = np.broadcast_to(points, shape), np.broadcast_to(cost, shape)
        self._cancelling: Any = False
        rise = np.diff(self.cost, axis=0, append=np.nan)
        if terms:
            indicator = regime.rescued(sum(terms), values, points)
            clear = np.abs(indicator) > _ROUNDING * sum(map(np.abs, terms))
            self._cancelling = ~clear & (sum(map(np.abs, terms)) > 0) & (self.cost > -np.inf)
            sign = np.where(clear | np.isinf(indicator), np.sign(indicator), 0.0)
            # Where Q has no number, a clear step of the cost itself tells.
            sign = np.where(
                ~np.isfinite(sum(terms)) & (abs(rise) > 1e-3 * abs(self.cost)), np.sign(rise), sign
            )
        else:
            sign = np.sign(rise)
        sign = np.where(self.cost == np.inf, np.where(self._past_finite(), 1.0, -1.0), sign)
        self.sign = np.nan_to_num(np.where(np.isnan(self.cost), 0.0, sign))

    def _past_finite(self) -> Array:
        return np.logical_or.accumulate(np.isfinite(self.cost), axis=0)

    def covered(self) -> tuple[Array, Array]:
        """The least and greatest point at which the cost could be computed."""
        x = np.where(np.isnan(self.cost), np.nan, self.x)
        return np.fmin.reduce(x, axis=0), np.fmax.reduce(x, axis=0)

    def slope_at(self, end: int) -> Array:
        """The first (0) or last (-1) clear sign of the slope."""
        sign = self.sign if end == 0 else self.sign[::-1]
        return sign[np.argmax(sign != 0, axis=0), np.arange(self.rows)]

    @property
    def _usual(self) -> Array:
        """The median size of the costs that are finite."""
        sizes = np.sort(np.nan_to_num(np.abs(self.cost), nan=np.inf, posinf=np.inf), axis=0)
        return sizes[np.isfinite(sizes).sum(axis=0) // 2 % len(sizes), np.arange(self.rows)]

    def limit(self, end: int, at: Array) -> Array:
        """The cost's limit at the first (0) or last (-1) end, judged from its values."""
        outermost = [0, 1, 2] if end == 0 else [-1, -2, -3]
        found = _approached(self.cost[outermost], self._usual)
        expression = self.regime.piece.expression
        if expression.has(Renewal) and end:
            # A renewal function is solved only so far, which is too near to call every trend.
            (costs,) = self.regime.cost(self.values, self.x[-1] * np.array([[25.0], [5.0], [1.0]]))
            further = _approached(np.broadcast_to(costs, (3, self.rows)), self._usual)
            further = np.where(further * costs[0] < 0, np.nan, further)
            return np.where(at == np.inf, further, found)
        if expression.has(Renewal, RenewalReward):
            return found
        if (inside := np.isnan(found) & (at != 0) & (at < np.inf)).any():
            (there,) = self.regime.cost(self.values, np.where(inside, at, np.nan))
            gaps = np.abs(self.cost[outermost] - there)
            found = np.where(inside & (gaps[0] < 0.99 * gaps[2]), there, found)
        # A power of x may settle slowly, so look much further towards 0 or inf too.
        for reach in (10.0, 40.0, 120.0):
            leaps = 10 ** (np.array([[2.0], [1.0], [0.5]]) * reach * (1 if end else -1))
            costs = self.regime.far_limit(self.values, self.x[len(self.x) // 2] * leaps)
            further = _approached(costs, self._usual)
            found = np.where(((at == 0) | (at == np.inf)) & ~np.isnan(further), further, found)
            if np.isfinite(further).all():
                break
        return found

    def dips(self) -> list[Contender]:
        index = np.arange(len(self.sign))[:, None]
        last_clear = np.maximum.accumulate(np.where(self.sign != 0, index, 0), axis=0)[:-1]
        turning = (self.sign[1:] > 0) & (np.take_along_axis(self.sign, last_clear, axis=0) < 0)
        row, after = np.nonzero(turning.T)
        before = last_clear[after, row]
        after += 1
        order = np.lexsort((np.fmin(self.cost[before, row], self.cost[after, row]), row))
        row, before, after = row[order], before[order], after[order]
        rank = np.arange(row.size) - np.searchsorted(row, row)
        row, before, after, rank = (a[rank < _MOST_DIPS] for a in (row, before, after, rank))
        if not row.size:
            return []
        values, lower, upper = take(self.values, row), self.x[before, row], self.x[after, row]
        if self.regime.piece.condition is None:
            upper = self.x[np.minimum(after + 1, len(self.x) - 1), row]
            if self.regime.piece.budgeted:  # a typed cost need not be smooth
                x, cost = zoomed(self.regime, values, lower, self.x[after, row], upper)
            else:
                x = least_by_values(self.regime, values, lower, upper)
                cost = spread(self.regime.cost(values, x)[0], row.size)
        else:
            x, cost = self.regime.root(values, lower, upper, (lower + upper) / 2)
        return [
            Contender.at(self.rows, row[rank == k], x[rank == k], cost[rank == k])
            for k in range(rank.max() + 1)
        ]

    def mark_poles(self, dip: Contender) -> None:
        """A dip with walls that no smooth cost or cusp could have is a pole, and has no bottom."""
        if not self.regime.piece.budgeted:
            return
        step = 1e-10 * np.maximum(np.abs(dip.x), -self.x[0])  # a pole may lie at 0 itself
        (beside,) = self.regime.cost(self.values, dip.x + np.array([-step, step]))
        steep = beside - dip.cost > 1e-2 * np.maximum(np.abs(dip.cost), self._usual)
        dip.cost[np.broadcast_to(steep, (2, self.rows)).all(axis=0) & (dip.cost < 0)] = -np.inf

    def missed(self, best: Array) -> list[Contender]:
        """A grid point that beats every candidate, as one beside an unresolved jump can."""
        cost = np.where(np.isnan(self.cost) | self._cancelling, np.inf, self.cost)
        least = cost.argmin(axis=0)
        row = np.flatnonzero(
            cost.min(axis=0) < np.where(best < np.inf, best - 1e-9 * np.abs(best), best)
        )
        if not row.size:
            return []
        values = take(self.values, row)
        x = self.x[least[row], row]
        lower = self.x[np.maximum(least[row] - 1, 0), row]
        upper = self.x[np.minimum(least[row] + 1, len(cost) - 1), row]
        return [Contender.at(self.rows, row, *zoomed(self.regime, values, lower, x, upper))]


def zoomed(
    regime: CompiledRegime, values: Values, lower: Array, x: Array, upper: Array
) -> tuple[Array, Array]:
    """The least point near x and its cost, from ever finer grids. A kink or a jump does no harm."""
    columns = np.arange(x.size)
    for _ in range(18):
        points = np.vstack([np.linspace(lower, x, 9)[:-1], np.linspace(x, upper, 9)])
        costs = np.broadcast_to(regime.cost(values, points)[0], points.shape)
        at = np.where(np.isnan(costs), np.inf, costs).argmin(axis=0)
        lower, x, upper = (points[np.clip(at + k, 0, 16), columns] for k in (-1, 0, 1))
    return x, costs[at, columns]


def least_by_values(regime: CompiledRegime, values: Values, lower: Array, upper: Array) -> Array:
    """The minimum in each bracket, from a Chebyshev interpolant, for a cost with no derivative."""
    nodes = chebyshev.chebpts1(11)
    middle, radius = (lower + upper) / 2, (upper - lower) / 2
    (costs,) = regime.cost(values, middle + radius * nodes[:, None])
    costs = np.broadcast_to(costs, (len(nodes), lower.size))
    best = np.full(lower.size, np.nan)
    for row in np.flatnonzero(np.isfinite(costs).all(axis=0)):
        curve = chebyshev.Chebyshev.fit(nodes, costs[:, row], len(nodes) - 1, domain=[-1, 1])
        turns = np.r_[np.clip(curve.deriv().roots().real, -1, 1), -1, 1]
        best[row] = turns[curve(turns).argmin()]
    return middle + radius * best


def _approached(costs: Array, usual: Array) -> Array:
    """The limit that three costs, outermost first, suggest: settled, unbounded, or unknown."""
    outer, middle, inner = costs
    vanishing = (np.abs(outer) < np.abs(middle)) & (np.abs(outer) < 1e-9 * usual)
    settled = np.abs(outer - middle) <= 1e-9 * np.abs(outer)
    diverging = np.abs(outer - middle) >= 0.999 * np.abs(middle - inner)
    diverging &= np.abs(outer) > np.abs(middle)  # a small power of x shrinks as slowly
    endless = np.where(diverging, np.sign(outer - middle) * np.inf, np.nan)
    return np.select([vanishing, settled | np.isinf(outer)], [0.0, outer], endless)
