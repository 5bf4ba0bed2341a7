"""What a minimisation finds, as one array entry a row."""

from __future__ import annotations

from dataclasses import dataclass, field, fields
from enum import IntEnum
from typing import Any

import numpy as np
import sympy as sp

from ..programs.arrays import Array, filled, pick, some, spread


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
    TIED = 8
    NO_COST = 9
    INFEASIBLE = 10
    STILL_FALLING = 11
    UNCLEAR_CONSTRAINT = 12


@dataclass
class Contender:
    """One candidate in each row."""

    x: Array
    cost: Array
    place: Array
    live: Array
    """Whether it is a local minimum in that row, and so could be the global one."""
    side: int = 0
    """+1 or -1 if the cost is its limit from above or from below."""

    @classmethod
    def everywhere(cls, x: Any, cost: Array, place: Place, live: Array) -> Contender:
        return cls(np.full(live.size, x), cost, filled(live.size, place, int), live)

    @classmethod
    def nowhere(cls, rows: int) -> Contender:
        return cls(
            filled(rows, np.nan),
            filled(rows, np.nan),
            filled(rows, Place.INTERIOR, int),
            np.zeros(rows, bool),
        )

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
    inner: dict[sp.Symbol, Array] = field(default_factory=dict)
    """The best values of the decisions that were made for each value of this one."""

    @classmethod
    def of_costs(cls, cost: Array, remark: Array) -> Outcome:
        """Where nothing is left to decide."""
        nothing, sure = filled(cost.size, np.nan), filled(cost.size, True, bool)
        place = np.where(remark == Remark.NONE, Place.INTERIOR, Place.FAILED)
        return cls(nothing, cost, place, sure, remark, sure, nothing, np.array([nothing] * 2))

    @classmethod
    def joined(cls, parts: list[tuple[Array, Outcome]], rows: int) -> Outcome:
        """One outcome from those of several groups of rows. It lists no contenders."""
        columns = {}
        for name in (f.name for f in fields(cls) if f.name not in ("contenders", "inner")):
            like = getattr(parts[0][1], name)
            column = columns[name] = np.empty((*like.shape[:-1], rows), like.dtype)
            for chosen, part in parts:
                column[..., chosen] = getattr(part, name)
        return cls(**columns)  # type: ignore[arg-type]


def choose(contenders: list[Contender], rows: int) -> tuple[Array, Array, Array]:
    """(x, cost, place) of the best live contender in each row."""
    x: Any = np.nan
    cost: Any = np.inf
    place: Any = np.int_(Place.FAILED)
    for rival in contenders:
        if not some(rival.live):
            continue
        wins = rival.cost < cost
        if isinstance(cost, np.ndarray):  # there is a best so far
            tie = (abs(rival.cost - cost) <= 1e-14 * abs(rival.cost)) & np.isfinite(rival.cost)
            wins = pick(tie, rival.place < place, wins)
        wins = wins & rival.live
        x, cost = pick(wins, rival.x, x), pick(wins, rival.cost, cost)
        place = pick(wins, rival.place, place)
    return spread(x, rows).copy(), spread(cost, rows).copy(), spread(place, rows).copy()
