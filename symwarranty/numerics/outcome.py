"""What a minimisation finds, as one array entry a row."""

from __future__ import annotations

from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any

import numpy as np

from .arrays import Array, some


class Place(IntEnum):
    """Where a candidate lies. Among equal costs, the earlier kind wins."""

    INTERIOR = 0
    NEVER = 1
    BREAKPOINT = 2
    BOUNDARY = 3
    FAILED = 4


class Remark(IntEnum):
    NONE = 0
    NOT_COMPUTABLE = 1
    UNBOUNDED = 2
    BEYOND_DOUBLES = 3
    EMPTY_RANGE = 4
    NO_WEAR = 5
    LEVELS_OFF = 6
    DIP_LOSES = 7


@dataclass
class Contender:
    """One candidate in each row."""

    x: Array
    cost: Array
    place: Array
    live: Array
    """Whether it is a local minimum in that row, and so could be the global one."""

    @classmethod
    def everywhere(cls, x: Any, cost: Array, place: Place, live: Array) -> Contender:
        return cls(np.full(live.size, x), cost, np.full(live.size, place.value), live)

    @classmethod
    def nowhere(cls, rows: int) -> Contender:
        return cls.everywhere(np.nan, np.full(rows, np.nan), Place.INTERIOR, np.zeros(rows, bool))

    @classmethod
    def at(cls, rows: int, chosen: Array, x: Array, cost: Array) -> Contender:
        """A dip in the chosen rows."""
        dip = cls.nowhere(rows)
        dip.x[chosen], dip.cost[chosen], dip.live[chosen] = x, cost, True
        return dip


@dataclass
class Outcome:
    optimum: Array
    cost: Array
    place: Array
    proved: Array
    remark: Array
    attained: Array
    """False where the least cost is only approached, from one side of a jump."""
    inaction: Array
    """The cost of never acting; NaN where that is no choice, or is unknown."""
    covered: Array
    """The least and greatest decision that a search looked at."""
    contenders: list[Contender] = field(default_factory=list)


def choose(contenders: list[Contender], rows: int) -> tuple[Array, Array, Array]:
    """(x, cost, place) of the best live contender in each row."""
    x, cost, place = np.full(rows, np.nan), np.full(rows, np.inf), np.full(rows, Place.FAILED.value)
    for rival in contenders:
        if not some(rival.live):
            continue
        tie = np.abs(rival.cost - cost) <= 1e-14 * np.abs(rival.cost)
        tie &= np.isfinite(rival.cost)
        wins = rival.live & np.where(tie, rival.place < place, rival.cost < cost)
        x, cost = np.where(wins, rival.x, x), np.where(wins, rival.cost, cost)
        place = np.where(wins, rival.place, place)
    return x, cost, place
