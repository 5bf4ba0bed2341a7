"""Bounds on H, h and R, which use each law's facts where plain interval arithmetic is too loose."""

from __future__ import annotations

import operator
from functools import reduce
from typing import Any

import sympy as sp
from flint import arb

from ...numerics.programs.precise import NotEvaluable
from ...symbolic.algebra import without_care
from ...symbolic.cases import Cases
from ...symbolic.law import Law
from ...symbolic.nodes import AGE
from ...symbolic.special import Special
from .context import Context, Range
from .envelope import Envelope
from .interval import INF, NONNEGATIVE, ONE, UNIT, WHOLE, ZERO, Interval


class LifetimeBounds:
    def __init__(self, evaluator: Context) -> None:
        self.evaluator = evaluator
        self._points: dict[Any, Interval] = {}
        self._trends: dict[Law, int] = {}

    def _holds(self, cases: Cases) -> bool:
        def true(expr: sp.Expr, strict: bool) -> bool:
            least = self.evaluator.constant(expr).lo
            return bool(least > 0 if strict else least >= 0)

        return any(all(true(*item) for item in hypothesis) for hypothesis in cases)

    def never_rises(self, law: Law) -> bool:
        return self._holds(law.monotone(-1, False))

    def _trend(self, law: Law) -> int:
        if law not in self._trends:
            self._trends[law] = next((d for d in (1, -1) if self._holds(law.monotone(d, False))), 0)
        return self._trends[law]

    def _at(self, formula: sp.Expr, age: arb, limits: tuple[Any, Any] = (None, None)) -> Interval:
        """A formula at one exact age, which may be 0 or inf."""
        if age.is_zero() or not age.is_finite():
            limit = limits[not age.is_zero()]
            if limit is not None:
                return self.evaluator.constant(limit)
            return self.evaluator.over({AGE: Interval.of(age)})(formula) if age.is_zero() else WHOLE
        key = (formula, age.man_exp())
        if key not in self._points:
            found = WHOLE
            if not formula.has(sp.Integral):
                self.evaluator.spend(6)
                point = {**self.evaluator.values, AGE: age}
                found = Interval.of(self.evaluator.balls.sharp(formula, point, 50, tries=3))
            if not found.width.is_finite():
                found = self.evaluator.over({AGE: Interval.of(age)})(formula)
            self._points[key] = found
        return self._points[key]

    def cumulative(self, law: Law, age: Range) -> Range:
        if isinstance(age, Envelope):
            found = self._far(law, age, self._far_cumulative, self.cumulative)
            if _falls_to_zero(age):
                found = found.meet(age * Envelope.of(self.hazard(law, age.flat())))
                if not without_care(law.cumulative).has(Special, sp.Integral):
                    found = found.meet(self.evaluator.over({AGE: age})(law.cumulative))
            return found
        age = age.nonnegative()
        if law.weights:
            levels = [self.cumulative(part, age) for part in law.parts]
            least, most = ([getattr(level, end) for level in levels] for end in ("lo", "hi"))
            return Interval(
                max(self._mixed_level(law, least).lo, ZERO), self._mixed_level(law, most).hi
            )
        if law.parts:
            return reduce(operator.add, (self.cumulative(part, age) for part in law.parts))
        ends = [
            self._at(law.cumulative, end, (sp.S.Zero, law.final_cumulative))
            for end in (age.lo, age.hi)
        ]
        return Interval(max(ends[0].lo, ZERO), ends[1].hi)

    def _mixed_level(self, law: Law, levels: list[arb]) -> Interval:
        """A mixture's H from its parts', relative to the least so that nothing underflows."""
        least = Interval.of(min(levels))
        if not least.lo.is_finite():
            return least
        total = sp.Add(*law.weights)
        terms = [
            self.evaluator.constant(weight / total) * (least - Interval.of(level)).exp()
            for weight, level in zip(law.weights, levels, strict=True)
        ]
        return least - reduce(operator.add, terms).log()

    def _mixed(self, law: Law, age: Range) -> Range:
        """A mixture's survival."""
        total = sp.Add(*law.weights)
        terms = [
            _like(age, self.evaluator.constant(weight / total))
            * self.survival(part, age, Interval(ONE, ONE))
            for weight, part in zip(law.weights, law.parts, strict=True)
        ]
        return reduce(operator.add, terms)

    def survival(self, law: Law, age: Range, share: Interval) -> Range:
        if law.weights:
            return self._mixed(law, age).power(_like(age, share))
        if not isinstance(age, Envelope):
            return (-share * self.cumulative(law, age)).exp()

        def far(law: Law, start: arb) -> Envelope:
            """While t h(t) >= k, R falls at least like t^-k."""
            decay = (self._far_hazard(law, start) * Envelope.of(Interval.of(start), 1)).flat()
            at_start = self.survival(law, Interval.of(start), share)
            if (final := self.evaluator.constant(law.final_cumulative)).hi < INF:
                return Envelope.of(Interval((-share * final).exp().lo, at_start.hi))
            rate = min((share * decay.meet(NONNEGATIVE)).lo, arb(1e15))
            return Envelope.decaying(at_start.hi, rate)

        return self._far(law, age, far, lambda law, ages: self.survival(law, ages, share))

    def hazard(self, law: Law, age: Range, order: int = 0) -> Range:
        if order:
            return self.evaluator.over({AGE: age})(law.hazard_derivative(order))
        if isinstance(age, Envelope):
            found = self._far(law, age, self._far_hazard, self.hazard)
            if _falls_to_zero(age) and not without_care(law.hazard).has(Special, sp.Integral):
                return found.meet(self.evaluator.over({AGE: age})(law.hazard))
            return found
        age = age.nonnegative()
        if law.parts:
            return self._of_parts(law, age)
        if self._trend(law):
            ends = [self._hazard_at(law, end) for end in (age.lo, age.hi)][:: self._trend(law)]
            return Interval(max(ends[0].lo, ZERO), ends[1].hi)
        if law.regular and age.lo > 0 and age.hi.is_finite():  # t h(t) never falls
            first, last = (self._hazard_at(law, end) for end in (age.lo, age.hi))
            return Interval(first.lo * age.lo / age.hi, last.hi * age.hi / age.lo)
        if age.lo.is_zero() and law.initial_hazard is not None and self._climbs_to(law, age.hi):
            return self._hazard_at(law, age.lo).hull(self._hazard_at(law, age.hi))
        found = self.evaluator.over({AGE: age})(law.hazard)
        if found.hi < 0:
            raise NotEvaluable(
                f"the hazard is negative near t = {float(age.lo):.6g}, so this is no valid lifetime"
            )
        return found.meet(NONNEGATIVE)

    def _climbs_to(self, law: Law, age: arb) -> bool:
        """Whether the hazard does not fall anywhere up to this age."""
        if age.is_zero():
            return True
        return self._holds(law.hump) and bool(self._at(law.hazard_derivative(1), age).lo > 0)

    def _hazard_at(self, law: Law, age: arb) -> Interval:
        return self._at(law.hazard, age, (law.initial_hazard, law.final_hazard))

    def _of_parts(self, law: Law, age: Range) -> Range:
        if not law.weights:
            return reduce(operator.add, (self.hazard(part, age) for part in law.parts))
        everyone = list(zip(law.weights, law.parts, strict=True))
        living = [
            pair for pair in everyone if not age.flat().lo > self.evaluator.constant(pair[1].end).hi
        ]
        weights, parts = zip(*(living or everyone), strict=True)
        hazards = [self.hazard(part, age) for part in parts]
        levels = [self.cumulative(part, age) for part in parts]
        terms = []
        for i, weight in enumerate(weights):
            odds = _like(age, Interval(ONE, ONE))
            for j, other in enumerate(weights):
                if j != i:
                    odds = (
                        odds
                        + _like(age, self.evaluator.constant(other / weight))
                        * (levels[i] - levels[j]).exp()
                    )
            terms.append(odds.reciprocal().meet(_like(age, UNIT)) * hazards[i])
        # The hazard is a weighted mean of the parts', so it also lies among them.
        return reduce(operator.add, terms).meet(reduce(lambda a, b: a.hull(b), hazards))

    def _far(self, law: Law, age: Envelope, beyond: Any, within: Any) -> Envelope:
        """Bounds where the age itself grows without end, from those beyond its least value."""
        ages = age.flat()
        if not 0 < ages.lo < INF or ages.hi.is_finite():
            return Envelope.of(within(law, ages))
        bounds = beyond(law, ages.lo)
        if age.low == age.high and age.low.power == 1:
            return bounds
        return bounds.composed(age * Envelope.of(Interval.of(ages.lo).reciprocal()))

    def _far_hazard(self, law: Law, start: arb) -> Envelope:
        ages = Envelope.of(Interval.of(start), 1)
        if law.parts:
            return self._of_parts(law, ages)
        found = Envelope.of(NONNEGATIVE)
        if law.density_decay is not None:
            decay = self.evaluator.over({AGE: ages})(law.density_decay).flat()
            if decay.lo > 0:
                return Envelope.of(decay)
        if not (law.regular and law.hazard.has(Special)):
            found = found.meet(self.evaluator.over({AGE: ages})(law.hazard))
        first = self._hazard_at(law, start)
        if law.regular:
            found = found.meet(Envelope.of(Interval(first.lo, INF), -1))
        if self._trend(law):
            return found.meet(Envelope.of(self.hazard(law, Interval(start, INF))))
        if self._holds(law.hump) and self._at(law.hazard_derivative(1), start).hi < 0:
            return found.meet(Envelope.of(Interval(ZERO, first.hi)))
        return found

    def _far_cumulative(self, law: Law, start: arb) -> Envelope:
        rates = self._far_hazard(law, start) * Envelope.of(Interval.of(start))
        return rates.growth_from(self.cumulative(law, Interval.of(start)))


def _falls_to_zero(age: Envelope) -> bool:
    return bool(age.low.coefficient > 0 and age.high.power < 0)


def _like(model: Range, values: Interval) -> Range:
    return Envelope.of(values) if isinstance(model, Envelope) else values
