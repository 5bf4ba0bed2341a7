"""Formulas as text. A small grammar builds the expression directly, so nothing can be run.

sum     = product {("+" | "-") product}
product = signed {("*" | "/") signed}
signed  = ("+" | "-") signed | atom [("^" | "**") signed]
atom    = number | name | name "(" sum {"," sum} ")" | "(" sum ")" | "if(" test "," sum "," sum ")"
test    = both {"or" both}
both    = chain {"and" chain}
chain   = sum relation sum {relation sum} | "(" test ")"
"""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from functools import lru_cache, reduce
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from ..errors import InputError, unknown
from .algebra import Ranged, integral, symbols_in, transform
from .budget import within_budget
from .importing import RELATIONS, Test, both, compared, either, from_sympy
from .nodes import Larger, Life, Smaller, unit_of
from .special import FUNCTIONS, Multiplied, Summed
from .tokens import MOST_DIGITS, TYPOGRAPHY, Tokens, is_numeral

MOST_CHARACTERS = 4000
MOST_NESTING = 30
MOST_INTEGRALS = 3
MOST_TESTS = 6

_CONSTANTS = {"pi": sp.pi, "inf": sp.oo}
_FUNCTIONS = {name: build for record in FUNCTIONS.values() for name, build in record.typed.items()}
_OVER_A_RANGE: dict[str, Callable[..., sp.Expr]] = {
    "integral": integral,
    "sum": lambda term, *limits: Summed(term, limits),
    "product": lambda term, *limits: Multiplied(term, limits),
}
_EXTREMES = {"min": Smaller, "max": Larger}
_OF_A_LIFETIME = ("h", "H", "R", "F", "f", "M", "m")


def named(name: str) -> sp.Symbol:
    """The one symbol that a name in a formula stands for, until its sign is known."""
    return sp.Symbol(name, real=True)


def read_formula(
    formula: object, what: str, *, costs: bool = False, parts: frozenset[str] = frozenset()
) -> sp.Expr:
    """An expression from text, a number or SymPy, with every symbol identified by its name.

    With `costs`, the formula may call the functions of lifetimes, sums, products and integrals.
    It may call the named `parts` too.
    """
    if isinstance(formula, int | float) and not isinstance(formula, bool):
        if math.isnan(formula):
            raise InputError(f"{what} is nan. Give a number or a formula.")
        formula = repr(formula if isinstance(formula, int) else float(formula))
    if isinstance(formula, str):
        return _parse(formula, what, costs, parts)
    if isinstance(formula, sp.Expr):
        for name in {call.name for call in formula.atoms(AppliedUndef)} - parts:
            raise InputError(f"{what} calls {name}, which is not defined. Write it out.")
        return transform(from_sympy(formula), lambda e: named(e.name) if e.is_Symbol else e)
    raise InputError(f'{what} = {formula!r} is not a formula. Give text such as "a + b*t^2".')


def read_comparisons(
    given: object, what: str, parts: frozenset[str]
) -> list[tuple[sp.Expr, str, sp.Expr]]:
    """Each link of a <= b <= c, given as text or SymPy: its left, its relation and its right."""
    pieces: list[Any] = []
    if isinstance(given, sp.Rel) and given.rel_op in RELATIONS:
        pieces = [given.lhs, given.rel_op, given.rhs]
    elif isinstance(given, str):
        pieces, depth = [""], 0
        for token in re.split(r"([<>=]=?|[()])", given.translate(TYPOGRAPHY)):
            depth += (token == "(") - (token == ")")
            if depth == 0 and token in (*RELATIONS, "="):
                pieces += [token.replace("=", "==") if token == "=" else token, ""]
            else:
                pieces[-1] += token
    if len(pieces) < 3:
        raise InputError(
            f'{what} = {given!r:.60} is no comparison. Write one, such as "R(T) >= 0.95".'
        )
    sides = [read_formula(side, what, costs=True, parts=parts) for side in pieces[::2]]
    return list(zip(sides, pieces[1::2], sides[1:], strict=False))


def names_in(*formulas: sp.Expr) -> list[str]:
    return sorted({symbol.name for formula in formulas for symbol in symbols_in(formula)})


@lru_cache(maxsize=512)
def _parse(text: str, what: str, costs: bool, parts: frozenset[str]) -> sp.Expr:
    if len(text) > MOST_CHARACTERS:
        raise InputError(
            f"{what} has {len(text):,} characters, and the limit is {MOST_CHARACTERS:,}. Shorten "
            "it."
        )
    parser = _Parser(text, what, costs, parts)
    try:
        expr = within_budget(parser.whole, None)
    except InputError:
        raise
    except (ArithmeticError, ValueError, TypeError, MemoryError) as error:
        raise parser.error("it has no real, finite value. Check its constants") from error
    if expr is None:
        raise parser.error("it is too large to build. Simplify it, or name its constants")
    return from_sympy(expr) if expr.has(sp.Abs) else expr  # as sqrt(x^2) becomes


