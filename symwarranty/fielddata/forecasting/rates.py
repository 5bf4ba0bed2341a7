"""All claims as Poisson counts, with a rate and a mean cost by age and by cohort of sales.

This needs no lifetime, so it serves for repeated claims, early faults and bad months alike. Time
in service is thinned by the reporting lag, and what is thinned out is still to come (Kalbfleisch,
Lawless and Robinson, 1991). Where units seldom claim twice, the rate is that among those which have
not claimed. Clusters of claims and the spread of costs widen the variances.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import special

from ...numerics.programs.arrays import Array
from .claims import Claims, Money, Outlook
from .history import History
from .smoothing import DRAWS, Smoother, Surface

_LIKELY = 0.75


class ClaimRates:
    def __init__(self, history: History, seed: int) -> None:
        self.history, self._seen = history, history.exposure()
        scale = history.dispersion
        counts = history.table(history.counts)
        at_risk = self._seen * self._still_in(counts)
        smoother = Smoother(counts / scale, at_risk / scale, history.edges, history.month)
        hazards = smoother.surface({1.5: 1.0}, 2 * seed)
        # Of the units that enter a step, some leave: the rate for each unit sold is the less.
        losses = history.leaving * hazards.rates * np.diff(history.edges)
        staying = np.exp(losses - np.cumsum(losses, axis=-1)) * special.exprel(-losses)
        self.claims = replace(hazards, rates=hazards.rates * staying)
        self.prices: Surface | None = None
        self._spread = 0.0
        if (known := ~np.isnan(history.costs)).any() and np.ptp(history.costs[known]):
            self._price(known, 2 * seed + 1)

    def _still_in(self, counts: Array) -> Array:
        """The share of each cohort that can claim, in the middle of each step of age."""
        history, widths = self.history, np.diff(self.history.edges)
        units = np.maximum(np.bincount(history.cohort, history.units), 1)[:, None]
        unseen = np.maximum(units * widths - self._seen, 0)
        gone = history.leaving * (counts + unseen * history.rates_by_age) / units
        before = np.cumsum(gone, axis=1) - gone
        return np.maximum(1 - before - history.leaving * counts / units / 2, 0.01)

    def _price(self, known: Array, seed: int) -> None:
        """Money is taken as a count, in units that make its variance equal its mean."""
        history, costs = self.history, self.history.costs[known]
        money, number = history.table(np.nan_to_num(history.costs)), history.table(known)
        # The spread is that about a line in age, so that a trend is not taken for noise.
        ages = history.claim_ages[known]
        terms = np.column_stack([np.ones(ages.size), ages])[:, : 1 + (ages.size > 10)]
        means = np.maximum(terms @ np.linalg.lstsq(terms, costs, rcond=None)[0], 0.1 * costs.mean())
        self._spread = float(np.sum((costs - means) ** 2) / np.sum(means**2))
        unit = max(self._spread, 1e-4) * np.sum(means**2) / means.sum()
        smoother = Smoother(money / unit, number / unit, history.edges, history.month)
        self.prices = smoother.surface({0.0: 0.6, 0.3: 0.4}, seed)

    def outlook(self, periods: int) -> Outlook:
        history, rates = self.history, self.claims.rates.reshape(DRAWS + 1, -1)
        weights = np.append(0, np.full(DRAWS, 1 / DRAWS))
        ends = [history.exposure(k * history.period).ravel() for k in range(periods + 1)]
        coming = np.maximum(np.diff(ends, axis=0), 0)
        means, whole = coming @ rates.T, coming.sum(axis=0)
        each = [Claims(own, history.dispersion * own, weights) for own in means]
        overall = Claims(total := means.sum(axis=0), history.dispersion * total, weights)
        if self.prices is None:
            return Outlook.at_costs(each, overall, history.costs[~np.isnan(history.costs)])
        prices = self.prices.rates.reshape(rates.shape)
        paid = rates * prices
        variance = (history.dispersion + self._spread) * (paid * prices) @ whole
        return Outlook(each, overall, coming @ paid[0], Money(paid @ whole, variance, weights))

    def unreported(self) -> tuple[float, float | None]:
        """The claims that have come about and are not yet in the file, and their cost."""
        history = self.history
        waiting = history.exposure(history.reported.size, until=0) - self._seen
        claims, costs = waiting * self.claims.rates[0], history.costs[~np.isnan(history.costs)]
        prices = self.prices.rates[0] if self.prices else costs[0] if costs.size else None
        return float(claims.sum()), None if prices is None else float(np.sum(claims * prices))

    @property
    def bends(self) -> bool:
        """Whether the rate is no power of the age, apart from the first days."""
        return self.claims.chances["bend"] > _LIKELY

    @property
    def cost_changes(self) -> bool:
        """With age."""
        return bool(
            self.prices and max(self.prices.chances[k] for k in ("slope", "bend")) > _LIKELY
        )

    def features(self) -> list[str]:
        """What the records were found to show, in words."""
        rates, prices = self.claims.chances, self.prices.chances if self.prices else {}
        chances = {
            "a rate of its own in the first days": rates["first_days"],
            "a rate that is no power of the age": rates["bend"],
            "months of sale that differ": rates["cohorts"],
            "a cost that changes with age": self.cost_changes,
            "a cost that changes with the month of sale": prices.get("cohorts", 0),
        }
        return [text for text, chance in chances.items() if chance > _LIKELY]
