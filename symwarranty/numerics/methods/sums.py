"""Sums and products over an index, for many rows at once, each with its own number of terms."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from ..programs.arrays import Array, Flags, chunks

MOST_TERMS = 100_000
_AT_ONCE = 1_000_000
_FIRST, _AGREEMENT = 32, 1e-13
LAST_INDEX = 1e15  # doubles still tell it from its neighbours
_PROBES = np.unique(np.rint(2 ** np.arange(4, 30, 0.125)))
_MOST_PEAKS = 4
Terms = Callable[[Array], Array]
"""Indices along a new first axis -> the terms."""


def finite(
    terms: Terms, first: Array, last: Array, shape: tuple[int, ...], fold: np.ufunc
) -> Array:
    """The ends are a whole number apart. NaN for a row that has too many terms.

    `shape` is that of the terms' other inputs.
    """
    count = np.rint(last - first) + 1
    shape = np.broadcast_shapes(shape, np.shape(count))
    result = np.where(count <= MOST_TERMS, np.full(shape, float(fold.identity)), np.nan)
    longest = int(np.max(count, where=count <= MOST_TERMS, initial=0))
    for block in chunks(longest, max(1, _AT_ONCE // max(result.size, 1))):
        offset = np.arange(block.start, block.stop, dtype=float).reshape(-1, *(1,) * len(shape))
        values = np.where(offset < count, terms(first + offset), fold.identity)
        result = fold(result, fold.reduce(values, axis=0))
    return result[()]


def endless(
    terms: Terms,
    area: Callable[[Array], Array],
    first: Array,
    shape: tuple[int, ...],
    switches: Sequence[Array] = (),
    roundings: Sequence[Terms] = (),
    evened: Callable[[Array], Array] | None = None,
) -> Array:
    """A sum to infinity: inf if it diverges, and NaN if it cannot be settled.

    Where the terms are smooth, the Euler-Maclaurin formula gives their sum from their integral,
    which `area` takes from an index to infinity. That formula knows nothing of what lies between
    its two ends. So the first J terms are added one by one, and so are those within J of each of
    the `switches`: the indices at which the term changes formula, or turns sharply. J doubles until
    two totals agree.

    `roundings` are the whole numbers that floor and ceil make in the term. While one still moves,
    the terms are nowhere smooth, and are added until the rest is negligible. `evened` judges that
    rest: it is the area with each staircase replaced by the line through the middle of its steps.
    """
    shape = np.broadcast_shapes(shape, np.shape(first), *map(np.shape, switches))
    first = np.broadcast_to(first, shape)
    centres = _later(switches, first)
    result, earlier, head = np.full(shape, np.nan), np.full(shape, np.nan), np.zeros(shape)
    start, stop = 0, _FIRST
    while stop <= MOST_TERMS and stop * result.size <= 20 * _AT_ONCE:
        head = head + finite(terms, first + start, first + stop - 1, shape, np.add)
        stepping, stepped = _steps_ahead(roundings, first + start, first + stop)
        if stepping.all() and 4 * stop <= MOST_TERMS:
            if (np.abs(terms(first[None] + stop)) > _AGREEMENT * np.abs(head)).all():
                start, stop = stop, 2 * stop  # the rest is not negligible
                continue
        added, edges = head, [first + stop]
        for centre in centres:
            begin = np.fmax(centre - stop, edges[-1])
            edges += [begin, np.fmax(centre + stop, begin)]
            added = added + finite(terms, begin, edges[-1] - 1, shape, np.add)
        at = np.array(edges)
        tails = _tails(terms, _areas(area, evened, at - 0.5, stepping), at, added)
        gaps = np.where(at[1::2] > at[:-1:2], tails[:-1:2] - tails[1::2], 0.0).sum(axis=0)
        total = added + tails[-1] + np.where(np.isinf(tails[-1]), 0.0, gaps)
        agreed = (np.abs(total - earlier) <= _AGREEMENT * np.abs(total)) | (total == earlier)
        negligible = ~(np.abs(total - head) > _AGREEMENT * np.abs(total))
        # In the last round, steps that left the total as it was are taken to have no effect.
        agreed &= ~stepping | negligible | np.isinf(total) | (stepped & (2 * stop > MOST_TERMS))
        # All terms so far may be 0 because the large ones come later.
        settled = np.isnan(result) & agreed & ((total != 0) | (stop > 2048))
        result = np.where(settled, total, result)
        if not (np.isnan(result) & ~np.isnan(head) & ((stop < 1024) | ~np.isnan(total))).any():
            break
        earlier, start, stop = total, stop, 2 * stop
    return np.where(np.isnan(result) & (earlier == 0), 0.0, result)[()]


def peaks(terms: Terms, first: Array, shape: tuple[int, ...], furthest: float) -> Array:
    """The indices at which the terms have grown again to a peak, along the first axis; else NaN."""
    shape = np.broadcast_shapes(shape, np.shape(first))

    def sizes(offsets: Array) -> Array:
        found = np.broadcast_to(np.abs(terms(first + offsets)), (len(offsets), *shape))
        return np.where(found < np.inf, found, 0.0)

    probes = np.r_[0, _PROBES[furthest >= _PROBES]]
    seen = sizes(_along(probes, shape))
    turning = (seen[1:-1] > seen[:-2]) & (seen[1:-1] >= seen[2:])
    # Quadrature follows a broad hump that the terms have climbed from the start.
    climbed = np.logical_and.accumulate(seen[1:-1] > seen[:-2], axis=0)
    turning &= ~(climbed & (np.minimum(seen[:-2], seen[2:]) > seen[1:-1] / 2))
    heights = np.where(turning, seen[1:-1], 0.0)
    count = min(turning.sum(axis=0).max(initial=0), _MOST_PEAKS)
    found = np.full((count, *shape), np.nan)
    for k, place in enumerate(np.argsort(-heights, axis=0)[:count]):
        low, high = probes[place], probes[place + 2]
        for _ in range(4):  # a probe may have met only the foot of a narrow peak
            offsets = np.rint(np.linspace(low, high, 17))
            near = sizes(offsets)
            best = near.argmax(axis=0)[None]
            low, top, high = (
                np.take_along_axis(offsets, np.clip(best + i, 0, 16), axis=0)[0] for i in (-1, 0, 1)
            )
        real = np.take_along_axis(turning, place[None], axis=0)[0]
        matters = near.max(axis=0) * top > _AGREEMENT * seen.max(axis=0)
        found[k] = np.where(real & matters, first + top, np.nan)
    return found


def _steps_ahead(roundings: Sequence[Terms], start: Array, stop: Array) -> tuple[Flags, Flags]:
    """Whether a rounding still changes after `stop`, and whether each such did since `start`."""
    ahead, behind = np.zeros(np.shape(stop), bool), np.ones(np.shape(stop), bool)
    for rounding in roundings:
        indices = np.array([start, stop, stop + LAST_INDEX])
        before, now, final = np.broadcast_to(rounding(indices), indices.shape)
        ahead, behind = ahead | (now != final), behind & ((before != now) | (now == final))
    return ahead, behind


def _along(offsets: Sequence[float] | Array, shape: tuple[int, ...]) -> Array:
    return np.reshape(offsets, (-1, *(1,) * len(shape)))


def _later(switches: Sequence[Array], first: Array) -> list[Array]:
    """The index nearest each switch that is not well within the first terms, in rising order."""
    offsets = np.rint([place - first for place in switches]).reshape(len(switches), *first.shape)
    offsets = np.where((offsets > _FIRST / 2) & (offsets < LAST_INDEX), offsets, np.nan)
    return [first + offset for offset in np.sort(offsets, axis=0) if not np.isnan(offset).all()]


def _areas(area: Terms, evened: Terms | None, start: Array, stepping: Flags) -> Array:
    if evened is None or not stepping.any():
        return area(start)
    if stepping.all():
        return evened(start)
    return np.where(stepping, evened(start), area(np.where(stepping, np.nan, start)))


def _tails(terms: Terms, areas: Array, at: Array, added: Array) -> Array:
    """What the Euler-Maclaurin formula makes of the terms from each of these indices on."""
    around = at + _along(np.arange(-2.0, 2.0), at.shape)
    a, b, c, d = np.broadcast_to(terms(around), around.shape)
    tails = areas + (c - b) / 24 - 17 * (d - 3 * c + 3 * b - a) / 5760
    # A term that has no value between whole numbers has no integral, and must have died out.
    spent = np.abs([a, b, c, d]).max(axis=0) <= 1e-18 * np.abs(added)
    return np.where(np.isnan(tails) & spent, 0.0, tails)
