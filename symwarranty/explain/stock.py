"""Our expressions in SymPy's own functions, in forms that its `lambdify` gets right."""

from __future__ import annotations

import keyword
from collections.abc import Iterable, Mapping

import numpy as np
import sympy as sp
from sympy.codegen.cfunctions import expm1, log1p
from sympy.utilities.lambdify import implemented_function

from ..numerics.compiler.kernel import Kernel
from ..numerics.programs.arrays import Array, Values
from ..symbolic import nodes, special
from ..symbolic.algebra import linear_in, symbols_in, to_sympy, transform
from ..symbolic.distributions import density
from ..symbolic.law import put_in
from ..symbolic.nodes import BySign, Larger, LifetimeFunction
from .stock_integrals import Integrals
from .stock_numbers import GAMMAS, with_numbers
from .subject import Subject

Ranges = Mapping[sp.Symbol, tuple[sp.Expr, sp.Expr]]


class Stock:
    """Translates the expressions of one problem, and puts these numbers in."""

    def __init__(self, subject: Subject, numbers: Mapping[sp.Symbol, float]) -> None:
        self.problem, self.numbers = subject.problem, numbers
        self._integrals = Integrals(subject)
        self.x = subject.problem.objective.decision
        self._functions: dict[tuple[type, tuple[sp.Expr, ...]], sp.FunctionClass] = {}
        self._taken = {symbol.name for symbol in (*subject.witness, self.x) if symbol is not None}

    def __call__(self, expr: sp.Expr) -> sp.Expr:
        objective = self.problem.objective
        ranges = {} if self.x is None else {self.x: (objective.lower, objective.upper)}
        expr = transform(transform(_from_birth(expr, ranges), self._whole_ranges), self._integrals)
        expr = put_in(transform(transform(expr, self._named), self._densities), self.problem.laws)
        expr = transform(to_sympy(transform(expr, _tail_safe)), _joined_exponentials)
        expr = transform(with_numbers(expr, self.numbers), _safe_powers)
        return self._with_plain_variables(expr).xreplace(self.problem.table.users)

    def piecewise(self, cases: Iterable[tuple[sp.Expr, sp.Basic]]) -> sp.Expr:
        """Formulas that are translated already, each with a test that is not."""
        return _safe_powers(sp.Piecewise(*((formula, self._test(test)) for formula, test in cases)))

    def _test(self, condition: sp.Basic) -> sp.Basic:
        if isinstance(condition, sp.Rel):
            return condition.func(*map(self, condition.args))
        return condition.func(*map(self._test, condition.args)) if condition.args else condition

    def _densities(self, node: sp.Expr) -> sp.Expr:
        """f, and h R, in a form that is 0 and not 0/0 where no unit is left."""
        if isinstance(node, nodes.Density):
            return density(self.problem.laws[node.unit], node.age)
        for factor in node.args if node.is_Mul else ():
            if isinstance(factor, nodes.Hazard) and not factor.primes:
                if (survival := nodes.Life(factor.unit).R(factor.age)) in node.args:
                    both = density(self.problem.laws[factor.unit], factor.age)
                    return self._densities(node / (factor * survival) * both)
        return node

    def _named(self, node: sp.Expr) -> sp.Expr:
        """A function with no formula. Its arguments end with the lifetime's remaining symbols."""
        if not isinstance(node, LifetimeFunction):
            return node
        law = self.problem.laws[node.unit]
        if law.cumulative is not None and not isinstance(node, nodes.Renewal | nodes.RenewalReward):
            return node
        fixed = 2 if isinstance(node, nodes.RenewalReward) else len(node.args)
        arguments = (node.age, *node.args[fixed:])
        if law.cumulative is None and isinstance(node, nodes.Survival | nodes.Failure):
            if (share := node.args[2]) != 1:
                survival = self._named(nodes.Life(node.unit).R(node.age)) ** share
                return survival if isinstance(node, nodes.Survival) else 1 - survival
        free = [] if law.cumulative is None else [s for s in law.symbols if s not in self.numbers]
        key = (type(node), node.args[1:fixed])
        if key not in self._functions:
            name = self._fresh(node.name_in(False).partition("[")[0].replace("'", "_prime"))
            if law.cumulative is None:
                self._functions[key] = sp.Function(name)
            else:
                slots = [sp.Dummy(positive=True) for _ in arguments]
                general = node.func(slots[0], *node.args[1:fixed], *slots[1:])
                kernel = Kernel([general], self.problem.laws)
                work = _Implementation(kernel, [*slots, *free], self.numbers)
                self._functions[key] = implemented_function(name, work)
        return self._functions[key](*arguments, *free)

    def _fresh(self, name: str) -> str:
        while name in self._taken or keyword.iskeyword(name):
            name += "_"
        self._taken.add(name)
        return name

    def _whole_ranges(self, node: sp.Expr) -> sp.Expr:
        """SymPy interpolates a sum whose end is no whole number, where ours stops short of it."""
        if not isinstance(node, special.Repeated) or node.limits[0][2] is sp.oo:
            return node
        index, first, last = node.limits[0]
        reals = {d.symbol for d in self.problem.objective.decisions if not d.whole}
        reals |= {symbol for symbol, value in self.numbers.items() if not value.is_integer()}
        wholes = {s: sp.Dummy(integer=True) for s in symbols_in(last - first) - reals}
        if (last - first).xreplace(wholes).is_integer:
            return node
        return node.func(node.function, (index, first, first + sp.floor(last - first)))

    def _with_plain_variables(self, expr: sp.Expr) -> sp.Expr:
        """`lambdify` writes a variable of integration by its name, whatever that may be."""
        bound = {v for node in expr.atoms(sp.Integral, sp.Sum, sp.Product) for v in node.variables}
        clashing = sorted(
            (v for v in bound if not v.name.isidentifier() or v.name in self._taken), key=str
        )
        return expr.xreplace({v: sp.Symbol(self._fresh("v"), **v.assumptions0) for v in clashing})


