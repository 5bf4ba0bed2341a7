"""Compiles expressions that hold lifetimes and integrals."""

from __future__ import annotations

import operator
from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from typing import Any

import numpy as np
import sympy as sp

from ..errors import InputError
from ..symbolic import nodes
from ..symbolic.algebra import depends, derivative, linear_in, symbols_in
from ..symbolic.law import Law, Laws
from ..symbolic.nodes import AGE, Life
from ..symbolic.special import Careful
from .arrays import Array, Values, by_setting, take
from .careful import careful_function
from .quadrature import integrate
from .renewal import RenewalSolver
from .renewal_reward import RewardSolver
from .roots import Evaluator, rising_root
from .tape import Slots, Tape, zero_with

# Values of H whose ages mark where a lifetime begins, has its bulk, and is over.
_EARLY_LEVELS, _BULK_LEVEL, _LATE_LEVELS = (1e-13, 1e-4), 0.7, (6.0, 38.0)
_NEIGHBOURHOOD = [1.0] + [1 + side * 10.0**-k for k in (1, 2, 3, 4, 6) for side in (-1, 1)]
_LADDER = (1e-12, 1e-6, 1e-3, 0.1)


class Kernel(Tape):
    """Several expressions as one function of a variable and of the parameters' values."""

    def __init__(
        self,
        outputs: Sequence[sp.Expr],
        laws: Laws,
        variable: sp.Symbol | None = None,
        at_infinity: bool = False,
        iterated: bool = False,
    ) -> None:
        """An `iterated` kernel is called at one nearby point after another."""
        super().__init__(variable, at_infinity)
        self._iterated = iterated
        self.laws = laws
        self._scopes: dict[tuple[Law, int], Slots] = {}
        self.slots: Slots = {}
        self.outputs = [self.emit(sp.S(expr), self.slots) for expr in outputs]

    def translate(self, expr: sp.Expr, slots: Slots) -> int:
        if isinstance(expr, sp.Integral):
            return self._integral(expr, slots)
        if isinstance(expr, Careful):
            symbols, function = careful_function(expr.args[0])
            return self.step(function, *(self.emit(symbol, slots) for symbol in symbols))
        if isinstance(expr, nodes.HazardPeak):
            law = self.laws[int(expr.args[0])]
            return self.step(_peak_finder(law), self.age_at(law, _BULK_LEVEL), *self._settings(law))
        if isinstance(expr, nodes.LifetimeFunction):
            return self._of_a_lifetime(expr, slots)
        return super().translate(expr, slots)

    def _parameter(self, symbol: sp.Symbol) -> int:
        return self.emit(symbol, self.slots)

    def _settings(self, law: Law) -> list[int]:
        return [self._parameter(symbol) for symbol in law.symbols]

    def _in_law(self, law: Law, formula: sp.Expr, age: int) -> int:
        return self.emit(formula, self._scopes.setdefault((law, age), {AGE: age}))

    def _of_a_lifetime(self, node: nodes.LifetimeFunction, slots: Slots) -> int:
        law = self.laws[node.unit]
        if law.cumulative is None:
            raise InputError("an abstract lifetime has no numbers. Use a family or a formula.")
        age = self.emit(node.age, slots)
        if isinstance(node, nodes.CumulativeHazard):
            value = self._in_law(law, law.cumulative, age)
            return self._at_ends(age, value, sp.S.Zero, sp.oo)
        if isinstance(node, nodes.Hazard):
            value = self._in_law(law, law.hazard_derivative(node.primes), age)
            if node.primes:
                return value
            return self._at_ends(age, value, law.initial_hazard, law.final_hazard)
        if isinstance(node, nodes.Survival | nodes.Failure):
            exponent = self.emit(-node.args[2] * Life(node.unit).H(node.age), slots)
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
            return self.step(_reward_function(law), age, *terms, *self._settings(law))
        first_failure = Life(node.unit).F(AGE)
        for _ in range(node.order):
            first_failure = derivative(first_failure, AGE)
        later = self.step(_later_renewals(law, node.order), age, *self._settings(law))
        return self.sum([self._in_law(law, first_failure, age), later])

    def _at_ends(self, age: int, value: int, initial: sp.Expr | None, final: sp.Expr | None) -> int:
        """Declared limits in place of whatever the formula gives at the ages 0 and inf."""
        for end, limit in ((_at_zero, initial), (_at_infinity, final)):
            if limit is not None:
                value = self.step(end, age, value, self.emit(limit, self.slots))
        return value

    def age_at(self, law: Law, level: float) -> int:
        """The slot of the age at which H reaches this level."""
        if law.inverse is not None:
            return self._in_law(law, law.inverse, self.constant(level))
        return self.step(_level_finder(law), self.constant(level), *self._settings(law))

    def typical_age(self, law: Law) -> int:
        """The slot of an age near the median, which sets the scale of a search."""
        if not law.parts:
            return self.age_at(law, _BULK_LEVEL)
        return self._fold(np.minimum, [self.typical_age(part) for part in law.parts])

    def knots(self, law: Law) -> list[int]:
        """Slots of the ages at which the lifetime changes character; some may be NaN."""
        if law.parts:
            parts = law.parts if law.weights else law.parts[:: 1 + len(law.parts) // 6]
            hinges = [self.emit(age, self.slots) for age in law.hinges]
            return [knot for part in parts for knot in self.knots(part)] + hinges
        bulk = self.age_at(law, _BULK_LEVEL)
        early = [self.step(_if_close, self.age_at(law, level), bulk) for level in _EARLY_LEVELS]
        late = [self.age_at(law, level) for level in _LATE_LEVELS]
        return [*early, bulk, *late, *self.marks(law)]

    def marks(self, law: Law) -> list[int]:
        """Slots of the hinges, and of ages around each landmark."""
        ages = [
            *law.hinges,
            *(age * sp.Rational(k) for age in law.landmarks for k in _NEIGHBOURHOOD),
        ]
        own = [self.emit(age, self.slots) for age in ages]
        return own + [mark for part in law.parts for mark in self.marks(part)]

    def _integral(self, node: sp.Integral, slots: Slots) -> int:
        integrand, (u, lower, upper) = node.function, node.limits[0]
        if isinstance(integrand, nodes.Survival) and integrand.args[::2] == (u, 1) and lower == 0:
            area = self._area_under_survival(self.laws[integrand.unit], self.emit(upper, slots))
            if area is not None:
                return area
        ends = [self.emit(end, slots) for end in (lower, upper)]
        if isinstance(integrand, sp.exp) and (line := linear_in(integrand.args[0], u)):
            start = self.emit(integrand.xreplace({u: lower}), slots)
            return self.step(_exponential_area, start, self.emit(line[1], slots), *ends)
        inner = Kernel([integrand], self.laws, u)
        parameters = [self.emit(symbol, slots) for symbol in inner.inputs]
        knots = self._integrand_knots(integrand, u, ends, slots)
        tolerance = 1e-10 if integrand.has(nodes.Renewal, nodes.RenewalReward) else 1e-12
        quadrature = partial(_quadrature, inner, tolerance)
        if self._iterated and self._varying.isdisjoint([ends[0], *parameters, *knots]):
            return self.step(
                _continued, self.step(partial(_memory, quadrature)), *ends, *parameters, *knots
            )
        return self.step(quadrature, *ends, *parameters, *knots)

    def _integrand_knots(
        self, integrand: sp.Expr, u: sp.Symbol, ends: list[int], slots: Slots
    ) -> list[int]:
        knots: dict[int, None] = {}
        for node in sorted(integrand.atoms(nodes.LifetimeFunction), key=sp.default_sort_key):
            if (line := linear_in(node.age, u)) and symbols_in(node) <= symbols_in(integrand):
                start, slope = (self.emit(term, slots) for term in line)
                for age in self.knots(self.laws[node.unit]):
                    knots[age if line == (0, 1) else self.step(_unshift, age, start, slope)] = None
        if not knots:
            lower, upper = ends
            knots = {self.step(_rung, self.constant(k), lower, upper): None for k in _LADDER}
        for place in landmarks(integrand, u):
            for k in _NEIGHBOURHOOD:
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


def landmarks(expr: sp.Expr, x: sp.Symbol) -> list[sp.Expr]:
    """Zeros of the terms like x - c in a formula: its kinks and narrow bumps sit there."""
    found: dict[sp.Expr, None] = {}

    def visit(node: sp.Expr) -> None:
        if not depends(node, x) or isinstance(node, nodes.LifetimeFunction | sp.Integral):
            return
        test = node.args[0] - node.args[1] if isinstance(node, nodes.Extreme) else node
        if test.is_Add and (line := linear_in(test, x)):
            if not (zero := -line[0] / line[1]).is_nonpositive:
                found[zero] = None
        for arg in node.args:
            visit(arg)

    visit(expr)
    return list(found)


def _at_zero(age: Any, value: Any, limit: Any) -> Any:
    return value if age.all() else np.where(age == 0, limit, value)


def _at_infinity(age: Any, value: Any, limit: Any) -> Any:
    endless = age == np.inf
    return np.where(endless, limit, value) if endless.any() else value


def _if_close(age: Any, bulk: Any) -> Any:
    """An early knot matters only for a lifetime so narrow that a panel from 0 would miss it."""
    return np.where(age > 0.25 * bulk, age, np.nan)


def _unshift(age: Any, start: Any, slope: Any) -> Any:
    return (age - start) / slope


def _rung(share: Any, lower: Any, upper: Any) -> Any:
    if np.size(upper) > 1 and np.size(lower) == 1:
        upper = np.max(upper, where=np.isfinite(upper), initial=0.0)
    return lower + share * np.where(upper == np.inf, 1e3 * np.abs(lower), upper - lower)


def _exponential_area(start: Any, rate: Any, lower: Any, upper: Any) -> Any:
    return start * np.where(rate == 0, upper - lower, np.expm1(rate * (upper - lower)) / rate)


def _quadrature(inner: Kernel, tolerance: float, lower: Any, upper: Any, *rest: Any) -> Array:
    def integrand(u: Array, parameters: list[Any]) -> Any:
        return inner(dict(zip(inner.inputs, parameters, strict=True)), u)[0]

    count = len(inner.inputs)
    return integrate(integrand, lower, upper, rest[:count], rest[count:], tolerance)


def _memory(quadrature: Callable[..., Array]) -> list[Any]:
    """Made afresh at each binding: the rule, the last upper limit and the integral up to it."""
    return [quadrature, None, None]


def _continued(memory: list[Any], lower: Any, upper: Any, *rest: Any) -> Array:
    """An integral whose upper limit has moved a little, from its last value."""
    quadrature, reached, known = memory
    result = None
    if np.ndim(upper) == 1 and np.shape(reached) == np.shape(upper):
        result = known + quadrature(reached, upper, *rest)
    if result is None or not (np.abs(result) >= 1e-3 * np.abs(known)).all():
        result = quadrature(lower, upper, *rest)
    memory[1:] = upper, result
    return result


def typical_age(laws: Laws, values: Values) -> float | None:
    """An age near the longest median life, at single values; None if there is no lifetime."""
    kernel = Kernel([], laws)
    kernel.outputs = [kernel.typical_age(law) for law in laws.values()]
    return max(map(float, kernel(values)), default=None)


def law_kernel(law: Law, *formulas: sp.Expr) -> Kernel:
    """Formulas in `AGE` and the nodes of unit 0, compiled once for this law."""
    if formulas not in law.memo:
        law.memo[formulas] = Kernel(formulas, {0: law}, AGE)
    return law.memo[formulas]  # type: ignore[return-value]


def _solve_in_age(kernel: Kernel, values: Values, level: Any, start: Any) -> Array:
    """Where the kernel's first output rises through the level. Its second is the slope."""
    shape = np.broadcast_shapes(*map(np.shape, (level, start, *values.values())))
    flat = {k: np.broadcast_to(v, shape).ravel() if np.ndim(v) else v for k, v in values.items()}
    levels, starts = (np.broadcast_to(value, shape).ravel() for value in (level, start))

    def bind(rows: Array | None) -> Evaluator:
        function = kernel.bind(flat if rows is None else take(flat, rows))
        target = levels if rows is None else levels[rows]

        def evaluate(age: Array) -> tuple[Any, Any, Any]:
            value, slope = function(age)
            return value - target, slope, target

        return evaluate

    return rising_root(bind, np.zeros(levels.size), np.full(levels.size, np.inf), starts).reshape(
        shape
    )


def inverse_cumulative(law: Law, values: Values, level: Any, start: Any = 1.0) -> Array:
    """The age at which H reaches each level."""
    if law.inverse is not None:
        return law_kernel(law, law.inverse)(values, level)[0]
    kernel = law_kernel(law, Life().H(AGE), Life().h(AGE))
    return _solve_in_age(kernel, {s: values[s] for s in law.symbols}, level, start)


def _memoised(build: Callable[..., Callable[..., Any]]) -> Callable[..., Callable[..., Any]]:
    """One function for each law, so that a tape sees repeated steps and its caches are shared."""

    def lookup(law: Law, *options: int) -> Callable[..., Any]:
        key = (build.__name__, *options)
        if key not in law.memo:
            law.memo[key] = build(law, *options)
        return law.memo[key]  # type: ignore[return-value]

    return lookup


def _values(law: Law, setting: Sequence[Any]) -> Values:
    return {s: np.asarray(v, dtype=float)[()] for s, v in zip(law.symbols, setting, strict=True)}


@_memoised
def _level_finder(law: Law) -> Callable[..., Any]:
    def find(level: Any, *setting: Any) -> Any:
        return inverse_cumulative(law, _values(law, setting), level)[()]

    remembered = lru_cache(maxsize=64)(find)
    return lambda *args: (remembered if all(type(a) is np.float64 for a in args) else find)(*args)


@_memoised
def _peak_finder(law: Law) -> Callable[..., Any]:
    hazard, slope = (nodes.Hazard(AGE, 0, order) for order in range(2))
    decline = -AGE * slope / hazard
    kernel = law_kernel(law, decline, derivative(decline, AGE))
    return lambda start, *setting: _solve_in_age(kernel, _values(law, setting), 0.0, start)[()]


class NumericLaw:
    """A law at one setting of its parameters, as the renewal solvers want it."""

    def __init__(self, law: Law, setting: Sequence[float]) -> None:
        self.law, self.values = law, _values(law, setting)
        ages = inverse_cumulative(law, self.values, -np.log([0.75, 0.5, 0.25]))
        self.median, self.spread = float(ages[1]), float(ages[2] - ages[0])
        hinges = law_kernel(law, *law.hinges)(self.values)
        self.hinges = sorted(float(age) for age in hinges if 0 < age < np.inf)

    def cdf(self, age: Array) -> Array:
        return law_kernel(self.law, Life().F(AGE))(self.values, age)[0]

    def pdf(self, age: Array) -> Array:
        return law_kernel(self.law, Life().f(AGE))(self.values, age)[0]

    def powers(self) -> list[float]:
        """p for each part whose F behaves like t^p near 0."""
        found, waiting = [], [self.law]
        while waiting:
            law = waiting.pop()
            waiting.extend(law.parts)
            if not law.parts:
                ratio = law_kernel(law, AGE * Life().h(AGE) / Life().H(AGE))
                near, nearer = np.broadcast_to(
                    ratio(self.values, self.median * np.array([1e-30, 1e-40]))[0], 2
                )
                if abs(near - nearer) < 1e-3:
                    found.append(round(float(nearer), 9))
        return found


@_memoised
def renewal_solvers(law: Law) -> Callable[..., Any]:
    """setting -> RenewalSolver."""
    return lru_cache(maxsize=32)(lambda setting: RenewalSolver(NumericLaw(law, setting)))


@_memoised
def _later_renewals(law: Law, order: int) -> Callable[..., Any]:
    def later(setting: tuple[float, ...], ages: Array) -> Array:
        return renewal_solvers(law)(setting).later_renewals(ages, order)

    return lambda age, *setting: by_setting(later, age, setting)


@_memoised
def _reward_function(law: Law) -> Callable[..., Any]:
    numeric = lru_cache(maxsize=32)(partial(NumericLaw, law))
    solver = lru_cache(maxsize=64)(lambda period, setting: RewardSolver(numeric(setting), period))

    def reward(setting: tuple[float, ...], rest: Array) -> Array:
        periods, period, failure_cost, preventive_cost = setting[:4]
        return solver(period, setting[4:]).cost(int(periods), rest, failure_cost, preventive_cost)

    return lambda age, *setting: by_setting(reward, age, setting)
