"""Signs of expressions over a range, from rules on the tree and the facts that laws declare.

Every answer is a sufficient condition on the parameters. No answer means unknown, not false.
"""

from __future__ import annotations

import sympy as sp

from ..symbolic.algebra import (
    Ranged,
    collected,
    depends,
    derivative,
    linear_in,
    split_product,
    substitute,
    symbols_in,
)
from ..symbolic.budget import memo, spend
from ..symbolic.cases import (
    ALWAYS,
    UNKNOWN,
    Cases,
    all_of,
    all_with_one_strict,
    any_of,
    positive,
)
from ..symbolic.effort import effort
from ..symbolic.fractions import size
from ..symbolic.guarded import roots_between_0_and_1
from ..symbolic.law import Laws
from ..symbolic.nodes import (
    AGE,
    BySign,
    CumulativeHazard,
    Density,
    Extreme,
    Failure,
    Hazard,
    LifetimeFunction,
    Survival,
)
from ..symbolic.ranges import separated
from ..symbolic.special import (
    Binomial,
    Factorial,
    GammaRest,
    GammaShare,
    Logistic,
    Special,
    StandardCumulative,
    Summed,
)
from .regimes import switch_test

SHARE = sp.Dummy("y", positive=True)
"""F(T), where an expression depends on T through nothing else. It lies between 0 and 1."""
_LONGEST_SUM = 50
_OPAQUE = (LifetimeFunction, sp.Integral, Summed)


def in_share_failed(expr: sp.Expr, x: sp.Symbol) -> tuple[sp.Expr, sp.Expr] | None:
    """(expr in SHARE, the F that this stands for), if x occurs only in one F and its R."""
    found = {node.args for node in expr.atoms(Survival, Failure) if depends(node, x)}
    if len(found) != 1 or x == SHARE or expr.has(SHARE):
        return None
    (args,) = found
    if not symbols_in(args[0]) <= symbols_in(expr):
        return None  # under a sum or an integral sign, it is many shares
    swapped = expr.xreplace({Failure(*args): SHARE, Survival(*args): 1 - SHARE})
    return None if depends(swapped, x) else (swapped, Failure(*args))


