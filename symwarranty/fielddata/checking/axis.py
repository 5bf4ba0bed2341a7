"""Something that is known of each record, along which a model can be set against them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from ...numerics.programs.arrays import Array
from ...render.document import number

# Finer at the two ends, where most troubles lie.
_SHARES = np.array([0.005, 0.02, 0.05, *np.arange(1, 10) / 10, 0.95, 0.98, 0.995])
_FEWEST_AT_AN_END = 3
Show = Callable[[float], str]
short: Show = partial(number, digits=4)


@dataclass(frozen=True, eq=False)
class Bins:
    """Either the stretches between rising `cuts`, or one bin for each of the `levels`."""

    cuts: Array = field(default_factory=lambda: np.zeros(0))
    levels: Sequence[str] = ()
    show: Show = short

    @classmethod
    def around(cls, values: Array, weights: Array, show: Show = short, gap: float = 0.5) -> Bins:
        """Cut just past quantiles of the values: by this share of the least gap between two."""
        if not values.size:
            return cls(show=show)
        distinct, group = np.unique(values, return_inverse=True)
        totals = np.cumsum(np.bincount(group, weights))
        ranks = np.clip(_SHARES * totals[-1], _FEWEST_AT_AN_END, totals[-1] - _FEWEST_AT_AN_END)
        chosen = np.unique(np.searchsorted(totals, ranks))
        chosen = chosen[chosen < distinct.size - 1]
        step = gap * np.diff(distinct).min() if chosen.size else 0.0
        return cls(distinct[chosen] + step, show=show)

    @property
    def ordered(self) -> bool:
        return not self.levels

    @property
    def size(self) -> int:
        return len(self.levels) or self.cuts.size + 1

    def of(self, values: Array) -> Array:
        """The bin of each value."""
        return np.searchsorted(self.cuts, values) if self.ordered else values

    def totals(self, values: Array, amounts: Array) -> Array:
        return np.bincount(self.of(values), amounts, self.size)

    def span(self, start: int, stop: int) -> str:
        if not self.ordered:
            return f"{self.levels[start]!r:.60}"
        if start == 0:
            return f"up to {self.show(self.cuts[stop - 1])}" if stop < self.size else "all"
        low = self.show(self.cuts[start - 1])
        if stop == self.size:
            return f"past {low}"
        return f"past {low} and up to {self.show(self.cuts[stop - 1])}"


@dataclass(frozen=True, eq=False)
class Departure:
    """The bins from `start` to before `stop`, and their totals."""

    bins: Bins
    start: int
    stop: int
    observed: float
    expected: float
    noun: str

    @property
    def is_excess(self) -> bool:
        return self.observed > self.expected

    @property
    def ends(self) -> tuple[float, float]:
        """On an ordered axis, the stretch lies past the first and up to the second."""
        borders = np.r_[-np.inf, self.bins.cuts, np.inf]
        return borders[self.start], borders[self.stop]


Advice = str | Callable[[Departure], str]


@dataclass(frozen=True, eq=False)
class Axis:
    name: str
    phrase: str
    """Says where, with {} for the stretch: "for units sold {}"."""
    advice: Advice
    values: Array = field(default_factory=lambda: np.zeros(0))
    """For each record: a number, or a position among the `levels`."""
    levels: Sequence[str] = ()
    show: Show = short
    pace: float = 0.0
    """How far the value moves on with each unit of age, as the calendar does."""

    def taking(self, rows: Array) -> Axis:
        return replace(self, values=self.values[rows])

    def bins(self, weights: Array) -> Bins:
        """For values that stand still."""
        if self.levels:
            return Bins(levels=self.levels)
        return Bins.around(self.values, weights, self.show)

    def mend(self, departure: Departure) -> str:
        return self.advice if isinstance(self.advice, str) else self.advice(departure)
