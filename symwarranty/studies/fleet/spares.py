"""How many new units suffice in each period, from seeded runs of the fleet."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import special

from ...errors import InputError
from ...fielddata.fitting.region import directions
from ...numerics.programs.arrays import Array
from .expectation import NUDGE, expected_events
from .policy import Policy

_WORK, _MOST_RUNS, _RUNS_FOR_A_QUANTILE, _FEWEST_RUNS = 3_000_000, 20_000, 2000, 5


def spares_needed(
    policy: Policy, ages: Array, counts: Array, edges: Array, means: Array, confidence: float
) -> Array:
    """For each period, and last for all together. `means` are the exact expected numbers.

    A small fleet is run often enough to read the quantile off. In a large one, a few runs of each
    unit give the variance and the skewness, and the quantile is Cornish and Fisher's.
    """
    if not policy.terms.fatal_share:
        return np.rint(means).astype(int)
    random, size = np.random.default_rng(0), counts.sum()
    histories = int(_WORK / (2 + means[-1] / size + edges.size / 4))
    runs = int(np.clip(histories // size, _FEWEST_RUNS, _MOST_RUNS))
    played = int(min(size, max(histories // runs, 100)))
    evenly = (np.arange(played) + 0.5) * size / played
    order = np.argsort(ages)
    chosen = ages[order][np.searchsorted(np.cumsum(counts[order]), evenly)]
    used = _played(policy, np.tile(chosen, runs), edges, random).reshape(-1, runs, played)
    if runs >= _RUNS_FOR_A_QUANTILE:
        return np.quantile(used.sum(axis=2), confidence, axis=1, method="inverted_cdf").astype(int)
    variance, third = np.empty((2, len(used)))
    for k, own in enumerate(used):
        offsets = own - own.mean(axis=0)
        variance[k] = np.sum(offsets**2) / (runs - 1)
        third[k] = np.sum(offsets**2 * offsets) * runs / (runs - 1) / (runs - 2)
    # Where the runs met no chance event, any fraction in the mean is that of rare ones.
    unseen = np.abs(means - np.rint(means))
    lean = np.divide(third, variance, out=np.ones(len(used)), where=variance > 0)
    variance = np.where(variance > 0, variance * size / played, unseen)
    z = special.ndtri(confidence)
    quantile = means + z * np.sqrt(variance) + (z * z - 1) * lean / 6 * (variance > 1e-9)
    return np.maximum(np.ceil(quantile - 0.5), 0).astype(int)


def with_doubt(
    spares: Array,
    policy: Policy,
    ages: Array,
    counts: Array,
    edges: Array,
    means: Array,
    confidence: float,
) -> Array:
    """The spares once the doubt of a fitted lifetime is added to chance.

    Each mean has a likelihood-ratio bound at this confidence. Its margin and that for chance are
    independent, so their squares are added: the method of variance estimates recovery.
    """
    if (fit := policy.life.fitted_by) is None or not policy.terms.fatal_share:
        return spares
    size, most = fit.region.peak.z.size, means
    with np.errstate(all="ignore"):
        points = fit.region.place(special.ndtri(confidence) * directions(size, 8 * size))
    for point in points:
        other = replace(policy, life=policy.life.with_values(fit.unknowns.parameters(point)))
        try:
            failures, _, planned = expected_events(other, ages, counts, edges)
        except InputError:
            raise InputError(
                "the records allow lives so short that the spares have no useful bound. Add "
                "records, or give the lifetime's values in place of its data."
            ) from None
        used = policy.terms.fatal_share * failures + planned
        most = np.fmax(most, np.append(used, used.sum()))
    margin = np.hypot(most - means, np.maximum(spares - means, 0))
    return np.maximum(np.ceil(means + margin - 0.25), spares).astype(int)


def _played(policy: Policy, ages: Array, edges: Array, random: np.random.Generator) -> Array:
    """The replacements of each history: a row a period, and a last row for all."""
    horizon, periods, interval = edges[-1], edges.size - 1, policy.interval
    # Far quicker than solving H for each draw, and finer than the runs can tell.
    oldest = (
        ages.max() + horizon if policy.terms.by_calendar else min(ages.max() + horizon, interval)
    )
    known = np.union1d(np.linspace(0, oldest, 4000), np.geomspace(oldest * 1e-9, oldest, 500))
    levels = np.minimum(policy.level(known), 1e9) * policy.terms.fatal_share
    used = np.zeros((periods + 1, ages.size), np.int32)
    rows, now, due = np.arange(ages.size), np.zeros(ages.size), interval - ages
    reached = np.interp(ages, known, levels)
    while rows.size:
        ends = np.interp(
            reached + random.standard_exponential(rows.size), levels, known, right=np.inf
        )
        failure = now + np.maximum(ends - ages, 0)
        now = np.minimum(failure, due)
        due = (
            np.where(failure < due, due, now + interval)
            if policy.terms.by_calendar
            else now + interval
        )
        within = (period := now / edges[1] + NUDGE) < periods
        rows, now, due = rows[within], now[within], due[within]
        used[period[within].astype(int), rows] += 1
        ages = reached = np.zeros(rows.size)
    used[-1] = used[:-1].sum(axis=0)
    return used
