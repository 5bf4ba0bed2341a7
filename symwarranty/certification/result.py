"""What a certifier may spend, what it cannot take on, and what it hands back. None needs Arb."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import sympy as sp

from ..calculus.objective import Objective
from ..numerics.minimum.outcome import Place
from ..symbolic.nodes import Renewal, RenewalReward

STEPS = 1_500_000
"""The work after which a certificate is given up. A step is about one operation on intervals."""

Ends = tuple[float, float]
Point = tuple[float, ...]
"""A value for each decision, in the user's order. It is empty where nothing is decided."""


class OutOfSteps(Exception):
    pass


class Budget:
    """Work is counted in steps, so that every machine gives a problem the same guarantee."""

    def __init__(self, steps: int) -> None:
        self.steps, self.spent = steps, 0

    def spend(self, steps: int = 1) -> None:
        self.spent += steps
        if self.spent > self.steps:
            raise OutOfSteps

    def share_spent(self) -> float:
        return min(self.spent / self.steps, 1.0)


@dataclass(frozen=True)
class Finding:
    point: Point
    cost: float
    place: Place | None = None
    """Set where the answer was corrected."""
    sides: tuple[Ends, ...] = ()
    """For each decision, an interval that holds every optimum."""
    costs: Ends | None = None
    """An interval that holds the least cost. Without one, `reason` says why."""
    reason: str = ""


class Doubt(NamedTuple):
    why: str
    refuted: bool
    """Whether Arb contradicts the answer, and does not merely fail to confirm it."""
    forbidden: bool = False


def obstacle(objective: Objective) -> str | None:
    if len(objective.decisions) > 2:
        return "Certificates cover at most two decisions."
    if not objective.is_plain and needs_lattices(objective):
        return "With a renewal function, certificates cover one real decision without constraints."
    return None


def needs_lattices(objective: Objective) -> bool:
    """Whether it holds a renewal equation, or weighs preventive ages against none."""
    return objective.inaction is not None or _renews(objective.expression)


@lru_cache(maxsize=256)
def _renews(cost: sp.Expr) -> bool:
    return cost.has(Renewal, RenewalReward)
