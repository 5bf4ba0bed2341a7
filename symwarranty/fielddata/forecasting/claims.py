"""The law of a future number of claims: chance among the units, and doubt about the lifetime."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from ...errors import NumericalError
from ...lifetimes.bayesian import tail_probabilities
from ...numerics.programs.arrays import Array
from ..fitting.region import Region
from .field import Field

_FARTHEST_DEVIATE, _SLICES, _POINTS_A_SLICE = 4.0, 41, 24
_COUNTS, _PAIRS = 120, 4000


def _plausible_points(region: Region) -> tuple[Array, Array]:
    """Weighted points whose likelihood roots are standard normal. The first is the estimate."""
    size = region.peak.z.size
    if size == 0:
        return np.empty((1, 0)), np.ones(1)
    slices, each = (20 * _SLICES, 1) if size == 1 else (_SLICES, _POINTS_A_SLICE)
    along = np.repeat(np.linspace(-_FARTHEST_DEVIATE, _FARTHEST_DEVIATE, slices), each)
    # Multiples of square roots fill a cube evenly, with no random numbers.
    steps = np.sqrt([2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37, 41, 43, 47, 53])
    across = special.ndtri(np.arange(1, along.size + 1)[:, None] * np.resize(steps, size - 1) % 1)
    if size == 2:  # one direction across: cut it into equal cells, shifted from slice to slice
        shifts = np.repeat(np.arange(1, slices + 1) * steps[0] % 1, each)
        across = special.ndtri((np.arange(along.size) % each + shifts) / each)[:, None]
    weights = np.exp(-(along**2) / 2)
    points = region.place(np.column_stack([along, across]))
    return np.vstack([region.peak.z, points]), np.append(0, weights / weights.sum())


@dataclass(frozen=True, eq=False)
class Claims:
    """A count's mean and variance at each weighted point. Given the point, it is a sum of binomial
    counts, and is taken as the one binomial count with the same mean and variance; or as the
    negative binomial one, if the variance is the greater. The first point is the estimate."""

    mean: Array
    variance: Array
    weights: Array

    def quantile(self, probability: float) -> int:
        """The least number that is not exceeded with this probability."""
        low, high = -1, int(np.max(self.mean + 10 * np.sqrt(self.variance))) + 10
        while high - low > 1:
            count = (low + high) // 2
            low, high = (count, high) if self.exceeding(count) > 1 - probability else (low, count)
        return high

    def exceeding(self, count: int) -> float:
        """The chance of more claims than this."""
        chance = np.clip(1 - self.variance / np.maximum(self.mean, 1e-300), 1e-12, 1)
        trials = self.mean / chance
        above = special.betainc(count + 1, np.maximum(trials - count, 1e-300), chance)
        above = np.where(trials > count + 1e-6, above, 0.0)
        if (wide := self.variance > self.mean * (1 + 1e-9)).any():
            share = self.mean[wide] / self.variance[wide]
            above[wide] = special.betainc(
                count + 1, self.mean[wide] * share / (1 - share), 1 - share
            )
        return float(self.weights @ above)

    def cost_quantile(self, probability: float, costs: Array) -> float:
        """The money that is not exceeded, where each claim costs as one of these did.

        Given their number, the claims' sum is taken as a gamma with the right mean and variance,
        which includes the doubt about the mean cost.
        """
        mean = costs.mean()
        if not np.ptp(costs):
            return float(mean * self.quantile(probability))
        ends = np.linspace(self.quantile(1e-4), self.quantile(1 - (1 - probability) / 100), _COUNTS)
        tops = np.unique(np.rint(ends)).astype(int)
        chances = np.diff([0, *(1 - self.exceeding(top) for top in tops)])
        counts = np.append(tops[0], (tops[:-1] + 1 + tops[1:]) / 2)
        scales = costs.var(ddof=1) * (1 + counts / costs.size) / mean
        return _among_gammas(probability, chances, counts * mean, scales)


@dataclass(frozen=True, eq=False)
class Money:
    """A sum's mean and variance at each weighted point. Given the point, it is taken as a gamma."""

    mean: Array
    variance: Array
    weights: Array

    def quantile(self, probability: float) -> float:
        scales = np.maximum(
            self.variance / np.maximum(self.mean, 1e-300), 1e-9 * self.mean + 1e-300
        )
        return _among_gammas(probability, self.weights, self.mean, scales)


