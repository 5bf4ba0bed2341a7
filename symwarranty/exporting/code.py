"""Expressions as Python on NumPy and SciPy, for one number at a time."""

from __future__ import annotations

import builtins
import keyword
import re
import textwrap
import unicodedata
from collections.abc import Collection, Hashable, Iterable

import sympy as sp
from sympy.printing.precedence import PRECEDENCE
from sympy.printing.str import StrPrinter

from ..errors import InputError
from ..numerics.programs.rounding import Signed
from ..render.printing import branches, ordered_terms
from ..symbolic import nodes, special
from ..symbolic.decimals import is_safe_test

WIDTH = 100
_OF_THE_HAZARD = (nodes.Hazard, nodes.Density, nodes.Excess)
_CONSTANTS = {
    sp.pi: "np.pi",
    sp.E: "np.e",
    sp.EulerGamma: "np.euler_gamma",
    sp.oo: "np.inf",
    -sp.oo: "-np.inf",
    sp.nan: "np.nan",
}


def comment(words: str) -> list[str]:
    """Any text as comment lines. Nothing in it can end a line."""
    plain = "".join(char if char.isprintable() else " " for char in words)
    return [f"# {line}" for line in textwrap.wrap(plain, WIDTH - 2, break_on_hyphens=False)]


def statement(start: str, source: str, depth: int) -> list[str]:
    """`start` and an expression, in brackets over several lines if one is too short."""
    margin = "    " * depth
    if len(line := f"{margin}{start} {source}") <= WIDTH:
        return [line]
    glued = source.replace(" + ", " +\0").replace(" - ", " -\0").replace(", ", ",\0")
    room, lines = WIDTH - len(margin) - 4, [""]
    for term in re.split("(?= )", glued):
        # A term is cut only if it is too long for a line of its own.
        for piece in [term] if len(term) <= room else re.split(r"(?<!\*)(?=[*/])|(?<=,\0)", term):
            if lines[-1] and len(lines[-1] + piece) > room:
                lines.append("")
            lines[-1] += piece
    inner = [f"{margin}    " + line.replace("\0", " ").strip() for line in lines]
    return [f"{margin}{start} (", *inner, f"{margin})"]


class Names:
    """A Python name for each thing: as near to its own as is safe, and like no other."""

    def __init__(self, reserved: Iterable[str]) -> None:
        self._taken = {*reserved, *keyword.kwlist, *dir(builtins)}
        self._given: dict[Hashable, str] = {}

    def of(self, thing: Hashable, wanted: str) -> str:
        if thing not in self._given:
            # Python itself reads names in this normal form.
            letters = unicodedata.normalize("NFKC", wanted)
            name = "".join(c if f"a{c}".isidentifier() else "_" for c in letters).lstrip("_")
            name = name if name.isidentifier() else f"x{name}"
            while name in self._taken:
                name += "_"
            self._taken.add(name)
            self._given[thing] = name
        return self._given[thing]


