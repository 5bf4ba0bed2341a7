"""Named parts of a formula: written out for the engine, and named again for the reader."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from typing import NamedTuple

import sympy as sp
from sympy.core.function import AppliedUndef

from ..errors import InputError
from .algebra import Ranged, substitute, symbols_in, transform
from .budget import spend
from .effort import effort
from .fractions import size
from .parser import MOST_INTEGRALS, named, range_depth, read_formula

MOST_PARTS, LARGEST = 50, 20_000
_MOST_ORDERINGS, _MOST_EXTRA_TERMS = 5000, 4
_NAME = r"[^\W\d_]\w*"
_HEAD = re.compile(rf"\s*({_NAME})\s*(?:\(\s*({_NAME}(?:\s*,\s*{_NAME})*)\s*\))?\s*")


class Part(NamedTuple):
    name: str
    arguments: tuple[sp.Symbol, ...]
    body: sp.Expr

    @property
    def head(self) -> sp.Expr:
        return sp.Function(self.name)(*self.arguments) if self.arguments else named(self.name)


class Parts:
    """The table `where`."""

    def __init__(self, given: Mapping[object, object] | None) -> None:
        if not isinstance(given := given or {}, Mapping) or len(given) > MOST_PARTS:
            raise InputError(
                f'where needs a table of at most {MOST_PARTS} parts, such as "G(j)" = "j^2".'
            )
        heads = [_head(key) for key in given]
        self.called = frozenset(name for name, arguments in heads if arguments)
        self.by_name: dict[str, Part] = {}
        for (name, arguments), body in zip(heads, given.values(), strict=True):
            if name in self.by_name:
                raise InputError(f"where defines {name} twice. Give each part a name of its own.")
            self.by_name[name] = Part(name, arguments, self.read(body, name))
        self._bodies: dict[str, sp.Expr] = {}
        for name in self.by_name:
            self._body(name, ())

    def read(self, formula: object, what: str) -> sp.Expr:
        """The formula, with the parts still under their names."""
        return read_formula(formula, what, costs=True, parts=self.called)

    def written_out(
        self,
        expr: sp.Expr,
        through: tuple[str, ...] = (),
        bound: frozenset[sp.Symbol] = frozenset(),
    ) -> sp.Expr:
        bound |= {
            node.limits[0][0] for node in sp.preorder_traversal(expr) if isinstance(node, Ranged)
        }

        def rule(node: sp.Expr) -> sp.Expr:
            part = (
                self.by_name.get(node.name) if isinstance(node, sp.Symbol | AppliedUndef) else None
            )
            if part is None or node in bound or (node.is_Symbol and part.arguments):
                return node
            if len(node.args) != len(part.arguments):
                raise InputError(
                    f"{node} does not match its definition, {part.head}. Make them alike."
                )
            body = _clear_of(self._body(part.name, through), node.args)
            return substitute(body, dict(zip(part.arguments, node.args, strict=True)))

        found = transform(expr, rule) if self.by_name else expr
        if self.by_name and (size(found) > LARGEST or range_depth(found) > MOST_INTEGRALS):
            raise InputError(
                "with its parts written out, the formula is too long, or its sums and integrals "
                f"nest more than {MOST_INTEGRALS} deep. Simplify it."
            )
        return found

    def _body(self, name: str, through: tuple[str, ...]) -> sp.Expr:
        if name in through:
            ring = " uses ".join((*through[through.index(name) :], name))
            raise InputError(f"the named parts are circular: {ring}. Write one of them out.")
        if name not in self._bodies:
            part = self.by_name[name]
            self._bodies[name] = self.written_out(
                part.body, (*through, name), frozenset(part.arguments)
            )
        return self._bodies[name]


def _head(key: object) -> tuple[str, tuple[sp.Symbol, ...]]:
    if not (found := _HEAD.fullmatch(str(key))):
        raise InputError(
            f'{str(key)!r:.60} cannot name a part. Write a name, such as "A" or "G(j)".'
        )
    return found[1], tuple(map(named, re.findall(_NAME, found[2] or "")))


def _clear_of(body: sp.Expr, arguments: tuple[sp.Expr, ...]) -> sp.Expr:
    """The body with its own bound variables renamed, so that they capture no argument."""
    taken = frozenset().union(*map(symbols_in, arguments))

    def rule(node: sp.Expr) -> sp.Expr:
        if not isinstance(node, Ranged) or (old := node.limits[0][0]) not in taken:
            return node
        new = old
        while new in taken or node.has(new):
            new = named(new.name + "'")
        return node.func(node.function.xreplace({old: new}), (new, *node.limits[0][1:]))

    return transform(body, rule)


def _orderings(expr: sp.Expr) -> int:
    own = math.factorial(len(expr.args)) if expr.is_Add or expr.is_Mul else 1
    return own * max(map(_orderings, expr.args), default=1)


def named_again(expr: sp.Expr, parts: Mapping[sp.Expr, sp.Expr]) -> sp.Expr:
    """expr with each part that can be recognised under its name. `parts` maps head to body."""
    for head, body in sorted(parts.items(), key=lambda part: -size(part[1])):
        if body.is_Atom:
            continue
        spend(effort(expr))
        if not head.args:
            expr = min(expr, expr.subs(body, head), key=size)
            continue
        wild = {argument: sp.Wild(f"w{i}") for i, argument in enumerate(head.args)}

        def rule(
            node: sp.Expr,
            head: sp.Expr = head,
            body: sp.Expr = body,
            wild: dict[sp.Expr, sp.Wild] = wild,
        ) -> sp.Expr:
            # Matching tries the terms of a sum in every order.
            alike = node.func == body.func and _orderings(body) <= _MOST_ORDERINGS
            if not alike or len(node.args) > len(body.args) + _MOST_EXTRA_TERMS:
                return node
            spend(effort(node))
            found = node.match(body.xreplace(wild))
            values = {argument: found[w] for argument, w in wild.items() if found and w in found}
            same = len(values) == len(wild) and body.xreplace(values) == node
            return min(node, head.xreplace(values), key=size) if same else node

        expr = transform(expr, rule)
    return expr
