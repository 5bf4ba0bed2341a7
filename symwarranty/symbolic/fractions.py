"""Common factors and lowest terms, with every power, function and integral held as an unknown."""

from __future__ import annotations

import math
from functools import lru_cache
from typing import Any

import sympy as sp

from .algebra import multiplied_out, transform
from .law import Laws, at_the_end
from .nodes import Density, Failure, Hazard, Life, Node, Survival

_MOST_OPERATIONS = 120
_MOST_MONOMIALS, _MOST_WRITTEN = 20_000, 500
Polynomial = Any
"""One of FLINT's, in several unknowns. The library has no annotations."""


def hazard_form(expr: sp.Expr) -> sp.Expr:
    """f written as h R, so that R cancels between N' and D'."""
    return transform(expr, lambda node: node.as_product() if isinstance(node, Density) else node)


def with_densities(expr: sp.Expr) -> sp.Expr:
    """h R written as f again under each integral sign."""

    def rule(node: sp.Expr) -> sp.Expr:
        for hazard in node.function.atoms(Hazard) if isinstance(node, sp.Integral) else ():
            density = Density(hazard.age, hazard.unit)
            if set(density.as_product().args) <= set(sp.Mul.make_args(node.function)):
                return node.func(node.function / density.as_product() * density, *node.limits)
        return node

    return transform(expr, rule)


def with_plain_areas(expr: sp.Expr, laws: Laws | None = None) -> sp.Expr:
    """The integrals of h, f and h R^p worked out, as H, F and (1 - R^p)/p.

    Up to infinity this needs the `laws`, which know whether every unit fails.
    """

    def rule(node: sp.Expr) -> sp.Expr:
        if not isinstance(node, sp.Integral) or (node.limits[0].has(sp.oo) and not laws):
            return node
        u, lower, upper = node.limits[0]
        for unit in {call.unit for call in node.function.atoms(Hazard, Density)}:
            life = Life(unit)
            base, power = with_like_powers(hazard_form(node.function) / life.h(u)).as_base_exp()
            if base == 1 and upper is not sp.oo:
                return life.H(upper) - life.H(lower)
            if base == life.R(u) and power == 1:
                return life.F(upper) - life.F(lower)
            if base == life.R(u) and power.is_positive and not power.has(u):
                return (life.R(lower) ** power - life.R(upper) ** power) / power
        return node

    expr = transform(expr, rule) if expr.has(sp.Integral) else expr
    return at_the_end(expr, laws) if laws else expr


def with_like_powers(expr: sp.Expr) -> sp.Expr:
    """R R^p as R^(p + 1), and e^a e^b as e^(a + b)."""

    def rule(node: sp.Expr) -> sp.Expr:
        if not node.is_Mul:
            return node
        powers: dict[sp.Expr, sp.Expr] = {}
        for base, exponent in (factor.as_base_exp() for factor in node.args):
            powers[base] = powers.get(base, 0) + exponent
        if len(powers) == len(node.args):
            return node
        return sp.Mul(*(base ** sp.factor_terms(power) for base, power in powers.items()))

    return transform(expr, rule)


@lru_cache(maxsize=20_000)
def size(expr: sp.Expr) -> int:
    """How much there is to read: each name counts, and a sum under a fraction bar counts more."""
    if not expr.args:
        return 2 if expr.is_Symbol else int(abs(expr) != 1)
    if isinstance(expr, Survival | Failure):
        return 3 + size(expr.age)
    divides = expr.is_Pow and expr.exp.could_extract_minus_sign()
    return 1 + divides * (1 + 2 * expr.base.is_Add if divides else 0) + sum(map(size, expr.args))


@lru_cache(maxsize=512)
def factored(expr: sp.Expr) -> sp.Expr:
    """expr as a product in lowest terms, using f = h R and F = 1 - R; itself if it is too long."""
    if sp.count_ops(expr) > _MOST_OPERATIONS or expr.has(sp.nan, sp.zoo):
        return expr
    forms: list[sp.Expr] = []
    plain = hazard_form(expr)
    for old, new in ((Failure, Survival), (Survival, Failure))[: 1 + plain.has(Failure)]:
        top, bottom = lowest_terms(exchanged(plain, old, new))
        parts = [
            part for f in sp.Mul.make_args(top / bottom) for part in sp.Mul.make_args(_one_name(f))
        ]
        product = sp.Mul(*parts)
        forms += map(with_like_powers, (product, sp.Mul(*map(_decaying, parts))))
    return min(forms, key=size)


def exchanged(expr: sp.Expr, old: type[Node], new: type[Node]) -> sp.Expr:
    """R as 1 - F or the reverse, outside integrals."""
    if isinstance(expr, old):
        return 1 - new(*expr.args)
    if not (expr.is_Add or expr.is_Mul or expr.is_Pow):
        return expr
    return expr.func(*(exchanged(arg, old, new) for arg in expr.args))


