"""Antiderivatives from a short table. Anything else is left to quadrature."""

from __future__ import annotations

import sympy as sp

from ..symbolic import guarded
from ..symbolic.algebra import (
    BoundVariable,
    depends,
    derivative,
    linear_in,
    may_jump,
    split_product,
    terms_in,
)
from ..symbolic.budget import spend
from ..symbolic.effort import effort
from ..symbolic.nodes import BySign, Larger, Smaller
from ..symbolic.special import Careful, GammaCumulative, NormalCumulative, Stable, Summed
from .assumptions import evident_sign
from .limits import value_from

_HIGHEST_POWER = 12
_ADDED_TERMS = 300  # beyond these, three corrections give a sum of powers in full


def antiderivative(expr: sp.Expr, x: sp.Symbol, start: sp.Expr) -> sp.Expr | None:
    """A function with derivative expr from `start` onwards, valid for all values of the symbols."""
    parts = []
    for term, coefficient in terms_in(expr, x).items():
        found = _of_product(term, x, start)
        if found is None and (rewritten := _as_sum(term, x)) != term and rewritten.is_Add:
            pieces = [(c, _of_product(t, x, start)) for t, c in terms_in(rewritten, x).items()]
            if all(piece is not None for _, piece in pieces):
                found = sp.Add(*(c * piece for c, piece in pieces))
        if found is None:
            return None
        parts.append(coefficient * found)
    return sp.Add(*parts)


def _as_sum(term: sp.Expr, x: sp.Symbol) -> sp.Expr:
    if not term.is_rational_function(x) or any(
        abs(p.exp) > _HIGHEST_POWER for p in term.atoms(sp.Pow) if depends(p, x)
    ):
        return term
    if term.is_polynomial(x):
        return guarded.expand(term)
    parts = guarded.apart(term, x)
    divisors = [p.base for p in parts.atoms(sp.Pow) if p.exp.is_negative and not depends(p, x)]
    return parts if all(map(evident_sign, divisors)) else term


def _of_product(term: sp.Expr, x: sp.Symbol, start: sp.Expr) -> sp.Expr | None:
    if term == 1:
        return x
    if steps := [node for node in term.atoms(sp.floor, sp.ceiling) if depends(node, x)]:
        return None if steps[1:] else _by_steps(term, steps[0], x, start)
    if len(exponentials := [f for f in sp.Mul.make_args(term) if isinstance(f, sp.exp)]) > 1:
        term = term / sp.Mul(*exponentials) * sp.exp(sp.Add(*(f.args[0] for f in exponentials)))
    for factor in sp.Mul.make_args(term):
        for inner, primitive in _substitutions(factor, x, start):
            spend(effort(term))
            slope = sp.S.Zero if may_jump(inner, x) else derivative(inner, x)
            ratio = constant_value(term / factor / slope, x) if slope != 0 else None
            if ratio is not None and not _may_divide_by_zero(ratio):
                return ratio * primitive
    return _gamma_type(term, x)


def _by_steps(term: sp.Expr, step: sp.Expr, x: sp.Symbol, start: sp.Expr) -> sp.Expr | None:
    """A polynomial times g(n), for a rising line rounded to n: the whole steps, then the last."""
    line, j = linear_in(step.args[0], x), BoundVariable("j", integer=True)
    smooth, level = split_product(term.xreplace({step: j}), j)
    if not (line and line[1].is_positive and smooth.is_polynomial(x)) or depends(level, x):
        return None
    if (primitive := antiderivative(smooth, x, start)) is None:
        return None
    # floor reaches j where the line does, and ceil where the line passes j - 1.
    lag = int(isinstance(step, sp.ceiling))
    begins, ends = (primitive.xreplace({x: (j + k - lag - line[0]) / line[1]}) for k in (0, 1))
    first = sp.floor(line[0] + line[1] * start) + lag
    whole = _running_sum(level * sp.expand(ends - begins), j, first, step)
    return whole + (level * (primitive - begins)).xreplace({j: step})


def _running_sum(term: sp.Expr, j: sp.Symbol, first: sp.Expr, stop: sp.Expr) -> sp.Expr:
    """The sum from `first` to below `stop`, less a constant. Closed if polynomial or geometric."""
    if term.is_polynomial(j) and sp.degree(term, j) <= _HIGHEST_POWER:
        powers = sp.Poly(term, j).terms()
        return sp.Add(*(c * sp.bernoulli(p + 1, stop) / (p + 1) for (p,), c in powers))
    constant, varying = split_product(term, j)
    base, exponent = varying.as_base_exp()
    if base.is_positive and not depends(base, j) and (line := linear_in(exponent, j)):
        ratio = base ** line[1]
        series = (ratio**stop - 1) / (ratio - 1)
        return constant * base ** line[0] * BySign(ratio - 1, series, stop, series)
    whole = Summed(varying, (j, first, stop - 1))
    quick = _by_euler_maclaurin(varying, j, first, stop)
    return constant * (whole if quick is None else Stable(whole, quick))


