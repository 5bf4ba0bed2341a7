"""A theorem, compiled; and the theorem for each row of a batch."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Generic, TypeVar

import numpy as np
import sympy as sp

from ...calculus.assumptions import SignOracle
from ...calculus.theorem import Claim
from ...errors import InputError
from ...symbolic.algebra import multiplied_out
from ...symbolic.law import Laws
from ..compiler.kernel import Kernel
from ..programs.arrays import Array, Values, every, pick, some, spread, take
from ..programs.rounding import Signed
from .regime import CompiledRegime

Found = TypeVar("Found")
_ROUNDING = 1e-11


@dataclass
class End:
    x: Array
    cost: Array
    indicator: Array
    """Q just inside the regime; NaN if unknown."""


class CompiledClaim:
    def __init__(self, claim: Claim, regime: CompiledRegime) -> None:
        self.claim, self.regime, self.trend = claim, regime, claim.trend

    @cached_property
    def _ends(self) -> Kernel:
        start, finish = self.claim.start, self.claim.finish
        # Far out, a limit that is 0 to rounding does not tell on which side Q stays.
        terms = sp.Add.make_args(multiplied_out(finish.indicator)) if finish.at is sp.oo else ()
        outputs = (start.cost, start.indicator, finish.cost, finish.indicator)
        return Kernel([*outputs, *(terms if terms[1:] else ())], self.regime.piece.laws)

    def ends(self, values: Values, lower: Array, upper: Array, rows: int) -> tuple[End, End]:
        first, leaving, last, arriving, *terms = self._ends(values)
        if terms:
            arriving = pick(abs(arriving) < _ROUNDING * sum(map(abs, terms)), np.nan, arriving)
        return (
            End(spread(lower, rows), spread(first, rows), spread(leaving, rows)),
            End(spread(upper, rows), spread(last, rows), spread(arriving, rows)),
        )

    @cached_property
    def turn(self) -> Kernel:
        assert self.trend is not None
        return Kernel([self.trend.turn], self.regime.piece.laws)


class SignOf:
    """The sign of an expression in the parameters, row by row: NaN where it has no number."""

    def __init__(self, test: sp.Expr, laws: Laws) -> None:
        self.test = test
        # Quadrature cannot tell the sign of 1 less an area that is 1.
        terms = test.args if test.is_Add and test.has(sp.Integral) else ()
        try:
            self._kernel = Kernel([test if terms else Signed(test), *terms], laws)
        except (InputError, KeyError):  # it holds an abstract lifetime
            self._kernel = Kernel([sp.nan], laws)

    def __call__(self, values: Values) -> Array:
        value, *terms = self._kernel(values)
        if terms:
            value = pick(abs(value) < _ROUNDING * sum(map(abs, terms)), np.nan, value)
        return np.sign(value)


@dataclass
class _Question:
    sign: SignOf
    answers: dict[int | None, object] = field(default_factory=dict)


class ByCases(Generic[Found]):
    """What `find` gives for each row, found once for each way that its questions come out."""

    def __init__(self, find: Callable[[SignOracle, Values], Found], laws: Laws) -> None:
        self._find, self._laws = find, laws
        self._first: dict[int | None, object] = {}

    def __call__(self, values: Values) -> Found:
        """For single values."""
        return next(self.split(values))[0]

    def split(self, values: Values) -> Iterator[tuple[Found, Array | None]]:
        """Each finding with its rows; None stands for all of them."""
        return self._descend(self._first, None, {}, values, None)

    def _descend(
        self,
        answers: dict[int | None, object],
        answer: int | None,
        asked: dict[sp.Expr, int | None],
        values: Values,
        rows: Array | None,
    ) -> Iterator[tuple[Found, Array | None]]:
        while True:
            if answer not in answers:
                answers[answer] = self._grown(asked, take(values, np.intp(0)))
            if not isinstance(node := answers[answer], _Question):
                yield node, rows  # type: ignore[misc]
                return
            signs, answers = node.sign(values), node.answers
            if signs.size > 1 and not every(signs == signs[0]):
                break
            asked[node.sign.test] = answer = _answer(signs.flat[0])
        for answer in (1, -1, 0, None):
            if some(chosen := np.isnan(signs) if answer is None else signs == answer):
                own = np.flatnonzero(chosen) if rows is None else rows[chosen]
                known = asked | {node.sign.test: answer}
                yield from self._descend(answers, answer, known, take(values, chosen), own)

    def _grown(self, asked: dict[sp.Expr, int | None], row: Values) -> object:
        """The questions that are new for this row, in a chain that ends with its finding."""
        known, fresh = dict(asked), list[SignOf]()

        def oracle(expr: sp.Expr) -> int | None:
            side = -1 if expr.could_extract_minus_sign() else 1
            if (test := side * expr) not in known:
                fresh.append(SignOf(test, self._laws))
                known[test] = _answer(fresh[-1](row))
            return (sign := known[test]) and side * sign

        node: object = self._find(oracle, row)
        for sign in reversed(fresh):
            node = _Question(sign, {known[sign.test]: node})
        return node


def _answer(sign: Array) -> int | None:
    return int(sign) if sign == sign else None
