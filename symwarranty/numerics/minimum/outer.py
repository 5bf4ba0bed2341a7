"""A decision that is found by trying its values, with the inner ones at their best for each."""

from __future__ import annotations

from typing import Protocol

import numpy as np
import sympy as sp

from ...calculus.analysis import Analysis
from ...calculus.objective import Decision, Objective
from ...symbolic.algebra import depends, linear_in, may_jump, symbols_in
from ...symbolic.nodes import LifetimeFunction
from ...symbolic.special import Binomial, Factorial, Repeated
from ..compiler.kernel import Kernel
from ..programs.arrays import Array, Flags, Values, chunks, filled, spread, take
from ..programs.rounding import as_typed
from .outcome import Outcome, Place, Remark
from .search import distinct_ages

_AT_ONCE = 4096
_TIE = 1e-13
_SPREAD = np.linspace(0, 1, 9)[:, None]
_BESIDE = np.array([0, -1e-2, 1e-2, -1e-4, 1e-4])[:, None]
_DECADES = 10.0 ** np.arange(-6, 10, 0.5)[:, None]
_BULK = np.linspace(0.12, 2.9, 15)[:, None]
_SHARES = np.sort(np.r_[np.linspace(0, 1, 25), 1e-6, 1e-3, 1e-2, 0.99])[:, None]
_MOST_ZOOMS, _MOST_DIPS, _MOST_WALKS = 60, 4, 20
_LARGEST_COUNT = 1e15  # doubles still tell it from its neighbours
_NOISE = 1e-12  # of a cost that rests on quadrature


class Level(Protocol):
    def solve(self, values: Values, rows: int) -> Outcome: ...