def _among_gammas(probability: float, chances: Array, means: Array, scales: Array) -> float:
    """The quantile of a mixture of gamma laws."""
    shapes = np.maximum(means / scales, 1e-300)
    low, high = 0.0, float(np.max(scales * (shapes + 20 * np.sqrt(shapes) + 20)))
    for _ in range(100):
        middle = (low + high) / 2
        enough = chances @ special.gammainc(shapes, middle / scales) >= probability
        low, high = (low, middle) if enough else (middle, high)
    return low


@dataclass(frozen=True, eq=False)
class Outlook:
    """The claims of each coming period and of all together, and what they cost if that is known."""

    by_period: list[Claims]
    overall: Claims
    cost: Array | None = None
    """That expected in each period."""
    money: Money | None = None
    samples: Array | None = None
    """Single costs, where every claim costs as one of these did."""

    @classmethod
    def at_costs(cls, by_period: list[Claims], overall: Claims, costs: Array) -> Outlook:
        if not costs.size:
            return cls(by_period, overall)
        mean, spread, count = costs.mean(), costs.var(), overall.mean
        variance = overall.variance * mean**2 + spread * count * (1 + count / costs.size)
        cost = mean * np.array([claims.mean[0] for claims in by_period])
        return cls(by_period, overall, cost, Money(mean * count, variance, overall.weights), costs)

    @classmethod
    def pooled(cls, parts: list[Outlook]) -> Outlook:
        """The sum of independent groups, from points that are paired at random."""
        if not parts[1:]:
            return parts[0]
        random, shares = np.random.default_rng(0), (np.arange(_PAIRS) + 0.5) / _PAIRS
        ranks = [np.searchsorted(np.cumsum(part.overall.weights), shares) for part in parts]
        points = [np.append(0, random.permutation(own)) for own in ranks]

        def added(laws: Sequence[Claims | Money]) -> tuple[Array, Array, Array]:
            pairs = [(law.mean[k], law.variance[k]) for law, k in zip(laws, points, strict=True)]
            mean, variance = np.sum(pairs, axis=0)
            return mean, variance, np.append(0, np.full(_PAIRS, 1 / _PAIRS))

        periods = zip(*(part.by_period for part in parts), strict=True)
        found = cls(
            [Claims(*added(own)) for own in periods], Claims(*added([p.overall for p in parts]))
        )
        if len(money := [part.money for part in parts if part.money]) < len(parts):
            return found
        cost = np.sum([part.cost for part in parts if part.cost is not None], axis=0)
        return replace(found, cost=cost, money=Money(*added(money)))

    @property
    def expected(self) -> Array:
        return np.array([claims.mean[0] for claims in self.by_period])

    def intervals(self, confidence: float) -> Array:
        tails = tail_probabilities(confidence)
        return np.array([[claims.quantile(p) for p in tails] for claims in self.by_period])

    def reserve(self, confidence: float) -> float | None:
        if self.samples is not None:
            return self.overall.cost_quantile(confidence, self.samples)
        return self.money.quantile(confidence) if self.money else None


def future_claims(
    region: Region, field: Field, sales: Array, warranty: float, with_doubt: bool
) -> tuple[list[Claims], Claims]:
    """The claims of each coming period, and of all together. Arrays have a column a point."""
    points, weights = _plausible_points(region) if with_doubt else (region.peak.z[None], np.ones(1))
    warranty += field.convention == "spread"  # the cover of its last unit ends a period later
    ages, in_field = field.under(warranty)

    def cumulative(at: Array) -> Array:
        distinct, group = np.unique(np.clip(at, 0, warranty), return_inverse=True)
        found = region.likelihood.cumulative_hazards(points, distinct * field.period_length)
        if np.isnan(found).any():
            raise NumericalError("The lifetime cannot be computed at the ages of this forecast.")
        return np.minimum(found, 1e300)[group]

    def moments(now: Array | float, start: Array, end: Array) -> Array:
        """The mean and variance for a unit to fail between two later ages, from H at all three."""
        chance = -np.exp(now - start) * np.expm1(start - end)
        return np.array([chance, chance * (1 - chance)])

    def claims(start: Array, end: Array, of_sales: Array) -> Claims:
        mean, variance = in_field @ moments(now, start, end) + of_sales
        return Claims(mean, variance, weights)

    new, newest_first = cumulative(np.arange(sales.size + 1.0)), sales[::-1].copy()
    by_age, each = moments(0.0, new[:-1], new[1:]), []
    now = end = cumulative(ages)
    for k in range(sales.size):
        start, end = end, cumulative(ages + k + 1)
        each.append(claims(start, end, newest_first[-k - 1 :] @ by_age[:, : k + 1]))
    return each, claims(now, end, newest_first @ moments(0.0, new[:1], new[1:]))
