"""The value of any formula in a policy's names, at one model's numbers."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
import sympy as sp

from ...numerics.compiler.kernel import Kernel
from ...numerics.programs.arrays import Array
from ...numerics.programs.rounding import as_typed
from ...solving.problem import Problem
from ...symbolic.nodes import LifetimeFunction
from ...symbolic.parser import named, names_in
from ..model import Model


@dataclass(frozen=True)
class Gauge:
    model: Model
    numbers: Mapping[str, Array | float]
    """By name: the parameters that have a value, and any decisions and age."""

    def at(self, numbers: Mapping[str, Array | float]) -> Gauge:
        return replace(self, numbers={**self.numbers, **numbers})

    def knows(self, formula: sp.Expr) -> bool:
        if not self.numbers.keys() >= set(names_in(formula)):
            return False
        return not formula.has(LifetimeFunction) or self.has_lifetimes

    @property
    def has_lifetimes(self) -> bool:
        """Whether the lifetimes can be computed with."""
        laws = (life.structure().law for life in self.model.lifetimes.values())
        return not self.model.missing_names() and all(law.cumulative is not None for law in laws)

    def __call__(self, formula: sp.Expr) -> Array:
        if formula.is_Symbol:
            return np.asarray(self.numbers[formula.name], float)
        if formula.is_Number:
            return np.asarray(float(formula))
        values = {named(n): np.asarray(self.numbers[n], float)[()] for n in names_in(formula)}
        problem = self.model.structure() if formula.has(LifetimeFunction) else None
        if problem is not None:
            values |= self.model.symbol_values(problem, self.model.given)
        with np.errstate(all="ignore"):
            # An age is tried or drawn, not typed, so it has no tie to keep.
            exact = formula if named("t") in values else as_typed(formula)
            return np.asarray(_kernel(exact, problem)(values)[0])


@lru_cache(maxsize=512)
def _kernel(formula: sp.Expr, problem: Problem | None) -> Kernel:
    return Kernel([formula], {} if problem is None else problem.laws)
