"""Claims by date of sale and by age, and the time in service in which they came.

Time 0 is now. The unit of time is a day for dated sales, and a period for a chart.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np

from ...numerics.programs.arrays import Array
from ...tables.dates import iso_date
from ...tables.units import DAYS_IN
from ..checking.axis import Axis, Bins, Show
from ..reading.sold import Sold

_MOST_COHORTS, _FUTURE_COHORTS, _AGE_STEPS = 60, 12, 24


@dataclass(frozen=True, eq=False)
class History:
    ages: Array
    """For each date of sale, the age of its units now. It is below 0 for a later sale."""
    units: Array
    sale: Array
    """For each entry of claims, as are the next four: its date's place in `ages`."""
    claim_ages: Array
    counts: Array
    costs: Array
    """NaN where none is given."""
    owner: Array
    cover: float
    period: float
    month: float
    """The usual width of a cohort of sales."""
    show: Show
    spread: bool = True
    """Whether units enter service all through their day or period, and not at its start."""
    reported: Array = field(default_factory=lambda: np.ones(1))
    """The share of claims that reach the file within 0, 1, 2... days."""
    since: float = -np.inf
    """The time at which the records of claims begin."""
    unit_sale: Array = field(default_factory=lambda: np.zeros(0, int))
    """Where single units are known: each one's place in `ages`. `owner` and `axes` refer to it."""
    axes: tuple[Axis, ...] = ()
    labels: Mapping[str, Axis] = field(default_factory=dict)
    """The columns that describe each claim."""
    horizon: float = 0.0

    def looking_ahead(self, sales: Array) -> History:
        """With so many units to be sold in each coming period."""
        periods = np.flatnonzero(sales)
        return replace(
            self,
            ages=np.append(self.ages, -periods * self.period - 0.5 * self.spread),
            units=np.append(self.units, sales[periods]),
            horizon=sales.size * self.period,
        )

    @cached_property
    def oldest(self) -> float:
        """The greatest age at which a claim could have been seen."""
        return min(self.ages.max(), self.cover)

    @cached_property
    def edges(self) -> Array:
        """Of the steps of age. They are short at first, where a rate changes fastest."""
        edges = [0.0, 0.5 if self.spread else 1.0]
        end = min(self.cover, self.ages.max() + self.horizon)
        while (edge := edges[-1]) < end:
            longest = self.oldest / _AGE_STEPS if edge < self.oldest else edge / 8
            edges.append(edge + max(round(min(0.6 * edge, longest)), 1))
        return np.minimum(edges, self.cover)

    @cached_property
    def sale_times(self) -> Array:
        """The middle of each day or period of sale."""
        return 0.5 * (not self.spread) - self.ages

    @cached_property
    def cohorts(self) -> Bins:
        """About a month of sales each. Those still to be sold have cohorts of their own."""
        times = self.sale_times
        span = -times.min()
        width = max(np.clip(span / 12, self.month / 4, self.month), span / _MOST_COHORTS, 1)
        widths = np.where(times < 0, width, max(width, times.max() / _FUTURE_COHORTS))
        ends = np.unique(np.rint(np.ceil(times / widths) * widths))
        ends = ends[np.unique(np.minimum(np.searchsorted(ends, times), ends.size - 1))]
        return Bins(ends[:-1], show=self.show)

    @cached_property
    def cohort(self) -> Array:
        return self.cohorts.of(self.sale_times)

    @cached_property
    def claim_cells(self) -> tuple[Array, Array]:
        """The cohort and the step of age of each entry of claims."""
        return self.cohort[self.sale], np.searchsorted(self.edges[1:-1], self.claim_ages)

    @property
    def claim_times(self) -> Array:
        return self.claim_ages - self.ages[self.sale]

    def table(self, amounts: Array) -> Array:
        """Amounts of the claims, added up by cohort and step of age."""
        found = np.zeros((self.cohorts.size, self.edges.size - 1))
        np.add.at(found, self.claim_cells, amounts)
        return found

    def time_seen(self, known_by: float = 0.0, until: float = np.inf) -> Array:
        """For one unit of each date, in each step of age: its covered time up to `until`, each
        moment weighted by the chance that a claim from then is in the file at `known_by`."""
        ages = self.ages[:, None]
        starts = np.maximum(self.edges[:-1], ages + self.since)
        stops = np.maximum(np.minimum(self.edges[1:], ages + until), starts)
        totals = np.append(0, np.cumsum(self.reported))

        def waited(time: Array) -> Array:
            within = np.interp(time, np.arange(totals.size), totals)
            return within + np.maximum(time - self.reported.size, 0)

        return waited(ages + known_by - starts) - waited(ages + known_by - stops)

    def exposure(self, known_by: float = 0.0, until: float = np.inf) -> Array:
        """`time_seen` for all the units, by cohort and step of age."""
        found = np.zeros((self.cohorts.size, self.edges.size - 1))
        np.add.at(found, self.cohort, self.units[:, None] * self.time_seen(known_by, until))
        return found

    @cached_property
    def share_unseen(self) -> float:
        """Of the covered time in the periods ahead, the share at ages that no unit has reached."""
        ends = np.clip(self.ages + self.horizon, 0, self.cover)
        whole, unseen = (
            self.units @ np.maximum(ends - age, 0)
            for age in (np.maximum(self.ages, 0), self.oldest)
        )
        return float(unseen / whole) if whole else 0.0

    @cached_property
    def rates_by_age(self) -> Array:
        """The claims of a unit in a unit of time, with no cohort set apart and no smoothing."""
        exposure = self.exposure().sum(axis=0)
        return self.table(self.counts).sum(axis=0) / np.where(exposure > 0, exposure, np.inf)

    @cached_property
    def _pairs(self) -> tuple[float, float]:
        """The ordered pairs of claims that share a unit, and those that chance would give."""
        if not (self.unit_sale.size and self.owner.size):
            return 0.0, 0.0
        own, expected = np.bincount(self.owner), self.time_seen() @ self.rates_by_age
        return float(own @ (own - 1)), float(self.units @ expected**2)

    @property
    def dispersion(self) -> float:
        """The variance of a count of claims over its mean: above 1 if they come in clusters."""
        return 1 + max(self._pairs[0] - self._pairs[1], 0) / max(self.owner.size, 1)

    @property
    def leaving(self) -> float:
        """The share of units that can claim no more once they have claimed, as in a chart."""
        seen, expected = self._pairs
        return max(1 - seen / expected, 0.0) if expected else 1.0


