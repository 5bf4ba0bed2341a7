"""Compiles expressions that hold integrals and sums."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable, Sequence
from functools import partial

import numpy as np
import sympy as sp

from ...calculus.antiderivative import monomial
from ...calculus.regimes import landmarks, switch_test, switches
from ...symbolic import nodes
from ...symbolic.algebra import depends, kept_apart, linear_in, multiplied_out, symbols_in
from ...symbolic.conditioning import in_hazard_gains
from ...symbolic.law import Law, Laws, put_in
from ...symbolic.nodes import AGE, Life
from ...symbolic.special import Careful, Multiplied, PowerCumulative, Repeated, Summed
from ..programs.arrays import Array, Values
from ..programs.careful import careful_function, mended
from ..programs.rounding import Rounding, loses_digits
from ..programs.tape import Slots
from . import extremes, integration, repetition
from .bounded_life import AgeAtLevel, over_levels
from .law_functions import LawFunctions
from .laws import BULK_LEVEL, LATE_LEVELS, NEIGHBOURHOOD, LawTape

_LADDER = (1e-12, 1e-6, 1e-3, 0.1)
_INDEX_SCALE = 1e8  # switches are looked for up to 10,000 times this index
_LEVEL = sp.Dummy("level", real=True)


class Kernel(LawTape):
    """Several expressions as one function of a variable and of the parameters' values."""

    def __init__(
        self,
        outputs: Sequence[sp.Expr],
        laws: Laws,
        variable: sp.Symbol | None = None,
        iterated: bool = False,
        ties: bool = True,
    ) -> None:
        """An `iterated` kernel is called at one nearby point after another."""
        super().__init__(laws, variable)
        self._iterated, self.ties = iterated, ties
        outputs = [in_hazard_gains(sp.S(expr)) for expr in outputs]
        self._integrals = integration.outermost(outputs)
        self.outputs = [self.emit(expr, self.slots) for expr in outputs]

    def translate(self, expr: sp.Expr, slots: Slots) -> int:
        if isinstance(expr, sp.Integral):
            return self._integral(expr, slots)
        if isinstance(expr, Repeated):
            return self._repeated(expr, slots)
        if isinstance(expr, AgeAtLevel):
            return self._age_at_slot(self.laws[int(expr.args[1])], self.emit(expr.args[0], slots))
        if isinstance(expr, Careful):
            return self._careful(expr.args[0], slots)
        power = 1 - expr if expr.is_Add and len(expr.args) == 2 and 1 in expr.args else expr
        if (
            power is not expr
            and power.is_Pow
            and isinstance(power.base, nodes.Failure)
            and power.exp.is_positive
        ):
            # 1 - F^n would cancel once R is small.
            level = power.base.args[2] * Life(power.base.unit).H(power.base.age)
            return self.emit(sp.exp(-PowerCumulative(level, power.exp)), slots)
        if expr.is_Mul and (inward := extremes.moved_inside(expr)) != expr:
            return self.emit(inward, slots)
        if expr.is_Mul and (joined := extremes.with_gamma_hazards(expr)) != expr:
            return self.emit(joined, slots)
        direct = super().translate(expr, slots)
        if expr.is_Mul and (parts := extremes.in_logarithms(expr)):
            return self.step(extremes.rescued, direct, *(self.emit(part, slots) for part in parts))
        return direct

    def functions_of(self, law: Law) -> LawFunctions:
        return law_functions(law)

    def _careful(self, formula: sp.Expr, slots: Slots) -> int:
        if not formula.has(nodes.LifetimeFunction, sp.Integral, Repeated):
            symbols, function = careful_function(formula)
            return self.step(function, *(self.emit(symbol, slots) for symbol in symbols))
        if not loses_digits(formula, False):
            return self.emit(formula, slots)
        written = self.written_out(formula)
        symbols = sorted(symbols_in(written), key=sp.default_sort_key)
        reads = (self.emit(e, slots) for e in (formula, Rounding(formula, False), *symbols))
        return self.step(partial(mended, written, symbols), *reads)

    def _repeated(self, node: Repeated, slots: Slots) -> int:
        index, first, last = node.limits[0]
        if last is sp.oo and isinstance(node, Multiplied):
            return self.emit(
                sp.exp(Summed(sp.log(node.function), *node.limits), evaluate=False), slots
            )
        term = Kernel([node.function], self.laws, index)
        if last is not sp.oo:
            fold = np.multiply if isinstance(node, Multiplied) else np.add
            count = sp.floor(last - first, evaluate=False) + 1
            reads = [self.emit(e, slots) for e in (first, count, *term.inputs)]
            return self.step(partial(repetition.finite, term, fold), *reads)
        start = sp.Dummy(positive=True)

        def area_of(function: sp.Expr) -> Kernel:
            rest = sp.Integral(kept_apart(function), (index, start, sp.oo))
            return Kernel([rest], self.laws, start, ties=False)

        calls, area = integration.roundings(node.function, index), area_of(node.function)
        lines = {c: c.args[0] + (-1 if isinstance(c, sp.floor) else 1) * sp.S.Half for c in calls}
        evened = area_of(node.function.xreplace(lines)) if calls else area
        roundings = [Kernel([call], self.laws, index) for call in calls]
        symbols = [*term.inputs | area.inputs | evened.inputs]
        # A late term that is a sum itself may be a very long one.
        nested = any(depends(inner.args[1], index) for inner in node.function.atoms(Repeated))
        series = repetition.Series(
            term, area, evened, roundings, symbols, 1024 if nested else np.inf
        )
        reads = [self.emit(e, slots) for e in (first, *symbols)]
        stacks = self._switches(node.function, index, reads[0], slots)
        return self.step(partial(repetition.endless, series), *reads, *stacks)

    def _switches(self, term: sp.Expr, index: sp.Symbol, first: int, slots: Slots) -> list[int]:
        """The indices at which a term changes formula or turns sharply, several in each slot."""
        marks = [self.emit(place, slots) for place in landmarks(term, index)]
        ends = [first, self.constant(np.inf)]

        def reaching(expr: sp.Expr, level: int) -> int:
            if line := linear_in(expr, index):
                place = self.step(integration.unshift, level, *(self.emit(e, slots) for e in line))
                return self.step(repetition.stacked, place)
            side, knots = integration.side_of(expr - _LEVEL), [*marks, self.constant(_INDEX_SCALE)]
            scope = {**slots, _LEVEL: level}
            return self._located(integration.crossings, side, index, ends, knots, scope)

        found = [self.step(repetition.stacked, mark) for mark in marks]
        found += [reaching(switch_test(s), self.constant(0.0)) for s in switches(term, index)]
        for age, unit in _ages_in(term, index):
            law = self.laws[unit]
            for hinge in (*law.hinges, *law.landmarks, law.end):
                found += [] if hinge is sp.oo else [reaching(age, self.emit(hinge, self.slots))]
            for part in _simple_parts(law):
                bulk, late = (self.age_at(part, k) for k in (BULK_LEVEL, LATE_LEVELS[0]))
                found.append(
                    self.step(repetition.if_sudden, reaching(age, bulk), reaching(age, late))
                )
        return list(dict.fromkeys(found))

    def _located(
        self,
        find: Callable[..., Array],
        level: sp.Expr,
        u: sp.Symbol,
        ends: list[int],
        knots: Iterable[int],
        slots: Slots,
    ) -> int:
        """The slot of the places between the ends at which a whole number changes."""
        probe = Kernel([level], self.laws, u, ties=False)
        inputs = [self.emit(symbol, slots) for symbol in probe.inputs]
        return self.step(partial(find, probe), *ends, *inputs, *knots)

    def _integral(self, node: sp.Integral, slots: Slots) -> int:
        """Integrals of like functions over one range are computed together, from the same nodes."""
        if (slot := self._special_integral(node, slots)) is not None:
            return slot
        group = [node]
        for other in self._integrals if slots is self.slots else ():
            if other != node and other not in slots and integration.alike(other, node):
                if (slot := self._special_integral(other, slots)) is None:
                    group.append(other)
                else:
                    slots[other] = slot
        u, lower, upper = node.limits[0]
        found = self._quadrature([member.function for member in group], u, lower, upper, slots)
        slots.update(zip(group, found, strict=True))
        return found[0]

    def _special_integral(self, node: sp.Integral, slots: Slots) -> int | None:
        """Ranges are measured from where the integrand changes, so that doubles can resolve it."""
        if (spread := over_levels(node, self.laws)) != node:
            return self.emit(spread, slots)
        integrand, (u, lower, upper) = node.function, node.limits[0]
        width = multiplied_out(upper - lower)
        if (slot := self._from_a_threshold(integrand, u, lower, upper, slots)) is not None:
            return slot
        if upper is not sp.oo and _turns_at(integrand, u, upper):
            halves = (integrand.xreplace({u: lower + u}), integrand.xreplace({u: upper - u}))
            return self.sum([self._from_zero(half, u, width / 2, slots) for half in halves])
        if upper is not sp.oo and symbols_in(lower) & symbols_in(upper) - symbols_in(width):
            return self._from_zero(integrand.xreplace({u: lower + u}), u, width, slots)
        return self._closed_integral(integrand, u, lower, upper, slots)

    def _from_a_threshold(
        self, integrand: sp.Expr, u: sp.Symbol, lower: sp.Expr, upper: sp.Expr, slots: Slots
    ) -> int | None:
        """Failures begin at a threshold, perhaps at an infinite rate. Ages count from there."""
        for factor in sp.Mul.make_args(integrand) if u.is_positive else ():
            if isinstance(factor, nodes.Hazard | nodes.Density) and not factor.primes:
                start, line = self.laws[factor.unit].start, linear_in(factor.age, u)
                if start != 0 and line and line[1] == 1:
                    onset = start - line[0]
                    moved, rate = (e.xreplace({u: onset + u}) for e in (integrand, factor))
                    written = moved.xreplace({rate: put_in(rate, self.laws)})
                    low, high = (nodes.Larger(end - onset, 0) for end in (lower, upper))
                    return self._quadrature([written], u, low, high, slots, [moved])[0]
        return None

    def _from_zero(self, integrand: sp.Expr, u: sp.Symbol, upper: sp.Expr, slots: Slots) -> int:
        closed = self._closed_integral(integrand, u, sp.S.Zero, upper, slots)
        if closed is not None:
            return closed
        return self._quadrature([integrand], u, sp.S.Zero, upper, slots)[0]

    def _closed_integral(
        self, integrand: sp.Expr, u: sp.Symbol, lower: sp.Expr, upper: sp.Expr, slots: Slots
    ) -> int | None:
        if isinstance(integrand, nodes.Survival) and integrand.args[::2] == (u, 1) and lower == 0:
            return self._area_under_survival(self.laws[integrand.unit], self.emit(upper, slots))
        if isinstance(integrand, sp.exp) and (line := linear_in(integrand.args[0], u)):
            parts = (integrand.xreplace({u: lower}), line[1], lower, upper)
            return self.step(integration.exponential_area, *(self.emit(p, slots) for p in parts))
        return None

    def _quadrature(
        self,
        integrands: list[sp.Expr],
        u: sp.Symbol,
        lower: sp.Expr,
        upper: sp.Expr,
        slots: Slots,
        guides: Sequence[sp.Expr] = (),
    ) -> list[int]:
        """`guides` supply the knots, where the integrands have their lifetimes written out."""
        ends = [self.emit(end, slots) for end in (lower, upper)]
        inner = Kernel(integrands, self.laws, u, ties=False)
        parameters = [self.emit(symbol, slots) for symbol in inner.inputs]
        knots = {
            k: None for f in guides or integrands for k in self._integrand_knots(f, u, ends, slots)
        }
        sought = {
            integration.side_of(test): integration.crossings
            for f in integrands
            for test in integration.curved_tests(f, u)
        }
        sought |= {r: integration.steps for f in integrands for r in integration.roundings(f, u)}
        stacks = [self._located(find, e, u, ends, knots, slots) for e, find in sought.items()]
        reads = [*parameters, *stacks, *knots]
        # Where no life ends, an infinite integrand has overflowed.
        bounded = any(law.end is not sp.oo for law in self.laws.values())
        tolerance = integration.tolerance(integrands[0])
        quadrature = partial(integration.by_quadrature, inner, tolerance, bounded, len(stacks))
        if self._iterated and self._varying.isdisjoint([ends[0], *reads]):
            memory = self.step(partial(integration.memory, quadrature))
            together = self.step(integration.continued, memory, *ends, *reads)
        else:
            together = self.step(quadrature, *ends, *reads)
        return [self.step(operator.itemgetter(i), together) for i in range(len(integrands))]

    def _integrand_knots(
        self, integrand: sp.Expr, u: sp.Symbol, ends: list[int], slots: Slots
    ) -> list[int]:
        knots: dict[int, None] = {}
        known = symbols_in(integrand).union(*(law.symbols for law in self.laws.values()))
        for node in sorted(integrand.atoms(nodes.LifetimeFunction), key=sp.default_sort_key):
            if (line := linear_in(node.age, u)) and symbols_in(node) <= symbols_in(integrand):
                start, slope = (self.emit(term, slots) for term in line)
                for age in self.knots(self.laws[node.unit]):
                    knots[
                        age if line == (0, 1) else self.step(integration.unshift, age, start, slope)
                    ] = None
            elif self.laws[node.unit].hinges and (power := monomial(node.age, u)):
                for hinge in self.laws[node.unit].hinges if power[1] != 0 else ():
                    if symbols_in(place := (hinge / power[0]) ** (1 / power[1])) <= known:
                        knots[self.emit(place, slots)] = None
        if not knots:
            lower, upper = ends
            knots = {
                self.step(integration.rung, self.constant(k), lower, upper): None for k in _LADDER
            }
        for decay in integrand.atoms(sp.exp) if not integrand.has(nodes.Survival) else ():
            if (line := linear_in(decay.args[0], u)) and symbols_in(decay) <= symbols_in(integrand):
                knots[self.emit(-LATE_LEVELS[-1] / line[1], slots)] = None
        for level, count in extremes.counted(integrand, u):
            # H^N R and its like peak where H = N, ever more sharply.
            law = self.laws[level.unit]
            for side in (-6, 0, 6):
                at = self.emit(nodes.Larger(count + side * sp.sqrt(count + 1), 1), slots)
                knots[self._age_at_slot(law, at)] = None
        for place in landmarks(integrand, u):
            for k in NEIGHBOURHOOD:
                knots[self.step(operator.mul, self.emit(place, slots), self.constant(k))] = None
        return list(knots)

    def _area_under_survival(self, law: Law, age: int) -> int | None:
        if law.weights:
            areas = [self._area_under_survival(part, age) for part in law.parts]
            shares = [self.emit(w / sp.Add(*law.weights), self.slots) for w in law.weights]
            if None in areas:
                return None
            return self.sum([self.step(operator.mul, *p) for p in zip(shares, areas, strict=True)])  # type: ignore[arg-type]
        if law.partial_mean is None:
            return None
        area = self._in_law(law, AGE * sp.exp(-law.cumulative) + law.partial_mean, age)
        return self._at_ends(age, area, sp.S.Zero, law.mean)