class Signs:
    """Signs that hold for every x strictly between `lower` and `upper`."""

    def __init__(self, x: sp.Symbol, lower: sp.Expr, upper: sp.Expr, laws: Laws) -> None:
        self.x, self.lower, self.upper, self.laws = x, lower, upper, laws
        self._known: dict[tuple[sp.Expr, int, bool], Cases] = {}
        self._by_slope = False

    def when(self, expr: sp.Expr, sign: int, strict: bool) -> Cases:
        """When sign*expr is positive (`strict`) or at least 0."""
        key, known = (expr, sign, strict), memo(self, self._known)
        if key not in known:
            spend(effort(expr))
            known[key] = self._decide(expr, sign, strict)
        return known[key]

    def blocker(self, expr: sp.Expr) -> sp.Expr:
        """The smallest term of expr that has no known sign."""
        for part in expr.args if expr.is_Add or expr.is_Mul else ():
            if not (self.when(part, 1, False) or self.when(part, -1, False)):
                return self.blocker(part)
        return expr

    def smooth(self, expr: sp.Expr, jumps: bool = False) -> Cases:
        """When expr has no pole, branch point or switch inside the range."""
        if not depends(expr, self.x):
            return ALWAYS
        spend(1)
        if isinstance(expr, Extreme | BySign) and depends(switch_test(expr), self.x):
            return UNKNOWN
        if isinstance(expr, sp.Integral):
            variable, lower, upper = expr.limits[0]
            if depends(expr.function, self.x):
                apart = separated(expr, self.x)
                return UNKNOWN if apart == expr else self.smooth(apart)
            inside = Signs(variable, sp.S.Zero, sp.oo, self.laws)
            ends = [all_of(self.smooth(end), self.when(end, 1, False)) for end in (lower, upper)]
            # The hazard may jump under an integral sign: the integral stays continuous.
            return all_of(inside.smooth(expr.function, jumps=True), *ends)
        if isinstance(expr, Hazard | Density) and self.laws[expr.unit].hinges and not jumps:
            return UNKNOWN
        if isinstance(expr, Summed) and not depends(expr.args[1], self.x):
            if (index := expr.limits[0])[2] is not sp.oo:
                return _free_of(self.smooth(expr.function), index[0])
        if isinstance(expr, Ranged | sp.floor | sp.ceiling | Binomial):
            return UNKNOWN
        needs = [self.smooth(arg, jumps) for arg in expr.args]
        first = expr.args[0] if expr.args else expr
        if expr.is_Pow and expr.exp.is_Integer:
            if expr.exp < 0:
                needs.append(any_of(self.when(first, 1, True), self.when(first, -1, True)))
        elif expr.is_Pow or isinstance(
            expr, sp.log | sp.gamma | Factorial | GammaShare | GammaRest | LifetimeFunction
        ):
            needs.append(self.when(first, 1, True))
        return all_of(*needs)

    def _decide(self, expr: sp.Expr, sign: int, strict: bool) -> Cases:
        if not depends(expr, self.x):
            ruled = expr.has(*_OPAQUE) and not (strict and self._may_be_over(expr))
            cases = self._by_rule(expr, sign, strict) if ruled else UNKNOWN
            # A product's factors make a plainer hypothesis than the whole; a sum's terms do not.
            whole = positive(sign * expr, strict)
            if cases == ALWAYS or (cases and (expr.is_Mul or _is_increment(expr))):
                return cases + whole if cases != ALWAYS else cases
            return whole
        if expr == self.x and expr.is_positive:
            return positive(sign)
        cases = self._by_rule(expr, sign, strict)
        if cases != ALWAYS and (expr.is_Add or expr == self.x):
            cases = any_of(cases, self._from_an_end(expr, sign, strict))
        if cases != ALWAYS and expr.is_Add and (found := in_share_failed(expr, self.x)):
            inside = Signs(SHARE, sp.S.Zero, sp.S.One, self.laws).when(found[0], sign, strict)
            cases = any_of(cases, all_of(inside, self.when(found[1], 1, strict)))
        return cases

    def _may_be_over(self, constant: sp.Expr) -> bool:
        """Whether it holds an R that is 0 if a life has ended by then. Its value will tell."""
        return any(self.laws[node.unit].end is not sp.oo for node in constant.atoms(Survival))

    def _by_rule(self, expr: sp.Expr, sign: int, strict: bool) -> Cases:
        if _is_increment(expr):
            later, earlier = sorted(expr.args, key=lambda term: term.is_Mul)
            law, gap = self.laws[later.unit], later.age - (-earlier).age
            if isinstance(later, Hazard):
                trends = {d: self.when(later.fdiff(), d, strict) for d in (1, -1)}
            else:
                alive = ALWAYS if law.regular or not strict else UNKNOWN
                trends = {-1 if isinstance(later, Survival) else 1: alive}
            ways = (all_of(when, self.when(gap, d * sign, strict)) for d, when in trends.items())
            if cases := any_of(*ways):
                return cases
        if self.x == SHARE and expr.is_Add and expr.free_symbols == {SHARE}:
            if (roots := roots_between_0_and_1(expr, SHARE)) is not None:
                return UNKNOWN if roots else positive(sign * expr.subs(SHARE, sp.S.Half))
        if expr.is_Add and isinstance(1 - expr, Survival):
            return self.when(Failure(*(1 - expr).args), sign, strict)
        paired = UNKNOWN
        if expr.is_Add and not _is_increment(expr) and (split := _with_an_increment(expr)):
            paired = all_with_one_strict(split, lambda e, s: self.when(e, sign, s), strict)
        if expr.is_Add:
            constant = sp.Add(*(term for term in expr.args if not depends(term, self.x)))
            terms = [term for term in expr.args if depends(term, self.x)]
            terms = [*terms, constant] if terms else list(expr.args)
            return any_of(
                paired, all_with_one_strict(terms, lambda e, s: self.when(e, sign, s), strict)
            )
        if expr.is_Mul:
            first, rest = split_product(expr, self.x)
            if first == 1 or rest == 1:
                first, rest = expr.args[0], sp.Mul(*expr.args[1:])
            options = [
                all_of(self.when(first, s, strict), self.when(rest, s * sign, strict))
                for s in (1, -1)
                if self.when(first, s, strict)
            ]
            return any_of(*options)
        if expr.is_Pow:
            base, exponent = expr.args
            cases = self.when(base, 1, strict or not exponent.is_positive) if sign > 0 else UNKNOWN
            if exponent.is_Integer and (-1) ** int(exponent % 2) == sign:
                cases = any_of(cases, self.when(base, -1, strict or bool(exponent < 0)))
            return cases
        if isinstance(expr, sp.log):
            return self.when(expr.args[0] - 1, sign, strict)
        if isinstance(expr, sp.erf):
            return self.when(expr.args[0], sign, strict)
        if isinstance(expr, sp.Integral):
            variable, lower, upper = expr.limits[0]
            inside = Signs(variable, sp.S.Zero, sp.oo, self.laws).when(expr.function, sign, strict)
            inside = _free_of(inside, self.x)
            return all_of(inside, self.when(lower, 1, False), self.when(upper - lower, 1, strict))
        if isinstance(expr, Summed):
            index, first, last = expr.limits[0]
            each = _free_of(self.when(expr.function, sign, strict), index)
            return all_of(each, self.when(last - first, 1, False) if strict else ALWAYS)
        if isinstance(expr, GammaShare | GammaRest | sp.gamma | Factorial) and sign > 0:
            least = -1 if isinstance(expr, Factorial) else 0
            return all_of(*(self.when(arg - least, 1, True) for arg in expr.args))
        if isinstance(expr, Hazard) and expr.primes == 1:
            return self.laws[expr.unit].monotone(sign, strict)
        if isinstance(expr, Hazard) and expr.primes == 2:
            law = self.laws[expr.unit]
            if law.cumulative is None or law.hinges or law.hazard.has(Special, sp.Integral):
                return UNKNOWN
            ages, curve = Signs(AGE, sp.S.Zero, sp.oo, {}), collected(law.hazard_derivative(2), AGE)
            return all_of(ages.smooth(law.hazard), ages.when(curve, sign, strict))
        if isinstance(expr, LifetimeFunction):
            return self._of_a_lifetime(expr, strict) if sign > 0 and not expr.primes else UNKNOWN
        if isinstance(expr, sp.exp | sp.erfc | StandardCumulative | Logistic):
            return positive(sign)
        return UNKNOWN

    def _of_a_lifetime(self, node: LifetimeFunction, strict: bool) -> Cases:
        if isinstance(node, Survival) or (not strict and node.is_extended_nonnegative):
            return ALWAYS
        if not isinstance(node, Hazard | CumulativeHazard | Failure):
            return UNKNOWN
        law = self.laws[node.unit]
        alive = ALWAYS if law.regular else law.monotone(1, True)
        return all_of(alive, self.when(node.age, 1, True))

    def _from_an_end(self, expr: sp.Expr, sign: int, strict: bool) -> Cases:
        """A monotone expression keeps the sign that it has at the end it moves away from."""
        linear = not expr.has(*_OPAQUE) or not any(depends(e, self.x) for e in expr.atoms(*_OPAQUE))
        linear = linear and linear_in(expr, self.x) is not None
        if not linear and (self._by_slope or size(expr) > _LONGEST_SUM):
            return UNKNOWN
        outer, self._by_slope = self._by_slope, True
        try:
            slope = derivative(expr, self.x)
            options = [
                all_of(
                    self.when(slope, sign * direction, strict),
                    self.when(value, sign, False),
                    ALWAYS if linear else self.smooth(expr),
                )
                for direction, end in ((1, self.lower), (-1, self.upper))
                if end is not sp.oo and self.when(slope, sign * direction, strict)
                for value in [substitute(expr, {self.x: end})]
                if not value.has(sp.nan, sp.zoo)
            ]
        finally:
            self._by_slope = outer
        return any_of(*options)


