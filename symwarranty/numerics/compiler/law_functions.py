"""Functions of a law that have no formula: its inverse, its peak and its renewal functions."""

from __future__ import annotations

import copy
from collections.abc import Callable, Sequence
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import sympy as sp

from ...symbolic.algebra import derivative
from ...symbolic.law import Law
from ...symbolic.nodes import AGE, Hazard, Life
from ..methods.renewal import RenewalSolver
from ..methods.renewal_reward import POINTS, RewardSolver
from ..methods.roots import Evaluator, rising_root
from ..programs.arrays import Array, Values, by_setting, some, take
from ..programs.tape import Tape

_CDF, _SURVIVAL, _PDF = Life().F(AGE), Life().R(AGE), Life().f(AGE)
_GAUSS = ((0.5 - 0.15**0.5, 5 / 18), (0.5, 8 / 18), (0.5 + 0.15**0.5, 5 / 18))
Setting = tuple[float, ...]
"""The values of `law.symbols`, in order."""
Compiler = Callable[..., Tape]
"""(law, *formulas in AGE) -> their program."""


class LawFunctions:
    """Methods that take a `setting` can be steps of a tape. Solvers are kept for reuse."""

    def __init__(self, law: Law, compiler: Compiler) -> None:
        self.law, self.compiler = law, compiler
        self._rough = False
        self._remembered_age = lru_cache(maxsize=64)(self.age_at_level)
        self._distribution = lru_cache(maxsize=32)(lambda setting: _Distribution(self, setting))
        self.renewal_solver = lru_cache(maxsize=256)(
            lambda setting: RenewalSolver(self._distribution(setting))
        )
        self._reward_solver = lru_cache(maxsize=96)(
            lambda setting, *terms: RewardSolver(self._distribution(setting), *terms)
        )

    def roughened(self) -> LawFunctions:
        """The same, with each renewal equation off by about as much as it might be."""
        twin = copy.copy(self)
        twin._rough = True
        return twin

    def program(self, *formulas: Array) -> Tape:
        return self.compiler(self.law, *formulas)

    def values(self, setting: Sequence[Any]) -> Values:
        pairs = zip(self.law.symbols, setting, strict=True)
        return {symbol: np.asarray(value, dtype=float)[()] for symbol, value in pairs}

    def inverse(self, values: Values, level: Any, start: Any = 1.0) -> Array:
        """The age at which H reaches each level."""
        if self.law.inverse is not None:
            return self.program(self.law.inverse)(values, level)[0]
        own = {symbol: values[symbol] for symbol in self.law.symbols}
        return _solve_in_age(self.program(Life().H(AGE), Life().h(AGE)), own, level, start)

    def age_at(self, level: Any, *setting: Any) -> Any:
        single = all(type(value) is np.float64 for value in (level, *setting))
        return (self._remembered_age if single else self.age_at_level)(level, *setting)

    def age_at_level(self, level: Array, *setting: Array) -> Array:
        return self.inverse(self.values(setting), level)[()]

    def gain(self, later: Array, earlier: Array, age: Array, step: Array, *setting: Array) -> Array:
        """H(age + step) - H(age). Where that cancels, Gauss's rule on h gives its lost digits."""
        direct = later - earlier
        if not some(short := ~(np.abs(direct) >= 1e-3 * earlier)):
            return direct
        hazard = self.program(Life().h(AGE)).bind(self.values(setting))
        area = step * sum(weight * hazard(age + node * step)[0] for node, weight in _GAUSS)
        agrees = np.abs(area - direct) <= 1e-13 * earlier  # it does not across a hinge
        overflowed = (earlier == np.inf) & (self.law.end is sp.oo)
        return np.where(short & (agrees | overflowed), area, direct)[()]

    def peak(self, start: Array, *setting: Array) -> Array:
        """Where a hump-shaped hazard is greatest."""
        decline = -AGE * Hazard(AGE, 0, 1) / Hazard(AGE, 0, 0)
        program = self.program(decline, derivative(decline, AGE))
        return _solve_in_age(program, self.values(setting), 0.0, start)[()]

    def later_renewals(self, age: Array, order: Array, *setting: Array) -> Array:
        """M - F, or its derivative of this order."""

        def solve(setting: Setting, ages: Array) -> Array:
            return self.renewal_solver(setting).later_renewals(ages, int(order), self._rough)

        return by_setting(solve, age, setting)

    def reward(self, rest: Array, *setting: Array) -> Array:
        """The `RenewalReward` node: its five further arguments come before the law's setting."""

        def solve(setting: Setting, rests: Array) -> Array:
            periods, period, failure_cost, preventive_cost, rate = setting[:5]
            solver = self._reward_solver(setting[5:], period, rate, POINTS - 4 * self._rough)
            return solver.cost(int(periods), rests, failure_cost, preventive_cost)

        return by_setting(solve, rest, setting)


