"""Targeted rewrites: quick and predictable, where SymPy's general ones hang or lose accuracy."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from functools import lru_cache

import sympy as sp

from .nodes import BySign, Count, Extreme, Larger, Survival
from .special import Careful, Multiplied, Repeated, Special, Stable, Summed, logarithm

MOST_TERMS = 200
_ONCE = sp.Dummy("k", positive=True)
Ranged = sp.Integral | sp.Sum | sp.Product | Repeated
"""What binds a variable over a range."""


class BoundVariable(sp.Symbol):
    """A variable of integration or an index. It equals no user's symbol, whatever its name."""


def bound_variable(name: str, *formulas: sp.Expr) -> sp.Symbol:
    """A positive variable that captures nothing, and reads unlike any symbol in these formulas."""
    taken = {symbol.name for formula in formulas for symbol in formula.atoms(sp.Symbol)}
    while name in taken:
        name += "'"
    return BoundVariable(name, positive=True)


@lru_cache(maxsize=20_000)
def symbols_in(expr: sp.Expr) -> frozenset[sp.Symbol]:
    """Free symbols, remembered: SymPy walks the whole tree at every request."""
    if expr.is_Symbol:
        return frozenset([expr])
    if isinstance(expr, Ranged):
        variable, lower, upper = expr.limits[0]
        return (symbols_in(expr.function) - {variable}) | symbols_in(lower) | symbols_in(upper)
    return frozenset().union(*map(symbols_in, expr.args))


def depends(expr: sp.Expr, x: sp.Symbol) -> bool:
    return x in symbols_in(expr)


def may_jump(expr: sp.Expr, x: sp.Symbol) -> bool:
    """Whether x is rounded, counts terms or makes a choice. `derivative` leaves such jumps out."""
    if not depends(expr, x):
        return False
    if isinstance(expr, Count | sp.floor | sp.ceiling):
        return True
    if isinstance(expr, BySign | Repeated):
        if depends(expr.args[isinstance(expr, Repeated)], x):
            return True
    return any(may_jump(arg, x) for arg in expr.args)


def transform(expr: sp.Expr, rule: Callable[[sp.Expr], sp.Expr]) -> sp.Expr:
    """Apply a rule to every subexpression, innermost first."""
    done: dict[sp.Expr, sp.Expr] = {}

    def visit(node: sp.Expr) -> sp.Expr:
        if node not in done:
            args = tuple(map(visit, node.args))
            if args == node.args:
                done[node] = rule(node)
            elif isinstance(node, sp.Integral) and isinstance(args[0], sp.Integral):
                done[node] = rule(integral(args[0], *args[1]))
            else:
                done[node] = rule(node.func(*args))
        return done[node]

    return visit(expr)


def integral(integrand: sp.Expr, variable: sp.Symbol, lower: sp.Expr, upper: sp.Expr) -> sp.Expr:
    """An unevaluated integral, with constant factors outside."""
    if lower == upper or integrand == 0:
        return sp.S.Zero
    constant, varying = split_product(integrand, variable)
    if varying == 1:
        return constant * (upper - lower)
    if isinstance(varying, sp.Integral) and not may_jump(varying, variable):
        # By parts, which leaves a single integral.
        ends = [end * substitute(varying, {variable: end}) for end in (upper, lower)]
        rest = integral(variable * derivative(varying, variable), variable, lower, upper)
        return constant * (ends[0] - ends[1] - rest)
    return constant * sp.Integral(kept_apart(varying), (variable, lower, upper))


def kept_apart(integrand: sp.Expr) -> sp.Expr:
    """An integral as a sum of one term. SymPy would merge it with an integral around it."""
    return Summed(integrand, (_ONCE, 1, 1)) if isinstance(integrand, sp.Integral) else integrand


def substitute(expr: sp.Expr, values: Mapping[sp.Expr, sp.Expr]) -> sp.Expr:
    """Replace symbols all at once, and drop the integrals that this empties."""
    expr = expr.xreplace(values)
    if not expr.has(sp.Integral):
        return expr
    return transform(
        expr, lambda e: integral(e.function, *e.limits[0]) if isinstance(e, sp.Integral) else e
    )