def _decaying(factor: sp.Expr) -> sp.Expr:
    """e^z - 1 as e^z (1 - e^-z)."""
    base, power = factor.as_base_exp()
    if base.is_Add and isinstance(growth := base + 1, sp.exp):
        return growth**power * (1 - 1 / growth) ** power
    return factor


def _one_name(factor: sp.Expr) -> sp.Expr:
    """1 - R as F, 1 - F as R, and F^n - 1 as -(1 - F^n)."""
    base, power = factor.as_base_exp()
    if (
        base.is_Add
        and power.is_Integer
        and base.as_coeff_Add()[0] < 0
        and base.has(Survival, Failure)
    ):
        return sp.Mul((-1) ** power, _one_name((-base) ** power), evaluate=False)

    def rule(node: sp.Expr) -> sp.Expr:
        for sign in (1, -1) if node.is_Add and len(node.args) == 2 else ():
            if isinstance(rest := 1 - sign * node, Survival | Failure):
                return sign * (Failure if isinstance(rest, Survival) else Survival)(*rest.args)
        return node

    return transform(factor, rule)


def lowest_terms(expr: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """The numerator and the denominator, each factored."""
    from flint import fmpz_mpoly_ctx  # lazily: the catalogue's models need none of it

    held: dict[sp.Expr, sp.Symbol] = {}
    rational = _with_unknowns(expr, held)
    ring = fmpz_mpoly_ctx.get(("x", max(len(held), 1)), "lex")
    unknowns = dict(zip(held.values(), ring.gens(), strict=False))

    def quotient(node: sp.Expr) -> tuple[Polynomial, Polynomial]:
        if node.is_Rational:
            return ring.constant(node.p), ring.constant(node.q)
        if node.is_Symbol:
            return unknowns[node], ring.constant(1)
        if node.is_Pow:
            top, bottom = quotient(node.base)[:: 1 if node.exp > 0 else -1]
            longest = max(len(top), len(bottom), 1)
            if math.comb(longest + abs(node.exp.p) - 1, longest - 1) > 50 * _MOST_MONOMIALS:
                raise OverflowError
            return top ** abs(node.exp.p), bottom ** abs(node.exp.p)
        top, bottom = quotient(node.args[0])
        for above, below in map(quotient, node.args[1:]):
            if len(top) * len(below) + len(above) * (len(top) + len(bottom)) > _MOST_MONOMIALS:
                raise OverflowError
            top, bottom = (
                top * above if node.is_Mul else top * below + above * bottom,
                bottom * below,
            )
            common = top.gcd(bottom)
            top, bottom = top / common, bottom / common
        return top, bottom

    def product(polynomial: Polynomial) -> sp.Expr:
        try:
            content, factors = polynomial.factor()
        except OverflowError:  # python-flint cannot sort factors that have long coefficients
            content, factors = 1, [(polynomial, 1)]
        if sum(len(factor) for factor, _ in factors) > _MOST_WRITTEN:
            raise OverflowError
        powers = [
            sp.Add(*(int(c) * sp.Mul(*map(sp.Pow, held, map(int, n))) for n, c in factor.terms()))
            ** int(times)
            for factor, times in factors
        ]
        return sp.Mul(int(content), *powers)

    try:
        top, bottom = quotient(rational)
        return product(top), product(bottom)
    except (OverflowError, ZeroDivisionError):
        return expr, sp.S.One


def _with_unknowns(expr: sp.Expr, held: dict[sp.Expr, sp.Symbol]) -> sp.Expr:
    """expr as a rational function. x^(a + 1) becomes x times the unknown for x^a."""

    def hold(node: sp.Expr) -> sp.Expr:
        if node not in held:
            held[node] = sp.Symbol(f"x{len(held)}")
        return held[node]

    def raised(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
        factors = []
        for term in sp.Add.make_args(multiplied_out(exponent)):
            times, rest = term.as_coeff_Mul()
            if not (times.is_Integer and abs(times) <= (6 if base.is_Add and rest == 1 else 50)):
                times, rest = sp.sign(times), abs(times) * rest
            factors.append((visit(base) if rest == 1 else hold(base**rest)) ** times)
        return sp.Mul(*factors)

    def visit(node: sp.Expr) -> sp.Expr:
        if node.is_Add or node.is_Mul:
            return node.func(*map(visit, node.args))
        if node.is_Pow or isinstance(node, sp.exp):
            base, exponent = (sp.E, node.args[0]) if isinstance(node, sp.exp) else node.args
            positive = base.is_Mul and all(factor.is_positive for factor in base.args)
            pairs = [factor.as_base_exp() for factor in base.args] if positive else [(base, 1)]
            return sp.Mul(*(raised(inner, power * exponent) for inner, power in pairs))
        if isinstance(node, sp.Integral) and node.function.has(sp.Pow):
            return hold(node.func(sp.powsimp(sp.expand_power_base(node.function)), *node.limits))
        return node if node.is_Rational else hold(node)

    return visit(expr)
