"""A rate for each cohort of sales and each step of age, from Poisson counts, with its doubt.

The log of the rate is a line in the log of the age, which is a Weibull hazard, plus four terms
that the counts must earn: a smooth bend, a level of their own for the first days, an effect for
each cohort that neighbours may share, and one for a run of cohorts. Each has a normal prior whose
size comes from a short list that holds 0. The combinations are fitted by Newton's method, and
averaged by Laplace's approximation to their evidence (Rue, Martino and Chopin, 2009). Past the
oldest age seen there is no bend, so the rate goes on as a power of the age.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import linalg, special

from ...numerics.programs.arrays import Array

DRAWS = 2000
# Standard deviations in the log of the rate, each with its prior weight.
_BENDS = {0.0: 0.75, 0.1: 0.12, 0.35: 0.08, 1.2: 0.04, 3.0: 0.01}
_FIRST_DAYS = {0.0: 0.8, 3.0: 0.2}
_COHORTS = {0.0: 0.75, 0.08: 0.12, 0.2: 0.08, 0.45: 0.04, 1.0: 0.01}
_SHARED = (0.0, 0.7, 0.95)  # the correlation of neighbouring cohorts
_ONSETS = (0.0, 0.6, 1.5)  # months
_RUN, _RUN_WEIGHT, _RUNS_TRIED = 1.2, 0.1, 8
_LEVEL, _NONE = 5.0, 1e-4
_HOPELESS, _MOST_KEPT = 7.0, 20  # the first in nats of evidence


class _Prior(NamedTuple):
    slope: float
    bend: float
    first_days: float
    cohorts: float = 0.0
    shared: float = 0.0
    onset: float = 0.0
    """The age by which half of a cohort's effect shows. Early faults may be alike in all."""
    start: int = 0
    stop: int = 0
    """The cohorts from `start` to before `stop` share one more effect."""


class _Peak(NamedTuple):
    prior: _Prior
    evidence: float
    values: Array
    root: Array
    """Of the curvature: its Cholesky factor."""


@dataclass(frozen=True, eq=False)
class Surface:
    rates: Array
    """By (draw, cohort, step of age). The first is the estimate, and the rest are `DRAWS`."""
    chances: dict[str, float]
    """The posterior chance that each term is there."""


