"""Bounds on the cost of age replacement over a finite time, for a whole range of the age.

Each unit that is put in brings a cost that falls the later it starts. So longer cycles, with each
cost taken at its least, bound the total from below; and shorter ones bound it from above.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ....numerics.programs.arrays import Array
from ...arithmetic.interval import Interval
from .distribution import ROUNDING, Distribution, above, below
from .lattice import decay, masses_of, renewed, running_sum


@dataclass(frozen=True)
class Terms:
    """The arguments of a `RenewalReward`, and the longest time over which it is wanted."""

    period: Interval
    failure_cost: Interval
    preventive_cost: Interval
    rate: Interval
    span: float


class RewardBound:
    """From below (side -1) on a range of periods; from above (+1) at one, known to 15 digits."""

    def __init__(self, life: Distribution, terms: Terms, side: int, size: int) -> None:
        def bound(value: Interval) -> float:
            return below(value.lo) if side < 0 else above(value.hi)

        shortest, longest = below(terms.period.lo), above(terms.period.hi)
        self.side, self.cells = side, max(int(size / (terms.span / longest + 1e-3)) - 1, 1)
        self.cells = min(self.cells, size - 2)
        self.step, cells = longest / self.cells, self.cells
        ages = self.step * np.arange(cells + 1)
        if side < 0:
            cdf = life.least(ages)
            counted = np.minimum(cdf, life.least(np.array([shortest])))
            kept = 1 - life.most(ages[-1:])[0] - ROUNDING
        else:
            cdf = counted = life.most(np.append(ages[1:], ages[-1]))
            kept = 1 - life.least(np.array([shortest]))[0] + ROUNDING
        exponent = -terms.rate * Interval.of(self.step) * Interval.of(1 - side * 10 * ROUNDING)
        worth = decay(exponent, cells + 1, side)
        rewards = np.zeros(size)
        failures = running_sum(masses_of(counted, side) * worth, side) * bound(terms.failure_cost)
        rewards[: cells + 1], rewards[cells + 1 :] = failures, failures[-1]
        # A unit that outlives the shortest period is replaced by the longest, at either cost.
        preventive = bound(terms.preventive_cost)
        either = min(preventive, bound(terms.failure_cost)) if side < 0 else 0.0
        begun = max(1 - counted[-1] - ROUNDING, 0)
        rewards[cells:] += worth[-1] * (either * begun + (preventive - either) * max(kept, 0))
        masses = masses_of(np.append(cdf[:-1], 1.0), side) * worth
        self._costs = renewed(masses, np.maximum(rewards, 0) * (1 + side * ROUNDING), side)

    def at(self, times: Array, periods: int) -> Array:
        """The cost over these times, none of which holds more than periods + 1 whole periods."""
        cell = np.ceil(times / self.step * (1 + self.side * 10 * ROUNDING)).astype(int) - 1
        cell = np.minimum(cell, (periods + 1) * self.cells - 1)
        beyond = self._costs[-1] if self.side < 0 else np.inf
        return np.append(self._costs, [beyond, 0.0])[np.clip(cell, -1, self._costs.size)]
