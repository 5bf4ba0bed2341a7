"""One record for each function of the language, from which every back end takes its meaning."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Protocol, TypeVar

import sympy as sp

from ..nodes import Node

Array = Any
"""A double, or a NumPy array of them."""
Wide = Any
"""A number of mpmath or a ball of Arb. Neither library has annotations."""
Builder = Callable[..., sp.Expr]
Class = TypeVar("Class", bound=type)


class Primitives(Protocol):
    """What a function's precise form is written in. mpmath and Arb each supply it."""

    def number(self, value: Wide) -> Wide: ...

    def call(self, name: str, *args: Wide) -> Wide:
        """pow, pi, lowergamma, uppergamma, or a function that mpmath and Arb call by one name."""

    def rough(self, value: Wide) -> float:
        """A nearby double, used only to choose between formulas that are both true."""


class Special(Node):
    """A function that SymPy lacks, or has only in a form that cancels or overflows."""

    def textbook(self) -> sp.Expr:
        """The form that people read, in SymPy's own functions."""
        raise NotImplementedError


@dataclass(frozen=True)
class Function:
    """Domain, monotony and limits speak of the first argument, with the others held fixed.

    The derivative is the node's `fdiff`, and the form in plain SymPy is its `textbook`.
    """

    doubles: Callable[..., Array]
    precise: Callable[..., Wide] | None = None
    """(primitives, *arguments) -> the value in mpmath or Arb. None if only doubles know it."""
    survival: Callable[..., Wide] | None = None
    """Likewise exp(-value), without a logarithm whose branch cut would hem in a complex ball."""
    script: str | None = None
    """A call or a bracketed whole, with {0} for an argument and {all} for all of them. With None,
    a script gets the textbook form."""
    routine: str = ""
    """The source of a function that `script` calls."""
    typed: Mapping[str, Builder] = field(default_factory=dict)
    """Its names in a formula, each with what builds it from the arguments as they are typed."""
    imported: Mapping[type, Builder] = field(default_factory=dict)
    """SymPy's own functions that are read as this one."""
    start: float = -math.inf
    """Below this it has no real value."""
    smooth_from: float | None = -math.inf
    """Above this, and above `start`, it is finite and differentiable. None if it has steps."""
    monotone_from: float = math.nan
    """From here on it never turns, so that its ends bound it over a range."""
    never_negative: bool = False
    limits: Mapping[float, float] = field(default_factory=dict)
    """Its values where `precise` cannot be asked: at -inf, inf, or an end of the domain."""
    equivalents: Mapping[sp.Expr, Builder] = field(default_factory=dict)
    """Its leading term, by the limit of the argument. In between those, it is continuous."""


FUNCTIONS: dict[type, Function] = {}


def defined(function: Function) -> Callable[[Class], Class]:
    """Enters the record of the class that it decorates."""

    def enter(node: Class) -> Class:
        FUNCTIONS[node] = function
        return node

    return enter


def primitive(name: str) -> Callable[..., Wide]:
    """The precise form of a function that mpmath and Arb both have."""
    return lambda m, *args: m.call(name, *args)
