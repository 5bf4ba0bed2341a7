"""A lower bound from Taylor's theorem: a value, and a parabola along each side of a box.

Bounds of first order need ever more boxes as they near an optimum. One of second order holds the
optimum's whole neighbourhood.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from flint import arb

from ..arithmetic.interval import ZERO, Interval, down, up
from .boxes import Box, flat, with_side


class Parabola(NamedTuple):
    """slope d + bend d^2/2, where d is the distance from the anchor."""

    anchor: float
    slope: Interval
    bend: arb

    def least(self, side: Interval) -> arb:
        reach = side - Interval.of(self.anchor)
        ways = ((self.slope.lo, reach.hi), (-self.slope.hi, -reach.lo))
        return min(self._least_up_to(slope, distance) for slope, distance in ways)

    def _least_up_to(self, slope: arb, distance: arb) -> arb:
        at_the_end = min(ZERO, down(distance * (slope + self.bend * distance / 2)))
        if self.bend > 0 and slope < 0 and not slope + self.bend * distance < 0:
            return down(-slope * slope / (2 * self.bend))
        return at_the_end

    def below(self, height: arb) -> Interval:
        """An interval that holds every place where it is no higher than this, for a bend > 0."""
        steepest = max(abs(self.slope.lo), abs(self.slope.hi))
        reach = up(
            (steepest + (steepest**2 + 2 * self.bend * max(height, ZERO)).sqrt()) / self.bend
        )
        return Interval.of(self.anchor) + Interval(-reach, reach)


@dataclass(frozen=True)
class TaylorBound:
    box: Box
    value: Interval
    parabolas: dict[int, Parabola]

    def least(self, but: int | None = None) -> arb:
        dips = (p.least(flat(self.box[i])) for i, p in self.parabolas.items() if i != but)
        return down(sum(dips, self.value.lo))

    def where_not_positive(self) -> Box:
        box = self.box
        for i, parabola in self.parabolas.items():
            if parabola.bend > 0:
                a, b = parabola.below(-self.least(but=i)).meet(flat(box[i])).in_doubles()
                box = with_side(box, i, a, b)
        return box


def bends(curvatures: dict[tuple[int, int], Interval], box: Box) -> dict[int, arb]:
    """A bend for each side that lies below these second derivatives in every direction.

    For any t > 0, the cross term 2 m x y is at least -|m| (t x^2 + y^2/t).
    """
    found = {i: curvature.lo for (i, j), curvature in curvatures.items() if i == j}
    for (i, j), cross in curvatures.items():
        if i != j:
            size = max(abs(cross.lo), abs(cross.hi))
            if found[i] > 0 and found[j] > 0:
                t = (found[i] / found[j]).sqrt().mid()
            else:
                t = (flat(box[j]).width / flat(box[i]).width).mid()
            found[i], found[j] = down(found[i] - size * t), down(found[j] - size / t)
    return found
