"""Expressions as straight-line NumPy programs, with every repeated step computed once.

No source code is generated or run: a program is a list of functions and the slots they read.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Sequence
from functools import cached_property, reduce
from typing import Any

import numpy as np
import sympy as sp

from ...symbolic.algebra import depends, symbols_in
from ...symbolic.decimals import is_safe_test
from ...symbolic.nodes import AGE, BySign, Density, Survival
from ...symbolic.special import FUNCTIONS, GammaRest, MixtureShare, Stable, Summed, log_complement
from .arrays import Array, Operation, Values, every
from .rounding import UNDERFLOW, AsTyped, Rounding, Signed, is_delicate, loses_digits, slope_in
from .ties import ties_of

Slots = dict[sp.Expr, int]
"""The slot of each bound symbol, and of each subexpression already emitted under that binding."""


Step = tuple[Callable[..., Any], int, int, tuple[int, ...], int]
"""A function, its one or two arguments' slots (else -1), all the slots that it reads, and the slot
that it writes."""


class Tape:
    """Builds and runs one program. Steps that ignore `variable` run once, in `bind`."""

    def __init__(self, variable: sp.Symbol | None) -> None:
        self.variable = variable
        self.ties = True
        """Whether single values of the variable count. Under an integral sign they do not."""
        self.inputs: dict[sp.Symbol, int] = {}
        self.outputs: list[int] = []
        self._initial: list[Any] = [None]
        self._varying = {0}
        self._steps: tuple[list[Step], list[Step]] = ([], [])
        self._known: dict[object, int] = {}

    @cached_property
    def _program(self) -> tuple[list[Step], list[Step], list[int]]:
        """The steady steps, the varying ones and the outputs' slots. It ends the building."""
        steady, varying = self._steps
        needed = {*self.outputs, *(slot for step in varying for slot in step[3])}
        steady, moved = _recycled(steady, needed, {})
        varying, moved = _recycled(varying, set(self.outputs), moved)
        return steady, varying, [moved.get(slot, slot) for slot in self.outputs]

    def _steady_slots(self, values: Values) -> list[Array]:
        slots = self._initial.copy()
        for symbol, slot in self.inputs.items():
            slots[slot] = values[symbol]
        _run(self._program[0], slots)
        return slots

    def _finish(self, slots: list[Array], x: Array) -> list[Array]:
        _, varying, outputs = self._program
        slots[0] = x
        _run(varying, slots)
        return [slots[slot] for slot in outputs]

    def bind(self, values: Values) -> Callable[[Array], list[Array]]:
        """The outputs as a function of the variable. Call it inside `np.errstate`."""
        fixed = self._steady_slots(values)
        return lambda x: self._finish(fixed.copy(), x)

    def __call__(self, values: Values, x: Any = None) -> list[Array]:
        return self._finish(self._steady_slots(values), x)

    def step(self, function: Callable[..., Any], *reads: int) -> int:
        key = (function, reads)
        if key not in self._known:
            slot = self._known[key] = self._new_slot(None)
            varies = not self._varying.isdisjoint(reads)
            self._steps[varies].append(_step(function, reads, slot))
            if varies:
                self._varying.add(slot)
        return self._known[key]

    def constant(self, value: float) -> int:
        if value not in self._known:
            self._known[value] = self._new_slot(np.float64(value))
        return self._known[value]

    def _new_slot(self, value: Any) -> int:
        self._initial.append(value)
        return len(self._initial) - 1

    def emit(self, expr: sp.Expr, slots: Slots) -> int:
        if expr not in slots:
            slots[expr] = self.translate(expr, slots)
        return slots[expr]

    def translate(self, expr: sp.Expr, slots: Slots) -> int:
        if expr.is_Symbol:
            if expr == self.variable:
                return 0
            if expr not in self.inputs:
                self.inputs[expr] = self._new_slot(None)
            return self.inputs[expr]
        if expr.is_Atom:
            return self.constant(float(expr) if expr.is_extended_real else np.nan)
        if expr.is_Add:
            return self.sum(self.terms(expr.args, slots))
        if expr.is_Mul or (expr.is_Pow and expr.exp == -1):
            return self._product(sp.Mul.make_args(expr), slots)
        if expr.is_Pow and isinstance(expr.base, Survival):  # R may underflow where R^p does not
            age, unit, share = expr.base.args
            return self.emit(Survival(age, unit, share * expr.exp), slots)
        if isinstance(expr, Stable):
            return self.emit(expr.args[1], slots)
        if isinstance(expr, Rounding):
            return self._rounding(expr.args[0], bool(expr.args[1]), slots)
        if isinstance(expr, Signed | AsTyped):
            kind = "sign" if isinstance(expr, Signed) else "as_typed"
            return self._exact(expr.args[0], kind, slots)
        if (rest := _beside_one(expr)) is not None:
            if isinstance(-rest, sp.exp):
                complement = self.step(log_complement, self.emit(-(-rest).args[0], slots))
                return self.step(operator.neg, complement)
            return self.step(np.log1p, self.emit(rest, slots))
        reads = [self.emit(arg, slots) for arg in expr.args]
        if isinstance(expr, BySign | sp.floor | sp.ceiling):
            kind = "sign" if isinstance(expr, BySign) else "whole_part"
            reads[0] = self._exact(expr.args[0], kind, slots)
        return self.step(FUNCTIONS[type(expr)].doubles, *reads)

    def written_out(self, expr: sp.Expr) -> sp.Expr:
        """The same quantity, as Arb can evaluate it."""
        return expr

    def _exact(self, expr: sp.Expr, kind: str, slots: Slots) -> int:
        """expr, with the method of `Ties` that makes it exact wherever it is near a jump."""
        value = self.emit(expr, slots)
        if expr.is_Atom or (kind == "sign" and is_safe_test(expr)):
            return value
        if not self.ties and self.variable in symbols_in(expr):
            return value
        ties = ties_of(self.written_out(expr))
        bound = self.emit(Rounding(expr, True), slots)
        inputs = (self.emit(symbol, slots) for symbol in ties.symbols)
        return self.step(getattr(ties, kind), value, bound, *inputs)

    def _rounding(self, expr: sp.Expr, strict: bool, slots: Slots) -> int:
        def error(part: sp.Expr) -> int:
            return self.emit(Rounding(part, strict), slots)

        sizes = [self.step(np.abs, self.emit(expr, slots))]
        if not loses_digits(expr, strict):
            return sizes[0]
        if isinstance(expr, Summed):
            return self.emit(Summed(Rounding(expr.function, strict), *expr.limits), slots)
        if expr.is_Add:
            sizes = [self.step(np.abs, term) for term in self.terms(expr.args, slots)]
            if _as_one_logarithm(expr.args) is None:
                sizes += [error(term) for term in expr.args if loses_digits(term, strict)]
            return self.sum(sizes)
        for position, arg in enumerate(expr.args):
            if position == 0 and isinstance(expr, BySign):
                continue
            if position == 0 and is_delicate(expr):
                own = error(arg if (rest := _beside_one(expr)) is None else rest)
                inherited = self.step(operator.add, own, self.constant(UNDERFLOW))
            elif loses_digits(arg, strict):
                inherited = error(arg)
            else:
                continue
            slope = self.emit(slope_in(expr, position), slots)
            sizes.append(self.step(_passed_on, slope, inherited))
        return self.sum(sizes)

    def sum(self, terms: list[int]) -> int:
        return self._fold(operator.add, terms)

    def _fold(self, function: Operation, operands: list[int]) -> int:
        steady_first = sorted(operands, key=self._varying.__contains__)
        return reduce(lambda a, b: self.step(function, a, b), steady_first)

    def terms(self, terms: Sequence[sp.Expr], slots: Slots) -> list[int]:
        """The terms' slots, with each pair c*exp(z) - c*exp(z0) joined through expm1.

        z0 is 0, or a constant beside a z that varies with age.
        """
        if (ratio := _as_one_logarithm(tuple(terms))) is not None:
            sign, excess = ratio
            logarithm = self.step(np.log1p, self.emit(excess, slots))
            return [logarithm if sign > 0 else self.step(operator.neg, logarithm)]
        waiting, joined = list(terms), []
        exponents = {
            term: [f.args[0] for f in sp.Mul.make_args(term) if isinstance(f, sp.exp)]
            for term in terms
        }
        steady = [z for found in exponents.values() for z in found if not depends(z, AGE)]
        for term in terms:
            for z in exponents[term]:
                for start in [sp.S.Zero, *(steady if depends(z, AGE) else ())]:
                    partner = -term / sp.exp(z) * sp.exp(start)
                    if term in waiting and partner in waiting:
                        waiting.remove(term)
                        waiting.remove(partner)
                        growth = self.step(np.expm1, self.emit(z - start, slots))
                        joined.append(self.step(operator.mul, self.emit(-partner, slots), growth))
        return joined + [self.emit(term, slots) for term in waiting]

    def _product(self, factors: Sequence[sp.Expr], slots: Slots) -> int:
        divisors = [f.base for f in factors if f.is_Pow and f.exp == -1]
        factors = [f for f in factors if not (f.is_Pow and f.exp == -1)]
        result = self._fold(operator.mul, [self.emit(f, slots) for f in factors or [sp.S.One]])
        for divisor in divisors:
            result = self.step(operator.truediv, result, self.emit(divisor, slots))
        if sum(not f.is_Atom for f in factors) > 1:
            for factor in filter(self.vanishes, factors):
                result = self.step(zero_with, self.emit(factor, slots), result)
        return result

    def vanishes(self, factor: sp.Expr) -> bool:
        """Whether a product is 0 where this factor is, even if another factor has overflowed."""
        if isinstance(factor, sp.exp):
            return bool(factor.args[0].could_extract_minus_sign())
        if factor.is_Add:
            return all(any(map(self.vanishes, sp.Mul.make_args(term))) for term in factor.args)
        return isinstance(factor, Survival | Density | MixtureShare | GammaRest)


