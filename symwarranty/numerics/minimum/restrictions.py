"""From the local minima of a cost to those that constraints and whole numbers allow.

A least allowed cost lies at a local minimum that is allowed, or where a constraint is tight. For a
whole number it lies next to one of those.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property
from itertools import combinations

import numpy as np
import sympy as sp

from ...calculus.inversion import crossing
from ...calculus.objective import Constraint, Objective
from ...symbolic.algebra import depends, may_jump, substitute
from ...symbolic.law import Laws
from ...symbolic.nodes import BySign, Renewal
from ...symbolic.special import Careful, Repeated
from ..compiler.kernel import Kernel
from ..programs.arrays import Array, Flags, Values, filled, spread
from ..programs.rounding import Rounding, Signed, as_typed, loses_digits
from ..programs.ties import to_twelve_digits
from .outcome import Contender, Place

_MOST_CROSSINGS = 64
_NUDGES = [way * step for step in (2e-16, 1e-15, 1e-14, 1e-12, 1e-10) for way in (-1, 1)]


class Restrictions:
    def __init__(self, objective: Objective, laws: Laws) -> None:
        x, self.objective = objective.decision, objective
        self._slacks = [Kernel([_signed(c, objective)], laws, x) for c in objective.constraints]
        moving = [c.slack for c in objective.constraints if x is not None and depends(c.slack, x)]
        places = {slack: crossing(slack, x) for slack in moving}
        located = [found[0] for found in places.values() if found]
        if any(constraint.at_lower is not None for constraint in objective.constraints):
            located.append(objective.lower)  # it may be allowed all alone
        self._located = Kernel(
            [Careful(at) if loses_digits(at, False) else as_typed(at) for at in located], laws
        )
        self._sought = {
            constraint: Kernel([_signed(constraint, objective, with_margin=True)], laws, x)
            for constraint in objective.constraints
            if constraint.slack in places and not places[constraint.slack]
        }
        self._has_strict = any(constraint.strict for constraint in objective.constraints)
        self._jumps = x is not None and (
            may_jump(objective.expression, x) or objective.at_lower is not None
        )
        self._places, self._laws = located, laws

    def allow(self, values: Values, x: Array, strictly: bool = False) -> Flags:
        """Whether every constraint holds. Only `strictly` does < differ from <=."""
        allowed = np.ones(np.shape(x), dtype=bool)
        for _, holds in self.met(values, x, strictly):
            allowed = allowed & holds
        return allowed

    def met(self, values: Values, x: Array, strictly: bool) -> Iterator[tuple[Constraint, Flags]]:
        for constraint, kernel in zip(self.objective.constraints, self._slacks, strict=True):
            yield constraint, _holds(kernel(values, x)[0], strictly and constraint.strict)

    @cached_property
    def _at_places(self) -> list[Kernel]:
        """The cost and each slack at each located place, which need be no double."""
        objective, x = self.objective, self.objective.decision

        def put(formula: sp.Expr, place: sp.Expr) -> sp.Expr:
            return substitute(formula, {x: place})

        def slack(constraint: Constraint, place: sp.Expr) -> sp.Expr:
            own = crossing(constraint.slack, x) if depends(constraint.slack, x) else None
            return sp.S.Zero if own and own[0] == place else Signed(put(constraint.slack, place))

        return [
            Kernel(
                [put(objective.expression, at), *(slack(c, at) for c in objective.constraints)],
                self._laws,
            )
            for at in self._places
        ]

    def _pinned(self, values: Values, x: Array, k: int) -> tuple[Flags, Array | None]:
        """Where the constraints leave one point that is no double, as T = 25/3 is none.

        At a located place that is decided exactly, which gives its cost too. Any other place must
        be that of an equation, typed as two constraints.
        """
        constraints, pinned = self.objective.constraints, (x != 0) & (x != to_twelve_digits(x))
        if k < len(self._places):
            cost, *slacks = self._at_places[k](values)
            for constraint, slack in zip(constraints, slacks, strict=True):
                pinned = pinned & _holds(slack, constraint.strict)
            return pinned, cost
        near = x * (1 + np.array([[-2e-13], [0], [2e-13]]))
        paired = [np.zeros(x.shape, bool)] * len(constraints)
        for (i, j), total in self._sums.items():
            opposite = np.all(np.broadcast_to(total(values, near)[0], near.shape) == 0, axis=0)
            paired[i], paired[j] = paired[i] | opposite, paired[j] | opposite
        for either, (_, holds) in zip(paired, self.met(values, near, True), strict=True):
            holds = np.broadcast_to(holds, near.shape)
            pinned = pinned & np.where(either, holds.any(axis=0), holds.all(axis=0))
        return pinned, None

    @cached_property
    def _sums(self) -> dict[tuple[int, int], Kernel]:
        """The sum of each two slacks that may be one equation, where it is exactly 0."""
        x, numbered = self.objective.decision, enumerate(self.objective.constraints)
        smooth = [(k, c.slack) for k, c in numbered if not (c.strict or may_jump(c.slack, x))]
        return {
            (i, j): Kernel([Signed(first + second)], self._laws, x)
            for (i, first), (j, second) in combinations(smooth, 2)
        }

    def _on_a_strict_edge(self, values: Values, x: Array, ends: tuple[Array, Array]) -> Flags:
        """Where a strict constraint is tight: at x, or within rounding of it."""
        near = np.clip([x, _beside(x, -1, 2e-13), _beside(x, 1, 2e-13)], *ends)
        edge = np.zeros(x.shape, bool)
        for constraint, kernel in zip(self.objective.constraints, self._slacks, strict=True):
            if constraint.strict:
                slack = np.broadcast_to(kernel(values, near)[0], near.shape)
                # A slack that crosses 0 at x is far smaller there than beside it.
                crosses = (slack <= 0).any(axis=0) & (50 * slack[0] <= np.fmax.reduce(slack))
                edge = edge | (slack[0] <= 0) | crosses
        return edge & (x < np.inf)

    def apply(
        self,
        contenders: list[Contender],
        values: Values,
        ends: tuple[Array, Array],
        points: Callable[[], Array],
        cost_at: Callable[[Array], Array],
    ) -> tuple[list[Contender], Flags]:
        """The candidates, and the rows in which rounding may have decided what is allowed.

        `points` gives a grid over the range, on which constraints are followed.
        """
        rows, (lower, upper) = contenders[0].x.size, ends
        grid = np.broadcast_to(g := points(), (len(g), rows)) if self._sought else None

        def allowed(x: Array) -> Flags:
            # At an open end with no value of its own, a constraint is as it is next to that end.
            near = np.where(x == np.inf, 1e300 if grid is None else grid[-1], x)
            if grid is not None and (open_end := (x == 0) & (lower == 0)).any():
                undefined = np.isnan(sum(k(values, near)[0] for k in self._sought.values()))
                near = np.where(open_end & undefined, grid[0], near)
            return self.allow(values, near, True) & (lower <= x) & (x <= upper)

        def approached(x: Array) -> Flags:
            """Allowed, or ruled out only by a strict constraint that holds just beside it."""
            if not self._has_strict:
                return allowed(x)
            beside = allowed(_beside(x, -1)) | allowed(_beside(x, 1))
            return allowed(x) | (beside & self.allow(values, x) & (lower <= x) & (x <= upper))

        def inward(x: Array) -> Array:
            """Rounding may leave the place where a constraint is tight on its wrong side."""
            if (inside := allowed(x) | ~np.isfinite(x)).all():
                return x
            for trial in (x * (1 + nudge) for nudge in _NUDGES):
                holds = allowed(np.where(inside, np.nan, trial))
                x, inside = np.where(holds, trial, x), inside | holds
                if inside.all():
                    break
            return x

        def at(x: Array, place: Array, live: Flags) -> Contender:
            cost = cost_at(np.where(live, x, np.nan)) if live.any() else filled(rows, np.nan)
            return Contender(x, np.where(live, cost, np.nan), spread(place, rows), live)

        # The cost on a strict constraint is of a forbidden point. Past a jump, it is no limit.
        open_jumps = self._has_strict and self._jumps and not self.objective.whole
        kept, blurred = [], self._blurred(values, grid, rows)
        for rival in contenders:
            inside = approached(rival.x)
            if rival.side and not self.objective.whole:  # a limit counts only from an allowed side
                nearby = np.clip(_beside(rival.x, rival.side), lower, upper)
                inside &= allowed(nearby) | (rival.x == np.inf)
            elif open_jumps:
                inside &= ~self._on_a_strict_edge(values, rival.x, ends)
            kept.append(
                replace(rival, cost=np.where(inside, rival.cost, np.nan), live=rival.live & inside)
            )
        for k, x in enumerate(inward(spread(x, rows)) for x in self._tight(values, grid)):
            in_range, live = (lower <= x) & (x <= upper) & (x < np.inf), approached(x)
            tight = at(x, filled(rows, Place.BOUNDARY, int), live & in_range)
            if open_jumps and (edge := tight.live & self._on_a_strict_edge(values, x, ends)).any():
                side = np.where(allowed(_beside(x, 1)), 1, -1)
                limit = cost_at(np.where(edge, _beside(x, side, 1e-14), np.nan))
                jumped = edge & ~np.isclose(limit, tight.cost, 1e-9, 0)
                tight = replace(tight, cost=np.where(jumped, limit, tight.cost))
            if (in_range & ~live).any():
                pinned, cost = self._pinned(values, x, k)
                pinned = pinned & in_range & ~live
                cost = cost_at(np.where(pinned, x, np.nan)) if cost is None else cost
                tight = replace(
                    tight, cost=np.where(pinned, cost, tight.cost), live=tight.live | pinned
                )
            kept.append(tight)
        if not self.objective.whole:
            return kept, blurred
        whole = [
            replace(c, live=c.live & (c.x == np.inf), cost=np.where(c.x == np.inf, c.cost, np.nan))
            for c in kept
        ]
        for rival in (c for c in kept if (c.live & (c.x < np.inf)).any()):
            # One more on each side, since the cost may jump at a whole number.
            for x in (np.ceil(rival.x - 1e-9) - 1, np.rint(rival.x), np.floor(rival.x + 1e-9) + 1):
                edge = ~(allowed(x - 1) & allowed(x + 1)) | (x == upper)
                place = np.where(edge, Place.BOUNDARY, Place.INTERIOR)
                whole.append(at(x, place, rival.live & (x < np.inf) & allowed(x)))
        return whole, blurred

    def _blurred(self, values: Values, grid: Array | None, rows: int) -> Flags:
        """Where a constraint fails somewhere, and is tight over a stretch, as R(T) >= 1 seems."""
        blurred = filled(rows, False, bool)
        for kernel in self._sought.values():
            assert grid is not None
            slack = np.broadcast_to(kernel(values, grid)[0], grid.shape)
            level = (slack[2:] == 0) & (slack[1:-1] == 0) & (slack[:-2] == 0)
            blurred = blurred | (level.any(axis=0) & (slack < 0).any(axis=0))
        return blurred

    def _tight(self, values: Values, grid: Array | None) -> Iterator[Array]:
        """The places at which a constraint begins or ceases to hold, on its allowed side."""
        yield from self._located(values)
        for constraint, kernel in self._sought.items():
            assert grid is not None
            slack = kernel.bind(values)
            holds = np.broadcast_to(_holds(slack(grid)[0], constraint.strict), grid.shape)
            turns = np.cumsum(holds[1:] != holds[:-1], axis=0)
            count = np.arange(min(turns.max(initial=0), _MOST_CROSSINGS))[:, None]
            if not count.size:
                continue
            before = np.array([np.argmax(turns > n, axis=0) for n in count])
            first, second, starts = (
                np.take_along_axis(a, before + k, axis=0)
                for a, k in ((grid, 0), (grid, 1), (holds, 0))
            )
            inside, outside = np.where(starts, first, second), np.where(starts, second, first)
            shares = np.linspace(0, 1, 17)[:, None, None]
            for _ in range(14):
                trials = inside + (outside - inside) * shares
                good = np.broadcast_to(_holds(slack(trials)[0], constraint.strict), trials.shape)
                last = np.clip(np.argmin(good, axis=0) - 1, 0, 15) + 15 * good.all(axis=0)
                inside, outside = (
                    np.take_along_axis(trials, last[None] + k, axis=0)[0] for k in (0, 1)
                )
                if not (np.abs(outside - inside) > 1e-13 * np.abs(inside)).any():
                    break
            short = to_twelve_digits(inside)
            tight = (np.abs(short - inside) <= 2e-13 * np.abs(inside)) & (slack(short)[0] >= 0)
            yield from np.where(turns[-1] > count, np.where(tight, short, inside), np.nan)


def _holds(slack: Array, strictly: bool) -> Flags:
    return slack > 0 if strictly else slack >= 0


def _beside(x: Array, side: Array | int, share: float = 1e-9) -> Array:
    return x + side * share * np.where(x == 0, 1e-3, abs(x))


def _signed(constraint: Constraint, objective: Objective, with_margin: bool = False) -> sp.Expr:
    """The slack, with its true sign. The margin covers the error of a quadrature or a series."""
    slack: sp.Expr = Signed(constraint.slack)
    if with_margin and constraint.slack.has(sp.Integral, Repeated, Renewal):
        slack -= Rounding(constraint.slack, True) / 10**11
    if constraint.at_lower is None or constraint.at_lower.has(sp.nan, sp.zoo):
        return slack
    past = objective.decision - objective.lower
    return BySign(past, slack, Signed(constraint.at_lower), slack, evaluate=False)