class Smoother:
    """`counts` and `exposure` have a row a cohort, and `edges` bound their steps of age."""

    def __init__(self, counts: Array, exposure: Array, edges: Array, month: float) -> None:
        self._level = max(counts.sum(), 1e-300) / exposure.sum()
        self._counts, self._exposure = counts * (exposure > 0), exposure * self._level
        self._ages, self._month = (edges[:-1] + edges[1:]) / 2, month
        logs, self._first = np.log(self._ages), edges[1:] <= 1.5
        seen = logs[exposure.sum(axis=0) > 0]
        middle = np.average(logs, weights=exposure.sum(axis=0))
        knots = seen[1:-1]
        # Each knot bends the line on its side away from the middle.
        bends = np.maximum((logs[:, None] - knots) * np.sign(knots - middle), 0)
        bends *= np.sqrt((seen[2:] - seen[:-2]) / 2)
        firsts = np.eye(logs.size)[:, self._first]
        self._design = np.column_stack([np.ones(logs.size), logs - middle, bends, firsts])
        self._sizes = [1, 1, knots.size, firsts.shape[1]]

    def surface(self, slopes: dict[float, float], seed: int) -> Surface:
        """`slopes` has the prior sizes of the slope in the log of the age, with their weights."""
        peaks = list(self._peaks(slopes))
        weights = special.softmax([peak.evidence for peak in peaks])
        random = np.random.default_rng(seed)
        chosen = np.searchsorted(np.cumsum(weights), (np.arange(DRAWS) + 0.5) / DRAWS)
        estimate, draws = np.zeros(self._counts.shape), []
        for peak, count in zip(peaks, np.bincount(chosen, minlength=len(peaks)), strict=True):
            if count:
                estimate += count / DRAWS * self._rates(peak.values, peak.prior)
                noise = random.standard_normal((peak.values.size, count))
                values = peak.values + np.einsum(
                    "ij,jk->ki", linalg.lapack.dtrtri(peak.root)[0], noise
                )
                draws.append(self._rates(values, peak.prior))
        rates = np.concatenate([estimate[None], random.permutation(np.concatenate(draws))])
        present = np.array([peak.prior for peak in peaks]) > 0
        chances = dict(zip(_Prior._fields, weights @ present, strict=True))
        chances["cohorts"] = weights @ [bool(p.prior.cohorts or p.prior.stop) for p in peaks]
        return Surface(self._level * rates, chances)

    def _peaks(self, slopes: dict[float, float]) -> Iterator[_Peak]:
        """The curves in age are ranked with the cohorts apart, and the priors for the cohorts
        under the best curve. Only the better of each are then tried together."""
        values, curves = np.zeros(sum(self._sizes) + len(self._counts)), []
        for sizes in product(slopes.items(), _BENDS.items(), _FIRST_DAYS.items()):
            (slope, _), (bend, _), (first_days, _) = sizes
            prior = _Prior(slope, bend, first_days, cohorts=0.2, shared=0.7)
            weight = float(np.prod([weight for _, weight in sizes]))
            curves.append((peak := self._peak(prior, weight, values), weight))
            values = peak.values
        (best, weight), *others = _better(curves)
        values, kinds = best.values, []
        for prior, own in self._by_cohort(best):
            kinds.append((peak := self._peak(prior, weight * own, values), own))
            values = peak.values
            yield peak
        for (curve, weight), (kind, own) in product(others, _better(kinds)):
            slope, bend, first_days, *_ = curve.prior
            prior = kind.prior._replace(slope=slope, bend=bend, first_days=first_days)
            yield self._peak(prior, weight * own, curve.values)

    def _by_cohort(self, trial: _Peak) -> Iterator[tuple[_Prior, float]]:
        """The priors for the cohorts, with their weights."""
        by_age = self._design @ trial.values[: self._design.shape[1]]
        later = by_age[~self._first]
        has_early_faults = later.size and later[0] > later.min() + 0.5
        onsets = [share * self._month for share in _ONSETS] if has_early_faults else [0.0]
        for size, own in _COHORTS.items():
            kinds = list(product(_SHARED, onsets)) if size else [(0.0, 0.0)]
            for shared, onset in kinds:
                prior = trial.prior._replace(cohorts=size, shared=shared, onset=onset)
                yield prior, own / len(kinds)
        for onset in onsets:
            plain = trial.prior._replace(shared=0.0, onset=onset)
            for start, stop, own in self._runs(np.exp(by_age), self._loading(plain)):
                for size, share in ((0.0, 0.8), (0.15, 0.2)):
                    prior = plain._replace(cohorts=size, start=start, stop=stop)
                    yield prior, _RUN_WEIGHT * own * share / len(onsets)

    def _runs(self, by_age: Array, loading: Array) -> Iterator[tuple[int, int, float]]:
        """The likeliest runs of cohorts. Half the weight is on those that have not ended."""
        seen, expected = (
            np.append(0, np.cumsum(own @ loading))
            for own in (self._counts, self._exposure * by_age)
        )
        last = np.flatnonzero(self._exposure.sum(axis=1))[-1] + 1
        starts, stops = (ends[last:] for ends in np.triu_indices(last + 1, 1))
        weights = np.where(stops == last, 0.5 / last, 1 / last**2)
        inside, share = (
            seen[stops] - seen[starts],
            (expected[stops] - expected[starts]) / (expected[-1] + 1e-300),
        )
        gains = special.rel_entr(inside, seen[-1] * share)
        gains += special.rel_entr(
            np.maximum(seen[-1] - inside, 0), seen[-1] * np.maximum(1 - share, 1e-12)
        )
        for k in np.argsort(-gains - np.log(weights))[:_RUNS_TRIED]:
            yield starts[k], len(self._counts) if stops[k] == last else stops[k], weights[k]

    def _loading(self, prior: _Prior) -> Array:
        """The share of its cohort's effect that shows at each age."""
        if prior.onset:
            return self._ages**2 / (self._ages**2 + prior.onset**2)
        return np.where(self._first & (prior.first_days > 0), 0.0, 1.0)

    def _logs(self, values: Array, prior: _Prior) -> Array:
        by_age, by_cohort = np.split(values, [self._design.shape[1]], axis=-1)
        return (by_age @ self._design.T)[..., None, :] + by_cohort[..., None] * self._loading(prior)

    def _rates(self, values: Array, prior: _Prior) -> Array:
        return np.exp(np.minimum(self._logs(values, prior), 30))

    def _precision(self, prior: _Prior) -> tuple[Array, float]:
        """The inverse of the prior covariance, and half the log of its determinant."""
        sizes = np.repeat([_LEVEL, *prior[:4]], [*self._sizes, len(self._counts)])
        root, start = np.diag(1 / np.maximum(sizes, _NONE)), sum(self._sizes) + 1
        later = np.arange(start, len(root))  # each cohort is regressed on the one before
        root[later, later] /= np.sqrt(1 - prior.shared**2)
        root[later, later - 1] = -prior.shared * root[later, later]
        precision, run = root.T @ root, np.zeros(len(root))
        run[start - 1 + prior.start : start - 1 + prior.stop] = _RUN
        # The run adds one direction to the covariance: Sherman and Morrison's formula.
        pull, growth = precision @ run, 1 + np.sum((root @ run) ** 2)
        volume = np.log(np.diag(root)).sum() - np.log(growth) / 2
        return precision - np.outer(pull, pull) / growth, volume

    def _peak(self, prior: _Prior, weight: float, values: Array) -> _Peak:
        (precision, volume), design = self._precision(prior), self._design
        loading, size = self._loading(prior), design.shape[1]

        def height(values: Array) -> tuple[float, Array]:
            logs = self._logs(values, prior)
            means = self._exposure * np.exp(np.minimum(logs, 30))
            return np.sum(self._counts * logs - means) - values @ precision @ values / 2, means

        reached, means = height(values)
        for _ in range(100):
            gaps, curvature = self._counts - means, precision.copy()
            slope = np.append(gaps.sum(axis=0) @ design, gaps @ loading) - precision @ values
            curvature[:size, :size] += design.T * means.sum(axis=0) @ design
            curvature[:size, size:] += (means * loading @ design).T
            curvature[size:, size:] += np.diag(means @ loading**2)
            root = linalg.cholesky(curvature, check_finite=False)  # it reads the upper triangle
            step = linalg.cho_solve((root, False), slope, check_finite=False)
            if slope @ step < 1e-5:
                break
            for _ in range(40):
                if (further := height(values + step))[0] >= reached:
                    values, (reached, means) = values + step, further
                    break
                step = step / 2
            else:
                break
        evidence = np.log(weight) + reached + volume - np.log(np.diag(root)).sum()
        return _Peak(prior, evidence, values, root)


def _better(weighted: list[tuple[_Peak, float]]) -> list[tuple[_Peak, float]]:
    ranked = sorted(weighted, key=lambda pair: -pair[0].evidence)[:_MOST_KEPT]
    return [pair for pair in ranked if pair[0].evidence > ranked[0][0].evidence - _HOPELESS]