def _beside_one(expr: sp.Expr) -> sp.Expr | None:
    """z, if the expression is log(1 + z)."""
    if isinstance(expr, sp.log) and sp.S.One in sp.Add.make_args(expr.args[0]):
        return expr.args[0] - 1
    return None


def _as_one_logarithm(terms: tuple[sp.Expr, ...]) -> tuple[int, sp.Expr] | None:
    """(sign, r) such that log(p) - log(q) = sign log(1 + r), when p - q is a single term."""
    for first, second in (terms, terms[::-1]) if len(terms) == 2 else ():
        if isinstance(first, sp.log) and isinstance(-second, sp.log):
            p, q = first.args[0], (-second).args[0]
            if (gap := p - q).is_Mul or gap == AGE:
                return (-1, -gap / p) if gap.could_extract_minus_sign() else (1, gap / q)
    return None


def _passed_on(slope: Array, error: Array) -> Array:
    return np.abs(slope) * error


def zero_with(factor: Array, product: Array) -> Array:
    return product if every(factor) else np.where(factor == 0, 0.0, product)


def _step(function: Operation, reads: tuple[int, ...], writes: int) -> Step:
    first, second = reads if len(reads) == 2 else (reads[0] if len(reads) == 1 else -1, -1)
    return function, first, second, reads, writes


def _recycled(
    steps: list[Step], kept: set[int], moved: dict[int, int]
) -> tuple[list[Step], dict[int, int]]:
    """The steps writing over slots that are done with, so that few arrays are alive at once."""
    last_use = {slot: i for i, step in enumerate(steps) for slot in step[3]}
    own = {step[4] for step in steps} - kept
    moved, free, renumbered = dict(moved), [], []
    for i, (function, _, _, reads, writes) in enumerate(steps):
        free += [moved[slot] for slot in set(reads) & own if last_use[slot] == i]
        places = tuple(moved.get(slot, slot) for slot in reads)
        moved[writes] = free.pop() if free else writes
        renumbered.append(_step(function, places, moved[writes]))
    return renumbered, moved


def _run(steps: list[Step], slots: list[Array]) -> None:
    for function, first, second, reads, writes in steps:
        if second >= 0:  # most steps take two arguments, and for one row the call is the cost
            slots[writes] = function(slots[first], slots[second])
        elif first >= 0:
            slots[writes] = function(slots[first])
        else:
            slots[writes] = function(*[slots[slot] for slot in reads])
