"""Compiles the functions of lifetimes, and the ages at which those change character."""

from __future__ import annotations

import operator
from collections.abc import Sequence

import numpy as np
import sympy as sp

from ...errors import InputError
from ...symbolic import nodes
from ...symbolic.algebra import depends, derivative, multiplied_out, symbols_in, transform
from ...symbolic.conditioning import hazard_gains
from ...symbolic.decimals import is_arithmetic
from ...symbolic.law import Law, Laws, put_in
from ...symbolic.nodes import AGE, Life
from ..programs.arrays import Array, every
from ..programs.rounding import Signed
from ..programs.tape import Slots, Tape, zero_with
from .bounded_life import TIME_LEFT, Resolved, if_resolved, in_time_left, time_left
from .law_functions import LawFunctions, among_failing

# Values of H whose ages mark where a lifetime begins, has its bulk, and is over.
_EARLY_LEVELS, BULK_LEVEL, LATE_LEVELS = (1e-13, 1e-4), 0.7, (6.0, 38.0)
_SPENT_LEVEL, _MEDIANS_TO_SPENT = (
    14.0,
    20.0,
)  # one unit in a million is left, of an exponential life
NEIGHBOURHOOD = [1.0] + [1 + side * 10.0**-k for k in (1, 2, 3, 4, 6) for side in (-1, 1)]


