"""The words of a formula, the errors that point into it, and the limits on its numbers."""

from __future__ import annotations

import math
import re
import unicodedata
from itertools import pairwise

import sympy as sp

from ..errors import InputError
from .algebra import Ranged
from .budget import spend
from .effort import bulk
from .importing import RELATIONS
from .nodes import Node

LARGEST_EXPONENT = 1000
MOST_DIGITS = 400
_MOST_BITS = MOST_DIGITS * math.log2(10)

_TOKEN = re.compile(
    r"\s*(?:(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
    r"|(?P<name>[^\W\d_]\w*)|(?P<mark>\*\*|[<>=]=|[-+*/^(),<>])|(?P<other>\S))"
)
TYPOGRAPHY = str.maketrans(
    {"\N{MINUS SIGN}": "-", "\N{EN DASH}": "-", "\N{MULTIPLICATION SIGN}": "*"}
    | {"\N{MIDDLE DOT}": "*", "\N{SUPERSCRIPT TWO}": "^2", "\N{SUPERSCRIPT THREE}": "^3"}
    | {"\N{LESS-THAN OR EQUAL TO}": "<=", "\N{GREATER-THAN OR EQUAL TO}": ">="}
)


class Tokens:
    def __init__(self, text: str, what: str) -> None:
        self.text, self.what, self.position = text, what, 0
        cleaned = unicodedata.normalize("NFKC", text.translate(TYPOGRAPHY))
        self.tokens = [(str(m.lastgroup), m.group().strip()) for m in _TOKEN.finditer(cleaned)]

    def error(self, problem: str) -> InputError:
        shown = self.text if len(self.text) <= 80 else self.text[:77] + "..."
        return InputError(f"{self.what} = {shown!r}: {problem}.")

    def peek(self) -> tuple[str, str]:
        return self.tokens[self.position] if self.position < len(self.tokens) else ("end", "")

    def accept(self, *marks: str) -> str | None:
        kind, text = self.peek()
        if kind == "mark" and text in marks:
            self.position += 1
            return text
        return None

    def unexpected(self, wanted: str) -> InputError:
        kind, text = self.peek()
        if kind == "end":
            return self.error(f"it ends where {wanted} is needed")
        if kind == "other":
            return self.error(f"{text!r} is not allowed. Use numbers, names and + - * / ^ ( )")
        if text in RELATIONS:
            return self.error(f"{text!r} belongs in a choice, such as if(a < b, then, else)")
        if kind != "mark" or text == "(":
            return self.error(f"an operator is missing before {text!r}. Write products with *")
        hint = ". Write decimals with a point" if text == "," else ""
        return self.error(f"found {text!r} where {wanted} is needed{hint}")

    def opens_a_test(self) -> bool:
        """Whether the bracket here holds a comparison, outside any call within it."""
        calls: list[bool] = []
        for before, (kind, text) in pairwise(self.tokens[self.position - 1 :]):
            if kind == "mark" and text == "(":
                calls.append(before[0] == "name" and before[1] not in ("and", "or"))
            elif kind == "mark" and text == ")" and (calls.pop(), calls)[1] == []:
                break
            elif text in RELATIONS and not any(calls[1:]):
                return True
        return False

    def power(self, base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
        # SymPy works out powers of numbers in full, in one call that no budget can stop.
        size = self.bounded(exponent if is_numeral(exponent) else exponent.as_coeff_Add()[0])
        numbers = [factor.as_base_exp()[0] for factor in sp.Mul.make_args(base)]
        bits = max((_bits(number) for number in numbers if number.is_Rational), default=0)
        if size * (bits - 1) > 4 * _MOST_BITS:
            raise self.error(f"it makes a number of over {MOST_DIGITS} digits. Rescale it")
        return self.checked(base**exponent)

    def bounded(self, number: sp.Expr) -> float:
        size = abs(complex(number))
        if not size <= LARGEST_EXPONENT:
            raise self.error(
                f"an exponent, or a number given to exp or gamma, is beyond {LARGEST_EXPONENT}. "
                "Use a smaller one"
            )
        return size

    def checked(self, expr: sp.Expr) -> sp.Expr:
        spend(bulk(expr))
        if expr.has(sp.nan, sp.zoo, sp.I) or (is_numeral(expr) and expr.is_extended_real is False):
            raise self.error("it divides by zero or is not a real number. Check its constants")
        if any(_bits(number) > _MOST_BITS for number in expr.atoms(sp.Rational)):
            raise self.error(f"it makes a number of over {MOST_DIGITS} digits. Rescale it")
        for power in expr.atoms(sp.Pow):
            if power.exp.is_Rational:
                self.bounded(power.exp)
        return expr


def is_numeral(expr: sp.Expr) -> bool:
    """Whether SymPy can work out its value. It calls H(5) a number too, for having no symbol."""
    return expr.is_number and not any(
        isinstance(node, Node | Ranged) for node in sp.preorder_traversal(expr)
    )


def _bits(number: sp.Rational) -> int:
    return max(abs(number.p).bit_length(), number.q.bit_length())
