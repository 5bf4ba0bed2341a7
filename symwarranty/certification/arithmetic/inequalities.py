"""Classical inequalities, for formulas that plain interval arithmetic bounds too loosely.

Most are the mean value theorem, applied where two terms nearly cancel: they keep a small
difference small, and so keep its rate of decay on the way to 0 or to infinity.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import lru_cache

import sympy as sp
from flint import arb

from ...symbolic import nodes, special
from ...symbolic.algebra import multiplied_out, symbols_in
from ...symbolic.conditioning import hazard_gains, in_hazard_gains
from ...symbolic.fractions import hazard_form, with_like_powers
from .context import Context, Enclosing, Range
from .envelope import Envelope
from .interval import ONE, UNIT, WHOLE, ZERO, Interval

_UNITY = Interval(ONE, ONE)
_SINCE = sp.Dummy("v", positive=True)


def bounds(over: Enclosing, expr: sp.Expr, plain: Range, context: Context) -> Iterator[Range]:
    """Further ranges that hold the expression, whose plain range is given."""
    if expr.is_Add:
        yield from _of_a_sum(over, expr, isinstance(plain, Envelope), context)
    elif expr.is_Mul and (chance := _poisson_factor(expr)):
        mean, count, rest = chance
        if (counts := over(count).flat()).lo >= 0 and counts.lo < counts.hi:
            # Just so many events are rarer than at least, and than at most, so many.
            tails = special.GammaShare(mean, count), special.GammaRest(mean, count + 1)
            yield over(tails[0]).meet(over(tails[1])) * over.lift(UNIT) * over(rest)
    elif expr.is_Mul and (residual := _residual_integral(expr)):
        weight, shifted, rest = residual
        if not over(weight).flat().hi < 1e4:
            yield over(shifted) * over(rest)
    elif isinstance(expr, nodes.Failure) and not plain.flat().lo > 1e-6:
        level = over(expr.args[2]) * over(nodes.CumulativeHazard(*expr.args[:2]))
        if level.flat().hi < 1:
            yield level * (-_up_to(over, level)).exp()  # F = H e^-y, y between 0 and H
    elif isinstance(plain, Envelope):
        yield from _far_out(over, expr)


def _up_to(over: Enclosing, values: Range) -> Range:
    """Everything between 0 and the values."""
    return over.lift(values.flat().hull(Interval(ZERO, ZERO)))


def _far_out(over: Enclosing, expr: sp.Expr) -> Iterator[Range]:
    if isinstance(expr, sp.log) and expr.args[0].is_Add:
        if (z := over(expr.args[0] - 1)).flat().lo > -1:  # log(1 + z) = z/(1 + y)
            yield z * (over.lift(_UNITY) + _up_to(over, z)).reciprocal()
    elif isinstance(expr, sp.floor | sp.ceiling):
        yield over(expr.args[0]) + over.lift(UNIT if isinstance(expr, sp.ceiling) else -UNIT)
    elif isinstance(expr, special.NormalCumulative | special.NormalHazard):
        if (least := (z := over(expr.args[0])).flat().lo) >= 1:  # from the bounds on Mills' ratio
            if isinstance(expr, special.NormalHazard):
                yield z * over.lift(Interval(ONE, ONE + 1 / least**2))
            else:
                yield z * z * over.lift(Interval(arb(0.5), 0.5 + 2 / least))
    elif isinstance(expr, special.GammaShare | special.GammaRest):  # Chernoff's bound
        x, shape = map(over, expr.args)
        xs, shapes, lower = x.flat().nonnegative(), shape.flat(), type(expr) is special.GammaShare
        ratio = (shapes.lo / xs.hi if lower else shapes.hi / xs.lo).mid()
        if shapes.lo >= 0 and ratio.is_finite() and (ratio > 1 if lower else 0 < ratio < 1):
            tilt = Interval.of(ratio)
            exponent = over.lift(tilt - _UNITY) * x - over.lift(tilt.log()) * shape
            yield exponent.exp() * over.lift(UNIT)


def _of_a_sum(over: Enclosing, expr: sp.Expr, far: bool, context: Context) -> Iterator[Range]:
    if (power := _all_failed(expr)) and over(power.exp).flat().lo >= 0:  # Bernoulli's inequality
        yield over(power.exp + 1) * over(nodes.Survival(*power.base.args)) * over.lift(UNIT)
    for weight, later, earlier, step, rest in _gains(expr):
        ages = over(earlier.age).hull(over(later.age))
        if ages.flat().lo >= 0:
            rate = context.lifetimes.hazard(context.laws[later.unit], ages)
            yield over(weight) * over(step) * rate + over(rest)
    for weight, near_one, rest in _near_one(expr) if far else ():
        if isinstance(near_one, sp.exp):  # e^z - 1 = z e^y
            z = over(near_one.args[0])
            yield over(weight) * z * _up_to(over, z).exp() + over(rest)
        elif (z := over(near_one.base - 1)).flat().lo > -1:  # (1 + z)^p - 1 = p z (1 + y)^(p - 1)
            slope = (over.lift(_UNITY) + _up_to(over, z)).power(over(near_one.exp - 1))
            yield over(weight) * over(near_one.exp) * z * slope + over(rest)


@lru_cache(maxsize=4096)
def _gains(expr: sp.Expr) -> list[tuple[sp.Expr, ...]]:
    """(c, H(b), H(a), b - a, the rest) for each way to write it as c (H(b) - H(a)) + the rest."""
    return [
        (c, b, a, multiplied_out(b.age - a.age), sp.Add(*{*expr.args} - {c * b, -c * a}))
        for c, b, a in hazard_gains(expr.args)
    ]


@lru_cache(maxsize=4096)
def _near_one(expr: sp.Expr) -> list[tuple[sp.Expr, ...]]:
    """(c, y, r) for each way to write it as c (y - 1) + r, with y = e^z or (1 + z)^p."""
    found = []
    for term in expr.args:
        for y in sp.Mul.make_args(term):
            if isinstance(y, sp.exp) or (y.is_Pow and y.base.is_Add and 1 in y.base.args):
                rest = sp.Add(*{*expr.args} - {term}, term / y)
                if len(sp.Add.make_args(rest)) < len(expr.args) or y.is_Pow:
                    found.append((term / y, y, rest))
    return [way for way in found if not way[2].has(way[1])]


@lru_cache(maxsize=4096)
def _poisson_factor(expr: sp.Expr) -> tuple[sp.Expr, sp.Expr, sp.Expr] | None:
    """(mean, count, the rest) if the product holds the chance of just so many events."""
    for mean, count in (factor.args for factor in expr.args if factor.is_Pow):
        if 1 / special.Factorial(count) in expr.args and not count.is_number:
            own = set(sp.Mul.make_args(special.poisson(mean, count)))
            if mean.is_extended_nonnegative and own <= set(expr.args):
                return mean, count, sp.Mul(*(f for f in expr.args if f not in own))
    return None


@lru_cache(maxsize=4096)
def _residual_integral(product: sp.Expr) -> tuple[sp.Expr, sp.Expr, sp.Expr] | None:
    """(w, I, the rest) if it holds a huge w times a tiny integral from x on, as a mean residual
    life does. I is their product as one integral over the time since x."""
    areas = [f for f in product.args if isinstance(f, sp.Integral) and f.limits[0][2] is sp.oo]
    bases = ((f, f.as_base_exp()[0]) for f in product.args)
    weight = sp.Mul(*(f for f, base in bases if base is sp.E or isinstance(base, nodes.Survival)))
    if len(areas) != 1 or weight == 1 or not symbols_in(start := areas[0].limits[0][1]):
        return None
    integrand = hazard_form(areas[0].function).xreplace({areas[0].limits[0][0]: start + _SINCE})
    joined = with_like_powers(in_hazard_gains(weight * integrand))
    joined = joined.xreplace({e: sp.exp(multiplied_out(e.args[0])) for e in joined.atoms(sp.exp)})
    return weight, sp.Integral(joined, (_SINCE, 0, sp.oo)), product / weight / areas[0]


@lru_cache(maxsize=4096)
def _all_failed(expr: sp.Expr) -> sp.Expr | None:
    """F^n, if the expression is 1 - F^n."""
    if len(expr.args) == 2 and expr.args[0] == 1 and (power := -expr.args[1]).is_Pow:
        return power if isinstance(power.base, nodes.Failure) else None
    return None


def gamma_share(x: Interval, shape: Interval, lower: bool) -> Interval:
    """P(shape, x), which rises with x and falls with the shape, or else its complement."""
    if not shape.lo >= 0:
        return WHOLE
    x = x.nonnegative()
    least = _gamma_at(x.lo, shape.hi, lower, 0)
    if x.lo == x.hi and shape.lo == shape.hi and x.lo > 0 and x.lo.is_finite():
        return least
    return least.hull(_gamma_at(x.hi, shape.lo, lower, 1)).meet(UNIT)


def _gamma_at(x: arb, shape: arb, lower: bool, if_open: int) -> Interval:
    """P(shape, x) or its complement. Where both are 0 or both infinite, P is `if_open`."""
    at_zero, at_infinity = (
        x.is_zero() or not shape.is_finite(),
        shape.is_zero() or not x.is_finite(),
    )
    if at_zero or at_infinity:
        share = if_open if at_zero and at_infinity else int(at_infinity)
        return Interval.of(share if lower else 1 - share)
    if max(x, shape) > 1e6:  # Arb is slow here; Chernoff's bound leaves little room
        small = Interval(ZERO, (shape - x + shape * (x / shape).log()).exp())
        return small if (x < shape) == lower else Interval(ONE, ONE) - small
    function = x.gamma_lower if lower else x.gamma_upper
    return Interval.of(function(shape, regularized=1)).meet(UNIT)