class Printer(StrPrinter):
    """Refuses what it has no spelling for, so that nothing reaches a script unseen."""

    printmethod = None

    def __init__(self, names: Names, jumping: Collection[int] = ()) -> None:
        """`jumping` has the unit of each lifetime whose hazard may jump."""
        super().__init__()
        self.names, self._jumping = names, jumping
        self._snapping = False
        self.called: dict[nodes.LifetimeFunction, str] = {}
        """The lifetimes' functions met so far, each at the age `AGE`, with their names."""

    def _print(self, expr: sp.Basic) -> str:
        if expr in _CONSTANTS:
            return _CONSTANTS[expr]
        if isinstance(expr, sp.Function):
            return self._function(expr)
        known = (sp.Add, sp.Mul, sp.Pow, sp.Rational, sp.Float, sp.Symbol, sp.Rel, sp.And)
        if not isinstance(expr, (*known, sp.Integral, sp.Sum, sp.Product)):
            raise _refusal(f"{type(expr).__name__}, which has no spelling in NumPy or SciPy")
        return super()._print(expr)

    def snapped(self, expr: sp.Expr) -> str:
        """For where rounding could decide: the value and each difference in it get a `snap`."""
        if expr.is_Atom or isinstance(expr, sp.floor | sp.ceiling):
            return self._print(expr)
        outside, self._snapping = self._snapping, True
        source = self._print(expr)
        self._snapping = outside
        return source if _may_cancel(expr) else f"snap({source})"

    def signed(self, expr: sp.Expr) -> str:
        return self._print(expr) if is_safe_test(expr) else self.snapped(expr)

    def _as_ordered_terms(self, expr: sp.Expr, order: None = None) -> list[sp.Expr]:
        return ordered_terms(expr)

    def _print_Symbol(self, expr: sp.Symbol) -> str:
        return self.names.of(expr, expr.name)

    _print_Dummy = _print_Symbol

    def _print_Float(self, expr: sp.Float) -> str:
        return repr(float(expr))

    def _print_Integer(self, expr: sp.Integer) -> str:
        return str(expr.p) if abs(expr.p) < 10**9 else repr(float(expr))

    def _print_Rational(self, expr: sp.Rational) -> str:
        return f"{expr.p}/{expr.q}" if max(abs(expr.p), expr.q) < 10**9 else repr(float(expr))

    def _print_Add(self, expr: sp.Add, order: None = None) -> str:
        for term in expr.args:
            sign, power = term.as_coeff_Mul()
            if isinstance(power, sp.exp) and expr - term == -sign and abs(sign) == 1:
                return f"{'-' * (sign == -1)}np.expm1({self._print(power.args[0])})"
        if self._snapping and _may_cancel(expr):
            return f"snap({', '.join(map(self._print, ordered_terms(expr)))})"
        return super()._print_Add(expr)

    def _print_Pow(self, expr: sp.Pow, rational: bool = False) -> str:
        if abs(expr.exp) == sp.S.Half:
            return f"{'1/' * (expr.exp == -sp.S.Half)}np.sqrt({self._print(expr.base)})"
        if expr.exp.is_Integer and expr.exp < -1:  # NumPy refuses this power of an integer
            return f"1/{self.parenthesize(expr.base, PRECEDENCE['Pow'])}**{-expr.exp}"
        return super()._print_Pow(expr, rational=True)

    def _print_Relational(self, expr: sp.Rel) -> str:
        if not is_safe_test(gap := expr.lhs - expr.rhs):
            return f"{self.snapped(gap)} {expr.rel_op} 0"
        return f"{self._print(expr.lhs)} {expr.rel_op} {self._print(expr.rhs)}"

    def _print_And(self, expr: sp.And) -> str:
        return " and ".join(map(self._print, expr.args))

    def _print_Integral(self, expr: sp.Integral) -> str:
        u, lower, upper = map(self._print, expr.limits[0])
        integrand = self._print(expr.function)
        name = integrand.removesuffix(f"({u})")
        function = name if name in self.called.values() else f"lambda {u}: {integrand}"
        return f"integral({function}, {lower}, {upper})"

    def _print_Sum(self, expr: sp.Sum | sp.Product) -> str:
        source, total = self._print(expr.function), "sum" if isinstance(expr, sp.Sum) else "prod"
        for index, lower, upper in expr.limits:
            j, first = self._print(index), self._print(lower)
            if not upper.is_infinite:
                indices = f"indices({first}, {self._last(upper)})"
                if not lower.is_Integer:
                    indices = f"{first} + indices(0, {self._last(upper - lower)})"
                source = f"np.{total}([{source} for {j} in {indices}])"
            elif total == "sum":
                source = f"series(lambda {j}: {source}, {first})"
            else:
                source = f"np.exp(series(lambda {j}: np.log({source}), {first}))"
        return source

    _print_Product = _print_Sum

    def _last(self, index: sp.Expr) -> str:
        whole, rest = index.as_coeff_Add()
        return self._print(index) if whole.is_Integer and rest.is_Atom else self.snapped(index)

    def _function(self, expr: sp.Function) -> str:
        if type(expr) in special.IMPORTED:  # the textbook form of a sum brings these
            return self.parenthesize(special.IMPORTED[type(expr)](*expr.args), PRECEDENCE["Pow"])
        record = special.FUNCTIONS.get(type(expr))
        if record is not None and record.script is not None:
            spell = self.snapped if isinstance(expr, sp.floor | sp.ceiling) else self._print
            arguments = list(map(spell, expr.args))
            return record.script.format(*arguments, all=", ".join(arguments))
        if isinstance(expr, nodes.LifetimeFunction):
            return self._of_a_lifetime(expr)
        if isinstance(expr, nodes.BySign):
            cases = [
                self._print(value) + ("" if test is None else f" if {self._print(test)} else ")
                for value, test in branches(expr)
            ]
            return f"({''.join(cases)})"
        if isinstance(expr, Signed):
            return f"({self.snapped(expr.args[0])})"
        if isinstance(expr, nodes.Count):
            ratio, inclusive = expr.args
            near = f"np.round({self._print(ratio)}, 13)"
            return f"np.floor({near})" if inclusive else f"(np.ceil({near}) - 1)"
        if isinstance(expr, special.Special):
            form = expr.args[1] if isinstance(expr, special.Stable) else expr.textbook()
            return self.parenthesize(form, PRECEDENCE["Pow"])
        raise _refusal(f"{type(expr).__name__}, which has no spelling in NumPy or SciPy")

    def _of_a_lifetime(self, node: nodes.LifetimeFunction) -> str:
        if isinstance(node, nodes.Renewal | nodes.RenewalReward):
            raise _refusal("a renewal function, which has no formula and needs our own solver")
        if isinstance(node, nodes.Survival | nodes.Failure) and node.args[2] != 1:
            survival = sp.exp(-node.args[2] * nodes.Life(node.unit).H(node.age))
            form = survival if isinstance(node, nodes.Survival) else 1 - survival
            return self.parenthesize(form, PRECEDENCE["Pow"])
        general = node.at(nodes.AGE)
        self.called[general] = self.names.of(general, node.name_in(False).replace("'", "_prime"))
        jumps = node.unit in self._jumping and isinstance(node, _OF_THE_HAZARD)
        return f"{self.called[general]}({(self.snapped if jumps else self._print)(node.age)})"


def _may_cancel(expr: sp.Expr) -> bool:
    return expr.is_Add and not all(term.is_nonnegative for term in expr.args)


def _refusal(obstacle: str) -> InputError:
    return InputError(
        f"a script cannot stand alone here: the cost holds {obstacle}. Export a notebook instead."
    )
