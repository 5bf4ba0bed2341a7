"""The failures that a fit expects along each axis of its records, beside those that came.

A unit is expected to fail as often as the H that it was seen to go through. Where a failure is
known only within an interval, it and its H are shared out over that interval as the fit would.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ...numerics.programs.arrays import Array
from ..checking.axis import Axis, Bins
from ..checking.comparison import Comparison
from ..reading.observations import Observations
from .likelihood import Terms
from .maximise import spread
from .region import Region

_NUDGE = 1e-3  # standard errors
_MOST_AGES = 2000


def comparisons(region: Region, data: Observations, ended: bool) -> list[Comparison]:
    """`ended` says that the last failure set the end of the lifetime."""
    terms = region.likelihood.terms.thinned(_MOST_AGES)
    # At an end that the last failure set, H says nothing.
    oldest = terms.exits[-2] if ended and terms.exits.size > 1 else np.inf

    def levels(ages: Array, points: Array = region.peak.z[None]) -> Array:
        found = region.likelihood.cumulative_hazards(points, np.minimum(ages, oldest))
        return np.minimum(found, 1e9).T

    found = [_by_age(region, terms, data, levels)]
    if data.scrutiny.axes:
        ages = np.concatenate([data.entry, data.lower, data.upper[data.bracketed]])
        knots = np.unique(ages)
        if knots.size > _MOST_AGES or any(axis.pace for axis in data.scrutiny.axes):
            grid = np.geomspace(max(knots[1:2].sum(), 1e-9 * knots[-1]), knots[-1], _MOST_AGES)
            knots = np.union1d(knots[:: knots.size // _MOST_AGES + 1], grid)
        rows = _Rows(data, knots, levels(knots)[0])
        found += [rows.along(axis) for axis in data.scrutiny.axes]
    return found


def _within(rise: Array, whole: Array) -> tuple[Array, Array]:
    """For a failure while H rose by `whole`: its chance to have come, and the mean H that it went
    through, by the time that H had risen by `rise`."""
    whole = np.maximum(whole, 1e-12)
    rise = np.clip(rise, 0, whole)
    come = np.expm1(-rise) / np.expm1(-whole)
    return come, np.where(whole < 1e-6, rise * (1 - come / 2), come - rise / np.expm1(whole))


def _by_age(
    region: Region, terms: Terms, data: Observations, levels: Callable[[Array, Array], Array]
) -> Comparison:
    bins = Bins.around(
        np.append(terms.failures, terms.upper),
        np.append(terms.failure_counts, terms.bracket_counts),
        gap=0.0 if terms.upper.size else 0.5,
    )
    z = region.peak.z
    points = np.vstack([z, z + _NUDGE * spread(region.peak.hessian).T]) if z.size else z[None]
    parts = (bins.cuts, terms.exits, terms.lower, terms.upper)
    cuts, exits, lower, upper = np.split(
        levels(np.concatenate(parts), points), np.cumsum([p.size for p in parts[:-1]]), axis=1
    )
    cuts = np.column_stack([np.zeros(len(points)), cuts, np.full(len(points), np.inf)])[..., None]
    expected = np.minimum(cuts, exits[:, None]) @ terms.net_exits
    observed = bins.totals(terms.failures, terms.failure_counts) + np.zeros((len(points), 1))
    if terms.upper.size:
        come, through = _within(cuts - lower[:, None], (upper - lower)[:, None])
        observed += np.diff(come @ terms.bracket_counts)
        expected += through @ terms.bracket_counts
    expected = np.diff(expected)
    gaps = expected - observed
    unit = f" {data.time_unit}" * bool(data.time_unit)
    return Comparison(
        Axis("age", f"at ages {{}}{unit}", data.scrutiny.age_advice),
        bins,
        observed[0],
        expected[0],
        slopes=(gaps[1:] - gaps[0]) / _NUDGE,
        of_total=z.size < 2,
    )


class _Rows:
    """Each record's failures and H, up to any age."""

    def __init__(self, data: Observations, knots: Array, levels: Array) -> None:
        self.data, self._knots, self._levels = data, knots, levels
        self._between = np.flatnonzero(data.bracketed)
        self._entry, self._lower = self._level(data.entry), self._level(data.lower)
        self._rise = self._level(data.upper[self._between]) - self._lower[self._between]
        self._exact = data.counts * data.exact

    def _level(self, ages: Array) -> Array:
        return np.interp(ages, self._knots, self._levels)

    def _up_to(self, ages: Array) -> tuple[Array, Array]:
        data, between = self.data, self._between
        reached = np.where(ages < data.lower, self._entry, self._lower)
        inside = np.flatnonzero((data.entry < ages) & (ages < data.lower))
        reached[inside] = self._level(ages[inside])
        observed, expected = self._exact * (data.lower <= ages), reached - self._entry
        come, through = _within(self._level(ages[between]) - self._lower[between], self._rise)
        observed[between] = come * data.counts[between]
        expected[between] += through
        return observed, expected * data.counts

    def along(self, axis: Axis) -> Comparison:
        data = self.data
        if not axis.pace:
            bins = axis.bins(data.counts)
            observed, expected = self._up_to(np.full(data.counts.size, np.inf))
            return Comparison(
                axis, bins, bins.totals(axis.values, observed), bins.totals(axis.values, expected)
            )
        failed = ~data.running
        when = np.round(axis.values[failed] + axis.pace * data.upper[failed], 6)
        bins = Bins.around(when, data.counts[failed], axis.show)
        totals = [
            [own.sum() for own in self._up_to((cut + 1e-6 - axis.values) / axis.pace)]
            for cut in (*bins.cuts, np.inf)
        ]
        return Comparison(axis, bins, *np.diff(totals, axis=0, prepend=0).T)
