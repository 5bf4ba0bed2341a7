"""What can be wrong with a maintenance log: rows that renew nothing, and names that are shared."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from ...errors import flag, listing
from ...numerics.programs.arrays import Array
from ...tables.cells import words
from ...tables.columns import Column
from ..checking.axis import Advice, Axis, Bins, Departure
from ..checking.checks import FitCheck, failed
from ..checking.comparison import Comparison
from . import vocabulary as v
from .axes import apart, column_axes, label_axis
from .claims import HARMLESS, STATUS_ROLES, UNKNOWN, Heading
from .roles import Roles, as_role, combined, ignoring

_MOST_DAYS_TO_FOLLOW_UP = 31
_MOST_PLACES = 200


@dataclass(frozen=True, eq=False)
class Log:
    """The rows that replace something, in the order of their slots and times."""

    roles: Roles
    rows: Array
    slot: Array
    when: Array
    corrective: Array
    installing: Array

    def _labels(self) -> list[Column]:
        columns = self.roles.claiming(HARMLESS, UNKNOWN, "group", "unit", *STATUS_ROLES)
        return [c for c in columns if c.is_repetitive and 1 < len(c.labelled[0]) <= _MOST_PLACES]

    def axes(self, starts: Array, order: str | None, days_a_unit: float | None) -> list[Axis]:
        """For the lives that begin at these positions in `rows`.

        A life is judged by the row that starts it. The row that ends it tells how it ended.
        """
        axes = list(column_axes(self.roles, self.rows[starts], self._advice, order, STATUS_ROLES))
        if "part" in self.roles and (part := self.roles["part"]).labelled[0][1:]:
            mend = f"Treat each part alone, with {flag('by', part.name)}."
            axes.append(label_axis(part, self.rows[starts], mend))
        anew = self.corrective | self.installing | (np.diff(self.slot, prepend=-1) != 0)
        last = np.maximum.accumulate(np.where(anew, np.arange(anew.size), 0))
        if not anew[starts].all():
            unit = " days" * bool(days_a_unit)
            axes.append(
                Axis(
                    "time since the last failure",
                    f"at times {{}}{unit} since the last failure or installation",
                    partial(short_lives, 1.0 if days_a_unit else None, self._services()),
                    (self.when - self.when[last])[starts],
                    pace=days_a_unit or 1.0,
                )
            )
        return axes

    def _planned_only(self, column: Column) -> Array:
        """For each label, its planned rows; 0 if it marks failures or installations too."""
        texts, codes = column.labelled
        planned = ~(self.corrective | self.installing)
        own, other = (np.bincount(codes[self.rows], w, len(texts)) for w in (planned, ~planned))
        return np.where(other <= 0.02 * own, own, 0)

    def _services(self) -> str:
        columns = [*self._labels(), self.roles["event"]]
        column = next(c for c in columns if self._planned_only(c).any() or c is columns[-1])
        label = column.labelled[0][int(self._planned_only(column).argmax())]
        return (
            "Some planned work may renew nothing. Leave out such rows, as with "
            f"{flag('without', label, column.name)}."
        )

    def _advice(self, column: Column) -> Advice:
        if not column.is_repetitive:
            return apart(column)
        texts, codes = column.labelled
        shares = np.bincount(codes[self.rows], self.corrective, len(texts))
        rare = (shares < 0.4 * shares.sum()).tolist()
        return partial(_after_a_label, column.name, rare, apart(column))

    def findings(self) -> Iterator[FitCheck | Comparison]:
        for column in self._labels():
            texts, codes = column.labelled
            called_off = [k for k, text in enumerate(texts) if v.CALLED_OFF & {*words(text)[:3]}]
            if count := int(np.isin(codes[self.rows], called_off).sum()):
                labels = [texts[k] for k in called_off]
                mend = " ".join(flag("without", text, column.name) for text in labels[:4])
                yield failed(
                    "cancelled orders",
                    f"{column} says {listing(labels, 4)} on {count:,} of the rows that were taken "
                    f"to replace a part. Leave them out with {mend}; if the work was done, give "
                    f"{ignoring(column)}.",
                )
            if found := self._shared_names(column):
                yield found

    def _shared_names(self, column: Column) -> FitCheck | Comparison | None:
        """Where one name stands for two parts, the column that tells them apart takes turns."""
        codes = column.labelled[1][self.rows]
        first, place = combined([self.slot, codes])
        if first.size == np.unique(self.slot).size:
            return None
        role = (
            "site" if "position" in self.roles or Heading(column.name).has(v.SITE) else "position"
        )
        mend = (
            f"One name may stand for several parts, which {column} tells apart. If so, give "
            f"{as_role(role, column)}; if not, {ignoring(column)}."
        )
        name, within = f"asset names by {column}", np.diff(self.slot) == 0
        returns = np.sum(within & (np.diff(codes) != 0)) - (first.size - np.unique(self.slot).size)
        installed = np.bincount(place, self.installing) > 0
        each_installed = self.installing[first].mean() > 0.8 and (
            installed.sum() > 0.8 * self.installing.sum()
        )
        if returns > 0 and (each_installed or Heading(column.name).has(v.SITE)):
            return failed(name, f"Work on one asset goes to and fro between values. {mend}")
        return self._turns(codes, name, mend)

    def _turns(self, codes: Array, name: str, mend: str) -> Comparison | None:
        """A part that has just been replaced is the less likely to fail next."""
        slot, codes = self.slot[self.corrective], codes[self.corrective]
        if not (pairs := np.diff(slot) == 0).any():
            return None
        first, place = combined([slot, codes])
        counts, totals = np.bincount(place), np.bincount(slot)
        # In a random order of an asset's failures, so many would follow one with the same value.
        expected = np.sum(counts * (counts - 1) / totals[slot[first]])
        same = np.sum(pairs & (np.diff(codes) == 0))
        if not 0 < expected < pairs.sum():
            return None
        # Values that stay the same for a while, as a technician's name does, are no fault.
        same = min(same, expected)
        return Comparison(
            Axis(name, "with {} value as at the failure before", mend),
            Bins(levels=("the same", "another")),
            np.array([same, pairs.sum() - same], float),
            np.array([expected, pairs.sum() - expected]),
        )


def short_lives(days_a_unit: float | None, otherwise: str, found: Departure) -> str:
    """Advice on a departure in age."""
    days = found.ends[1] * (days_a_unit or math.inf)
    if not (found.is_excess and days <= _MOST_DAYS_TO_FOLLOW_UP):
        return otherwise
    return (
        "These may be further orders for a failure that had been logged. If so, give "
        f"--follow-up {2 * math.ceil(days)}; if parts do fail so soon, fit a mixture."
    )


def _after_a_label(column: str, rare: list[bool], otherwise: str, found: Departure) -> str:
    k = found.start if found.is_excess or found.bins.size > 2 else 1 - found.start
    if found.bins.ordered or not rare[k] or (found.bins.size > 2 and not found.is_excess):
        return f"That counts the lives that such a row starts. {otherwise}"
    return (
        "That counts the lives that such a row starts. If rows such as cancelled orders or "
        f"services renew nothing, leave them out, as with "
        f"{flag('without', found.bins.levels[k], column)}."
    )