class LawTape(Tape):
    def __init__(self, laws: Laws, variable: sp.Symbol | None) -> None:
        super().__init__(variable)
        self.laws = laws
        self.slots: Slots = {}
        self._scopes: dict[tuple[Law, int], Slots] = {}

    def functions_of(self, law: Law) -> LawFunctions:
        """Those without a formula. They need whole kernels, which a subclass can make."""
        raise NotImplementedError

    def translate(self, expr: sp.Expr, slots: Slots) -> int:
        if isinstance(expr, nodes.HazardPeak):
            law = self.laws[int(expr.args[0])]
            return self.step(
                self.functions_of(law).peak, self.age_at(law, BULK_LEVEL), *self._settings(law)
            )
        if isinstance(expr, nodes.LifetimeFunction):
            return self._of_a_lifetime(expr, slots)
        if isinstance(expr, Resolved):
            return self.step(if_resolved, *(self.emit(arg, slots) for arg in expr.args))
        return super().translate(expr, slots)

    def written_out(self, expr: sp.Expr) -> sp.Expr:
        return put_in(expr, self.laws)

    def terms(self, terms: Sequence[sp.Expr], slots: Slots) -> list[int]:
        """H(T + d) - H(T) is one term, since far out its two parts agree in every digit."""
        rest, joined = list(terms), []
        for weight, later, earlier in hazard_gains(tuple(terms)):
            step = multiplied_out(later.age - earlier.age)
            if self.variable in symbols_in(earlier) - symbols_in(step):
                law = self.laws[later.unit]
                reads = [self.emit(e, slots) for e in (later, earlier, earlier.age, step)]
                gain = self.step(self.functions_of(law).gain, *reads, *self._settings(law))
                joined.append(self.step(operator.mul, self.emit(weight, slots), gain))
                rest = [term for term in rest if term not in (weight * later, -weight * earlier)]
        return joined + super().terms(rest, slots)

    def _parameter(self, symbol: sp.Symbol) -> int:
        return self.emit(symbol, self.slots)

    def _settings(self, law: Law) -> list[int]:
        return [self._parameter(symbol) for symbol in law.symbols]

    def _in_law(self, law: Law, formula: sp.Expr, age: int) -> int:
        return self.emit(formula, self._scopes.setdefault((law, age), {AGE: age}))

    def _at_age(self, law: Law, formula: sp.Expr, age: sp.Expr, slot: int, slots: Slots) -> int:
        """A formula of the law at an age such as j*p or T - u, which loses something in rounding.

        So its jumps are decided from the parts of the age, and so is the time left to its end.
        """
        if not age.args or not is_arithmetic(age) or depends(age, AGE):
            return self._in_law(law, formula, slot)
        scope, exact = {AGE: slot}, formula
        if self.ties or self.variable not in symbols_in(age):
            exact = _with_jumps_in(formula, age)
        if law.end is not sp.oo and (exact := in_time_left(exact, law.end)).has(TIME_LEFT):
            scope[TIME_LEFT] = self.emit(time_left(age, law.end, self.variable), slots)
        if exact == formula:
            return self._in_law(law, formula, slot)
        return self.emit(exact, {s: self.emit(s, slots) for s in symbols_in(age)} | scope)

    def _of_a_lifetime(self, node: nodes.LifetimeFunction, slots: Slots) -> int:
        law = self.laws[node.unit]
        if law.cumulative is None:
            raise InputError("an abstract lifetime has no numbers. Use a family or a formula.")
        age = self.emit(node.age, slots)
        if isinstance(node, nodes.CumulativeHazard):
            if law.end is sp.oo:  # then H has no jump
                value = self._in_law(law, law.cumulative, age)
            else:
                value = self._at_age(law, law.cumulative, node.age, age, slots)
            return self._at_ends(age, value, sp.S.Zero, law.final_cumulative)
        if isinstance(node, nodes.Hazard):
            for hinge in law.hinges if is_arithmetic(node.age) and node.age.args else ():
                gap = self.emit(Signed(node.age - hinge), slots)
                age = self.step(_at_a_tie, gap, self.emit(hinge, self.slots), age)
            value = self._at_age(law, law.hazard_derivative(node.primes), node.age, age, slots)
            if node.primes:
                return value
            return self._at_ends(age, value, law.initial_hazard, law.final_hazard)
        if isinstance(node, nodes.Failure) and node.args[2] == 1 and law.cdf is not None:
            return self._in_law(law, law.cdf, age)
        if isinstance(node, nodes.Survival | nodes.Failure):
            exponent = self.emit(-node.args[2] * Life(node.unit).H(node.age), slots)
            if law.end is not sp.oo and not node.args[2].is_positive:  # R^0 is 1 where R is 0 too
                exponent = self.step(zero_with, self.emit(node.args[2], slots), exponent)
            if isinstance(node, nodes.Survival):
                return self.step(np.exp, exponent)
            return self.step(operator.neg, self.step(np.expm1, exponent))
        if isinstance(node, nodes.Density):
            survival = self.emit(Life(node.unit).R(node.age), slots)
            return self.step(zero_with, survival, self.emit(node.as_product(), slots))
        if isinstance(node, nodes.Excess):
            life = Life(node.unit)
            value = self.emit(node.age * life.h(node.age) - life.H(node.age), slots)
            return self._at_ends(age, value, sp.S.Zero, law.final_excess)
        if isinstance(node, nodes.RenewalReward):
            terms = [self.emit(arg, slots) for arg in node.args[2:]]
            return self.step(self.functions_of(law).reward, age, *terms, *self._settings(law))
        first_failure = Life(node.unit).F(AGE)
        for _ in range(node.order):
            first_failure = derivative(first_failure, AGE)
        later = self.step(
            self.functions_of(law).later_renewals,
            age,
            self.constant(node.order),
            *self._settings(law),
        )
        return self.sum([self._in_law(law, first_failure, age), later])

    def _at_ends(self, age: int, value: int, initial: sp.Expr | None, final: sp.Expr | None) -> int:
        """Declared limits in place of whatever the formula gives at the ages 0 and inf."""
        if initial is None and final is None:
            return value
        limits = [value if end is None else self.emit(end, self.slots) for end in (initial, final)]
        return self.step(_with_limits, age, value, *limits)

    def age_at(self, law: Law, level: float) -> int:
        """The slot of the age at which H reaches this level, among the units that fail at all."""
        slot = self.constant(level)
        if law.final_cumulative is not sp.oo:
            slot = self.step(among_failing, slot, self.emit(law.final_cumulative, self.slots))
        return self._age_at_slot(law, slot)

    def _age_at_slot(self, law: Law, level: int) -> int:
        if law.inverse is not None:
            return self._in_law(law, law.inverse, level)
        return self.step(self.functions_of(law).age_at, level, *self._settings(law))

    def typical_age(self, law: Law) -> int:
        """The slot of an age near the median, which sets the scale of a search."""
        if not law.parts:
            return self.age_at(law, BULK_LEVEL)
        return self._fold(np.minimum, [self.typical_age(part) for part in law.parts])

    def scales(self, law: Law) -> list[int]:
        """Slots of ages near the median of each part, however small its share.

        A formula may hide a long-lived part that it does not declare. Its tail shows that one.
        """
        if law.weights:
            return [scale for part in law.parts for scale in self.scales(part)]
        if law.regular:
            return [self.typical_age(law)]
        spent = self.age_at(law, _SPENT_LEVEL)
        tail = self.step(operator.truediv, spent, self.constant(_MEDIANS_TO_SPENT))
        return [self.typical_age(law), self.step(np.fmax, self.age_at(law, BULK_LEVEL), tail)]

    def knots(self, law: Law) -> list[int]:
        """Slots of the ages at which the lifetime changes character; some may be NaN."""
        if law.parts:
            parts = law.parts if law.weights else law.parts[:: 1 + len(law.parts) // 6]
            hinges = [self.emit(age, self.slots) for age in law.hinges]
            return [knot for part in parts for knot in self.knots(part)] + hinges
        bulk = self.age_at(law, BULK_LEVEL)
        start = self.emit(law.start, self.slots)
        early = [self.step(_if_close, self.age_at(law, k), bulk, start) for k in _EARLY_LEVELS]
        late = [self.age_at(law, level) for level in LATE_LEVELS]
        return [*early, bulk, *late, *self.marks(law)]

    def marks(self, law: Law) -> list[int]:
        """Slots of the hinges, and of ages around each landmark."""
        ages = [
            *law.hinges,
            *(age * sp.Rational(k) for age in law.landmarks for k in NEIGHBOURHOOD),
        ]
        own = [self.emit(age, self.slots) for age in ages]
        return own + [mark for part in law.parts for mark in self.marks(part)]


def _with_limits(age: Array, value: Array, initial: Array, final: Array) -> Array:
    if age.ndim == 0:
        return initial if age == 0 else final if age == np.inf else value
    if not age.size or (age.min() > 0 and age.max() < np.inf):
        return value
    return np.where(age == 0, initial, np.where(age == np.inf, final, value))


def _with_jumps_in(formula: sp.Expr, age: sp.Expr) -> sp.Expr:
    """The formula with this age put into its choices and roundings, and nowhere else."""

    def rule(node: sp.Expr) -> sp.Expr:
        if isinstance(node, nodes.BySign | sp.floor | sp.ceiling) and is_arithmetic(node.args[0]):
            return node.func(node.args[0].xreplace({AGE: age}), *node.args[1:])
        return node

    return transform(formula, rule)


def _at_a_tie(gap: Array, hinge: Array, age: Array) -> Array:
    """An age such as 3*0.1 lies exactly on a hinge at 0.3, where a root of t - 0.3 may begin."""
    return age if every(gap != 0) else np.where(gap == 0, hinge, age)[()]


def _if_close(age: Array, bulk: Array, start: Array) -> Array:
    """An early knot matters only for a lifetime so narrow that a panel from 0 would miss it."""
    return np.where(age - start > 0.25 * (bulk - start), age, np.nan)
