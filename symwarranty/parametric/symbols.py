"""One symbol for each parameter, carrying the sign of its value."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TypeAlias

import sympy as sp

from ..errors import InputError
from .parameter import Parameter, Reference

State: TypeAlias = int | sp.Expr | None
"""A parameter's sign, the expression that stands in its place, or None if any sign may occur."""


class SymbolTable:
    """A parameter that is exactly 0 has no symbol, so that its terms drop out of every formula."""

    def __init__(
        self,
        parameters: Sequence[Parameter],
        states: Sequence[State],
        reserved: Iterable[str] = (),
        first: Iterable[str] = (),
    ) -> None:
        self.parameters = {parameter.name: parameter for parameter in parameters}
        self._states = dict(zip(self.parameters, states, strict=True))
        self._taken = set(reserved)
        self.inputs: dict[str, sp.Symbol] = {}
        """The parameters that have a symbol of their own."""
        self.users: dict[sp.Symbol, sp.Symbol] = {}
        """The user's own symbol for each of ours that stands for one."""
        for name in dict.fromkeys([*first, *self.parameters]):
            state = self._states[name]
            if not isinstance(state, sp.Expr) and state != 0:
                sign = {None: "real", 1: "positive", -1: "negative"}[state]
                self.inputs[name] = self.fresh(self.parameters[name].symbol, **{sign: True})
                if (own := self.parameters[name].own) is not None:
                    self.users[self.inputs[name]] = own
        self.expressions = {name: self._resolve(name, ()) for name in self.parameters}

    def __getitem__(self, name: str) -> sp.Expr:
        return self.expressions[name]

    def under(self, prefix: str) -> dict[str, sp.Expr]:
        """The expressions of the parameters named `prefix.<name>`, by that name."""
        return strip_prefix(self.expressions, prefix)

    def fresh(self, name: str, **assumptions: bool) -> sp.Symbol:
        """A symbol that looks like no other in this table."""
        while name in self._taken:
            name += "'"
        self._taken.add(name)
        return sp.Symbol(name, **assumptions)

    def _resolve(self, name: str, through: tuple[str, ...]) -> sp.Expr:
        state = self._states[name]
        if not isinstance(state, sp.Expr):
            return self.inputs.get(name, sp.S.Zero)
        if name in through:
            raise InputError(f"{' and '.join(through)} are given by each other. Give one a number.")
        ours = {s: self._resolve(s.name, (*through, name)) for s in state.free_symbols}
        for theirs, symbol in ours.items():
            if symbol.is_Symbol and not isinstance(theirs, Reference):
                self.users[symbol] = theirs
        return state.xreplace(ours)


def strip_prefix(mapping: dict[str, sp.Expr], prefix: str) -> dict[str, sp.Expr]:
    start = prefix + "."
    return {name[len(start) :]: value for name, value in mapping.items() if name.startswith(start)}