class _Parser(Tokens):
    def __init__(self, text: str, what: str, costs: bool, parts: frozenset[str]) -> None:
        super().__init__(text, what)
        self.costs, self.parts, self.depth = costs, parts, 0

    def whole(self) -> sp.Expr:
        expr = self.sum()
        if self.peek()[0] != "end":
            raise self.unexpected("an operator")
        return expr

    def sum(self) -> sp.Expr:
        terms = [self.product()]
        while mark := self.accept("+", "-"):
            terms.append(self.product() if mark == "+" else -self.product())
        return self.checked(sp.Add(*terms))

    def product(self) -> sp.Expr:
        factors = [self.signed()]
        while mark := self.accept("*", "/"):
            factors.append(self.signed() if mark == "*" else self.checked(1 / self.signed()))
        return self.checked(sp.Mul(*factors))

    def signed(self) -> sp.Expr:
        self.depth += 1
        if self.depth > MOST_NESTING:
            raise self.error(f"it nests more than {MOST_NESTING} deep. Flatten it")
        if mark := self.accept("+", "-"):
            value = self.signed() if mark == "+" else -self.signed()
        else:
            value = self.atom()
            if self.accept("^", "**"):
                value = self.power(value, self.signed())
        self.depth -= 1
        return value

    def atom(self) -> sp.Expr:
        if self.accept("("):
            inner = self.sum()
            if not self.accept(")"):
                raise self.unexpected("a closing bracket")
            return inner
        kind, text = self.peek()
        if kind not in ("number", "name"):
            raise self.unexpected("a number or a name")
        self.position += 1
        if kind == "number":
            digits, _, exponent = text.lower().partition("e")
            if len(digits) + abs(int(exponent or 0)) > MOST_DIGITS:
                raise self.error(f"it has a number of over {MOST_DIGITS} digits. Rescale it")
            return sp.Rational(text)
        if not self.accept("("):
            return _CONSTANTS.get(text) or named(text)
        if text == "if":
            return self.choice()
        arguments = [self.sum()]
        while self.accept(","):
            arguments.append(self.sum())
        if not self.accept(")"):
            raise self.unexpected("a closing bracket")
        return self.checked(self.call(text, arguments))

    def choice(self) -> sp.Expr:
        test, branches = self.test(), []
        while self.accept(","):
            branches.append(self.sum())
        if len(branches) != 2 or not self.accept(")"):
            raise self.error("write a choice as if(a < b, then, else)")
        return test(*branches)

    def test(self, word: str = "or") -> Test:
        parts = [self.test("and") if word == "or" else self.chain()]
        while self.peek() == ("name", word):
            self.position += 1
            parts.append(self.test("and") if word == "or" else self.chain())
        if len(parts) > MOST_TESTS:
            raise self.error(f"a test has over {MOST_TESTS} parts. Use fewer")
        return reduce(either if word == "or" else both, parts)

    def chain(self) -> Test:
        if self.peek() == ("mark", "(") and self.opens_a_test():
            self.position, self.depth = self.position + 1, self.depth + 1
            if self.depth > MOST_NESTING:
                raise self.error(f"it nests more than {MOST_NESTING} deep. Flatten it")
            inner = self.test()
            if not self.accept(")"):
                raise self.unexpected("a closing bracket")
            self.depth -= 1
            return inner
        return reduce(both, (compared(gap, relation) for gap, relation in self.comparisons()))

    def comparisons(self) -> list[tuple[sp.Expr, str]]:
        """Left less right, and the relation, for each link of a < b <= c."""
        left, found = self.sum(), []
        while relation := self.accept(*RELATIONS):
            right = self.sum()
            found.append((self.checked(left - right), relation))
            left = right
        if not found:
            raise self.error("a test needs one of < <= > >= ==, as in T < w")
        return found

    def call(self, name: str, arguments: list[sp.Expr]) -> sp.Expr:
        if name in self.parts:
            return sp.Function(name)(*arguments)
        letter, label = name[0], name[1:].removeprefix("_")
        if self.costs and letter in _OF_A_LIFETIME and len(arguments) == 1:
            if label in ("", "1", "2") or (name[1] == "_" and label.isidentifier()):
                unit = int(label or 0) if label in ("", "1", "2") else unit_of(f"lifetimes.{label}")
                return getattr(Life(unit), letter)(*arguments)
        of_costs = (*_OF_A_LIFETIME, *_OVER_A_RANGE) if self.costs else ()
        known = [*_FUNCTIONS, *_EXTREMES, "if", *of_costs, *sorted(self.parts)]
        if name not in known:
            problem = str(unknown("function", name, known))
            raise self.error(f"{problem} For a product, write {name}*(...)")
        if name in _EXTREMES:
            if len(arguments) < 2:
                raise self.error(f"{name} needs at least two arguments, as in {name}(t - 1, 0)")
            if len(arguments) > MOST_NESTING:
                raise self.error(f"{name} has over {MOST_NESTING} arguments. Use fewer")
            return reduce(_EXTREMES[name], arguments)
        if name in _OVER_A_RANGE:
            if len(arguments) != 4 or not arguments[1].is_Symbol:
                variable, kind = ("u", "an") if name == "integral" else ("j", "a")
                raise self.error(f"write {kind} {name} as {name}(expression, {variable}, from, to)")
            if range_depth(arguments[0]) >= MOST_INTEGRALS:
                raise self.error(
                    f"sums and integrals nest more than {MOST_INTEGRALS} deep. Work one out"
                )
            return _OVER_A_RANGE[name](*arguments)
        if len(arguments) != (count := _FUNCTIONS[name].__code__.co_argcount):
            wanted = ("one argument", "two arguments", "three arguments")[count - 1]
            raise self.error(f"{name} takes {wanted}, not {len(arguments)}")
        argument = arguments[0]
        if name in ("exp", "gamma"):
            for term in sp.Add.make_args(argument):
                # exp(n*log(9*t)) would be worked out as 9^n t^n.
                plain = [f for f in sp.Mul.make_args(term) if not isinstance(f, sp.log)]
                if all(map(is_numeral, plain)):
                    self.bounded(sp.Mul(*plain))
        return _FUNCTIONS[name](*arguments)


def range_depth(expr: sp.Basic) -> int:
    """How deep its sums, products and integrals nest."""
    return isinstance(expr, Ranged) + max(map(range_depth, expr.args), default=0)