class Outer:
    """A whole number is tried `run` times in a row, and then ever more sparsely.

    It is followed up to `reach`, and beyond that for as long as the cost falls, up to `furthest`.
    """

    def __init__(
        self, inner: Level, decision: Decision, inside: sp.Symbol | None, analysis: Analysis
    ) -> None:
        self.inner, self.decision, self._inside = inner, decision, inside
        objective, laws = analysis.objective, analysis.laws

        def moving(*kinds: type) -> list[sp.Expr]:
            return [e for e in objective.expression.atoms(*kinds) if depends(e, decision.symbol)]

        dear = moving(Repeated, sp.Integral)
        self.run = 24 if inside is not None else 64
        self.furthest = _LARGEST_COUNT
        if moving(sp.gamma, Factorial, Binomial):
            self.furthest = 1e6  # further out, their ratios lose their digits
        if any(e.function.has(Repeated, sp.Integral) for e in moving(Repeated)):
            self.furthest = 1e4  # each term is a sum or a quadrature of its own
        self.reach = self.furthest if not dear else 400 if inside is not None else 2000
        self._constrained = bool(objective.constraints)
        formulas = objective.expression, *(c.slack for c in objective.constraints)
        self._jagged = any(may_jump(formula, decision.symbol) for formula in formulas)
        lower, upper = as_typed(decision.lower), as_typed(decision.upper)
        if decision.whole:
            lower, upper = sp.ceiling(decision.lower), sp.floor(decision.upper)
        self._frame = Kernel([lower, upper], laws)
        known = (law for law in laws.values() if law.cumulative is not None)
        scales = [age for law in known for age in self._frame.scales(law)]
        for pace in _paces(objective, decision.symbol) if decision.whole else [sp.S.One]:
            unit = self._frame.emit(pace, self._frame.slots)
            self._frame.outputs += [self._frame.step(np.divide, age, unit) for age in scales]

    def solve(
        self, values: Values, rows: int, trend: str = "", limit: Array | None = None
    ) -> Outcome:
        """With a "rising" trend the cost is unimodal, and with "falling" it has no dip."""
        lower, upper, *ages = (spread(v, rows) for v in self._frame(values))
        scales = distinct_ages(ages, ages[0] if ages else filled(rows, 1.0))
        limit = spread(np.nan if limit is None else limit, rows)
        if self.decision.whole:
            x, cost, sure = self._count(values, lower, upper, scales[-1], trend, limit)
        else:
            x = _trial_points(lower, upper, scales)
            cost, sure = self.costs(values, x)[0], filled(rows, False, bool)
        known = np.where(np.isnan(cost), np.inf, cost)
        columns, last, least = np.arange(rows), _last_known(cost), known.min(axis=0)
        furthest = x[last, columns]
        limit = np.where(np.isnan(limit), _settled(cost, last), limit)
        levelled = (
            (upper == np.inf)
            & (known[last, columns] <= least + _TIE * np.abs(least))
            & (least < np.inf)
        )
        # A cost that was still falling below its limit has a dip further out than could be seen.
        limit = np.where(levelled & (limit > least + 1e-9 * np.abs(least)), np.nan, limit)
        never = levelled | ((upper == np.inf) & (limit < least - _TIE * np.abs(least)))
        at, refined = self._bottom(values, x, cost, ~never & np.isfinite(least), sure)
        at = np.where(never, furthest, at)
        found = self.inner.solve(values | {self.decision.symbol: at}, rows)
        if not self.decision.whole:
            at, found = self._at_an_end(values, x, cost, at, found, (upper, lower), ~never)
        inner = found.inner | ({} if self._inside is None else {self._inside: found.optimum})
        edge = (at == lower) | (at >= upper) | self._beside_the_forbidden(values, at, rows)
        place = np.where(
            never,
            Place.NEVER,
            np.where(edge & (found.place != Place.NEVER), Place.BOUNDARY, found.place),
        )
        cost = np.where(never, limit, found.cost)
        remark = np.select(
            [lower > upper, np.isneginf(least) | np.isneginf(cost), never & np.isnan(limit), never],
            [Remark.EMPTY_RANGE, Remark.UNBOUNDED, Remark.STILL_FALLING, Remark.LEVELS_OFF],
            found.remark,
        )
        failed = (found.place == Place.FAILED) | ~np.isfinite(cost) | (lower > upper)
        inner = {symbol: np.where(failed, np.nan, value) for symbol, value in inner.items()}
        return Outcome(
            np.where(failed, np.nan, np.where(never, np.inf, at)),
            np.where(failed, np.nan, cost),
            np.where(failed, Place.FAILED, place),
            sure & refined & ~(never & (trend != "falling")),
            remark,
            found.attained,
            np.where((upper == np.inf) & (self._inside is None), limit, np.nan),
            np.array([lower, furthest]),
            inner=inner,
        )

    def costs(self, values: Values, x: Array) -> tuple[Array, Flags]:
        """The least cost at each point: inf where nothing is allowed, and NaN where unknown."""
        cost, sure = filled(x.shape, np.nan), filled(x.shape, True, bool)
        points, rows = np.nonzero(x == x)
        for part in chunks(rows.size, _AT_ONCE):
            here = points[part], rows[part]
            found = self.inner.solve(
                take(values, here[1]) | {self.decision.symbol: x[here]}, here[1].size
            )
            forbidden = found.remark == Remark.INFEASIBLE
            cost[here] = np.select(
                [forbidden, found.remark == Remark.UNBOUNDED], [np.inf, -np.inf], found.cost
            )
            sure[here] = found.proved & (forbidden | (found.place != Place.FAILED))
        return cost, sure

    def _count(
        self, values: Values, lower: Array, upper: Array, life: Array, trend: str, limit: Array
    ) -> tuple[Array, Array, Flags]:
        """Whole numbers in rising order, their costs, and whether none elsewhere can be better.

        That follows from what was seen, never from having stopped: every number was tried, or a
        unimodal cost rose, or the far end of a cost that has a trend was reached.
        """
        short = upper - lower < 4 * self.run
        length = int(
            np.max(np.where(short, upper - lower + 1, 12 if trend else self.run), initial=2)
        )
        x = lower + np.arange(length)[:, None]
        x = np.where(x <= upper, x, np.nan)
        cost, sure = self.costs(values, x)
        steps = 2 ** (np.array([0.5, 1]) if self._inside else np.arange(0.25, 3.1, 0.25))[:, None]
        # With no theorem, a rise is believed only when it has gone on for a good while.
        believed = np.maximum(self.reach / 8 if self._inside is None else self.run, 8 * life)
        believed = np.where(upper < np.inf, np.maximum(believed, self.reach), believed)
        limited = (trend == "falling") & (upper == np.inf) & (limit == limit)
        done = short | limited
        while True:
            least, last = np.fmin.reduce(cost, axis=0), _last_known(cost)
            risen = cost[last, np.arange(last.size)] > least + _TIE * np.abs(least)
            gone = np.fmax.reduce(x, axis=0) - lower
            done = done | (gone >= np.minimum(upper - lower, self.furthest)) | np.isnan(cost[-1])
            done |= risen & ((gone >= believed) | (trend == "rising"))
            at_rest = ~np.isnan(_settled(cost, last)) & (upper == np.inf)
            at_rest |= (limit < least) & (trend != "rising")
            done |= (gone >= np.maximum(self.reach, believed)) & at_rest
            if done.all():
                break
            further = np.minimum(np.rint((gone + 1) * steps) + lower - 1, upper)
            further = np.where(
                done | (np.diff(further, axis=0, prepend=-np.inf) == 0), np.nan, further
            )
            x, cost = np.vstack([x, further]), np.vstack([cost, self.costs(values, further)[0]])
        bracketed = risen & (trend == "rising")
        unseen = (lower + gone < upper) & (upper - lower <= self.furthest) & ~bracketed
        if unseen.any():
            end = np.where(unseen, upper, np.nan)[None]
            x, cost = np.vstack([x, end]), np.vstack([cost, self.costs(values, end)[0]])
        order = np.argsort(x, axis=0)
        x, cost = (np.take_along_axis(a, order, axis=0) for a in (x, cost))
        ended = ((x == upper) & ~np.isnan(cost)).any(axis=0) & bool(trend)
        return x, cost, (short | limited | bracketed | ended) & sure.all(axis=0)

    def _bottom(
        self, values: Values, x: Array, cost: Array, wanted: Flags, sure: Flags
    ) -> tuple[Array, Flags]:
        """The least point near the deepest dips, and whether every cost on the way was known.

        Where `sure`, a theorem leaves only the deepest.
        """
        known, columns = np.where(np.isnan(cost), np.inf, cost), np.arange(wanted.size)
        walls = np.pad(known, ((1, 1), (0, 0)), constant_values=np.inf)
        dips = np.minimum(walls[:-2], walls[2:]) > known + 1e-9 * np.abs(known)
        dips[known.argmin(axis=0), columns] = True
        depths = np.where(dips, known, np.inf)
        ranked, last = np.argsort(depths, axis=0, kind="stable"), _last_known(cost)

        def zoomed(dip: Array, wanted: Flags) -> tuple[Array, Array, Flags]:
            low, at, high = (x[np.clip(dip + k, 0, last), columns] for k in (-1, 0, 1))
            found = self._zoomed(values, low, at, high, known[dip, columns], wanted)
            if self.decision.whole and self._jagged:
                ends = x[0], x[last, columns]
                return *self._walked(values, *found[:2], ends, wanted & ~sure), found[2]
            return found

        at, least, refined = zoomed(ranked[0], wanted)
        walled = ~np.isnan(cost[np.clip(ranked[0] + np.array([[-1], [1]]), 0, last), columns])
        for dip in ranked[1:_MOST_DIPS]:
            if (rivals := wanted & ~sure & (depths[dip, columns] < np.inf)).any():
                there, depth, _ = zoomed(dip, rivals)
                wins = rivals & (depth < least - _TIE * np.abs(least))
                at, least = np.where(wins, there, at), np.where(wins, depth, least)
        return at, refined & walled.all(axis=0)

    def _zoomed(
        self, values: Values, low: Array, at: Array, high: Array, least: Array, wanted: Flags
    ) -> tuple[Array, Array, Flags]:
        """The bottom between two points, by ever finer grids, helped by a parabola's vertex.

        With it come its cost, and whether it was reached with every cost known.
        """
        whole, columns, guess = self.decision.whole, np.arange(at.size), at
        first_width, sound = high - low, filled(at.size, True, bool)
        for _ in range(_MOST_ZOOMS):
            wide = np.maximum(at - low, high - at) > 1 if whole else high - low > 2e-8 * np.abs(at)
            if not (wanted := wanted & wide).any():
                break
            x = np.vstack(
                [
                    low + (high - low) * _SPREAD,
                    np.clip(guess + (high - low) * _BESIDE, low, high),
                    at,
                ]
            )
            x = np.sort(np.where(wanted, np.rint(x) if whole else x, np.nan), axis=0)
            x = np.sort(
                np.where(np.diff(x, axis=0, prepend=-np.inf) > (high - low) * 1e-7, x, np.nan),
                axis=0,
            )
            cost, sure = self.costs(values, x)
            cost, sound = np.nan_to_num(cost, nan=np.inf, posinf=np.inf), sound & sure.all(axis=0)
            best, count = cost.argmin(axis=0), np.count_nonzero(x == x, axis=0)
            near = np.clip(best + np.array([[-1], [0], [1]]), 0, np.maximum(count - 1, 0))
            (a, b, c), (left, _, right) = (
                x[near, columns],
                cost[near, columns] - cost[best, columns],
            )
            vertex = b + ((c - b) ** 2 * left - (b - a) ** 2 * right) / (
                2 * ((c - b) * left + (b - a) * right)
            )
            low, at, high = (np.where(wanted, *pair) for pair in ((a, low), (b, at), (c, high)))
            least = np.where(wanted, cost[best, columns], least)
            guess = np.where((low < vertex) & (vertex < high), vertex, at)
            level = np.maximum(left, right) <= 4e-16 * np.abs(cost[best, columns])
            at_an_end = ((near[0] == near[1]) | (near[1] == near[2])) & (not whole)
            wanted = wanted & ~level & ~(at_an_end & (high - low < 1e-7 * first_width))
        return at, least, sound & ~wanted

    def _walked(
        self, values: Values, at: Array, least: Array, ends: tuple[Array, Array], wanted: Flags
    ) -> tuple[Array, Array]:
        """Tries each whole number near the best, since a grid skips the teeth of a jagged cost."""
        width = self.run * (8 if self._inside is None else 1)
        columns, around = np.arange(at.size), np.arange(-width, width + 1)[:, None]
        for _ in range(_MOST_WALKS):
            if not wanted.any():
                break
            x = at + around
            x = np.where(wanted & (ends[0] <= x) & (x <= ends[1]), x, np.nan)
            cost = np.nan_to_num(self.costs(values, x)[0], nan=np.inf, posinf=np.inf)
            best = cost.argmin(axis=0)
            better = cost[best, columns] < least - _TIE * np.abs(least)
            at = np.where(better, x[best, columns], at)
            least = np.where(better, cost[best, columns], least)
            wanted = better & (np.abs(best - width) > width / 8)
        return at, least

    def _at_an_end(
        self,
        values: Values,
        x: Array,
        cost: Array,
        at: Array,
        found: Outcome,
        ends: tuple[Array, Array],
        wanted: Flags,
    ) -> tuple[Array, Outcome]:
        """An end of the range, where the cost is level with the least all the way from it.

        A cost that leaves an end with the slope 0 has dips beside it that are only rounding.
        """
        dearer = ~(cost <= found.cost + _NOISE * np.abs(found.cost))
        moved = at
        for end in ends:
            between = (np.minimum(at, end) <= x) & (x <= np.maximum(at, end))
            level = np.isfinite(end) & ~(between & dearer).any(axis=0)
            moved = np.where(wanted & level, end, moved)
        if not np.array_equal(moved, at, equal_nan=True):
            found = self.inner.solve(values | {self.decision.symbol: moved}, at.size)
        # At an end that has no cost, as 0/0 has none, the one found just beside it is the limit.
        for end in ends:
            gaps = np.abs(x - end)
            nearest = np.fmin.reduce(np.where(gaps > 0, gaps, np.nan), axis=0)
            blank = ((gaps == 0) & np.isnan(cost)).any(axis=0)
            moved = np.where(wanted & blank & (np.abs(at - end) <= nearest), end, moved)
        return moved, found

    def _beside_the_forbidden(self, values: Values, at: Array, rows: int) -> Flags:
        step = 1 if self.decision.whole else 1e-6 * np.abs(at)
        if not self._constrained:
            return filled(rows, False, bool)
        before, after = np.isposinf(self.costs(values, np.array([at - step, at + step]))[0])
        return before | after


