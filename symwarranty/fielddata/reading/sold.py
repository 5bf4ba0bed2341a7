"""The units that a company has sold, and their claims."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...numerics.programs.arrays import Array
from ..checking.axis import Axis


@dataclass(frozen=True, eq=False)
class Sold:
    """Dates are counts of days."""

    sold: Array
    """For each unit, as are `group` and the `axes`."""
    group: Array
    axes: tuple[Axis, ...]
    owner: Array
    """For each claim, in the order of their dates: its unit."""
    failed: Array
    recorded: Array
    costs: Array
    """NaN where none is given."""
    labels: Mapping[str, Axis]
    """The other columns of the claims, by name."""
    today: float
    since: float = -np.inf
    """The first day whose claims are in the table."""
    group_names: Sequence[str] = ()

    @property
    def first(self) -> Array:
        """Whether each claim is its unit's first."""
        found = np.zeros(self.owner.size, bool)
        found[np.unique(self.owner, return_index=True)[1]] = True
        return found

    def with_claims(self, kept: Array) -> Sold:
        own = {name: getattr(self, name)[kept] for name in ("owner", "failed", "recorded", "costs")}
        return replace(self, **own, labels={n: a.taking(kept) for n, a in self.labels.items()})

    def on(self, day: float) -> Sold:
        """What was known then, with the later sales."""
        return replace(self.with_claims(self.recorded <= day), today=day)

    def split(self) -> Iterator[tuple[str, Sold]]:
        for code, name in enumerate(self.group_names):
            if (units := self.group == code).any():
                own = self.with_claims(units[self.owner])
                yield (
                    name,
                    replace(
                        own,
                        sold=self.sold[units],
                        group=self.group[units],
                        axes=tuple(axis.taking(units) for axis in self.axes),
                        owner=(np.cumsum(units) - 1)[own.owner],
                        group_names=(),
                    ),
                )