class _Implementation:
    """Our own kernel behind a named function. It takes floats, arrays and mpmath's numbers."""

    def __init__(
        self, kernel: Kernel, symbols: list[sp.Symbol], numbers: Mapping[sp.Symbol, float]
    ) -> None:
        self.kernel, self.symbols = kernel, symbols
        self.numbers: Values = {symbol: np.asarray(value)[()] for symbol, value in numbers.items()}

    def __call__(self, *arguments: float | Array) -> float | Array:
        given = (np.asarray(argument, dtype=float)[()] for argument in arguments)
        with np.errstate(all="ignore"):
            (value,) = self.kernel(self.numbers | dict(zip(self.symbols, given, strict=True)))
        return value if np.ndim(value) else float(value)


def _from_birth(expr: sp.Expr, ranges: Ranges) -> sp.Expr:
    """No formula sees an age below 0: `lambdify` computes the branches that it discards too."""
    if not expr.has(LifetimeFunction):
        return expr
    if isinstance(expr, sp.Integral):
        u, *ends = expr.limits[0]
        inside = _from_birth(expr.function, {**ranges, u: (ends[0], ends[1])})
        return sp.Integral(inside, (u, *(_from_birth(end, ranges) for end in ends)))
    expr = expr.func(*(_from_birth(arg, ranges) for arg in expr.args))
    if not isinstance(expr, LifetimeFunction) or _never_negative(expr.age, ranges):
        return expr
    if isinstance(expr, nodes.Hazard | nodes.Density) or (
        isinstance(expr, nodes.Renewal) and expr.order
    ):
        return BySign(expr.age, 0, *[expr.at(Larger(expr.age, -expr.age))] * 2)
    return expr.at(Larger(expr.age, 0))


def _never_negative(age: sp.Expr, ranges: Ranges) -> bool:
    if age.is_extended_nonnegative:
        return True
    for variable, ends in reversed(list(ranges.items())):
        if (line := linear_in(age, variable)) and (line[1].is_positive or line[1].is_negative):
            end = ends[bool(line[1].is_negative)]
            others = {v: r for v, r in ranges.items() if v != variable}
            return not end.is_infinite and _never_negative(line[0] + line[1] * end, others)
    return False


def _tail_safe(node: sp.Expr) -> sp.Expr:
    """1 - (1 - e^-y)^a is 0 in doubles from y = 37."""
    if not isinstance(node, special.PowerCumulative | special.PowerHazard):
        return node
    y, power = node.args
    survival = -expm1(power * log1p(-sp.exp(-y), evaluate=False), evaluate=False)
    if isinstance(node, special.PowerCumulative):
        return -sp.log(survival)
    return power * sp.exp(-y) * (1 - sp.exp(-y)) ** (power - 1) / survival


def _joined_exponentials(node: sp.Expr) -> sp.Expr:
    """e^a e^-b as one power, since either factor alone may overflow."""
    powers = [factor for factor in node.args if isinstance(factor, sp.exp)] if node.is_Mul else []
    if len(powers) < 2:
        return node
    others = (factor for factor in node.args if not isinstance(factor, sp.exp))
    return sp.Mul(*others, sp.exp(sp.Add(*(power.args[0] for power in powers))))


def _safe_powers(node: sp.Expr) -> sp.Expr:
    """Two uses of abs, on what is never negative where it counts."""
    if node.is_Pow and isinstance(node.base, GAMMAS):
        # `lambdify` writes an incomplete gamma function as a product, with no brackets.
        return sp.Abs(node.base, evaluate=False) ** node.exp
    if not isinstance(node, sp.Piecewise):
        return node

    # It computes the branches that it discards, and a root there may turn the result complex.
    def real(part: sp.Expr) -> sp.Expr:
        doubtful = part.is_Pow and not (
            part.exp.is_integer or part.base.is_nonnegative or part.base.is_number
        )
        return sp.Abs(part.base, evaluate=False) ** part.exp if doubtful else part

    return sp.Piecewise(*((transform(formula, real), test) for formula, test in node.args))