def _free_of(cases: Cases, variable: sp.Symbol) -> Cases:
    """A hypothesis can speak only of parameters."""
    return tuple(h for h in cases if not any(depends(item.expr, variable) for item in h))


def _with_an_increment(expr: sp.Expr) -> tuple[sp.Expr, sp.Expr] | None:
    """c h(a) - c h(b) + rest, as c (h(a) - h(b)) and the rest."""
    for term in expr.args if expr.has(LifetimeFunction) else ():
        for node in (f for f in sp.Mul.make_args(term) if isinstance(f, LifetimeFunction)):
            for other in sorted(expr.atoms(type(node)) - {node}, key=sp.default_sort_key):
                times = term / node
                if (
                    -times * other in expr.args
                    and _is_increment(gap := node - other)
                    and gap != expr
                ):
                    return gap * (
                        sp.sign(times) if times.is_Number else times
                    ), expr - term + times * other
    return None


def _is_increment(expr: sp.Expr) -> bool:
    """Whether expr is H(a) - H(b), or the like in F, R or h."""
    if not expr.is_Add or len(expr.args) != 2:
        return False
    first, second = sorted(expr.args, key=lambda term: term.is_Mul)
    return (
        isinstance(first, CumulativeHazard | Failure | Survival | Hazard)
        and first.primes < 2
        and first.func == (-second).func
        and first.args[1:] == (-second).args[1:]
    )