def among_failing(level: Array, final: Array) -> Array:
    """H at the age where the units that fail at all have this level. `final` is H's limit."""
    return -np.log1p(-np.expm1(-np.minimum(level, 30.0)) * np.expm1(-final))


def _solve_in_age(program: Tape, values: Values, level: Any, start: Any) -> Array:
    """Where the program's first output rises through the level. Its second is the slope."""
    shape = np.broadcast_shapes(*map(np.shape, (level, start, *values.values())))
    flat = {k: np.broadcast_to(v, shape).ravel() if np.ndim(v) else v for k, v in values.items()}
    levels, starts = (np.broadcast_to(value, shape).ravel() for value in (level, start))

    def bind(rows: Array | None) -> Evaluator:
        function = program.bind(flat if rows is None else take(flat, rows))
        target = levels if rows is None else levels[rows]

        def evaluate(age: Array) -> tuple[Array, Array, Array]:
            value, slope = function(age)
            return value - target, slope, target

        return evaluate

    return rising_root(bind, np.zeros(levels.size), np.full(levels.size, np.inf), starts).reshape(
        shape
    )


class _Distribution:
    """A law at one setting of its parameters, as the renewal solvers want it."""

    def __init__(self, functions: LawFunctions, setting: Setting) -> None:
        self.functions, self.law, self.values = functions, functions.law, functions.values(setting)
        hinges = functions.program(*self.law.hinges)(self.values) if self.law.hinges else ()
        self.hinges = sorted(float(age) for age in hinges if 0 < age < np.inf)

    @cached_property
    def _quartiles(self) -> list[float]:
        (final,) = self.functions.program(self.law.final_cumulative)(self.values)
        levels = among_failing(-np.log([0.75, 0.5, 0.25]), final)
        return self.functions.inverse(self.values, levels).tolist()

    @property
    def median(self) -> float:
        return self._quartiles[1]

    @property
    def spread(self) -> float:
        return self._quartiles[2] - self._quartiles[0]

    def cdf(self, age: Array) -> Array:
        return self.functions.program(_CDF)(self.values, age)[0]

    def survival(self, age: Array) -> Array:
        return self.functions.program(_SURVIVAL)(self.values, age)[0]

    def pdf(self, age: Array) -> Array:
        return self.functions.program(_PDF)(self.values, age)[0]

    def powers(self) -> list[float]:
        """p for each part whose F behaves like t^p near 0."""
        found, waiting = [], [self.law]
        while waiting:
            law = waiting.pop()
            waiting.extend(law.parts)
            if not law.parts:
                ratio = self.functions.compiler(law, AGE * Life().h(AGE) / Life().H(AGE))
                near, nearer = np.broadcast_to(
                    ratio(self.values, self.median * np.array([1e-30, 1e-40]))[0], 2
                )
                if abs(near - nearer) < 1e-3:
                    found.append(round(float(nearer), 9))
        return found
