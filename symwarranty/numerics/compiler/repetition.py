"""The steps by which a tape computes a sum or a product."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..methods import sums
from ..programs.arrays import Array
from ..programs.tape import Tape

_GRADUAL = 16  # terms; over so many, the failure of a lifetime's bulk is smooth


def _bound(tape: Tape, symbols: list[object], inputs: tuple[Array, ...]) -> sums.Terms:
    function = tape.bind(dict(zip(symbols, inputs, strict=True)))
    return lambda index: function(index)[0]


def finite(term: Tape, fold: np.ufunc, first: Array, count: Array, *inputs: Array) -> Array:
    shape = np.broadcast_shapes(*map(np.shape, inputs))
    return sums.finite(_bound(term, [*term.inputs], inputs), first, first + count - 1, shape, fold)


class Series(NamedTuple):
    """An endless sum, compiled."""

    term: Tape
    area: Tape
    """The integral of the term from its variable on."""
    evened: Tape
    """The same, with each rounding replaced by a line."""
    roundings: Sequence[Tape]
    symbols: list[object]
    furthest: float
    """How far to look for terms that grow again."""


def endless(series: Series, first: Array, *rest: Array) -> Array:
    """After the inputs come the switches, several along the first axis of each."""
    inputs, stacks = rest[: len(series.symbols)], rest[len(series.symbols) :]
    shape = np.broadcast_shapes(*map(np.shape, inputs))
    terms, area, evened, *roundings = (
        _bound(tape, series.symbols, inputs)
        for tape in (series.term, series.area, series.evened, *series.roundings)
    )
    peaks = sums.peaks(terms, first, shape, series.furthest)
    switches = [place for stack in (*stacks, peaks) for place in stack]
    return sums.endless(terms, area, first, shape, switches, roundings, evened)


def stacked(place: Array) -> Array:
    return np.asarray(place)[None]


def if_sudden(bulk: Array, late: Array) -> Array:
    """The indices at which most units fail, where that takes only a few terms."""
    if len(bulk) != len(late):
        return bulk
    return np.array(
        [np.where(abs(b - a) > _GRADUAL, np.nan, a) for a, b in zip(bulk, late, strict=True)]
    )
