"""Lower bounds on Dinkelbach's function N - c D over a box.

Where D is positive, the cost N/D is at least c exactly where this function is not negative. It has
no quotient, so its range is far tighter than the cost's own. The bounds come from its values, from
its steps in a whole number, and from its first and second derivatives in a real one.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cached_property

import sympy as sp
from flint import arb

from ...calculus.differences import step
from ...calculus.objective import Decision
from ...numerics.programs.precise import NotEvaluable
from ...symbolic.algebra import derivative, symbols_in
from ...symbolic.budget import within_budget
from ...symbolic.fractions import hazard_form
from ...symbolic.special import Factorial, Repeated
from ..arithmetic.enclosure import Signs
from ..arithmetic.evaluator import Evaluator
from ..arithmetic.interval import INF, WHOLE, ZERO, Interval, Undefined
from .boxes import Box, Form, Viewer, flat, gathered, halfway, holds, is_open, with_side
from .smoothness import NEVER, Guard, domain, guards
from .tails import relaxation
from .taylor import Parabola, TaylorBound, bends

_LEVEL = sp.Dummy("c", real=True)
_NO_LEVEL = Interval(ZERO, ZERO)
_Change = tuple["Dinkelbach | None", list[tuple[Guard, Form]]]
_UNKNOWN: _Change = None, []


class Dinkelbach:
    """With a length of 0 it serves for any other formula, such as a constraint's slack."""

    def __init__(
        self, cost: sp.Expr, length: sp.Expr, decisions: Sequence[Decision], viewer: Viewer
    ) -> None:
        self.decisions, self.viewer, self.symbols = decisions, viewer, viewer.symbols
        self.form = Form(cost, length, self.symbols)
        areas = cost.atoms(sp.Integral) | length.atoms(sp.Integral)
        self.held = {s for s in self.symbols if any(s in symbols_in(a.function) for a in areas)}
        """The decisions that stand in an integrand."""
        ends = [node.args[1] for part in (cost, length) for node in part.atoms(Repeated)]
        self.has_series = any(end.has(sp.oo, *self.symbols) for end in ends)
        """Whether it holds a sum that is endless, or whose length is decided."""
        self._changes: dict[int, _Change] = {}

    @property
    def evaluator(self) -> Evaluator:
        return self.viewer.evaluator

    def range(self, box: Box, level: Interval = _NO_LEVEL) -> Interval:
        return self.viewer.range(self.form, box, level)

    def has_value(self, box: Box) -> bool:
        """Whether no root or logarithm in it is that of a negative number."""
        needs = set[Guard]().union(*(domain(self.form.cost, x) for x in self.symbols))
        forms = (Form(guard.expr, sp.S.Zero, self.symbols) for guard in needs)
        return all(self.viewer.range(form, box, _NO_LEVEL).lo >= 0 for form in forms)

    def has_length(self, box: Box) -> bool:
        """Whether D is nowhere negative: only then does its sign speak of the cost."""
        signs = Signs(self.evaluator, dict(zip(self.symbols, map(flat, box), strict=True)))
        if signs(self.form.length).lo >= 0:
            return True
        return not any(a <= 0 and b == math.inf for a, b in box) and bool(
            self.viewer.range(self._length, box, _NO_LEVEL).lo >= 0
        )

    @cached_property
    def _length(self) -> Form:
        return Form(self.form.length, sp.S.Zero, self.symbols)

    def least(
        self, box: Box, level: Interval, aim: Sequence[float], slacks: Sequence[Dinkelbach] = ()
    ) -> arb:
        """A lower bound where no slack is negative. It is tightest around the aim."""
        best = -INF
        for bound in self._bounds(box, level, aim, slacks):
            if (best := max(best, bound)) >= 0:
                break
        return best

    def _bounds(
        self, box: Box, level: Interval, aim: Sequence[float], slacks: Sequence[Dinkelbach]
    ) -> Iterator[arb]:
        """Quickest first: its values, the face that a slope leads to, the mean value, Taylor."""
        self.evaluator.spend()
        wide = [i for i, (a, b) in enumerate(box) if a < b]
        wholes = [i for i in wide if self.decisions[i].whole]
        held = [i for i in wide if self.symbols[i] in self.held]
        endless = any(box[i][1] == math.inf for i in held)
        if not held:
            yield self.range(box, level).lo
        elif endless:
            yield from self._by_tail_bounds(box, level)
        if any(i in wholes for i in held):
            yield self._merged(box, level)
            return
        if endless and self.has_tail_bounds:
            return
        if any(0 <= 2 * box[i][0] < box[i][1] < math.inf for i in held):
            yield self.range(box, level).lo  # slopes would cost as much, and tell no more
            return
        changes = {}
        for i in wholes or wide:
            changes[i], (a, b) = self.change(i, box, level), box[i]
            if changes[i].lo >= 0 and (wholes or a != 0):
                end = a
            elif changes[i].hi <= 0 and b < math.inf:
                end = b
            else:
                continue
            with suppress(Undefined):  # the rest of the box may have a value where a face has none
                yield self.least(with_side(box, i, end, end), level, aim)
            if not slacks:
                return
        if wide and not wholes and all(c.width.is_finite() for c in changes.values()):
            if all(b < math.inf for _, b in box):
                if slacks or not holds(box, aim):
                    yield from self._by_mean_value(box, level, changes, slacks)
                if taylor := self.taylor(box, level, aim):
                    yield taylor.least()
                    return
        if held:
            yield self.range(box, level).lo

    def change(self, i: int, box: Box, level: Interval = _NO_LEVEL) -> Interval:
        """The steps or the slopes along one side; unbounded unless they tell the whole change."""
        rate, needs = self._along(i)
        if self.decisions[i].whole:
            box = with_side(box, i, box[i][0], box[i][1] - 1)
        try:
            if rate and all(g.holds(self.viewer.range(f, box, _NO_LEVEL)) for g, f in needs):
                return rate.range(box, level)
        except Undefined:
            pass
        except NotEvaluable:
            self._changes[i] = _UNKNOWN
        return WHOLE

    def _along(self, i: int) -> _Change:
        if i not in self._changes:
            self._changes[i] = within_budget(lambda: self._found_along(i), _UNKNOWN)
        return self._changes[i]

    def _found_along(self, i: int) -> _Change:
        x, parts, needs = self.symbols[i], (self.form.cost, self.form.length), set[Guard]()
        if self.decisions[i].whole:
            cost, length = (step(part, x, self.evaluator.laws) for part in parts)
            needs = domain(
                sp.Tuple(*parts, *(p.xreplace({x: x + 1}) for p in parts), cost, length), x
            )
        else:
            needs = needs.union(*(guards(part, x, self.evaluator.laws) for part in parts))
            if NEVER in needs:
                return _UNKNOWN
            cost, length = (hazard_form(derivative(part, x)) for part in parts)
        if any(part.has(sp.nan, sp.zoo) for part in (cost, length)):
            return _UNKNOWN
        checks = [(guard, Form(guard.expr, sp.S.Zero, self.symbols)) for guard in needs]
        return Dinkelbach(cost, length, self.decisions, self.viewer), checks

    def slope(self, i: int, box: Box, level: Interval) -> Dinkelbach | None:
        """The derivative along a real side, if it is finite and tells the whole change there."""
        return self._along(i)[0] if self.change(i, box, level).width.is_finite() else None

    def taylor(self, box: Box, level: Interval, aim: Sequence[float]) -> TaylorBound | None:
        """None unless it is twice smooth in a box that is real and not too wide."""
        wide = [i for i, (a, b) in enumerate(box) if a < b]
        if any(
            self.decisions[i].whole or is_open(box[i]) or 0 < 4 * box[i][0] < box[i][1]
            for i in wide
        ):
            return None
        slopes = {i: slope for i in wide if (slope := self.slope(i, box, level))}
        curvatures = {(i, j): s.change(j, box, level) for i, s in slopes.items() for j in wide}
        if len(slopes) < len(wide) or not all(c.width.is_finite() for c in curvatures.values()):
            return None
        bent = bends({(i, j): c for (i, j), c in curvatures.items() if i <= j}, box)
        point = [halfway(side) for side in box]
        if holds(box, aim) or (len(wide) == 1 and bent[wide[0]] > 0):
            point = [min(max(x, a), b) for x, (a, b) in zip(aim, box, strict=True)]
        anchor = tuple((x, x) for x in point)
        rates = {i: slope.range(anchor, level) for i, slope in slopes.items()}
        parabolas = {i: Parabola(point[i], rates[i], bent[i]) for i in wide}
        return TaylorBound(box, self.range(anchor, level), parabolas)

    def around_optima(self, box: Box, level: Interval, aim: Sequence[float], free: bool) -> Box:
        """The part of the box that may hold an optimum. It is `free` if no constraint cuts it.

        An optimum minimises this function at the least cost, which lies in the level. So along one
        real side it lies at the lower end of a slope, or where Newton's method on intervals says.
        """
        if taylor := self.taylor(box, Interval.of(level.hi), aim):
            box = taylor.where_not_positive()
        wide = [i for i, (a, b) in enumerate(box) if a < b]
        if not free or len(wide) != 1 or self.decisions[wide[0]].whole or is_open(box[wide[0]]):
            return box
        (i,) = wide
        for _ in range(3):
            (a, b), middle = box[i], halfway(box[i])
            if (rate := self.change(i, box, level)).lo > 0 or rate.hi < 0:
                return with_side(box, i, *[a if rate.lo > 0 else b] * 2)
            if not (slope := self.slope(i, box, level)):
                break
            if not (bend := slope.change(i, box, level)).lo > 0:
                break
            there = slope.range(with_side(box, i, middle, middle), level)
            ends = (Interval.of(middle) - there * bend.reciprocal()).in_doubles()
            box = with_side(box, i, *(min(max(end, a), b) for end in ends))
        return box

    def _by_mean_value(
        self, box: Box, level: Interval, slopes: dict[int, Interval], slacks: Sequence[Dinkelbach]
    ) -> Iterator[arb]:
        """Also with a multiple of a slack taken off, which can only lower it where that holds."""
        centre = tuple((middle, middle) for middle in map(halfway, box))

        def bound(value: Interval, rates: dict[int, Interval]) -> arb:
            moves = (rate * (flat(box[i]) - flat(centre[i])) for i, rate in rates.items())
            return sum(moves, value).lo

        value = self.range(centre, level)
        yield bound(value, slopes)
        for slack in slacks:
            normal = {i: slack.change(i, box) for i in slopes}
            ours, its = ([r.ball().mid() for r in rates.values()] for rates in (slopes, normal))
            along = sum((a * b for a, b in zip(ours, its, strict=True)), ZERO)
            price = (along / sum(b * b for b in its)).mid()
            if price > 0 and price.is_finite():
                weight = Interval.of(price)
                rates = {i: slopes[i] - weight * normal[i] for i in slopes}
                yield bound(value - weight * slack.range(centre), rates)

    def _by_tail_bounds(self, box: Box, level: Interval) -> Iterator[arb]:
        form, choices = self._relaxed
        return (self.viewer.range(form, box, level, choice).lo for choice in choices)

    @property
    def has_tail_bounds(self) -> bool:
        return bool(self._relaxed[1])

    @cached_property
    def _relaxed(self) -> tuple[Form, list[dict[sp.Symbol, Interval]]]:
        parts = sp.Tuple(self.form.cost, self.form.length)
        formulas, choices = relaxation(parts, self.symbols, self.evaluator)
        cost, length = parts.xreplace(formulas)
        return Form(cost, length, self.symbols), choices

    def _merged(self, box: Box, level: Interval) -> arb:
        return self.viewer.range(self._under_one_sign, box, _NO_LEVEL, {_LEVEL: level}).lo

    @cached_property
    def _under_one_sign(self) -> Form:
        """Integrals over one range taken together, so that a factor they share counts once."""
        rest, integrands = [], dict[sp.Tuple, sp.Expr]()
        outside = {*self.symbols} - self.held
        for term, c in gathered(self.form.cost - _LEVEL * self.form.length, self.symbols).items():
            areas = [f for f in sp.Mul.make_args(term) if isinstance(f, sp.Integral)]
            weight = c * term / areas[0] if len(areas) == 1 else None
            if weight is None or weight.has(sp.Integral) or symbols_in(weight) & outside:
                rest.append(c * term)
            else:
                limits = areas[0].limits[0]
                integrands[limits] = integrands.get(limits, sp.S.Zero) + weight * areas[0].function
        for limits, integrand in integrands.items():
            shares = gathered(integrand, sorted(self.held, key=str))
            # A Poisson chance is bounded only while its factors stay in one product.
            terms = (
                share * part
                for share, weight in shares.items()
                for part in (sp.Add.make_args(weight) if share.has(Factorial) else (weight,))
            )
            rest.append(sp.Integral(sp.Add(*terms), limits))
        return Form(sp.Add(*rest), sp.S.Zero, self.symbols)
