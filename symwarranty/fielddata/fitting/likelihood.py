"""The log-likelihood, its gradient and its Hessian, derived from the lifetime's own formula.

It is the sum of log h over failures at known ages, less the H that units were seen to survive, plus
log(1 - exp(H(a) - H(b))) over failures between two ages.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
import sympy as sp

from ...numerics.compiler.kernel import Kernel
from ...numerics.programs.arrays import Array, Values, chunks
from ...symbolic.nodes import AGE, BySign
from ..reading.observations import Observations
from .unknowns import Unknowns

OfAge = Callable[[Array], Sequence[Array]]
_AGES_FOR_A_HINGE = 20_000
_STARTS = 12
_CELLS_AT_ONCE = 8192  # keeps every intermediate array in the processor's cache


@dataclass(frozen=True, eq=False)
class Point:
    """The log-likelihood near the coordinates `z`."""

    z: Array
    value: float
    gradient: Array
    hessian: Array

    @property
    def usable(self) -> bool:
        return bool(np.isfinite(self.value + self.gradient.sum() + self.hessian.sum()))


@dataclass(frozen=True, eq=False)
class Terms:
    """The data as weighted ages in rising order. Equal ages are merged."""

    failures: Array
    failure_counts: Array
    exits: Array
    net_exits: Array
    """Units last seen working at each of `exits`, less those that came under observation there."""
    lower: Array
    upper: Array
    bracket_counts: Array
    spread_cover: float | None = None
    """As in `Observations`."""

    @classmethod
    def of(cls, data: Observations) -> Terms:
        exact, between, late = data.exact, data.bracketed, data.entry > 0
        exits, net = _merged(
            np.append(data.lower, data.entry[late]), np.append(data.counts, -data.counts[late])
        )
        kept = (exits > 0) & (net != 0)
        pairs, counts = _merged(
            data.lower[between] + 1j * data.upper[between], data.counts[between]
        )
        failures = _merged(data.lower[exact], data.counts[exact])
        return cls(
            *failures, exits[kept], net[kept], pairs.real, pairs.imag, counts, data.spread_cover
        )

    @property
    def size(self) -> int:
        return max(self.failures.size, self.exits.size, self.lower.size)

    def thinned(self, most: int) -> Terms:
        """Nearly the same likelihood from at most this many ages of each kind."""
        counts, failures = _pooled(most, self.failure_counts, self.failures)
        bracket_counts, lower, upper = _pooled(most, self.bracket_counts, self.lower, self.upper)
        exits, net = self.exits, self.net_exits
        if exits.size > most:  # averaging the number at risk can never make an exposure negative
            starts = _group_starts(exits.size, most)
            exposure = np.cumsum(net[::-1])[::-1] * np.diff(exits, prepend=0)
            exits = exits[np.append(starts[1:], exits.size) - 1]
            at_risk = np.add.reduceat(exposure, starts) / np.diff(exits, prepend=0)
            net = -np.diff(at_risk, append=0)
        return Terms(failures, counts, exits, net, lower, upper, bracket_counts, self.spread_cover)

    @property
    def typical_age(self) -> float:
        ages = np.append(self.failures, self.upper)
        counts = np.append(self.failure_counts, self.bracket_counts)
        return float(np.exp(np.average(np.log(ages), weights=counts)))


def _merged(keys: Array, weights: Array) -> tuple[Array, Array]:
    if (weights == 1).all():  # sorting alone is several times quicker than tracking positions
        distinct, counts = np.unique(keys, return_counts=True)
        return distinct, counts.astype(float)
    distinct, group = np.unique(keys, return_inverse=True)
    return distinct, np.bincount(group, weights)


def _group_starts(size: int, groups: int) -> Array:
    """Groups are smallest in the tails, where single ages matter most."""
    shares = (1 - np.cos(np.linspace(0, np.pi, groups - 2))) / 2
    return np.unique(np.append(0, 1 + np.rint(shares * (size - 2))).astype(int))


def _pooled(most: int, counts: Array, *columns: Array) -> tuple[Array, ...]:
    if counts.size <= most:
        return counts, *columns
    starts = _group_starts(counts.size, most)
    totals = np.add.reduceat(counts, starts)
    return totals, *(np.add.reduceat(counts * column, starts) / totals for column in columns)


def log_of(expr: sp.Expr) -> sp.Expr:
    """log(expr) with products and powers taken apart, so that it cannot underflow."""
    if isinstance(expr, BySign):
        return BySign(expr.args[0], *(-sp.oo if e == 0 else log_of(e) for e in expr.args[1:]))
    if isinstance(expr, sp.exp):
        return expr.args[0]
    if expr.is_Pow and expr.base.is_positive:
        if expr.base.is_Mul:
            return expr.exp * sp.log(expr.base)
        return expr.exp * log_of(expr.base)
    if expr.is_Mul and (positive := [factor for factor in expr.args if factor.is_positive]):
        rest = sp.Mul(*(factor for factor in expr.args if not factor.is_positive))
        return sp.Add(*map(log_of, positive), sp.log(rest))
    return sp.log(expr)


@dataclass(frozen=True, eq=False)
class Likelihood:
    """Call its methods inside `np.errstate`."""

    unknowns: Unknowns
    terms: Terms
    correction: Point | None = None
    """A quadratic that is added, to make thinned terms agree with the full ones around a point."""

    def thinned(self, most: int, around: Point | None = None) -> Likelihood:
        if around is not None and self.unknowns.hinges:
            most = _AGES_FOR_A_HINGE  # slopes that ripple cannot correct a coarse sum
        if self.terms.size <= most:
            return self
        thin = Likelihood(self.unknowns, self.terms.thinned(most))
        if around is None:
            return thin
        rough = thin.at(around.z)
        gaps = (getattr(around, k) - getattr(rough, k) for k in ("value", "gradient", "hessian"))
        return replace(thin, correction=Point(around.z, *gaps))

    def at(self, z: Array) -> Point:
        """The value and both derivatives at one point."""
        size, (rows, columns) = z.size, self._pairs
        values = self.unknowns.values(z)
        log_hazard, cumulative = self._bound(values, True)
        terms, total = self.terms, np.zeros(1 + size + rows.size)
        for function, ages, weights in (
            (log_hazard, terms.failures, terms.failure_counts),
            (cumulative, terms.exits, -terms.net_exits),
        ):
            for part in chunks(ages.size, _CELLS_AT_ONCE):
                total += _stacked(function, ages[part]) @ weights[part]
        for part in chunks(terms.lower.size, _CELLS_AT_ONCE):
            rise = _rise(cumulative, terms.lower[part], terms.upper[part])
            odds = 1 / np.expm1(rise[0])
            slopes = np.where(odds > 0, rise[1:] * odds, 0.0)
            outer = slopes[rows] * rise[1 + columns] * (1 + odds)
            slopes[size:] -= np.where(odds > 0, outer, 0.0)
            total += np.vstack([np.log(-np.expm1(-rise[0])), slopes]) @ terms.bracket_counts[part]
        hessian = np.empty((size, size))
        hessian[rows, columns] = hessian[columns, rows] = total[1 + size :]
        value, gradient = total[0], total[1 : 1 + size]
        if fix := self.correction:
            value += self._corrections(z)
            gradient = gradient + fix.gradient + fix.hessian @ (z - fix.z)
            hessian += fix.hessian
        return Point(z, float(value), gradient, hessian)

    def values(self, points: Array) -> Array:
        """The value alone at each row of points; -inf where it cannot be computed."""
        terms, found = self.terms, np.zeros(len(points))
        for part in chunks(len(points), max(4 * _CELLS_AT_ONCE // terms.size, 1)):
            values = self.unknowns.values(points[part])
            log_hazard, cumulative = self._bound(values, False)
            if terms.failures.size:
                found[part] += (
                    terms.failure_counts @ _stacked(log_hazard, terms.failures[:, None])[0]
                )
            if terms.exits.size:
                found[part] -= terms.net_exits @ _stacked(cumulative, terms.exits[:, None])[0]
            if terms.lower.size:
                (rise,) = _rise(cumulative, terms.lower[:, None], terms.upper[:, None])
                found[part] += terms.bracket_counts @ np.log(-np.expm1(-rise))
        found += self._corrections(points)
        return np.where(np.isfinite(found), found, -np.inf)

    def _corrections(self, points: Array) -> Array | float:
        if (fix := self.correction) is None:
            return 0.0
        offset = points - fix.z
        return fix.value + np.sum(offset * (fix.gradient + offset @ fix.hessian / 2), axis=-1)

    def is_sound(self, points: Array) -> Array:
        """Whether H rises as h says. Far out, rounding can wipe out H and flatter a point."""
        ages = self.terms.typical_age * np.array([0.9999, 1.0001])
        plain = replace(self, terms=replace(self.terms, spread_cover=None))
        before, after = plain.cumulative_hazards(points, ages)
        (log_hazard,) = self._kernels(False)[0](self.unknowns.values(points), ages.mean())
        return np.abs(np.log((after - before) / np.diff(ages)) - log_hazard) < 1e-2

    def cumulative_hazards(self, points: Array, ages: Array) -> Array:
        """H, with a row for each age and a column for each point."""
        values: Values = self.unknowns.values(points)
        (found,) = _rise(self._bound(values, False)[1], 0 * ages[:, None], ages[:, None])
        return np.broadcast_to(found, (ages.size, len(points)))

    @cached_property
    def _pairs(self) -> tuple[Array, ...]:
        return np.triu_indices(len(self.unknowns.axes))

    def _bound(self, values: Values, derivatives: bool) -> tuple[OfAge, OfAge]:
        log_hazard, cumulative = (kernel.bind(values) for kernel in self._kernels(derivatives))
        if (cover := self.terms.spread_cover) is None:
            return log_hazard, cumulative
        return log_hazard, partial(_over_starts, cumulative, cover, self._pairs)

    def _kernels(self, derivatives: bool) -> list[Kernel]:
        """log h and H; each followed, if asked, by its gradient and half of its Hessian."""
        unknowns, law = self.unknowns, self.unknowns.law
        key = ("likelihood", unknowns.key, derivatives)
        if key not in law.memo:
            kernels = []
            for formula in (log_of(unknowns.formula(law.hazard)), unknowns.formula(law.cumulative)):
                outputs = [formula]
                if derivatives:
                    slopes = [axis.slope(formula) for axis in unknowns.axes]
                    pairs = zip(*self._pairs, strict=True)
                    outputs += slopes + [unknowns.axes[j].slope(slopes[i]) for i, j in pairs]
                kernels.append(Kernel(outputs, {0: law}, AGE))
            # Outside its parameters' range, a typed H may be negative, which would flatter a point.
            outputs = kernels[1].outputs
            outputs[0] = kernels[1].step(_unless_negative, outputs[0])
            law.memo[key] = kernels
        return law.memo[key]


def _over_starts(
    cumulative: OfAge, cover: float, pairs: tuple[Array, ...], ages: Array
) -> list[Array]:
    """H, and any derivatives, for units that started evenly over the first unit of time.

    Their survival is the mean of R over the last unit of age. So the slope of their H is the mean
    slope among the survivors, and its curvature is the mean one less the slopes' covariance.
    """
    low, high = np.clip(ages - 1, 0, cover), np.clip(ages, 0, cover)
    waiting = np.maximum(1 - ages, 0)
    nodes, weights = np.polynomial.legendre.leggauss(_STARTS)
    shares = (nodes + 1) / 2  # squared below, since H may be steep at age 0
    places = [0 * ages, high, *(low + (high - low) * share**2 for share in shares)]
    parts = [waiting, np.maximum(1 - waiting - (high - low), 0)]
    parts += [(high - low) * weight for weight in weights * shares]
    every = np.concatenate(places)
    values = np.where(every > 0, _stacked(cumulative, every), 0.0)
    values = np.array(np.split(values, len(places), axis=1))
    masses = np.array(parts)
    least = np.where(masses > 0, values[:, 0], np.inf).min(axis=0)
    lost = np.where(masses > 0, masses * np.expm1(least - values[:, 0]), 0)
    alive = (masses + lost) / (1 + lost.sum(axis=0))
    found = np.sum(alive[:, None] * values, axis=0)
    found[0] = least - np.log1p(lost.sum(axis=0))
    if len(found) > 1:
        size, (rows, columns) = len(found) - 1 - pairs[0].size, pairs
        offsets = values[:, 1 : 1 + size] - found[1 : 1 + size]
        found[1 + size :] -= np.sum(alive[:, None] * offsets[:, rows] * offsets[:, columns], axis=0)
    return list(found)


def _unless_negative(value: Array) -> Array:
    return np.where(value < -1e-12, np.nan, value)


def _stacked(function: OfAge, ages: Array) -> Array:
    outputs = function(ages)
    shape = ages.shape if ages.ndim == 1 else np.broadcast_shapes(ages.shape, np.shape(outputs[0]))
    stack = np.empty((len(outputs), *shape))
    for row, output in zip(stack, outputs, strict=True):
        row[...] = output
    return stack


def _rise(cumulative: OfAge, lower: Array, upper: Array) -> Array:
    """H(upper) - H(lower). The formulas need not be defined at age 0, where H is 0."""
    ends = [np.where(age > 0, _stacked(cumulative, age), 0.0) for age in (lower, upper)]
    return ends[1] - ends[0]
