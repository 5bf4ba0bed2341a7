"""Observed against expected along one axis, and the stretch of it where they differ most.

If the model is right, then given the total, the count in any stretch is binomial with that
stretch's share of the expected count. The stretch with the greatest likelihood ratio is tested,
as in Kulldorff's scan (1997), and Bonferroni's bound allows for all that were tried. A fit that
was tuned to the same records leaves less variance than that, by the part that its scores explain.
"""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from scipy import special

from ...numerics.programs.arrays import Array
from .axis import Axis, Bins, Departure

# In nats for each event: two halves that are 6% above and below what is expected.
_LEAST_SIZE = 0.002
_MOST_SHARPENING = 3.0


@dataclass(frozen=True, eq=False)
class Comparison:
    """The arrays have an entry for each of the `bins`."""

    axis: Axis
    bins: Bins
    observed: Array
    expected: Array
    noun: str = "failures"
    dispersion: float = 1.0
    """The variance of an observed amount, over its mean."""
    slopes: Array | None = None
    """How expected less observed moves with each independent standard error of the fit."""
    of_total: bool = False
    """Whether the total is on trial too, as it is where no scale was fitted."""
    tested: tuple[Array, Array] | None = None
    """What is tested in place of the observed and expected amounts, if those have long tails."""

    @property
    def name(self) -> str:
        return f"{'cost by ' * (self.noun == 'money')}{self.axis.name}"

    @cached_property
    def _amounts(self) -> Array:
        """Running totals of the observed and the expected, in units that vary as counts do."""
        amounts = np.array(self.tested or (self.observed, self.expected)) / self.dispersion
        return _running(np.maximum(amounts, 0))

    @cached_property
    def _scan(self) -> tuple[int, int, float, float]:
        """The ends of the worst stretch, its p-value, and its size."""
        (total, whole), size = self._amounts[:, -1], self.observed.size
        if not (total > 0 and whole > 0):
            return 0, size, 1.0, 0.0
        starts, stops = _stretches(size, self.bins.ordered)
        found = [self._in_total(total, whole)] * self.of_total
        if size > 1:
            inside, share = self._amounts[:, stops] - self._amounts[:, starts]
            share, outside = np.clip(share / whole, 1e-12, 1 - 1e-12), np.maximum(total - inside, 0)
            gain = special.rel_entr(inside, total * share)
            gain += special.rel_entr(outside, total * (1 - share))
            sharper = self._sharpening(starts, stops, share, total)
            # Of a stretch and all the rest, which are the same departure, tell the smaller.
            k = int(np.argmax(gain * sharper * (1 + 1e-9 * (share < 0.5))))
            more = inside[k] > total * share[k]
            tail = special.betainc(
                *(
                    (inside[k], outside[k] + 1, share[k])
                    if more
                    else (outside[k], inside[k] + 1, 1 - share[k])
                )
            )
            if tail < 0.5:
                tail = special.ndtr(special.ndtri(tail) * math.sqrt(sharper[k]))
            tried = size * (size - 1) // 2 if self.bins.ordered or size == 2 else size
            found.append((int(starts[k]), int(stops[k]), 2 * tried * tail, gain[k] / total))
        start, stop, chance, nats = min(found, key=lambda f: f[2], default=(0, size, 1.0, 0.0))
        return start, stop, float(min(chance * max(len(found), 1), 1.0)), float(nats)

    def _in_total(self, total: float, whole: float) -> tuple[int, int, float, float]:
        tail = min(special.gammainc(total, whole), special.gammaincc(total + 1, whole))
        return 0, self.observed.size, 2 * tail, special.kl_div(total, whole) / total

    def _sharpening(self, starts: Array, stops: Array, share: Array, total: float) -> Array:
        """The binomial variance of each stretch, over what the fit leaves of it."""
        if self.slopes is None:
            return np.ones(share.size)
        slopes = _running(self.slopes)
        own = slopes[:, stops] - slopes[:, starts] - slopes[:, -1:] * share
        explained = np.sum(own**2, axis=0) / (total * share * (1 - share))
        return 1 / np.maximum(1 - np.nan_to_num(explained), 1 / _MOST_SHARPENING)

    @property
    def p_value(self) -> float:
        """At most the chance that a right model shows so great a departure on this axis."""
        return self._scan[2]

    @property
    def is_large(self) -> bool:
        return self._scan[3] >= _LEAST_SIZE

    @cached_property
    def worst(self) -> Departure:
        start, stop = self._scan[:2]
        observed, expected = (float(a[start:stop].sum()) for a in (self.observed, self.expected))
        return Departure(self.bins, start, stop, observed, expected, self.noun)

    def in_words(self) -> str:
        found = self.worst
        where = "in all"
        if found.stop - found.start < self.observed.size:
            where = self.axis.phrase.replace("{}", self.bins.span(found.start, found.stop))
        amount: Callable[[float], str] = "{:,.0f}".format
        expected = amount(found.expected) if found.expected >= 10 else f"{found.expected:.2g}"
        seen = f"there were {amount(found.observed)} {self.noun}"
        if self.noun == "money":
            seen = f"claims cost {amount(found.observed)}"
        elif round(found.observed) == 1:
            seen = f"there was 1 {re.sub('s(?= |$)', '', self.noun, count=1)}"
        return f"{where[0].upper()}{where[1:]}, {seen}, and the model expects {expected}."


def _running(amounts: Array) -> Array:
    totals = np.zeros((len(amounts), amounts.shape[1] + 1))
    np.cumsum(amounts, axis=1, out=totals[:, 1:])
    return totals


@cache
def _stretches(size: int, ordered: bool) -> tuple[Array, Array]:
    """Each run of neighbouring bins short of all; or each bin alone, where they have no order."""
    if not ordered:
        return np.arange(size), np.arange(size) + 1
    starts, stops = np.triu_indices(size + 1, 1)
    return starts[stops - starts < size], stops[stops - starts < size]