def split_product(expr: sp.Expr, x: sp.Symbol) -> tuple[sp.Expr, sp.Expr]:
    """The factors free of x, and the rest."""
    factors = sp.Mul.make_args(expr)
    return (
        sp.Mul(*(factor for factor in factors if not depends(factor, x))),
        sp.Mul(*(factor for factor in factors if depends(factor, x))),
    )


@lru_cache(maxsize=20_000)
def derivative(expr: sp.Expr, x: sp.Symbol) -> sp.Expr:
    """d expr / dx, with powers combined: (t/a)^b gives b (t/a)^(b-1) / a, which is sound at 0."""
    if not depends(expr, x):
        return sp.S.Zero
    if expr == x:
        return sp.S.One
    args = expr.args
    if expr.is_Add:
        return sp.Add(*(derivative(term, x) for term in args))
    if expr.is_Mul:
        return sp.Add(
            *(
                sp.Mul(*args[:i], derivative(factor, x), *args[i + 1 :])
                for i, factor in enumerate(args)
                if depends(factor, x)
            )
        )
    if expr.is_Pow:
        base, exponent = args
        if isinstance(base, Survival) and not depends(exponent, x):
            return exponent * expr * (derivative(base, x) / base)
        slope = exponent * base ** (exponent - 1) * derivative(base, x)
        if depends(exponent, x):
            slope += expr * logarithm(base) * derivative(exponent, x)
        return slope
    if isinstance(expr, sp.Integral):
        variable, lower, upper = expr.limits[0]
        inside = sp.S.Zero if variable == x else derivative(expr.function, x)
        return integral(inside, variable, lower, upper) + sp.Add(
            *_moving_jumps(expr, x),
            *(
                sign * substitute(expr.function, {variable: end}) * derivative(end, x)
                for sign, end in ((1, upper), (-1, lower))
                if depends(end, x)
            ),
        )
    if isinstance(expr, BySign):
        return BySign(args[0], *(derivative(branch, x) for branch in args[1:]))
    if isinstance(expr, Extreme):
        return expr.pick(derivative(args[0], x), derivative(args[1], x))
    if isinstance(expr, Careful | Stable):
        return expr.func(*(derivative(form, x) for form in args))
    if isinstance(expr, Count | sp.floor | sp.ceiling):
        return sp.S.Zero
    if isinstance(expr, Repeated):  # the number of terms changes only in steps
        slope = derivative(expr.function, x)
        if isinstance(expr, Multiplied):
            return expr * Summed(slope / expr.function, *expr.limits)
        return Summed(slope, *expr.limits)
    return sp.Add(
        *(expr.fdiff(i + 1) * derivative(arg, x) for i, arg in enumerate(args) if depends(arg, x))
    )


def _moving_jumps(node: sp.Integral, x: sp.Symbol) -> Iterator[sp.Expr]:
    """What each jump of the integrand adds to the derivative, if x moves it; NaN if unknown."""
    u, lower, upper = node.limits[0]
    steps = node.function.atoms(sp.floor, sp.ceiling)
    if u != x and any({u, x} <= symbols_in(step) for step in steps):
        yield sp.nan
    switches = node.function.atoms(BySign)
    for test in sorted({switch.args[0] for switch in switches}, key=sp.default_sort_key):
        if not {u, x} <= symbols_in(test) or u == x:
            continue
        if (line := linear_in(test, u)) is None or not symbols_in(test) <= symbols_in(
            node.function
        ):
            yield sp.nan
            continue
        below, above = (
            transform(
                node.function,
                lambda e, t=test, i=i: e.args[i] if isinstance(e, BySign) and e.args[0] == t else e,  # type: ignore[misc]
            )
            for i in (1, 3)
        )
        place = -line[0] / line[1]
        size = substitute((above - below) * derivative(test, x), {u: place})
        inside = BySign(place - lower, 0, 0, 1) - BySign(place - upper, 0, 1, 1)
        yield BySign(inside, -size, 0, size) / Larger(line[1], -line[1])


def terms_in(expr: sp.Expr, x: sp.Symbol) -> dict[sp.Expr, sp.Expr]:
    """expr as a sum of varying products times coefficients free of x: {product: coefficient}.

    Products of sums are multiplied out only while the result stays small.
    """
    return dict(_terms_in(expr, x))


