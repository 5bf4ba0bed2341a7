"""Sums whose terms are endless or vary in number."""

from __future__ import annotations

import math
from collections.abc import Callable

from flint import arb

from .context import Range
from .envelope import Envelope
from .interval import ZERO, Interval

_NOTHING = Interval(ZERO, ZERO)
_SINGLY, _MOST_TERMS, _MOST_SURE_TERMS = 32, 2**11, 10**5

Term = Callable[[Range], Range]
"""The range of a term, for a range of its position in the sum, which counts from 1."""


def total(term: Term, counts: Interval) -> Interval:
    """Every sum of the first n terms, for n among the counts. The last may be infinite."""
    sure, most = (max(float(end), 0.0) for end in (counts.lo, counts.hi))
    sure, most = (n if n < 2**53 else math.inf for n in (sure, most))
    if counts.lo.is_finite():
        sure = min(sure, 2.0**52)
    limit = max(sure, _MOST_TERMS) if sure == most <= _MOST_SURE_TERMS else _MOST_TERMS
    found, terms, done, check = _NOTHING, _NOTHING, 0, 4
    while done < most:
        spread = float(found.width / max(abs(found.lo), abs(found.hi))) if done else 0.0
        enough = max(found.width / 64, abs(found.lo) * 1e-13)
        fading = max(abs(terms.lo), abs(terms.hi)) <= enough
        optional = done >= max(sure, _SINGLY)
        if done >= limit or (done >= check and (fading or optional)):
            rest, check = _beyond(term, done, most), done + done // 2
            if done >= limit or (rest.width <= enough if rest.width.is_finite() else optional):
                return found + rest
        # Where the sum is wide already, terms are taken in blocks.
        size = 1 if done < _SINGLY else int(done * (spread / 4 if spread < 1 else 0.25)) or 1
        last = int(min(done + size, sure if done < sure else most))
        terms = term(Interval(arb(done + 1), arb(last)))
        found += (terms if last <= sure else terms.hull(_NOTHING)) * Interval.of(last - done)
        done = last
    return found


def _beyond(term: Term, done: int, most: float) -> Interval:
    """Any run of the later terms, by the integral test on the powers that bound them."""
    start = Interval.of(done)
    far = term(Envelope.of(start, 1))
    found = (far * Envelope.of(start)).accumulated().flat()
    return found.meet(far.flat() * Interval(ZERO, arb(most) - done))
