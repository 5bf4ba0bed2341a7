"""What branch and bound asks of a method of bounding, and the answer that it defends."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

from flint import arb

from ..arithmetic.interval import Interval
from ..result import Point
from .boxes import Box


@dataclass(frozen=True)
class Answer:
    point: Point
    cost: float
    scale: float
    """The size against which errors in the cost are measured."""
    level: Interval
    """From just below the cost, to above one that an allowed decision is known to reach."""
    width: arb
    """That of the enclosure of its cost."""
    scales: Point
    """A usual size for each decision."""


class Task(NamedTuple):
    """A box of decisions, and the formula that the cost has there."""

    part: Any
    box: Box
    floor: arb = arb("-inf")
    """No allowed decision in the box costs less."""
    depth: int = 0


class Method(Protocol):
    width: float
    """How far below the answer's cost the level starts, relative to that cost."""
    resolution: float
    """The greatest relative width in which it can be expected to enclose one value."""

    def aim_at(self, point: Point) -> bool:
        """Prepares for a new answer. True if the boxes so far are of no more use."""

    def cost_at(self, point: Point) -> Interval:
        """Unbounded unless the point is allowed for sure."""

    def sinks_below(self, level: arb, scale: float) -> bool:
        """Whether the cost of one endless decision is known to get below this level."""

    def parts(self, answer: Answer) -> Iterable[Task]:
        """Boxes that cover every allowed decision which could be as good as the answer."""

    def floor(self, task: Task, answer: Answer) -> arb: ...

    def is_settled(self, task: Task, answer: Answer) -> bool:
        """Whether its floor is as high as this method needs it, or can get it."""

    def rival(self, task: Task, answer: Answer) -> Point | None:
        """A point of the box that is cheaper than the answer."""

    def halves(self, task: Task, answer: Answer) -> list[Box]:
        """Raises NotEvaluable, with the reason, if splitting the box is of no more use."""

    def narrowed(self, kept: list[Task], answer: Answer) -> list[Task]:
        """The parts of the settled boxes that may still hold an optimum."""

    def doubtful(self, kept: list[Task], answer: Answer) -> list[Point]:
        """Points at which its bounds leave room for a cheaper cost, for doubles to look at."""