def history_of_sales(sold: Sold, length: float, warranty: float) -> History:
    """A period has this `length` in days, and the `warranty` is in periods."""
    dates, unit_sale, units = np.unique(sold.sold, return_inverse=True, return_counts=True)
    return History(
        sold.today - dates + 0.5,
        units,
        unit_sale[sold.owner],
        sold.failed - sold.sold[sold.owner],
        np.ones(sold.owner.size),
        sold.costs,
        sold.owner,
        cover=warranty * length,
        period=length,
        month=DAYS_IN["months"],
        show=partial(_date, sold.today),
        reported=reported_shares(sold.recorded - sold.failed, np.floor(sold.today) - sold.failed),
        since=sold.since - sold.today - 1,
        unit_sale=unit_sale,
        axes=sold.axes,
        labels=sold.labels,
    )


def _date(today: float, time: float) -> str:
    return iso_date(today + round(time))


def reported_shares(lags: Array, waits: Array) -> Array:
    """The law of the reporting lag, from lags in days that could not have exceeded the `waits`.

    It is the product-limit estimate in reversed time (Lynden-Bell, 1971).
    """
    size = int(lags.max(initial=0)) + 1
    exactly = np.bincount(lags.astype(int), minlength=size)
    out_of_sight = np.bincount(np.minimum(waits, size).astype(int) + 1, minlength=size)[:size]
    at_risk = np.cumsum(exactly) - np.cumsum(out_of_sight)
    # The half keeps one lone long lag from making all shorter ones impossible.
    shorter = 1 - exactly / (at_risk + 0.5)
    return np.append(np.cumprod(shorter[:0:-1])[::-1], 1.0)