@lru_cache(maxsize=20_000)
def _terms_in(expr: sp.Expr, x: sp.Symbol) -> dict[sp.Expr, sp.Expr]:
    if not depends(expr, x):
        return {sp.S.One: expr}
    pairs: list[tuple[sp.Expr, sp.Expr]]
    if expr.is_Add:
        pairs = [pair for term in expr.args for pair in terms_in(term, x).items()]
    elif expr.is_Mul:
        pairs = [(sp.S.One, sp.S.One)]
        sums = [terms_in(factor, x) for factor in expr.args]
        # What is left of a vast product would be multiplied out further at each later call.
        vast = math.prod(map(len, sums)) > 5 * MOST_TERMS
        for factor, terms in zip(expr.args, sums, strict=True):
            if len(pairs) * len(terms) > (1 if vast else MOST_TERMS):
                terms = {factor: sp.S.One}
            pairs = [(a * b, c * d) for a, c in pairs for b, d in terms.items()]
    else:
        return {expr: sp.S.One}
    collected: dict[sp.Expr, sp.Expr] = {}
    for product, coefficient in pairs:
        constant, varying = split_product(product, x)
        collected[varying] = collected.get(varying, sp.S.Zero) + coefficient * constant
    return {
        product: coefficient
        for product, coefficient in collected.items()
        if coefficient != 0 and not (coefficient.is_Add and multiplied_out(coefficient) == 0)
    }


def collected(expr: sp.Expr, x: sp.Symbol) -> sp.Expr:
    """expr with like terms in x gathered."""
    return sp.Add(*(c * product for product, c in terms_in(expr, x).items()))


def multiplied_out(expr: sp.Expr) -> sp.Expr:
    """Products distributed over sums, outside functions and powers only."""
    if expr.is_Add:
        return sp.Add(*map(multiplied_out, expr.args))
    if not expr.is_Mul:
        return expr
    products = [sp.S.One]
    for factor in expr.args:
        terms = sp.Add.make_args(multiplied_out(factor))
        if len(products) * len(terms) > MOST_TERMS:
            return expr
        products = [product * term for product in products for term in terms]
    return sp.Add(*products)


def linear_in(expr: sp.Expr, x: sp.Symbol) -> tuple[sp.Expr, sp.Expr] | None:
    """(intercept, slope) if expr is a + b x with b not 0."""
    terms = terms_in(expr, x)
    if x in terms and set(terms) <= {x, sp.S.One}:
        return terms.get(sp.S.One, sp.S.Zero), terms[x]
    return None


def without_care(expr: sp.Expr) -> sp.Expr:
    """expr as mathematics, less the hints on how to compute it."""
    if not expr.has(Careful, Stable):
        return expr
    return transform(expr, lambda e: e.textbook() if isinstance(e, Careful | Stable) else e)


def textbook(expr: sp.Expr) -> sp.Expr:
    """expr with each tail-safe function written as a textbook would."""
    return transform(expr, lambda e: e.textbook() if isinstance(e, Special) else e)


def to_sympy(expr: sp.Expr) -> sp.Expr:
    """expr in SymPy's own functions wherever it has them, ready for subs, evalf and lambdify."""

    def rule(node: sp.Expr) -> sp.Expr:
        if isinstance(node, Extreme):
            return (sp.Max if node.direction > 0 else sp.Min)(*node.args, evaluate=False)
        if isinstance(node, BySign):
            test, negative, zero, positive = node.args
            if zero == negative:
                return sp.Piecewise((negative, test <= 0), (positive, True))
            middle = [] if zero == positive else [(zero, sp.Eq(test, 0))]
            return sp.Piecewise((negative, test < 0), *middle, (positive, True))
        if isinstance(node, Count):
            ratio, inclusive = node.args
            return sp.floor(ratio) if inclusive else sp.ceiling(ratio) - 1
        return node

    return transform(textbook(transform(expr, _never_inverted)), rule)


def _never_inverted(node: sp.Expr) -> sp.Expr:
    """SymPy counts an inverted range as negative, unless it ends just before it starts."""
    if not isinstance(node, Repeated):
        return node
    index, first, last = node.limits[0]
    return node.stock(node.function, (index, first, Larger(last, first - 1)))