def _ages_in(term: sp.Expr, index: sp.Symbol) -> list[tuple[sp.Expr, int]]:
    """Each age that moves with the index, and whose it is. The ends of an integral count too."""
    found = {(node.age, node.unit) for node in term.atoms(nodes.LifetimeFunction)}
    for area in term.atoms(sp.Integral):
        u, *ends = area.limits[0]
        for node in area.function.atoms(nodes.LifetimeFunction):
            found |= {
                (node.age.xreplace({u: end}), node.unit) for end in ends if not end.is_infinite
            }
    ages = [(age, unit) for age, unit in found if symbols_in(age) <= symbols_in(term)]
    return sorted((pair for pair in ages if depends(pair[0], index)), key=sp.default_sort_key)


def _simple_parts(law: Law) -> list[Law]:
    """The lifetimes that a mixture is made of."""
    return [p for part in law.parts for p in _simple_parts(part)] if law.weights else [law]


def _turns_at(integrand: sp.Expr, u: sp.Symbol, upper: sp.Expr) -> bool:
    """Whether it holds upper - u as an age, in an exponent or under a power."""
    return any(
        (line := linear_in(node.args[0], u))
        and line[0] != 0
        and multiplied_out(line[0] + line[1] * upper) == 0
        for node in integrand.atoms(nodes.LifetimeFunction, sp.exp, sp.log, sp.Pow)
        if not isinstance(node, nodes.RenewalReward)
    )


def typical_age(laws: Laws, values: Values) -> float | None:
    """An age near the longest median life, at single values; None if there is no lifetime."""
    kernel = Kernel([], laws)
    kernel.outputs = [kernel.typical_age(law) for law in laws.values()]
    return max(map(float, kernel(values)), default=None)


def law_kernel(law: Law, *formulas: sp.Expr) -> Kernel:
    """Formulas in `AGE` and the nodes of unit 0, compiled once for this law."""
    if formulas not in law.memo:
        law.memo[formulas] = Kernel(formulas, {0: law}, AGE)
    return law.memo[formulas]


def law_functions(law: Law) -> LawFunctions:
    if LawFunctions not in law.memo:
        law.memo[LawFunctions] = LawFunctions(law, law_kernel)
    return law.memo[LawFunctions]
