"""The blocks that every result is described in, whatever the output format."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from numbers import Real
from string import Formatter
from typing import TypeAlias

import sympy as sp

_NUMBER = re.compile(r"[-+]?([\d,.]*(e[-+]\d+)?%?|infinity)")


@dataclass(frozen=True)
class Reference:
    """In a sentence, the number of the equation with this label, in brackets.

    Where there is no such equation, as in a sentence quoted alone, it reads as its `words`: by
    default "the" and the label.
    """

    label: str
    words: str = ""
    number: int = 0
    """Given when the document is written."""

    def __str__(self) -> str:
        return f"({self.number})" if self.number else self.words or f"the {self.label}"


Inline: TypeAlias = str | sp.Basic | Reference
Text = tuple[Inline, ...]
"""Words and formulas. Words are never markup: each format escapes them."""


def say(template: str, *fillers: object) -> Text:
    """A sentence with each {} filled by words, a number, a formula or another Text."""
    parts: list[Inline] = []
    waiting = iter(fillers)
    for words, field, _, _ in Formatter().parse(template):
        parts.append(words)
        if field is not None:
            parts.extend(as_text(next(waiting)))
    return tuple(part for part in parts if not isinstance(part, str) or part)


def as_text(item: object) -> Text:
    if isinstance(item, sp.Basic | str | Reference):
        return (item,)
    if isinstance(item, tuple):
        return item
    return (number(item),) if isinstance(item, Real) else (str(item),)


def listed(items: Sequence[object], last: str = " and ") -> Text:
    """a, b and c."""
    parts: list[Inline] = []
    for position, item in enumerate(items):
        parts += [
            ("", ", ", last)[(position > 0) + (0 < position == len(items) - 1)],
            *as_text(item),
        ]
    return tuple(parts)


def joined_by_and(items: Iterable[str]) -> str:
    """`listed`, as plain words."""
    return "".join(map(str, listed(list(items))))


def number(value: Real | float, digits: int = 6) -> str:
    value = float(value)
    if math.isinf(value):
        return "infinity" if value > 0 else "-infinity"
    return f"{value:.0f}" if 10**digits <= abs(value) < 1e12 else f"{value + 0.0:.{digits}g}"


@dataclass(frozen=True)
class Heading:
    text: str
    level: int = 2


@dataclass(frozen=True)
class Paragraph:
    text: Text


@dataclass(frozen=True)
class Equation:
    """A displayed relation, perhaps with the range in which it holds."""

    relation: sp.Basic
    where: sp.Basic | None = None
    label: str = ""
    """What a `Reference` knows it by. It has a number only if one does."""


@dataclass(frozen=True)
class Bullets:
    items: tuple[Text, ...]


@dataclass(frozen=True)
class Table:
    """Rows of cells; with no header, a list of labels and their values."""

    header: tuple[Text, ...]
    rows: tuple[tuple[Text, ...], ...]

    def numeric(self) -> list[bool]:
        """Which columns hold only numbers, and so align on the right."""

        def is_number(cell: Text) -> bool:
            return all(isinstance(part, str) and _NUMBER.fullmatch(part) for part in cell)

        columns = list(zip(*self.rows, strict=True)) or [()] * len(self.header)
        return [bool(self.header) and all(map(is_number, column)) for column in columns]


@dataclass(frozen=True)
class Statement:
    """A theorem and its cases."""

    label: str
    text: Text
    cases: tuple[Text, ...] = ()


@dataclass(frozen=True)
class Figure:
    """A picture: `path` has no suffix (.svg or .pdf is added), and `svg` serves HTML."""

    caption: Text
    path: str = ""
    svg: str = ""


@dataclass(frozen=True)
class Verbatim:
    text: str


Block = Heading | Paragraph | Equation | Bullets | Table | Statement | Figure | Verbatim


def paragraph(template: str, *fillers: object) -> Paragraph:
    return Paragraph(say(template, *fillers))


def table(header: Sequence[object], rows: Sequence[Sequence[object]]) -> Table:
    return Table(tuple(map(as_text, header)), tuple(tuple(map(as_text, row)) for row in rows))


def equation(
    left: sp.Expr, right: sp.Expr, where: sp.Basic | None = None, label: str = ""
) -> Equation:
    return Equation(sp.Eq(left, right, evaluate=False), where, label)


class Chain(sp.Basic):
    """Terms joined by relations, such as a < b <= c."""

    def __new__(cls, *items: object) -> Chain:
        return super().__new__(
            cls,
            *(
                sp.core.symbol.Str(i)
                if isinstance(i, str)
                else i
                if isinstance(i, sp.Basic)
                else sp.Integer(i)
                for i in items
            ),
        )