def _paces(objective: Objective, n: sp.Symbol) -> list[sp.Expr]:
    """How far each age in the cost moves with a step of n, where the parameters alone tell."""
    cost = objective.expression
    ages = {node.age for node in cost.atoms(LifetimeFunction)}
    ages |= {end for area in cost.atoms(sp.Integral) for end in area.limits[0][1:]}
    given = symbols_in(cost) - {decision.symbol for decision in objective.decisions}
    paces = {line[1] for age in ages if (line := linear_in(age, n))}
    return sorted((pace for pace in paces if symbols_in(pace) <= given), key=sp.default_sort_key)


def _trial_points(lower: Array, upper: Array, scales: Array) -> Array:
    """Rising values of a real decision: over its range, and in the bulk of each scale."""
    endless, scales = upper == np.inf, np.maximum(scales, np.abs(lower))
    sets = [lower + _SHARES * np.where(endless, scales[0], upper - lower)]
    if endless.any():
        sets.append(lower + _DECADES * scales[0])
    covered = np.zeros(lower.size)
    for scale in scales:
        if (fresh := (scale > 2 * covered) & (upper - lower > 8 * scale)).any():
            sets.append(np.where(fresh, lower + _BULK * scale, np.nan))
        covered = np.where(fresh, scale, covered)
    x = np.sort(np.minimum(np.vstack(sets), upper), axis=0)
    return np.sort(np.where(np.diff(x, axis=0, prepend=-np.inf) > 0, x, np.nan), axis=0)


def _last_known(cost: Array) -> Array:
    return len(cost) - 1 - np.argmax(~np.isnan(cost[::-1]), axis=0)


def _settled(cost: Array, last: Array) -> Array:
    """The limit that the last costs show: theirs if they agree, -inf if they plunge, or NaN."""
    far, near, nearer = cost[np.maximum(last - np.array([[0], [1], [2]]), 0), np.arange(last.size)]
    plunging = (far < 0) & (near - far >= nearer - near) & (near - far > 1e-3 * np.abs(far))
    return np.select([np.abs(far - near) <= 1e-10 * np.abs(far), plunging], [far, -np.inf], np.nan)