def _by_euler_maclaurin(
    term: sp.Expr, j: sp.Symbol, first: sp.Expr, stop: sp.Expr
) -> sp.Expr | None:
    """The same sum for a power of a rising line, at a cost that does not grow with `stop`."""
    base, power = term.as_base_exp()
    line, turn = linear_in(base, j), first + _ADDED_TERMS
    if not (line and line[1].is_positive and base.xreplace({j: first}).is_nonnegative):
        return None
    if not (power.is_Rational and abs(power) <= _HIGHEST_POWER):
        return None
    rest = (sp.log(base) if power == -1 else base ** (power + 1) / (power + 1)) / line[1] - term / 2
    slope = derivative(term, j)
    for order in (2, 4, 6):
        rest += sp.bernoulli(order) / sp.factorial(order) * slope
        slope = derivative(derivative(slope, j), j)
    late = rest.xreplace({j: Larger(stop, turn)}) - rest.xreplace({j: turn})
    return Summed(term, (j, first, Smaller(stop, turn) - 1)) + BySign(
        stop - turn, 0, 0, Careful(late)
    )


def _may_divide_by_zero(expr: sp.Expr) -> bool:
    return any(p.exp.is_negative and not evident_sign(p.base) for p in expr.atoms(sp.Pow))


def _substitutions(factor: sp.Expr, x: sp.Symbol, start: sp.Expr) -> list[tuple[sp.Expr, sp.Expr]]:
    """Pairs (g, P) such that factor = dP/dg."""
    if isinstance(factor, sp.exp):
        options = [(factor.args[0], factor)]
        weight, square = split_product(factor.args[0], x)
        if square.is_Pow and square.exp == 2 and weight.is_negative:
            tail = sp.exp(-NormalCumulative(sp.sqrt(-2 * weight) * square.base))
            options.append((square.base, -sp.sqrt(-sp.pi / weight) * tail))
        return options
    if isinstance(factor, sp.log):
        return [(factor.args[0], factor.args[0] * (factor - 1))]
    base, exponent = factor.as_base_exp()
    if depends(exponent, x):
        return []
    at_start = value_from(base, x, start)
    if exponent == -1:
        side = 1 if at_start == 0 else evident_sign(at_start)
        return [(base, sp.log(side * base))] if side else []
    # From a zero of the base, the power -1 has no integral anyway.
    if evident_sign(exponent + 1) or at_start == 0:
        return [(base, base ** (exponent + 1) / (exponent + 1))]
    return []


def constant_value(expr: sp.Expr, x: sp.Symbol) -> sp.Expr | None:
    """expr without x, if its powers of x cancel."""
    if depends(expr, x):
        expr = sp.powsimp(_split_powers(sp.factor_terms(expr)), combine="exp")
    return None if depends(expr, x) else expr


def _split_powers(expr: sp.Expr) -> sp.Expr:
    return sp.Mul(*(sp.expand_power_base(factor, deep=False) for factor in sp.Mul.make_args(expr)))


def monomial(expr: sp.Expr, x: sp.Symbol) -> tuple[sp.Expr, sp.Expr] | None:
    """(c, p) if expr = c x^p."""
    constant, varying = split_product(sp.powsimp(_split_powers(expr), combine="exp"), x)
    base, power = varying.as_base_exp()
    if varying == 1:
        return constant, sp.S.Zero
    return (constant, power) if base == x and not depends(power, x) else None


def _gamma_type(term: sp.Expr, x: sp.Symbol) -> sp.Expr | None:
    """x^a exp(-b x^p), through the incomplete gamma function."""
    for factor in sp.Mul.make_args(term):
        if not isinstance(factor, sp.exp):
            continue
        front, decay = monomial(term / factor, x), monomial(-factor.args[0], x)
        if front and decay and all(value.is_positive for value in (*decay, front[1] + 1)):
            shape = (front[1] + 1) / decay[1]
            size = front[0] * sp.gamma(shape) / (decay[1] * decay[0] ** shape)
            return -size * sp.exp(-GammaCumulative(-factor.args[0], shape))
    return None
